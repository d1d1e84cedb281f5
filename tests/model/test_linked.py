"""A factored model must be the same model as the one with a line for each channel."""

import numpy as np
import pandas as pd
import pytest
from linked import (
    CASES,
    CONTACTS,
    FIRST,
    MOVES,
    SIRS,
    both,
    factoring,
    herds,
    patches,
    random_links,
    travelling,
)
from scipy import sparse, stats
from support import ALARM, alike, follows, model, slow_if

import stochepi as se
from stochepi.stochastic.native.sparse import engine

each_case = pytest.mark.parametrize("name", CASES)
VARIED = ("both", "a first case by lot", "a table", "a lockdown", "pulses", "vectors", "measures")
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
def test_the_ode_and_r0_are_the_same(name):
    factored, written = both(CASES[name])
    ours, theirs = (se.solve(x, TIMES) for x in (factored, written))
    for variable in [*written.species, "cumulative_infections_2", *MEASURES.get(name, [])]:
        np.testing.assert_allclose(ours[variable], theirs[variable], 1e-5, 1e-5, err_msg=variable)
    assert se.parse(factored.to_text()).to_text() == factored.to_text()
    assert se.r0(factored) == pytest.approx(se.r0(written), rel=1e-6)


@pytest.mark.parametrize(
    "name",
    [
        slow_if(name in ("seasons", "a table", "pulses"), name)
        for name in CASES
        if name not in ("imports", "a lockdown")  # which the theory refuses, or warns of
    ],
)
@pytest.mark.filterwarnings("ignore:The rates change during a run")
def test_the_chance_of_extinction_is_the_same(name):
    ours, theirs = map(se.extinction_probability, both(CASES[name]))
    assert ours == pytest.approx(theirs, rel=1e-4)


@pytest.mark.parametrize("name", [slow_if(name not in VARIED, name) for name in CASES])
def test_the_sparse_engine_agrees_with_the_native_one(name):
    factored, written = both(CASES[name])
    ours = se.simulate(factored, TIMES, runs=3000, seed=1)
    assert ours.attrs["engine"] == "sparse" and {*written.species} <= {*ours.data_vars}
    assert same_in_law(ours, se.simulate(written, TIMES, runs=3000, seed=2, engine="native"))


def test_that_comparison_rejects_a_wrong_rate_of_travel():
    factored, written = both(travelling)
    ours = se.simulate(factored.replace(travel=1.3), TIMES, runs=3000, seed=1)
    assert not same_in_law(ours, se.simulate(written, TIMES, runs=3000, seed=2, engine="native"))


@pytest.mark.parametrize("runs", [slow_if(runs > 2000, runs) for runs in (2000, 20_000)])
def test_sparse_runs_of_linked_groups_follow_the_master_equation(runs):
    factored, written = both(
        lambda: model("S + I -> 2 I @ 0.1 | I -> R @ 0.3 | S(0) = 9 | I(0) = 1").stratify(
            2, contacts=[[1, 0.2], [0.4, 0.7]], values={"S": [5, 4], "I": [1, 0]}
        )
    )
    exact = se.exact.final_size(written)
    chances = np.bincount(exact[exact.dims[0]].values, exact.values)
    right, wrong = (
        se.simulate(x, [500], runs=runs, seed=1).cumulative_infections
        for x in (factored, factored.replace(S_2=5))
    )
    assert follows(right, chances) and not follows(wrong, chances)


def test_each_groups_outcomes_are_those_of_its_path():
    with factoring():
        towns = patches()
    times = np.linspace(0, 40, 4001)
    brief = se.simulate(towns, times, runs=30, seed=1, paths=False)
    whole = se.by_group(se.simulate(towns, times, runs=30, seed=1))
    assert (whole.I.sum("group") == brief.I).all() and "I_1" not in brief
    assert (brief.group_total == whole.cumulative_infections[..., -1]).all()
    assert np.isin(brief.group_peak - whole.I.max("time"), [0, 1]).all()  # one may be over quickly
    first = whole.time.where(whole.cumulative_infections > 0, np.inf).min("time")
    np.testing.assert_allclose(brief.group_arrival, first.T, atol=0.01)
    with pytest.raises(se.StochepiError, match="paths=True"):
        se.by_group(brief)


@pytest.mark.parametrize("name", ["both", "a lockdown", "seasons"])
def test_a_run_depends_only_on_its_seed_and_number(name):
    factored, _ = both(CASES[name])
    every = se.simulate(factored, TIMES, runs=40, seed=1, workers=2)
    some = se.simulate(factored, [30], runs=[33, 7], seed=1, workers=1)
    assert (every.R_2.sel(run=[33, 7], time=[30]) == some.R_2).all()


def test_ceilings_that_are_lowered_leave_the_law_as_it_is():
    """Late in a large epidemic, most contacts are with the immune."""
    values = {"S": [9000, 3000, 6000, 2000], "I": [50, 0, 0, 0]}
    factored, written = both(lambda: model(SIRS).stratify(4, contacts=CONTACTS, values=values))
    ours = se.simulate(factored, [150], runs=200, seed=1)
    assert same_in_law(ours, se.simulate(written, [150], runs=200, seed=2, engine="native"))


def test_a_fault_names_its_group():
    with factoring():
        towns = model(SIRS).stratify(4, values=FIRST | {"omega": [0, 0, -1, 0]}, movement=MOVES)
    with pytest.raises(se.ModelError, match=r"R_3 -> S_3.*negative"):
        se.simulate(towns, 100, runs=50, seed=1)


def test_travel_is_drawn_with_one_kernel():
    with factoring():
        towns = travelling().replace(I_4=0)
    se.simulate(towns, 1, runs=1)
    compiled = engine._compile.cache_info().misses
    runs = se.simulate(towns, 40, runs=50, seed=1, draws={"travel": [0, 5]}, paths=False)
    reached = np.isfinite(runs.group_arrival).sum("group").mean("run")
    assert reached[0] == 1 and reached[1] > 3
    assert engine._compile.cache_info().misses == compiled


@pytest.mark.slow
def test_runs_stay_in_step_until_travel_is_closed():
    with factoring():
        towns = travelling().replace(I_4=0)
    closed = towns.replace(travel="where(t < 10, 1, 0)")
    found = se.experiment({"open": towns, "closed": closed}, [5, 10, 20, 40], runs=60, seed=1)
    people = se.by_group(found.ensemble).N
    assert (people[:, 0, :, :2] == people[:, 1, :, :2]).all()
    assert (people[:, 1].diff("time")[..., 1:] == 0).all()
    assert people[:, 0, :, 2:].diff("time").any()


@pytest.mark.parametrize("form", ["sparse", "frame", "array", "file"])
def test_links_in_any_form_give_one_model(form):
    links = random_links(40, 0.01)
    rows, columns, rates = sparse.find(links)
    edges = pd.DataFrame({"to": columns + 1, "from": rows + 1, "rate": rates})
    edges.to_csv("edges.csv", index=False)
    given = {
        "sparse": sparse.coo_matrix(links),
        "frame": edges,
        "array": np.column_stack([rows, columns, rates]),
        "file": "edges.csv",
    }
    found, dense = (model(SIRS).stratify(40, movement=x) for x in (given[form], links.toarray()))
    assert found == dense


def test_a_thousand_herds_have_the_r0_and_the_risk_of_one():
    many = herds(1000)
    assert se.r0(many) == pytest.approx(2.5)
    assert se.extinction_probability(many) == pytest.approx(0.4**5)
    people = se.solve(many, [50])[["S", "I", "R"]].to_array().sum()
    assert people == pytest.approx(200_000)
    with pytest.raises(se.ModelError, match=r"limited to 2,000 species.*has 3,000 species"):
        se.analyse(many)


@pytest.mark.parametrize(
    ("count", "links", "message"),
    [
        (10**9, {}, "limit is 100,000"),
        (40_000, {}, "120,000 species, and the limit is 100,000"),
        (600, {"movement": np.full((600, 600), 1e-6)}, "channels, and the limit is 1,000,000"),
    ],
)
def test_what_is_too_large_is_refused(count, links, message):
    with pytest.raises(se.ModelError, match=message):
        model(SIRS).stratify(count, **links)


@pytest.mark.parametrize(("old", "new"), [("\n", "\r"), ("\n", "\r\n"), (" ", "\xa0"), (" ", "\t")])
def test_factored_text_takes_any_line_ending_or_space(old, new):
    assert se.parse(herds(31).to_text().replace(old, new)) == herds(31)


@pytest.mark.parametrize("count", [40, 300])
def test_every_leaf_of_a_deep_tree_is_picked_at_its_rate(count):
    rates = 1.0 + np.arange(count) % 5
    arrivals = model("0 -> X @ k | k = 1").stratify(count, values={"k": rates})
    last = se.by_group(se.simulate(arrivals, [20], runs=2, seed=1, paths=True)).X.sum("run")
    expected = 2 * se.by_group(se.solve(arrivals, [20])).X
    assert stats.chi2.sf(float(((last - expected) ** 2 / expected).sum()), last.size) > ALARM


def test_totals_keep_a_parameter_that_an_event_sets_for_all():
    with factoring():
        closed = travelling("at 6: travel = 0")
    runs = se.simulate(closed, [5, 7], runs=2, seed=1, paths=False)
    assert runs.travel.values.tolist() == [[1, 0], [1, 0]]
