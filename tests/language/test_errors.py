"""What is said of faulty model text, and where. In each case, ‸ marks the place of the caret."""

import pytest
from support import model

import stochepi as se
from stochepi.language.statements import Place

DATED = "A -> B @ 1 | calendar: 2020-02-01"
GROUPED = "groups g: a, b, c | I_g -> 0 @ 1"

SYNTAX = [
    ("A -> B‸", "has no rate"),
    ("‸$A -> B @ 1", "Unexpected '$'"),
    ("A -> B @ 2 +‸", "The line ends too soon. It should look like: S + I -> 2 I @ beta"),
    ("A -> B @ 1 | horizon: 2 * ‸* 3", "Unexpected '*'. It should look like: 2 * gamma"),
    ("A -> B @ k | k = 1‸,000", "A comma in a number is ambiguous"),
    ("A -> B @ k | k = a‸,5", "Unexpected ','"),
    ("A <-> B @ 12,‸34", "Between two values, add a space"),
    ("A -> B @ k | k = 1‸, m = 2", "a line of its own"),
    ("A -> B @ 1 | horizon: 3‸, m = 2", "Unexpected ','"),
    ("A -> B @ 1 | when 1 < t ‸< 2: A = 0", "Join two comparisons with 'and'"),
    ("A -> B @ 1 | when t < 3 ‸4: A = 0", "Unexpected '4'"),
    ("A -> B @ 1 ‸< 2", "Unexpected '<'"),
    ("A -> B @ (1‸", "do not pair up"),
    ("A -> 1‸.5 B @ 1", "moves whole individuals"),
    ("A -> B @ 1.5‸.5", "Unexpected '.'"),
    ("A -> B @ 2 ‸k", "Write products with '*': A -> B @ 2*k\n"),
    ("A -> B @ 1 | B ‸@ 3", "Unexpected '@'. It should look like: S + I -> 2 I @ beta"),
    ("A -> B @ 1 | ‸hello there", "This is not a channel"),
    ("A -> B @ 1 | ‸infectd: B", "'infectd:' is not a setting, and no channel follows it. Did"),
    ("‸J1: A -> B; k*A", "Antimony's notation. Write it as: J1: A -> B @ rate(k*A)\n"),
    ("‸=> $B; 3;", "Antimony's notation. Write it as: 0 -> B @ rate(3)\n"),
    ("‸A -> ; k*A", "Antimony's notation. Write it as: A -> 0 @ rate(k*A)\n"),
    ("‸k, A + B --> C", "Catalyst's notation. Write it as: A + B -> C @ k\n"),
    ("‸(k, m), A <--> C", "Catalyst's notation. Write it as: A <-> C @ k, m\n"),
    ("‸k*A, A => C", "Catalyst's notation. Write it as: A -> C @ rate(k*A)\n"),
]
FORMULAS = [
    ("A -> B @ 1 + ‸1e308 * 10 * B", "not a finite real number (the largest is 1.8e+308)"),
    ("A -> B @ 1 + ‸log(-3)", "not a finite real number"),
    ("A -> B @ 1 + ‸exp(1000)", "not a finite real number"),
    ("A -> B @ 1 + ‸B/0", "not a finite real number"),
    ("A -> B @ 2 * ‸rate(A)", "must enclose the whole rate law"),
    ("A -> B @ ‸rate(A, 2)", "must enclose the whole rate law"),
    ("A -> B @ ‸rate(A < 1)", "A rate is a number, not a condition"),
    ("A -> B @ ‸chance(0.5)", "belongs in an event"),
    ("A -> B @ ‸k(B + 1)", "If it is a product, write: A -> B @ k*(B + 1)\n"),
    ("A -> B @ ‸expp(1)", "a product needs '*'. Did you mean 'exp'?\n"),
    ("A -> B @ ‸min(1)", "Call it as min(x, y, ...)"),
    ("A -> B @ ‸max(1, 2: B)", "Call it as max(x, y, ...)"),
    ("A -> B @ ‸mod(1)", "Call it as mod(x, period)"),
    ("A -> B @ ‸where(1, 2, 3)", "Call it as where(a < b, x, y)"),
    ("A -> B @ ‸exp(1 < 2)", "Call it as exp(x)"),
    ("A -> B @ ‸steps(t)", "Call it as steps(t, 0: 0.5"),
    ("A -> B @ ‸steps(t < 1, 0: 1)", "Call it as steps(t, 0: 0.5"),
    ("A -> B @ ‸interpolate(t, 0: 1, 3)", "Call it as interpolate(t, 0: 0.5"),
    ("A -> B @ ‸steps(t, 1: 1, 5: 1, 3: 2, 9: 1, 8: 1)", "must rise, but 3 follows 5."),
    ("A -> B @ ‸steps(t, 5: B, 5: 2)", "must rise, but 5 follows 5."),
    ("A -> B @ ‸steps(t, 0: 1, 3: 1e999)", "a number that is too large"),
]
NAMES = [
    ("A -> B @ 1 | ‸size = 3", "'size' is reserved. Write 'size: 1000' to set it"),
    ("A -> B @ 1 | at 3: ‸size = 2", "'size' is reserved"),
    ("A -> ‸run @ 1", "'run' is reserved. Choose another name"),
    ("A -> B @ k * m * ‸k", "'k' is not defined, nor m. Add a line such as: k = 0.1"),
    ("A -> B @ ‸lost | flow lost: A -> B", "a counter, which only a measure can read"),
    ("A -> B @ 1 | measure m = max(‸lst) | flow lost: A -> B", "or a flow. Did you mean 'lost'?"),
    ("A -> B @ 1 | ‸flow B: A -> B", "has a 'B' already"),
    ("A -> B @ 1 | preset p: ‸A = 3", "or an initial value. Write A(0)."),
    ("A -> B @ 1 | at 3: ‸a = 2", "not a species or a parameter. Did you mean 'A'?"),
    ("A -> B @ 1 | cases: ‸C", "'C' is not a species"),
    ("go: A -> B @ 1 | infections: ‸goo", "not a channel's name. Did you mean 'go'?"),
    ("go: A -> B @ 1 | ‸go: B -> A @ 1", "twice, here and on line 1"),
    (f"{DATED} | B -> A @ date | ‸date = 3", "results have a 'date'"),
    ("Sv -> R @ 1 | Sv(0) = 5 | R -> ‸SV @ 1", "'SV' appears only here. Did you mean 'Sv'?"),
    ("A -> B @ a | ‸a = 2 * a", "circular: a needs a."),
    ("A -> B @ a | ‸a = b | b = c | c = a", "circular: a needs b needs c needs a."),
    ("A -> B + C @ 1 | A(0) = C + ‸B", "An initial value cannot depend on 'B', which changes"),
    ("A -> B @ k | k = ‸t | at 3: k = 1", "an event sets cannot depend on 't', which changes"),
    ("A -> B @ k | k = b + ‸a | a = 1 | b = 2 | at 3: k = 1, a = 2, b = 3", "both 'k' and 'a'"),
    ("A -> B @ 1 | at B + ‸A: B = 0", "known at the start, but 'A' changes"),
    ("A -> B @ 1 | at ‸d: k = 2 | d = 3 * k | k = 1", "known at the start, but 'd' changes"),
    ("A -> B @ k | k = 1 | at 3: k = 2 | measure m = max(A) to ‸k", "known at the start"),
    ("A -> B @ 1 | horizon: ‸A", "known at the start"),
]
STATEMENTS = [
    ("S + I -> 2 I @ ‸b*S | b = 1", "2 I @ b\n    or, for the whole rate law,\n"),
    ("S + 3 I -> 0 @ ‸S^2 * z | z = 1", "S + 3 I -> 0 @ rate(S^2*z * I^3)"),
    ("S + 3 I -> 0 @ ‸S^2 * z | z = 1", "S + 3 I -> 0 @ z\n"),
    ("A ‸<-> B @ 1", "'<->' takes two"),
    ("A ‸-> B @ 1, 2", "'->' takes one rate"),
    ("0 ‸-> 0 @ 1", "no species on either side"),
    ("21 A ‸-> 0 @ 1", "limited to order 20"),
    ("A -> B @ 1 | ‸size: 0", "a positive number"),
    ("A -> B @ k | k = 3 | ‸size: k", "a positive number"),
    ("A -> B @ 1 | when B > 1 and ‸t == 3 or A == 2: A = 0", "step over '=='"),
    ("A -> B @ 1 | at 3: ‸B = 0, A = 1, A -> B @ chance(0.5)", "both sets A and moves it"),
    ("A -> B @ 1 | at 3: ‸A = 1, A = 2", "the same name twice"),
    ("A -> B @ 1 | at 3: ‸A -> B @ 0.5", "move with a chance"),
    ("A -> B @ 1 | at 3: ‸A -> B @ exp(-1)", "move with a chance"),
    ("A -> B @ 1 | at 3: ‸A <-> B @ chance(0.5)", "move with a chance"),
    ("A -> B @ 1 | at 3: ‸A -> B @ chance(0.5, 0.2)", "move with a chance"),
    ("A -> B @ 1 | flow f: A ‸<-> B", "A flow is of one direction"),
    ("A -> B @ 1 | flow f: 0 ‸-> 0", "A flow is of one direction"),
    ("A -> B @ 1 | flow ‸f: 2 A", "A flow is of one direction"),
    ("A -> B @ 1 | measure ‸peak = max(A)", "reports 'peak' already"),
    ("A -> B @ 1 | measure m = ‸mx(A)", "'mx' is not a measure. Did you mean 'max'?"),
    ("A -> B @ 1 | measure m = max(‸A > 1)", "max takes a number, as in max(H)."),
    ("A -> B @ 1 | measure m = first(‸A)", "first takes a condition, as in first(H > 25)."),
    ("A -> B @ 1 | measure m = last(B > 1 or ‸A == 1)", "step over '=='"),
    ("A -> B @ 1 | ‸measure m = max(q) | q = A * t", "this reads the time"),
]
DATES = [
    ("A -> B @ 1 | calendar: ‸March", "A calendar is the date of t = 0"),
    ("A -> B @ k | k = t - ‸1/5/2020", "1/5/2020 is a date. Write it as 2020-03-23"),
    ("A -> B @ where(‸1/5/2020 < t, 1, 2)", "1/5/2020 is a date."),
    ("A -> B @ where(t < stop, 1, 2) | stop = end | end = ‸1/5/2020", "1/5/2020 is a date."),
    ("A -> B @ k | k = ‸1/05/2020", "1/05/2020 is a date."),
    ("A -> B @ 1 | horizon: ‸2020-11-23", "2020-11-23 is a date. Give the model the date of t = 0"),
    (f"{DATED} | at ‸11/23/2020: A = 1", "year, month and day. If it is arithmetic, put spaces"),
    (f"{DATED} | at ‸2020-02-31: A = 1", "2020-02-31 is not a date"),
    ("A -> B @ k | k = 2020.03‸.23", "2020.03.23 is a date."),
    ("A -> B @ ‸* 1/5/2020", "Unexpected '*'"),
    ("A -> B @ 1/5/2020 + ‸*", "Unexpected '*'"),
    ("A -> B @ steps(t, ‸2020-03-01: 1, 2020-04-01: 2)", "2020-03-01 is a date. Give the model"),
    ("A -> B @ ‸steps(t, 1/5/2020: 1, 1/6/2020: 2)", "1/5/2020 is a date."),
    (f"{DATED} | B -> A @ ‸steps(t, 2020-02-09: 1, 2020-02-04: 2)", "but 3 follows 8."),
]
GROUPS = [
    ("‸groups g: a, b, a| I_g -> 0 @ 1", "each once, and none of them named g."),
    ("| I_g -> 0 @ 1 |‸groups g: a, g", "each once, and none of them named g."),
    ("I_g -> 0 @ 1 |‸groups g:", "List the groups"),
    (f"{GROUPED} | ‸groups: a, b", "listed twice"),
    (f"{GROUPED} | ‸I_g(0) = each(1, 2)", "has 2 numbers, but there are 3 groups"),
    (f"{GROUPED} | I_g(0) = each(1, ‸inf, 3)", "'inf' is not a finite number"),
    (f"{GROUPED} | I_g(0) = each(1, ‸x, 3)", "'x' is not a finite number"),
    (f"{GROUPED} | ‸links roads from a: b 1, c", "a group and a number for each link"),
    (f"{GROUPED} | links roads from a: ‸d 1", "'d' is not among a, b, c."),
    (f"{GROUPED} | ‸links roads from a: b 1, c -0.5", "must not be negative"),
    (f"{GROUPED} | ‸links roads from a: b 1, b 2", "roads from a a second value"),
    (f"{GROUPED} | links roads from a: b 1 | ‸links roads from a: c 2", "a second value"),
    (f"{GROUPED} | at 3: I_g = 0 | when I > 2: k = ‸I_g | k = 1", "'I_g' differs by group"),
    (f"{GROUPED} | measure m = max(I) to ‸d_g | d_g = 3", "Write d for the total, or d_a for one"),
    (f"{GROUPED} | every ‸d_g from 0: I_g = 1 | d_g = 3", "'d_g' differs by group"),
    (f"{GROUPED} | every 1 from 0 to ‸d_g: I_g = 1 | d_g = 3", "'d_g' differs by group"),
    (f"{GROUPED} | k = z_g + ‸d_g | d_g = 3 | z_g = 1", "'d_g' differs by group"),
    (f"{GROUPED} | ‸at 3: I = 0", "'I' is a total over the groups"),
    (f"{GROUPED} | ‸I(0) = 3", "Set I_g(0) for each of them, or I_a(0) for one."),
]


@pytest.mark.parametrize(
    ("marked", "words"), [*SYNTAX, *FORMULAS, *NAMES, *STATEMENTS, *DATES, *GROUPS]
)
def test_an_error_says_what_is_wrong_and_points_at_it(marked, words):
    with pytest.raises(se.ModelError) as caught:
        model(marked.replace("‸", ""))
    message = str(caught.value)
    number, line = next((k, x.strip()) for k, x in enumerate(marked.split("|"), 1) if "‸" in x)
    assert words in message
    assert message.startswith(f"Line {number}: ")
    assert message.endswith(f"\n    {line.replace('‸', '')}\n    {' ' * line.index('‸')}^")


@pytest.mark.parametrize(
    "text",
    [
        "A <-> B @ k,5 | k = 1",
        "A -> B @ date | date = 3",
        DATED,
        "A -> B @ 3 / A^2 | A(0) = 5",
        "A -> B @ where(B < most, 1, 2) | most = 1/5/2000",
        "A -> B @ t * k | k = 1/5/2000",
        "A -> B @ 1 | at where(k == 1, 3, 4): A = 0 | k = 1",
        "A -> B @ k | k = 1 | at 3: k = 2 | A(0) = k | horizon: 9 * k | at A(0): B = 0",
        "A -> B @ 1 | preset large: size = 300, horizon = 5 | size: 0.5",
        "A -> a @ 1",
        "A -> B @ 1 | at 3: A -> B @ chance(0.5); B -> 0 @ chance(0.5)",
        "A -> B @ 1 | at 3: A = 0, B -> 0 @ chance(0.5)",
        "S + I -> 2 I @ 1 | I -> i @ 1 | I(0) = 1 | infected: I, i",
        "A -> a @ 1 | A(0) = 1 | a(0) = 0",
    ],
)
def test_what_only_looks_like_a_fault_is_read(text):
    assert model(text).channels


def test_a_long_line_is_shown_from_shortly_before_the_fault():
    error = Place(4, "a" * 300 + "X" + "b" * 300).error("No.", 300)
    heading, shown, caret = str(error).splitlines()
    assert heading == "Line 4: No."
    assert len(shown) < 130
    assert shown[caret.index("^") - 3 :].startswith("aaaXbbb")


def test_text_that_the_user_did_not_write_has_no_line_number():
    assert str(Place().error("No.")) == "No."
    assert str(Place(0, "k = 1").error_at("absent", "No.")) == "No.\n    k = 1\n    ^"


@pytest.mark.parametrize(
    ("lines", "hint"),
    [
        ("A_0 = 3", "For an initial value, write A(0)."),
        ("horizon = 3", "For the end time, write 'horizon:'."),
        ("gama = 2", "Did you mean 'gamma'?"),
        ("C(0) = 2", "Check its spelling, or remove it."),
        ("N = 1e6 | A(0) = 0.01 | B(0) = 0", "write 'size: 1e6'."),
        ("N = 1e6 | A(0) = 1.5", "Check its spelling, or remove it."),
        ("N = 99 | A(0) = 0.01", "Check its spelling, or remove it."),
        ("N = 1e6 | A(0) = 1 | B(0) = 0", "Check its spelling, or remove it."),
        ("N = 1e6 | A(0) = 0.01 | size: 500", "Check its spelling, or remove it."),
    ],
)
def test_what_nothing_uses_gets_a_warning_with_its_likely_cause(lines, hint):
    with pytest.warns(se.StochepiWarning, match="Line 3: nothing uses") as caught:
        model(f"A -> B @ gamma | gamma = 1 | {lines}")
    assert [str(x.message)[-len(hint) :] for x in caught] == [hint]
