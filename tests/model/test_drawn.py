"""Row k of the draws stands for model.replace(row), in the ODE and in the runs."""

import numpy as np
import pandas as pd
import pytest
from support import NATIVE, alike, follows, model, poisson

import stochepi as se

SIR = se.load("sir").replace(I=10)
WARD = (
    "S + I -> 2 I @ beta / N | I -> R @ gamma | beta = r * gamma | r = 2 | gamma = 0.25 | N = 500"
    "| S(0) = N - I(0) | I(0) = 10 | flow ends: I -> R | measure most = max(I) "
    "| measure busy = duration(I > 30) | measure full = first(I > 60) | horizon: 90"
)
CASES = {
    "derived values": (WARD, {"r": [1.2, 2, 3], "gamma": [0.2, 0.3, 0.25], "N": [300, 500, 900]}),
    "counts": (WARD, {"I": [1, 20, 70]}),
    "a pulse": (WARD + "| every 20 from 5: S -> R @ chance(p) | p = 0.1", {"p": [0, 0.1, 0.6]}),
    "a drawn day": (WARD + "| at day: beta = 0.1 | day = 9", {"day": [0, 12.5, 200]}),
    "a level": (WARD + "| when I > cap: beta = 0.1 | cap = 9", {"cap": [20, 50, 900]}),
    "a window": (WARD + "| measure late = mean(I) from a to 80 | a = 9", {"a": [0, 20, 60]}),
    "seasons": (
        "0 -> X @ rate(k * (1 + a * cos(t))) | X -> 0 @ 1 | k = 9 | a = 0.5 | horizon: 9"
        "| measure load = mean(X)",
        {"k": [0, 5, 50], "a": [0.5, -1, 0.9]},
    ),
    "stiff": (
        "A -> B @ k | B -> A @ k | B -> C @ 0.1 | k = 1 | A(0) = 50 | horizon: 30"
        "| measure made = final(C)",
        {"k": [0.1, 30, 1000]},
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_each_solution_is_that_of_its_row(name):
    text, columns = CASES[name]
    drawn = se.solve(model(text), draws=columns)
    for k, row in enumerate(pd.DataFrame(columns).to_dict("records")):
        for variable, alone in se.solve(model(text).replace(row)).items():
            np.testing.assert_allclose(drawn[variable][k], alone, 1e-6, 1e-6, err_msg=variable)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["native", "sparse", "hybrid"])
@pytest.mark.parametrize("name", CASES)
def test_the_runs_of_a_draw_have_the_law_of_its_row(name, engine):
    text, columns = CASES[name]
    drawn = se.simulate(model(text), draws=columns, runs=400, engine=engine, seed=1)
    rows = [model(text).replace(row) for row in pd.DataFrame(columns).to_dict("records")]
    alone = [se.simulate(row, runs=400, engine=engine, seed=2) for row in rows]
    measures = [x for x in drawn if "definition" in drawn[x].attrs]
    assert all(alike(drawn[x][k], alone[k][x]) for x in measures for k in range(3))
    assert not all(alike(drawn[x][0], alone[2][x]) for x in measures)


@pytest.mark.parametrize("engine", ["native", "sparse", "hybrid", "gillespy2"])
def test_each_draw_has_its_own_rate_and_its_own_streams(engine):
    arrivals = model("0 -> X @ rate(k) | k = 1")
    runs = se.simulate(arrivals, 2, draws={"k": [0, 3, 3, 40]}, runs=600, engine=engine, seed=1)
    none, one, twin, many = runs.X.isel(time=-1).values
    assert not none.any() and follows(one, poisson(6)) and follows(many, poisson(80))
    assert not follows(one, poisson(7))
    assert abs(np.corrcoef(one, twin)[0, 1]) < 4 / 600**0.5


def test_a_run_depends_on_its_draw_and_its_number_alone():
    draws = {"beta": np.linspace(0.3, 0.8, 7)}
    whole = se.simulate(SIR, 40, draws=draws, runs=9, workers=1, **NATIVE)
    assert whole.I.dims == ("draw", "run", "time") and whole.attrs["format"] == 2
    assert se.simulate(SIR, 40, draws=draws, runs=9, workers=3, **NATIVE).identical(whole)
    assert se.simulate(SIR, 40, draws=draws, runs=9, store="s.zarr", **NATIVE).identical(whole)
    assert se.simulate(SIR, 40, draws=draws, runs=[7, 2], **NATIVE).identical(whole.sel(run=[7, 2]))
    with pytest.raises(se.StochepiError, match="different work.*beta"):
        se.simulate(SIR, 40, draws={"beta": draws["beta"] + 1}, runs=9, store="s.zarr", **NATIVE)


def test_counts_that_are_not_whole_are_rounded_aloud():
    with pytest.warns(se.StochepiWarning, match="round"):
        runs = se.simulate(SIR, 1, draws={"I": [2.2, 6.8]}, runs=3, **NATIVE)
    assert runs.I.isel(time=0, run=0).values.tolist() == [2, 7]


def test_the_default_end_suits_the_slowest_draw():
    ode = se.solve(SIR, draws={"beta": [1, 0.3]})
    assert (ode.I.isel(time=-1) < 1).all()


def test_incidence_solves_the_same_draws_again():
    ode = se.solve(SIR, 70, draws={"beta": [0.4, 0.9]})
    weekly = se.incidence(se.solve(SIR.replace(beta=0.9), 70), every=3).cumulative_infections
    np.testing.assert_allclose(se.incidence(ode, 3).cumulative_infections[1], weekly, atol=1e-5)
    np.testing.assert_allclose(
        se.incidence(ode.isel(draw=1), 3).cumulative_infections, weekly, atol=1e-5
    )
    with pytest.raises(se.StochepiError, match="no output at the end of each period"):
        se.incidence(ode.mean("draw", keep_attrs=True), every=3)


def test_too_many_draws_are_refused_before_any_run():
    draws = {"beta": np.full(200_000, 0.5)}
    with pytest.raises(se.StochepiError, match="200,000,000 runs.*store="):
        se.simulate(SIR, 9, draws=draws, runs=1000)
    with pytest.raises(se.StochepiError, match="200,000 solutions.*fewer draws"):
        se.solve(SIR, np.arange(100_000), draws=draws)
