"""Models as people in the field write them. The verdicts are model-labelled; the ranges come from
plain `solve` and `simulate`."""

import pytest
from support import NATIVE, data

import stochepi as se

MANY_EVENTS = {"host-vector", "winter-flu", "variant", "staged-periods", "slow-growth", "patches"}
CASES = [
    pytest.param(
        case, id=case["name"], marks=[pytest.mark.slow] if case["name"] in MANY_EVENTS else []
    )
    for case in data("field")
    if not case["large"]
]


@pytest.mark.parametrize("case", CASES)
def test_the_verdict_and_its_numbers(case):
    result = se.compare(se.parse(case["model"]), **NATIVE)
    assert set(case["named"]) <= set(result.failures)
    assert [name for name in case["not_named"] if result.summary[name].finding] == []
    if "holds" in case:
        assert result.holds is True
    for name, (low, high) in case["numbers"].items():
        assert low <= result.summary[name] <= high, name
