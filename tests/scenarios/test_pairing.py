"""Run k of every scenario has the same stream, and each scenario keeps its own law."""

import numpy as np
import pytest
from support import alike, follows, model, poisson

import stochepi as se

SIR = "S + I -> 2 I @ beta / N | I -> R @ gamma | beta = 0.5 | gamma = 0.25 | S(0) = N - I(0)"
TOWN = SIR + "| N = 3000 | I(0) = 10"
CITY = SIR + "| N = 50000 | I(0) = 100 | horizon: 400"
BASELINES = {
    "plain": TOWN,
    "seasons": TOWN.replace("@ beta", "@ beta * (1 + 0.3 * cos(t / 5))"),
    "events": TOWN + "| every 10 from 10: S -> R @ chance(0.02) | when I > 200: beta = 0.45",
}
PAIRING = ["native", "sparse", "hybrid"]
slow = pytest.mark.slow


def idle_changes(text):
    return {
        "a value set to itself": text + "| at 13.3: gamma = gamma",
        "a chance of 0": text + "| every 3 from 1: I -> R @ chance(0)",
        "a flat table": text.replace("gamma = 0.25", "gamma = steps(t, 0: 0.25, 11: 0.25)"),
        "a rate of 0": "S -> V @ 0 |" + text,
        "a level that sets nothing new": text + "| when I > 50: gamma = 0.25",
        "a flow": text + "| flow ends: I -> R",
        "the order of the lines": "|".join(reversed(text.split("|"))),
    }


def paired(texts, *times, **options):
    scenarios = {name: model(text) for name, text in texts.items()}
    return se.experiment(scenarios, *times, **{"seed": 1, **options})


@pytest.mark.parametrize(
    ("baseline", "engine"),
    [
        ("plain", "native"),
        *(pytest.param(x, "native", marks=slow) for x in ("seasons", "events")),
        *(pytest.param(x, "hybrid", marks=slow) for x in BASELINES),
    ],
)
def test_what_does_nothing_changes_no_run(baseline, engine):
    text = BASELINES[baseline]
    found = paired({"base": text, **idle_changes(text)}, 100, runs=60, engine=engine)
    for name in ("S", "I", "total", "peak", "peak_time", "end_time"):
        assert (found.ensemble[name] == found.ensemble[name][0]).all(), name
    assert found.summary.verdict == "The scenarios give the same runs."


@pytest.mark.parametrize("engine", PAIRING)
def test_runs_are_the_same_until_their_scenarios_differ(engine):
    texts = {"base": TOWN, "late": TOWN + "| at 20.5: beta = 0.3"}
    base, late = paired(texts, np.arange(41), runs=60, engine=engine).ensemble.I
    assert (base == late)[:, :21].all() and (base != late)[:, -1].mean() > 0.9


def gain(found):
    """By which pairing cuts the variance of the difference in totals."""
    one, other = found.ensemble.total.values
    return (one.var() + other.var()) / (one - other).var()


@slow
@pytest.mark.parametrize(("engine", "least"), [("native", 12), ("sparse", 5), ("hybrid", 8)])
def test_pairing_cuts_the_variance_of_a_difference(engine, least):
    texts = {"base": CITY, "late": CITY + "| at 24: beta = 0.475"}
    found = paired(texts, runs=4000, engine=engine)
    assert gain(found) > least
    for name, text in texts.items():
        plain = se.simulate(model(text), runs=4000, seed=2, engine="native")
        assert alike(found.ensemble.total.sel(scenario=name), plain.cumulative_infections[:, -1])
    assert not alike(found.ensemble.total[0], plain.cumulative_infections[:, -1])


@slow
def test_gillespy2_says_that_it_does_not_pair():
    town = TOWN.replace("3000", "300") + "| horizon: 150"
    with pytest.warns(se.StochepiWarning, match="cannot pair runs"):
        found = paired({"one": town, "same": town}, runs=2000, engine="gillespy2")
    assert gain(found) == pytest.approx(1, abs=0.1) and "not paired" in str(found)


@pytest.mark.parametrize("engine", PAIRING)
def test_a_wait_that_is_cut_short_keeps_its_law(engine):
    """Most waits here span several stops, at which the rate jumps."""
    arrivals = "0 -> X @ rate(k) | measure n = final(X) | horizon: 4 |"
    texts = {
        "events": arrivals + "k = 0.2 | every 0.25 from 0.25: k = 2 - k",
        "table": arrivals + "k = steps(t, 0: 0.5, 1: 0, 2: 3, 3: 0.5)",
        "smooth": arrivals + "k = 1 + cos(pi * t) | every 0.3 from 0: X -> 0 @ chance(0)",
    }
    counts = paired(texts, runs=5000, engine=engine).ensemble.n.values.astype(int)
    assert all(follows(x, poisson(4)) and not follows(x, poisson(4.3)) for x in counts)


def test_paired_runs_follow_the_master_equation():
    small = SIR + "| N = 30 | I(0) = 2 | horizon: 300"
    found = paired({"base": small + "| every 1 from 1: beta = beta"}, runs=10_000)
    exact = se.exact.final_size(model(small))
    chances = np.bincount(exact[exact.dims[0]].values, exact.values)
    assert follows(found.ensemble.total.values.astype(int), chances)
