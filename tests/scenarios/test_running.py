"""How an experiment's work is planned, and its ODE. No engine is compiled."""

from types import SimpleNamespace

import numpy as np
import pytest
from support import model

import stochepi as se
from stochepi.execution.scheduling import Workers
from stochepi.scenarios import running
from stochepi.scenarios.design import Design
from stochepi.scenarios.running import Runner, paired_jobs, solved
from stochepi.stochastic.engines import LEAP, engine_named

ARRIVALS = model("0 -> X @ rate(k) | X -> 0 @ 1e-3 | k = 10 | measure n = final(X)")
HERDS = model(
    "groups g: x, y, z | 0 -> I_g @ k * size_g | I_g -> 0 @ 1 | size_g = each(3, 5, 7) | k = 1 | "
    "links roads from x: y 1 | move I_g over roads @ 0 | infected: I_g | measure n = final(I)"
)


def design(*models, times=None, draws=None):
    return Design.of(dict(zip("abc", models, strict=False)), times, draws, 2, 0, ())


@pytest.fixture
def runner(monkeypatch):
    monkeypatch.setattr(running, "choose_engine", lambda name, _, leap: (engine_named(name), {}))
    return lambda asked, name=None: Runner.of(asked, paired_jobs(asked, 1), name, LEAP)


@pytest.mark.parametrize(
    ("models", "name"),
    [
        ([ARRIVALS, ARRIVALS], "native"),
        ([ARRIVALS, ARRIVALS.replace(k=1e9)], "hybrid"),
        ([HERDS, HERDS], "sparse"),
    ],
)
def test_all_scenarios_take_the_engine_that_any_needs_and_share_streams(models, name, runner):
    found = runner(design(*models))
    assert found.engine.name == name
    assert all(job.is_paired and job.seed == 1 for job in found.jobs)
    assert [len(job.peers or ()) for job in found.jobs] == [2 * (name == "hybrid")] * 2


def test_on_gillespy2_each_scenario_has_its_own_seed_and_times_to_find_peaks_at(runner):
    first, second = runner(design(ARRIVALS, ARRIVALS), "gillespy2").jobs
    assert first.seed != second.seed and len(first.times) > 500


def test_long_work_is_foretold_from_a_middling_draw(runner):
    asked = design(ARRIVALS, ARRIVALS, draws={"k": [1e5, 1e3, 1e7]})
    with pytest.warns(se.StochepiWarning, match=r"These 600,000 runs .* about 2e\+05 events"):
        runner(asked, "native").warn_beforehand(100_000, Workers(1, None))


def test_long_work_is_foretold_for_leaps_however_many_events_they_cover(runner):
    asked = design(ARRIVALS.replace(k=1e12))
    with pytest.warns(se.StochepiWarning, match="These 1,000,000,000,000 runs may take"):
        runner(asked, "hybrid").warn_beforehand(10**12, Workers(1, None))


@pytest.mark.parametrize(
    ("draws", "runs", "fitting", "shape"),
    [
        (1, 1000, [9000, 9000], (1, 63)),  # 16 blocks, to share among workers
        (80, 10, [9000, 9000], (5, 10)),
        (1, 100, [9000, 9000], (1, 32)),  # but none so small as to leave lanes idle
        (1, 1000, [9000, 50], (1, 25)),  # and a block of both scenarios must fit in memory
        (1, 1000, [1, 1], (1, 1)),
    ],
)
def test_the_shape_of_a_block(draws, runs, fitting, shape):
    asked = SimpleNamespace(draws=SimpleNamespace(count=draws))
    jobs = [SimpleNamespace(most_runs_at_once=x) for x in fitting]
    assert Runner(asked, jobs, None, {}).chunks(runs) == {"draw": shape[0], "run": shape[1]}


def test_the_ode_of_many_groups_has_the_total_of_each_at_the_horizon(monkeypatch):
    monkeypatch.setattr(running, "keeps_paths", lambda _: False)  # as with thousands of groups
    found = solved(design(HERDS, times=[0, 0.5, 1], draws={"k": [1, 10]}))
    np.testing.assert_allclose(found["group_total"][1], [[[6, 10, 14], [60, 100, 140]]], 1e-6)
    np.testing.assert_allclose(found["total"][1], [[30, 300]], 1e-6)
    np.testing.assert_allclose(found["peak"][1], -np.expm1(-2) * np.array([[15, 150]]), 1e-6)
    assert "I" in found and "I_x" not in found
