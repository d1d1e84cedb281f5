"""The value of printed mathematics, and the line on which a fault in it is found."""

import math

import pytest
from notations.evaluating import equations, rates, starts
from pasting import assert_refused

S, I, a, b, t = 7, 3, 5, 11, 2
FIRST = {"S": S, "I": I}


def rate_of_s(text):
    return rates(equations(text, initial=FIRST), t)["S"]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (r"{a + b \over S - I} + \frac ab S + \frac12 I", 4 + a / b * S + I / 2),
        (r"\frac{d}{a} + \frac{da}{b} \\ d = 13", 13 / a + 13 * a / b),
        (r"\frac{a}{dt} \\ d = 13", a / (13 * t)),
        (r"\sqrt{a + b} S + \ln(S) + \operatorname{abs}(a - b)", 4 * S + math.log(S) + 6),
        (r"\exp\left(-a t\right) + \mathrm{e}^{t} + \max\{a, b\}", math.exp(-10) + math.exp(t) + b),
        (r"e^2 S + e I \\ e = 13", 169 * S + 13 * I),
        (r"\left[a + b\right] S + \left\{a - b\right\} I + \big(a + t\big) S", 16 * S - 6 * I + 49),
        (r"{a + b} S + \left. a \right. I + S(a + b)", 32 * S + a * I),
        (r"S^2 I^{-1} + S^{a - I} + a^{2I}", 49 / I + 49 + a**6),
        (r"(a/b) S + a/b + S I + a/b \cdot S I + a/(b S)", a / b * (S + 1 + S * I + 1 / S) + S * I),
        (r"\overbrace{a S}^{gain} - \underbrace{b} I", a * S - b * I),
        (r"\textcolor{red}{a}\,S~I \label{b}", a * S * I),
        (r"\bar a + \Hat{a} S \\ \overline{a} = 13 \\ \widehat a = 17", 13 + 17 * S),
        (r"\epsilon / \varepsilon \\ \epsilon = 13 \\ \varepsilon = 17", 13 / 17),
        (r"\varphi S \\ φ = 13", 13 * S),
        (r"\mathrm{rate} S + \text{a} + \mathrm{\mu} \\ \text{rate} = 13 \\ \mu = 17", 91 + a + 17),
        (r"k_1 k_{12} S + k2 I \\ k_1 = 13 \\ k_{12} = 17 \\ k2 = 19", 13 * 17 * S + 19 * I),
        (r"\mathrm{ab} S \\ \text{ab} = 13", 13 * S),
        (r"k_1 / k1 \\ k_1 = 13 \\ k1 = 17", 13 / 17),
        (r"a \tau \\ \tau = 13", a * 13),
        (r"\text{k}_1 S + \mathbf{k}_1 \\ k_1 = 13", 13 * S + 13),
        (r"k S \\ k = 10 - 7", 3 * S),
        (r"S(0) - a I(t) - 2\dot I", S - a * I + 2 * I),
        (r"f(S + b) \\ f(x) = 1/x + a x", 1 / 18 + a * 18),
        (r"2\pi + \pi \\ \pi = 13", 2 * math.pi + 13),
        (r"\pi \cos(\pi) + \sin(t/\pi) \pi \\ \pi = 13", -13 + math.sin(t / math.pi) * 13),
        (r"S/N \\ S + I = N", S / (S + I)),
        (r"k/m \\ k = j = 13 \\ m = 1/7 = 0.14", 91),
        (r"k S \\ k = 0.2 - 0.1 > 0", 0.1 * S),
        (r"k S \\ k = 13 \text{ days}^{-1}", 13 * S),
        (r"k S \\ k = 13 \\ k = 13", 13 * S),
        (r"a S \text{ for the well} \\ S \geq 0", a * S),
        ("a (S \\\\ I) + \\\\ b \\\\ - t", a * S * I + b - t),
    ],
)
def test_a_formula_in_latex(formula, expected):
    text = rf"a = 5 \\ b = 11 \\ \dot I = -I \\ \dot S = {formula}"
    assert rate_of_s(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"-a \dot S = b + I \\ \dot I = 0", -(b + I) / a),
        (r"4 \frac{dS}{dt} = b + I \\ \dot I = 0 \\ \dot S + \dot I = 0", (b + I) / 4),
        (r"\frac{dS}{d\tau} = a \tau \\ \frac{d}{d\tau} I = 0", a * t),
        (r"\frac{dS}{dt} = a \tau \\ \frac{d}{dt}(I) = 0 \\ \tau = 13", a * 13),
        (r"\odv{S}{t} = a \\ \dd{I}{t} = 0", a),
        (r"\dot S = a' S \\ \dot I = 0 \\ a' = 13", 13 * S),
        (r"\newcommand{\f}[2]{\frac{#2}{{#1}}} \dot S = \f{a}{b + I} \\ \dot I = 0", (b + I) / a),
        (r"\def\k{a S} \newcommand\j{\k I} \dot S = \j - \k \\ \dot I = 0", a * S * I - a * S),
        (r"\begin{alignat}{2} \dot S &= 13 \\[-1.5ex] \dot I &= 0 \end{alignat}", 13),
        (r"\begin{array}[t]{ll} \dot S = 13 \\ \dot I = 0 \end{array}", 13),
        (r"\left\lbrace \dot S = a \\ \dot I = 0", a),
        ("dS/dt = aexp(t) + S²\ndI/dt = 0", a * math.exp(t) + S**2),
        ("dS/dt = k₁S + I^*\ndI/dt = 0\nk₁ = 13\nI^* = 17", 13 * S + 17),
        ("dS/dt = ϕ/φ\ndI/dt = 0\nϕ = 13\nφ = 17", 13 / 17),
        ("dS/dt = φS\ndI/dt = 0\nphi = 13", 13 * S),
        ("- dS/dt = aS # or bS\n- dI/dt = 0", a * S),
        ("Well: dS/dt = a(S +\nI)\n{ dI/dt = 0 }", a * (S + I)),
        ("dS/dt\n\n= aS\ndI/dt = 0.\nS", a * S),
        ("(1) dS/dt = aS\n(2) dI/dt = 0\n(3)\n0 < S", a * S),
        ("dS/dt = aS\nThe rate dS/dt = 0 at rest\ndI/dt = 0", a * S),
    ],
)
def test_ways_to_set_out_equations(text, expected):
    assert rate_of_s(f"a = 5; b = 11;\n{text}") == pytest.approx(expected)


def test_cases_with_a_range_in_the_middle():
    text = r"""\dot X = \begin{cases} 5, & t < 1 \\ 7 & \text{for } 4 \le t < 9, \\
        11 & t \geq 9 \\ 13 & \text{otherwise} \\ \end{cases}"""
    spec = equations(text, initial={"X": 0})
    assert [rates(spec, t)["X"] for t in (0, 2, 4, 9)] == [5, 13, 7, 11]


def test_equations_in_sentences_count_only_if_none_is_displayed():
    prose = r"Let $\dot S = -k S$, with $k = 5$ and $S(0) = 7$. It costs \$3."
    assert rates(equations(prose)) == {"S": -35}
    assert rates(equations(prose + r"$$\dot I = k \\ I(0) = 0$$")) == {"I": 5}


def test_a_superscript_on_a_species_is_a_label():
    spec = equations(r"\dot S^{h} = -3 S^{h} \\ S^{h}(0) = 7")
    assert rates(spec) == {"S_h": -21}


def test_a_species_is_known_with_or_without_its_subscript():
    assert rates(equations(r"\dot S_h = -3 Sh \\ S_h(0) = 7")) == {"S_h": -21}


@pytest.mark.parametrize(("opening", "closing"), [("", ""), ("\n$$", "$$")])
def test_braces_that_are_nested_too_deep_are_refused_at_their_line(opening, closing):
    text = f"{opening}\\dot S = 1 \\\\\n\n\\dot I = {'{' * 51}S{'}' * 51}{closing}"
    assert_refused(text, text.count("\n") + 1, "nested more than 50 deep")


def test_a_start_that_is_written_as_one_outranks_a_subscript():
    text = r"\dot S = -S \\ \dot I = 0 \\ S(0) = 7 \\ S_0 = 5 \\ I0 = 3"
    assert starts(equations(text)) == {"S": 7, "I": 3}


def test_only_a_parameter_that_a_sentence_sets_to_0_is_doubted():
    text = r"""$$\dot S = k + j + m \\ m = 0$$ with $S(0) = 0$, $j = 3$, $z = 0$,
        and at rest $k = 0$."""
    with pytest.warns(UserWarning) as caught:
        equations(text)
    assert [str(x.message) for x in caught] == [
        "Line 2 sets k to 0 within a sentence, and that was taken."
    ]


@pytest.mark.parametrize(
    "before",
    [
        "\\newcommand{\\k}{\n{a}\n}\n",
        "\\dot S = \\frac\n{1}\n{2} \\\\\n",
        "\\dot S = 1 \\label{a\nb\nc} \\\\\n",
        "\\dot S = 1 \\text{ the\nwell\nones} \\\\\n",
        "\\dot S\n\n= 1 \\\\\n",
        "\\dot S = 1 \\\n\\\n\\\\\n",
        "\\dot S = \\begin{cases} 1 & t < 3 \\\\\n2 & t > 3\n\\end{cases} \\\\\n",
        "\nSee\n$$\\dot S = 1$$ and\n$$",
    ],
)
def test_lines_are_counted_through_whatever_is_passed_over(before):
    text = before + r"\dot I = \mystery" + ("$$" if "$$" in before else "")
    assert_refused(text, 4, "mystery cannot be read", initial={"I": 3})


@pytest.mark.parametrize(
    ("second", "words"),
    [
        (r"\dot I = \sqrt[3]{S}", "sqrt cannot be read"),
        (r"\dot I = k \\ k = 5-10", "a range"),
        (r"\dot I = k \\ k = 2-3 \text{ days}", "a range"),
        (r"\dot I = 1\,000 S", "operator is missing before 000"),
        (r"\dot I = |S|", r"Write abs\(x\)"),
        (r"\dot I = \exp S", "Put the argument of exp in brackets"),
        (r"\dot I = \exp(S", "do not pair up"),
        (r"\dot I = k(S, I)", "k is called as a function"),
        (r"\dot I = S(t + 3)", "A delay"),
        (r"\dot I = 1/(S + I) S", "above or below the bar"),
        (r"\dot I = 1/S^2 I", "above or below the bar"),
        (r"\dot I = " + "S" * 41, "too long to be a product"),
        (r"\dot I = S \\ S = 3", "a differential equation too, on line 1"),
        (r"\dot I = k \\ k = 3 \\ k = 5", "k has another value on line 2"),
        (r"\dot I = f(S) \\ f(x) = \mystery", "call of f cannot be read"),
    ],
)
def test_what_cannot_be_read_is_refused_at_its_line(second, words):
    assert_refused(f"$$\\dot S = -S$$\n$${second}$$", 2, words, initial=FIRST)
