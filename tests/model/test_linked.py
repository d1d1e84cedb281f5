"""A factored model must be the same model as the one with a line for each channel."""

import numpy as np
import pytest
from linked import CASES, both, travelling
from support import alike

import stochepi as se

each_case = pytest.mark.parametrize("name", CASES)
TIMES = [0, 10, 30]
MEASURES = {"measures": ["most", "half", "all_cured", "usual", "cured"]}


def same_in_law(ours, theirs):
    """Up to 45 comparisons, each at the usual false-alarm rate."""
    names = [name for name in theirs.data_vars if name in ours]
    ends = ((x[name] for x in (ours, theirs)) for name in names)
    ends = ([x.isel(time=-1, missing_dims="ignore").round(9) for x in pair] for pair in ends)
    return [name for name, pair in zip(names, ends, strict=True) if not alike(*pair)] == []


@each_case
@pytest.mark.filterwarnings("ignore:The rates change during a run")
def test_the_ode_and_the_theory_are_the_same(name):
    factored, written = both(CASES[name])
    ours, theirs = (se.solve(x, TIMES) for x in (factored, written))
    for variable in [*written.species, "cumulative_infections_2", *MEASURES.get(name, [])]:
        np.testing.assert_allclose(ours[variable], theirs[variable], 1e-5, 1e-5, err_msg=variable)
    assert se.parse(factored.to_text()).to_text() == factored.to_text()
    assert se.r0(factored) == pytest.approx(se.r0(written), rel=1e-6)
    if name != "imports":  # which leave no chance of extinction
        chances = [se.extinction_probability(x) for x in (factored, written)]
        assert chances[0] == pytest.approx(chances[1], rel=1e-4)


@each_case
def test_the_sparse_engine_agrees_with_the_native_one(name):
    factored, written = both(CASES[name])
    ours = se.simulate(factored, TIMES, runs=3000, seed=1)
    assert ours.attrs["engine"] == "sparse" and {*written.species} <= {*ours.data_vars}
    assert same_in_law(ours, se.simulate(written, TIMES, runs=3000, seed=2, engine="native"))


def test_that_comparison_rejects_a_wrong_rate_of_travel():
    factored, written = both(travelling)
    ours = se.simulate(factored.replace(travel=1.3), TIMES, runs=3000, seed=1)
    assert not same_in_law(ours, se.simulate(written, TIMES, runs=3000, seed=2, engine="native"))
