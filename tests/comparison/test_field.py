"""Models as people in the field write them. The verdicts are model-labelled; the ranges come from
plain `solve` and `simulate`."""

import pytest
from support import NATIVE, data

import stochepi as se

LONG = {"endemic-start", "imports", "city-measles", "patches", "funerals", "staged-one-case"}
LONG |= {"stuttering", "doses", "staged-periods", "variant", "cholera-cells", "winter-flu"}
CASES = [
    pytest.param(case, id=case["name"], marks=[pytest.mark.slow] if case["name"] in LONG else [])
    for case in data("field")
]


@pytest.mark.parametrize("case", CASES)
def test_the_verdict_and_its_numbers(case):
    check(se.compare(se.parse(case["model"]), seed=1), case)


@pytest.mark.slow
@pytest.mark.parametrize(
    "case", [case for case in data("field") if not case["large"]], ids=lambda case: case["name"]
)
def test_the_same_on_the_native_engine(case):
    check(se.compare(se.parse(case["model"]), **NATIVE), case)


def check(result, case):
    assert set(case["named"]) <= set(result.failures)
    assert [name for name in case["not_named"] if result.summary[name].finding] == []
    if "holds" in case:
        assert result.holds is True
    for name, (low, high) in case["numbers"].items():
        assert low <= result.summary[name] <= high, name
