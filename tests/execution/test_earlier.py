"""A run in two legs, with after=, has the law of a run in one."""

import numpy as np
import pytest
from support import NATIVE, alike, follows, model, poisson

import stochepi as se
from stochepi.execution import earlier

TOWN = (
    "S + I -> 2 I @ beta / 400 | I -> R @ 0.25 | beta = 0.5 | S(0) = 392 | I(0) = 8 "
    "| flow ends: I -> R | measure most = max(I) | measure load = mean(I) "
    "| measure full = first(I > 25) | measure busy = duration(I > 15) from 5"
)
EVENTS = {
    "none": "",
    "a pulse at the join": "| every 5 from 5: S -> R @ chance(0.1)",
    "seeds before, at and after it": "| at 9: I = I + 5 | at 15: I = I + 20 | at 22: I = I + 5",
    "a when that has fired": "| when R > 10: beta = beta * 0.7",
    "a when that moves people": "| when I > 20: S -> R @ chance(0.3)",
    "a when that reads the time": "| when t > 10: I = I + 20",
    "seasons": "| 0 -> I @ rate(1 + cos(t / 3))",
}
OUTCOMES = ["most", "load", "full", "busy", "peak_infected", "extinction_time"]


def in_two_legs(town, **options):
    first = se.simulate(town, 15, seed=1, **options)
    return se.simulate(town, 60, after=first, seed=1, **options)


def are_alike(one, other):
    ends = (x.isel(time=-1) for x in (one, other))
    one, other = (x[["S", "ends", "cumulative_infections", *OUTCOMES]] for x in ends)
    return all(alike(one[name], other[name]) for name in one)


@pytest.mark.parametrize("events", EVENTS)
def test_the_ode_goes_on_as_if_it_had_not_stopped(events):
    town = model(TOWN + EVENTS[events])
    times = np.linspace(15, 60, 10)
    later = se.solve(town, times, after=se.solve(town, 15))
    for name, whole in se.solve(town, times).items():
        np.testing.assert_allclose(later[name], whole, 1e-6, 1e-6, err_msg=name)


@pytest.mark.parametrize(
    "engine", ["native", "sparse", pytest.param("hybrid", marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("events", EVENTS)
def test_two_legs_have_the_law_of_one(events, engine):
    town = model(TOWN + EVENTS[events])
    options = {"runs": 3000, "engine": engine}
    assert are_alike(in_two_legs(town, **options), se.simulate(town, 60, seed=2, **options))


@pytest.mark.parametrize("events", ["a pulse at the join", "a when that has fired"])
def test_that_check_sees_an_event_that_fires_again(events, monkeypatch):
    fired = earlier._fired
    monkeypatch.setattr(earlier, "_fired", lambda *args: np.maximum(fired(*args) - 1, 0))
    town = model(TOWN + EVENTS[events])
    whole = se.simulate(town, 60, runs=3000, engine="native", seed=2)
    assert not are_alike(in_two_legs(town, runs=3000, engine="native"), whole)


def test_the_same_seed_gives_each_leg_fresh_numbers():
    arrivals = model("0 -> X @ rate(5)")
    runs = se.simulate(arrivals, 1, runs=2000, **NATIVE)
    for end in (2, 3):
        runs = se.simulate(arrivals, end, after=runs, **NATIVE)
    assert follows(runs.X.isel(time=-1), poisson(15))


def test_a_later_leg_has_its_own_rates():
    town, masked = model(TOWN), model(TOWN + "| at 15: beta = 0.2")
    later = se.simulate(town.replace(beta=0.2), 60, after=se.simulate(town, 15, **NATIVE), **NATIVE)
    assert are_alike(later, se.simulate(masked, 60, engine="native", seed=2))
    assert not are_alike(later, se.simulate(town, 60, engine="native", seed=2))


def test_draws_go_on_through_a_file():
    town, draws = model(TOWN), {"beta": [0.3, 0.9]}
    se.save(se.simulate(town, 15, draws=draws, **NATIVE), "first.nc")
    later = se.simulate(town, 60, after=se.open("first.nc"), **NATIVE)
    whole = se.simulate(town, 60, draws=draws, engine="native", seed=2)
    assert all(are_alike(later.sel(draw=k), whole.sel(draw=k)) for k in range(2))


def test_many_runs_may_go_on_from_one():
    town = model(TOWN)
    one = se.simulate(town, 15, runs=5, **NATIVE).sel(run=[3])
    later = se.simulate(town, 30, after=one, runs=50, **NATIVE)
    assert (later.I[:, 0] == one.I.values[0, -1]).all() and len(np.unique(later.S[:, -1])) > 10


def test_a_measure_that_the_earlier_leg_lacks_is_said_to_start_late():
    town = model(TOWN)
    with pytest.warns(se.StochepiWarning, match="least.*only of the time since"):
        se.solve(town.measure(least="min(I)"), 30, after=se.solve(town, 15))


def test_bad_joins():
    town = model(TOWN)
    ode, runs = se.solve(town, 15), se.simulate(town, 15, runs=5, **NATIVE)
    for message, call in {
        "ends at t = 15.*clock goes on": lambda: se.solve(town, 10, after=ode),
        "needs a result of se.simulate": lambda: se.simulate(town, 30, after=ode),
        "lacks R": lambda: se.solve(town, 30, after=ode.drop_vars("R")),
        "some I, R, which this model lacks": lambda: se.solve(model("S -> 0 @ 1"), 30, after=ode),
        "has 5 runs": lambda: se.simulate(town, 30, after=runs, runs=9),
        "gillespy2": lambda: se.simulate(town, 30, after=runs, engine="gillespy2"),
    }.items():
        with pytest.raises(se.StochepiError, match=message):
            call()
