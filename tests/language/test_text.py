import contextlib
import math
import pickle
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import PRESETS, model

import stochepi as se
from stochepi.model import catalog


@pytest.mark.parametrize(("name", "preset"), PRESETS)
def test_a_model_survives_text_and_pickle(name, preset):
    original = se.load(name, preset).replace(size=300)
    for copy in (se.parse(original.to_text()), pickle.loads(pickle.dumps(original))):
        assert copy == original
        assert hash(copy) == hash(original)
        assert (copy.parameters, copy.initial) == (original.parameters, original.initial)
    assert original != original.replace(size=301)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("I + I -> 0 @ 1", "2I -> ∅ @ 1"),
        ("-> X @ 1", "0 -> X @ 1.0"),
        ("A <-> B @ 1, 2", "A -> B @ 1 | B -> A @ 2"),
        ("A -> B @ rate(A^2)", "A → B @ RATE(A²)"),
        ("A -> B @ rate(2*A**2)", "A -> B @ rate(2·A×A)  # the same"),
        ("A -> B @ µ | μ = 3 − 1", "A\t->\u00a0B @ μ | μ = 2"),
        ("A ⇌ B @ 1, 2 | HORIZON: 3 | Size: 5", "A <-> B @ 1, 2 | horizon: 3 | size: 5"),
    ],
)
def test_spellings_of_one_model(one, other):
    assert model(one) == model(other)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2^3^2", 512),
        ("-2^2 + 5", 1),
        ("2^-1", 0.5),
        ("8/2/2", 2),
        ("1/2", 0.5),
        ("1e-3", 0.001),
        ("min(3, a, 5)", 2),
        ("abs(1 - a)", 1),
        ("where(a >= 2 and (a < 1 or a != 3), 7, 8)", 7),
        ("where(a == 2, 1, 0)", 1),
        ("+a - +3 + 5", 4),
        ("where(a < 1 or a > 5, 7, 8)", 8),
        ("steps(a, 0: 5, 2: 7, 3: 9)", 7),
        ("sqrt(a)*cos(pi)*log(a)*-1", 2**0.5 * math.log(2)),
    ],
)
def test_arithmetic(text, value):
    assert model(f"X -> 0 @ a * k | a = 2 | k = {text}").parameters["k"] == pytest.approx(value)


def test_any_identifier_works():
    names = [
        "e",
        "E",
        "N",
        "lambda",
        "β",
        "gamma",
        "vol",
        "import",
        "x0",
        "c",
        "at",
        "rate",
        "__class__",
    ]
    parsed = model(
        f"I -> S @ {' * '.join(names)} | I(0) = 1 |" + "|".join(f"{n} = 1.1" for n in names)
    )
    assert se.solve(parsed, 1).I[-1] == pytest.approx(math.exp(-(1.1 ** len(names))))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "S + I -> 2 I @ bta | beta = 1",
            r"Line 1: 'bta' is not defined. Did you mean 'beta'\?\n.*bta\n {19}\^",
        ),
        ("I -> 0 @ rate(i)", "Did you mean 'I'. Letter case"),
        ("S + I -> 2 I @ b*S*I | b = 1", r"(?s)S \+ I -> 2 I @ b\n.*@ rate\(I\*S\*b\)"),
        ("S + I -> 2 I @ force | force = 2*I", "counts it twice"),
        ("A -> B", "has no rate"),
        ("S + I -> 2 I @ 1 | i -> R @ 1 | I(0) = 1", "Line 2: 'i' appears only here"),
        ("A -> B @ 1 | when 1 < t < 2: A = 0", "with 'and'"),
        ("A -> B @ k | k = 1,000", "Line 2: A comma in a number is ambiguous"),
        ("A <-> B @ 1,5", "ambiguous"),
        ("A -> B @ k | k = 1 | k = 2", "Line 3: 'k' is defined twice, here and on line 2"),
        ("A -> B @ a | a = b | b = a", "circular"),
        ("A -> B @ 1 | A = 5", r"write A\(0\) = 5"),
        ("A -> B @ 1 | A(0) = 5 - B", r"Write B\(0\)"),
        ("A -> B @ 1 | A(0) = -5", "not negative"),
        ("time -> B @ 1", "reserved"),
        ("A -> B @ 2 k", "operator is missing"),
        ("A -> B @ (1", "brackets"),
        ("A -> B @ a*b | a = 0.5, b = 0.4", "a line of its own"),
        ("S' = μ - βSI - μS | I' = 0 | β = 1 | μ = 1", r"write: S' = μ - β\*S\*I - μ\*S"),
        ("A -> B @ ln(2)", "Write log"),
        ("A -> B @ 9^9^9", "not a finite real number"),
        ("A -> B @ 1/0", "not a finite real number"),
        ("A -> B @ k | k = log(a) | a = 0", "not a finite number"),
        ("A -> B @ __import__('os')", "Unexpected"),
        ("A -> B @ 1 | infectd: B", "Did you mean 'infected'"),
        ("A -> B @ 1 | infected: C", "not a species"),
        ("A -> B @ 1 | preset p: k = 1", "not a parameter"),
        ("A -> B @ 1 | at B: A = 0", "known at the start"),
        ("A -> B @ 1 | when t == 3: A = 0", "step over"),
        ("# nothing", "no channels"),
        ("A -> B @ " + "(" * 51 + "1" + ")" * 51, "nested more than 50"),
        ("A -> B @ " + "B^" * 5000 + "B", "nested"),
        ("A -> B @ 1 |" * 5001, "5,000 channels"),
        ("|".join(f"X{k} -> 0 @ 1" for k in range(2001)), "2,000 species"),
        ("#" * 1_000_001, "1,000,000 characters"),
        (
            "A -> B @ q30 | q0 = B |"
            + "|".join(f"q{k + 1} = exp(q{k}) + sin(q{k})" for k in range(30)),
            "terms",
        ),
        ("S + I -> 2 I @ 1 | I -> R @ 1 | R -> I @ 1 | infected: I", "relapse from R"),
    ],
    ids=lambda text: text[:30],
)
def test_errors_name_the_cause(text, message):
    with pytest.raises(se.ModelError, match=message):
        model(text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_files_as_people_save_them(tmp_path, encoding):
    text = "\r\n# Modèle\r\nA\t-> B @ 2·µ\r\n\r\nµ\u00a0= 0.5\r\n"
    (tmp_path / "m.RXN").write_bytes(text.encode(encoding))
    assert se.load("m.RXN") == model("A -> B @ 2*μ | μ = 0.5")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sir-vitl"], "Did you mean 'sir-vital'"),
        (["sir-vital", "fig3"], "no preset 'fig3'"),
        (["none.rxn"], "Cannot read"),
        (["A -> B @ 1"], "se.parse"),
    ],
)
def test_load_errors(arguments, message):
    with pytest.raises(se.ModelError, match=message):
        se.load(*arguments)


WORDS = """S I R k t size -> <-> @ + - * / ^ ( ) , : = ' 0 1 2.5 1e308 (0) rate( where( min( exp(
log( sqrt( < >= == and or at when preset infected: infections: size: horizon: groups: # ∅"""
NOISE = st.lists(
    st.sampled_from([*WORDS.split(), "\n", " "]) | st.text(max_size=1), max_size=8
).map("".join)


@given(
    st.sampled_from(catalog.names()),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 3), NOISE), max_size=3),
)
@settings(max_examples=400)
@pytest.mark.slow
def test_any_text_gives_a_model_or_a_model_error(name, edits):
    text = "\n".join(line for line in catalog.text(name).splitlines() if not line.startswith("#"))
    for share, cut, noise in edits:
        place = int(share * len(text))
        text = text[:place] + noise + text[place + cut :]
    with (
        warnings.catch_warnings(action="ignore", category=se.StochepiWarning),
        contextlib.suppress(se.ModelError),
    ):
        parsed = se.parse(text)
        try:
            assert se.parse(parsed.to_text()) == parsed
        except se.ModelError as error:
            raise AssertionError("a model's own text was refused") from error
