"""How a sweep lays out, stores and resumes its points. Most have made-up results."""

import json
from types import SimpleNamespace as Made

import numpy as np
import pytest
import xarray as xr
from support import NATIVE, model

import stochepi as se
from stochepi.base.errors import MachineError
from stochepi.comparison.options import Options
from stochepi.comparison.sweeps import sweep
from stochepi.comparison.sweeps.grid import SweepGrid
from stochepi.comparison.sweeps.table import Table, has_earlier_rules, sweep_provenance
from stochepi.execution.scheduling import Control
from stochepi.stochastic.native.engine import NativeEngine

DECAY = model("X -> 0 @ step | X(0) = 9 | step = 1 | horizon: 1 | infected: none")


@pytest.fixture
def visited(monkeypatch):
    """The points that were begun. The machine fails once, at the third."""
    indices = []

    def point(grid, index, control, pool=None):
        indices.append(index)
        if len(indices) == 3:
            raise MachineError("The disk is full.")
        return {"horizon": 10 + index, "point_engine": "native"}, {}

    monkeypatch.setattr(SweepGrid, "point", point)
    return indices


def grid_of(keep=0, has_compiler=False, **options):
    axes = {"step": np.arange(1.0, 4)}
    return SweepGrid(DECAY, axes, None, Options(**options), 1, keep, has_compiler)


def test_a_sweep_goes_on_from_the_points_that_it_had_finished(visited):
    # With more workers than points, the points are taken in turn.
    call = {"model": DECAY, "over": {"step": [1, 2, 3, 4]}, "store": "s.zarr", "workers": 9}
    with pytest.raises(MachineError):
        se.sweep(**call, engine="native", seed=7)
    found = se.sweep(**call, engine="native")
    assert visited == [0, 1, 2, 2, 3] and found.attrs["seed"] == 7
    assert found.horizon.values.tolist() == [10, 11, 12, 13]


def test_long_work_is_announced_for_all_the_points(visited, monkeypatch):
    monkeypatch.setattr(NativeEngine, "seconds", lambda *_: 3)
    with pytest.warns(se.StochepiWarning, match="These 40 runs may take about 30 seconds"):
        se.sweep(DECAY, {"step": [1, 2]}, runs=20, workers=4, **NATIVE)


def test_a_name_of_the_result_gets_a_prefix_and_the_master_equation_is_left_out(visited):
    found = se.sweep(DECAY, {"step": [1, 2], "X": [9]}, **NATIVE)
    assert found.horizon.dims == ("param_step", "X")
    assert json.loads(found.attrs["options"])["exact"] is False


@pytest.mark.parametrize(("has_compiler", "solver"), [(True, "SSACSolver"), (False, "native")])
def test_the_machine_that_asks_decides_the_solver(has_compiler, solver, visited, monkeypatch):
    monkeypatch.setattr(sweep, "has_compiler", lambda: has_compiler)
    monkeypatch.setattr(sweep, "_say_if_long", lambda *_: None)  # which would build the solver
    assert se.sweep(DECAY, {"step": [1]}, workers=9, seed=1).attrs["solver"] == solver


def test_a_point_keeps_its_paths_at_101_times_and_counts_as_one():
    grid, control = grid_of(keep=2, runs=5, engine="native"), Control()
    record, paths = grid.point(1, control)
    assert record["X_final_ode"] == pytest.approx(9 * np.exp(-2)) and control.done == 1
    np.testing.assert_allclose(paths["path_time"], np.linspace(0, 1, 101))
    assert paths["path_X"].shape == (2, 101) and grid.plan(1).options.runs_are_given


def test_paths_that_would_not_fit_in_memory_are_refused_for_all_points_together(monkeypatch):
    """A path has two rows of 101 times, so 1,000 at each of three points need 4.9 MB."""
    monkeypatch.setattr("stochepi.execution.memory.memory_limit", lambda: 4e6)
    with pytest.raises(se.StochepiError, match="give store="):
        Table(grid_of(keep=1000), None)


def test_the_summary_reaches_a_store_every_few_seconds(monkeypatch):
    now = [100]
    monkeypatch.setattr("stochepi.comparison.sweeps.table.time", Made(monotonic=lambda: now[0]))
    written = []
    store = Made(begin=lambda *_, **__: None, mark=lambda *_: None)
    store.write = lambda values, _: written.append(now[0]) if "horizon" in values else None
    table = Table(grid_of(), store)
    for index, now[0] in enumerate([104, 106, 110]):
        table.add(index, {"horizon": 1}, {})
    assert written == [106]


@pytest.mark.parametrize(
    ("engine", "has_compiler", "solver"),
    [
        (None, True, "SSACSolver"),
        (None, False, "native"),
        ("gillespy2", False, "NumPySSASolver"),
        ("native", True, None),
    ],
)
def test_a_sweep_by_the_default_engine_is_tied_to_one_solver(engine, has_compiler, solver):
    attrs = sweep_provenance(grid_of(engine=engine, has_compiler=has_compiler))
    assert attrs.get("solver") == solver


def test_only_a_sweep_can_have_earlier_rules():
    now = xr.Dataset(attrs=sweep_provenance(grid_of()))
    assert not has_earlier_rules(now) and has_earlier_rules(now.assign_attrs(options="{}"))
    assert not has_earlier_rules(xr.Dataset(attrs={"kind": "ensemble"}))
