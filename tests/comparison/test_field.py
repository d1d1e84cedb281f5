"""Models as people in the field write them. The verdicts are model-labelled; the ranges come from
plain `solve` and `simulate`."""

import pytest
from support import NATIVE, data

import stochepi as se

LONG = {"endemic-start", "imports", "city-measles", "patches", "funerals", "staged-one-case"}
LONG |= {"stuttering", "doses", "staged-periods", "variant", "cholera-cells", "winter-flu"}
LONG |= {"predators", "suburb", "ten-cases", "two-attractors-infected", "phantom-wave-no-horizon"}
CASES = [(f"{name}-{case['name']}", case) for name in ("field", "claims") for case in data(name)]


@pytest.mark.parametrize(
    ("case", "seed"),
    [
        pytest.param(case, seed, id=f"{name}-{seed}", marks=[pytest.mark.slow] * is_long)
        for name, case in CASES
        for seed in (1, 2, 3)
        for is_long in [seed > 1 or case["name"] in LONG]
    ],
)
def test_the_verdict_and_its_numbers(case, seed):
    check(se.compare(se.parse(case["model"]), seed=seed), case)


@pytest.mark.slow
@pytest.mark.parametrize(
    "case",
    [case for case in data("field") if not case["large"]],
    ids=lambda case: case["name"],
)
@pytest.mark.filterwarnings("ignore:These 1,000 runs may take")
def test_the_same_on_the_native_engine(case):
    check(se.compare(se.parse(case["model"]), **NATIVE), case)


def check(result, case):
    assert set(case["named"]) <= set(result.failures)
    assert [name for name in case["not_named"] if result.summary[name].finding] == []
    if "holds" in case:
        assert result.holds is case["holds"]
    for name, (low, high) in case["numbers"].items():
        assert low <= result.summary[name] <= high, name
