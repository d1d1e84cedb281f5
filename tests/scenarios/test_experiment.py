import re
from concurrent.futures import ThreadPoolExecutor
from html import unescape
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, model, prose

import stochepi as se
from stochepi.scenarios.running import Runner

SIR = "S + I -> 2 I @ beta / 5000 | I -> R @ 0.25 | beta = 0.5 | S(0) = 4990 | I(0) = 10"
ACTIONS = {
    "masks": model(SIR + "| horizon: 400 | at 10: beta = 0.4"),
    "lockdown": model(SIR + "| horizon: 400 | at 10: beta = 0.05 | at 45: beta = 0.5"),
}
SHIP = model(
    "S + I -> 2 I @ beta / 200 | I -> R @ 0.25 | I -> Q @ q | Q -> R @ 0.1 | beta = 0.6 | q = 0"
    "| S(0) = 190 | I(0) = 10 | infected: I | horizon: 150 | measure cabins = max(Q)"
)
PLANS = {"nothing": SHIP, "isolate": SHIP.replace(q=0.2)}
SMALL = {"draws": {"beta": np.linspace(0.5, 0.8, 12)}, "runs": 20, "seed": 1}


def is_identical(one, other):
    return all(getattr(one, part).identical(getattr(other, part)) for part in vars(one))


def test_the_ode_picks_masks_and_the_runs_a_lockdown():
    found = se.experiment(ACTIONS, runs=4000, seed=1)
    total = found.summary.sel(measure="total")
    assert total.ode.round().values.tolist() == [3253, 3896]
    np.testing.assert_allclose(total.runs_mean, [3243, 380], atol=45)  # four standard errors
    assert total.ranking_holds == 0 and total.change_ode[1] > 0 > total.change_mean[1]
    assert prose(found).startswith("The ODE picks the wrong action: it favours masks on total")
    assert re.search("With lockdown.*later wave, but 9.*outbreaks have ended", prose(found))


def test_the_report_gives_the_best_on_each_measure_and_where_the_spread_is_from():
    found = se.experiment(PLANS, **SMALL)
    assert found.summary.verdict == (
        "The best action depends on the measure: nothing on cabins; isolate on total and peak. "
        "The ODE agrees."
    )
    assert re.search(r"total Best: isolate, surely\..*Chance makes \d+%", prose(found))
    assert found.ensemble.total.dims == ("scenario", "draw", "run")
    assert found.summary.sensitivity.dims == ("scenario", "measure", "parameter")
    assert "time" not in found.ensemble.dims
    more = se.experiment(PLANS, maximise="cabins", **SMALL)
    assert more.summary.verdict.startswith("The best action is isolate on cabins, total and peak.")


def test_a_small_difference_is_too_close_to_call():
    found = se.experiment({"a": SHIP, "b": SHIP.replace(beta=0.599)}, runs=30, seed=1)
    assert np.isnan(found.summary.ranking_holds.sel(measure="total"))
    assert "total Too close to call" in prose(found)


def test_the_measures_are_those_of_the_paths_and_of_solve():
    found = se.experiment(PLANS, np.linspace(0, 150, 1501), runs=20, seed=1)
    runs = found.ensemble
    assert (runs.total == runs.cumulative_infections.isel(time=-1)).all()
    assert ((runs.peak - runs.I.max("time")).isin([0, 1, 2, 3])).all()
    assert (runs.I.where(runs.time >= runs.end_time, 0) == 0).all()
    ode, alone = found.ode.sel(scenario="isolate"), se.solve(PLANS["isolate"], runs.time)
    np.testing.assert_allclose(ode.I, alone.I, atol=1e-6)
    np.testing.assert_allclose([ode.peak, ode.cabins], [alone.I.max(), alone.cabins], 1e-4)
    assert ode.peak_time.item() == pytest.approx(alone.I.idxmax().item(), abs=0.05)
    assert se.experiment(PLANS, runs=20, seed=1).summary.equals(found.summary)


def test_scenarios_may_differ_in_channels_and_in_what_is_drawn():
    vaccine = se.parse(SHIP.to_text() + "S -> V @ nu\nnu = 0.1\nflow doses: S -> V")
    scenarios = {"nothing": SHIP, "vaccine": vaccine}
    found = se.experiment(scenarios, [0, 7, 14], draws={"nu": [0, 0.2]}, runs=5, seed=1)
    assert (found.ensemble.V.isel(time=-1).min("run") > 0).values.tolist() == [[0, 0], [0, 1]]
    assert "The scenario nothing has no nu" in prose(found)
    assert se.incidence(found.ensemble).doses.sizes["time"] == 2


def test_a_time_that_may_never_come_has_a_share_and_no_mean():
    scenarios = {name: x.measure(full="first(I > 45)") for name, x in PLANS.items()}
    found = se.experiment(scenarios, runs=100, seed=1)
    full = found.summary.sel(measure="full")
    assert np.isinf(full.runs_mean).all() and np.isnan(full.change_mean[1])
    assert (full.runs_share == np.isfinite(found.ensemble.full).mean("run")).all()
    assert "full It has no mean, since it comes in only some runs" in prose(found)


def test_results_do_not_depend_on_the_workers():
    alone = se.experiment(PLANS, workers=1, **SMALL)
    with ThreadPoolExecutor(3) as executor:
        assert is_identical(se.experiment(PLANS, executor=executor, **SMALL), alone)


def test_a_store_resumes_and_refuses_other_work(monkeypatch):
    run, blocks = Runner.run, []

    def interrupted_once(runner, piece, control):
        blocks.append(piece[0])
        if len(blocks) == 4:
            raise KeyboardInterrupt
        return run(runner, piece, control)

    whole = se.experiment(PLANS, [0, 9], **SMALL)
    monkeypatch.setattr(Runner, "run", interrupted_once)
    call = {"store": "s.zarr", "workers": 1, **SMALL}
    with pytest.raises(KeyboardInterrupt):
        se.experiment(PLANS, [0, 9], **call)
    with pytest.raises(se.StochepiError, match="unfinished. Repeat the call to experiment"):
        se.open("s.zarr")
    for _ in range(2):
        assert is_identical(se.experiment(PLANS, [0, 9], **call | {"seed": None}), whole)
    assert blocks.count(0) == 1 and is_identical(se.open("s.zarr"), whole)
    with pytest.raises(se.StochepiError, match="different work.*scenarios"):
        se.experiment(PLANS | {"isolate": SHIP.replace(q=0.3)}, [0, 9], **call)


@pytest.mark.parametrize("path", ["found.nc", "found.zarr"])
def test_it_saves_and_opens(path):
    found = se.experiment(PLANS, [0, 9], **SMALL)
    se.save(found, path)
    assert is_identical(se.open(path), found) and str(se.open(path)) == str(found)


def test_files_of_format_2_open():
    folder = ROOT / "tests" / "data" / "format2"
    found = se.open(folder / "experiment.nc")
    assert f"{found}\n" == (folder / "experiment.txt").read_text(encoding="utf-8")
    assert found.ensemble.I.sizes == {"scenario": 2, "draw": 3, "run": 4, "time": 3}
    later = se.open(folder / "leg.nc")
    assert later.beta.values.tolist() == [0.5, 0.6, 0.7] and later.attrs["leg"] == 1
    assert (se.simulate(SHIP, 20, after=later, seed=1).S[..., 0] == later.S[..., -1]).all()


@pytest.mark.slow
def test_its_page_runs_it_again():
    found = se.experiment({"<b>": SHIP, "isolate": PLANS["isolate"]}, **SMALL)
    found.to_html("page.html")
    page = Path("page.html").read_text(encoding="utf-8")
    assert "Experiment: &lt;b&gt;, isolate" in page and found._repr_html_() in page
    names = {}
    exec(unescape(re.search("<pre>(.*)</pre>", page, re.DOTALL)[1]), names)
    assert is_identical(names["result"], found)


@pytest.mark.parametrize(
    ("scenarios", "options", "message"),
    [
        (PLANS, {"draws": {"betta": [1]}}, "column 'betta'.*Did you mean 'beta'"),
        (PLANS, {"draws": {"beta": [1, np.nan]}}, "row 1 of the draws, beta is NaN"),
        (PLANS, {"draws": {"beta": [1, 1, -1]}}, "'nothing'.*row 2 of the draws.*negative"),
        (PLANS, {"draws": {"q": [0.1]}}, "differ in q, which the draws would set alike"),
        (
            {"a": SHIP, "b": model("A -> B @ 1 | A(0) = 9")},
            {},
            "no measure in common.*'b' has none",
        ),
        ({"a": SHIP, "b": SHIP.measure(cabins="final(Q)")}, {}, "cannot be compared"),
        # At 8 bytes a number: five measures and three working copies, and then five paths.
        (PLANS, {"runs": 10**11}, "200,000,000,000 runs need 12,800.0 GB.*fewer runs"),
        (PLANS, {"runs": 10**11, "times": [0, 9], "store": "s.zarr"}, "runs need 12,800.0 GB"),
        (PLANS, {"runs": 10**6, "times": np.arange(10**5)}, "8,000.1 GB.*leave out times"),
        (PLANS, {"times": 99, "horizon": 50}, "beyond the horizon"),
        (PLANS, {"maximise": "cabin"}, "Did you mean 'cabins'"),
        ([SHIP], {}, "named models"),
        ({"a": "sir"}, {}, "'a' must be a Model"),
    ],
)
def test_bad_input_is_refused_before_any_run(scenarios, options, message, monkeypatch):
    monkeypatch.delattr(Runner, "run")
    with pytest.raises(se.StochepiError, match=message):
        se.experiment(scenarios, **options)
