"""A sweep's results as they come in, in memory or in a store."""

import dataclasses
import json
import math
import time
from typing import Any

import numpy as np
import xarray as xr

from ...base.arrays import Floats
from ...base.errors import StochepiError, warn
from ...deterministic.setting import POINTS
from ...execution.datasets import draw_coordinates
from ...execution.provenance import provenance, with_format
from ...execution.store import Store
from ...model.model import own_system
from ...stochastic.batches import refuse_if_too_large
from ...stochastic.engines import DEFAULT, GENERAL, engines_used, likely_engine
from ...stochastic.gillespy.build import solver_name
from ...stochastic.job import Job
from ..summary import variable_names
from .grid import Record, SweepGrid

_TAKEN = {"point_seed", "point_engine", "error", "run", "step"}
_RULES = 3  # of the verdict, stored with the options, so that no release resumes another's sweep
_FLUSH_SECONDS = 5


class Table:
    """The summary in memory, and the paths in memory or in the store."""

    def __init__(self, grid: SweepGrid, store: Store | None) -> None:
        """Every point starts as NaN. A store is laid out, or checked to hold the same work."""
        self._grid = grid
        self.store = store
        self._coords = coordinates(grid)
        self._dims = grid.draws.dims or tuple(swept_names(grid))
        names = variable_names(own_system(grid.model))
        self._scalars: dict[str, Any] = {
            name: np.full(grid.shape, math.nan) for name in names if name not in self._coords
        }
        self._scalars["point_seed"] = np.zeros(grid.shape, np.int64)
        self._scalars |= {
            name: np.full(grid.shape, "", object) for name in ("point_engine", "error")
        }
        if not store:
            refuse_if_too_large(
                Job(grid.model, np.zeros(POINTS), 0.0, 0),
                grid.keep * math.prod(grid.shape),
                "Keep fewer paths, or give store='sweep.zarr'.",
            )
        self._paths: dict[str, Any] = {}
        for name in grid.path_names:
            shape = (*grid.shape, POINTS) if name == "time" else (*grid.shape, grid.keep, POINTS)
            self._paths[f"path_{name}"] = (
                np.broadcast_to(math.nan, shape) if store else np.full(shape, math.nan)
            )
        if store:
            store.begin(
                self.dataset(), self._coords, dict.fromkeys(self._dims, 1), whole=self._scalars
            )
        self._flushed = time.monotonic()

    def dataset(self) -> xr.Dataset:
        variables = {
            name: (self._dims, values.astype(str) if values.dtype == object else values)
            for name, values in self._scalars.items()
        }
        variables |= {
            name: (self._dims + (("step",) if name == "path_time" else ("run", "step")), values)
            for name, values in self._paths.items()
        }
        return xr.Dataset(variables, self._coords, sweep_provenance(self._grid))

    def enter(self, index: int, record: Record) -> None:
        for name in record.keys() & self._scalars.keys():
            self._scalars[name].flat[index] = record[name]

    def add(self, index: int, record: Record, paths: dict[str, Floats]) -> None:
        self.enter(index, record)
        if not self.store:
            for name, values in paths.items():
                self._paths[name][self._grid.place(index)] = values
            return
        # The mark keeps the point safe; the summary's arrays, one file each, can wait a little.
        self.store.write(paths, self._grid.place(index))
        self.store.mark(index, record)
        if time.monotonic() - self._flushed > _FLUSH_SECONDS:
            self.flush()

    def finish(self) -> xr.Dataset:
        """The result, which names the engines that its points took."""
        names = set(self._scalars["point_engine"].flat) - {""}
        used = engines_used(names, self._grid.options.leap) if names else {}
        return self.store.finish(used) if self.store else self.dataset().assign_attrs(used)

    def flush(self) -> None:
        if self.store:
            self.store.write(self._scalars, ...)
        self._flushed = time.monotonic()


def _taken(grid: SweepGrid) -> set[str]:
    taken = _TAKEN | {f"path_{name}" for name in grid.path_names}
    taken.update(variable_names(own_system(grid.model)))
    return taken - {"r0"} if grid.adjust else taken


def swept_names(grid: SweepGrid) -> list[str]:
    """As the result has them."""
    taken = _taken(grid)
    return [f"param_{name}" if name in taken else name for name in grid.axes]


def coordinates(grid: SweepGrid) -> dict[str, Any]:
    coords: dict[str, Any]
    if grid.draws.dims:
        drawn = draw_coordinates(grid.draws, _taken(grid))
        coords = {name: xr.Variable(*parts) for name, parts in drawn.items()}
    else:
        coords = dict(zip(swept_names(grid), grid.axes.values(), strict=True))
    if grid.keep:
        coords |= {"run": np.arange(grid.keep), "step": np.arange(POINTS)}
    return coords


def sweep_provenance(grid: SweepGrid, rules: int | None = _RULES) -> dict[str, Any]:
    system = own_system(grid.model)
    options = {**dataclasses.asdict(grid.options), "adjust": grid.adjust, "keep": grid.keep}
    del options["runs_are_given"]
    if rules:
        options["rules"] = rules
    else:
        del options["leap"]
    engine = likely_engine(grid.options.engine, system.network)
    swept = " ".join(swept_names(grid))
    attrs = provenance(
        system, "sweep", engine, seed=grid.seed, swept=swept, options=json.dumps(options)
    )
    if rules and engine == DEFAULT:  # so that no point is run by another solver than the rest
        attrs["solver"] = (
            solver_name(grid.has_compiler) if grid.has_compiler or grid.options.engine else GENERAL
        )
    return with_format(attrs, bool(grid.draws.dims))


def has_earlier_rules(stored: xr.Dataset) -> bool:
    """Whether this is a sweep whose stored version of the rules is below ours."""
    is_sweep = stored.attrs.get("kind") == "sweep"
    return is_sweep and json.loads(stored.attrs["options"]).get("rules", 1) < _RULES


def how_to_finish(stored: xr.Dataset) -> str:
    release = stored.attrs["versions"].partition(",")[0]
    return (
        f"It was begun by {release}, whose verdict had other rules. To finish it, repeat the call "
        f"with {release} installed; to start afresh by the present rules, choose another path."
    )


def earlier_sweep(grid: SweepGrid, store: Store) -> xr.Dataset:
    """The same sweep as an earlier release finished it. Its points cannot be mixed with ours."""
    stored = store.existing
    assert stored is not None
    if not store.finished:
        raise StochepiError(
            f"{store.path} is unfinished, and was left as it is. {how_to_finish(stored)}"
        )
    attrs = sweep_provenance(grid, json.loads(stored.attrs["options"]).get("rules"))
    store.require_same_work(attrs, coordinates(grid))
    warn(
        f"{store.path} was finished by an earlier release, whose verdict had other rules, and is "
        "returned as it is. To judge it by the present rules, choose another path."
    )
    return stored
