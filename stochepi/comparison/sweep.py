"""A comparison at each point of a grid of models."""

import contextlib
import dataclasses
import json
import math
import time
from collections.abc import Mapping
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import Any

import numpy as np
import numpy.typing as npt
import xarray as xr

from ..deterministic.results import provenance
from ..deterministic.solve import POINTS
from ..model.errors import ModelError, StochepiError, suggest, warn, whole_number
from ..model.files import PathLike
from ..model.model import Model, adjust_for, system_of
from ..model.network import Floats
from ..model.parser import plain
from ..stochastic.engine import Job, Seed, resolve_seed
from ..stochastic.progress import Progress
from ..stochastic.scheduling import Control, Workers
from ..stochastic.simulate import refuse_if_too_large
from ..stochastic.store import Store
from .options import Options
from .plan import make_plans
from .sampling import labelled_runs
from .summary import VARIABLES, Summary
from .verdict import Verdict

_TAKEN = {*VARIABLES, "point_seed", "point_engine", "error", "run", "step"} - {"r0"}
_RULES = 2  # of the verdict, stored with the options, so that no release resumes another's sweep
Record = dict[str, Any]


def point_seed(seed: int, index: int) -> int:
    return resolve_seed(np.random.SeedSequence(seed, spawn_key=(index,)))


@dataclass(frozen=True)
class _Grid:
    model: Model
    axes: dict[str, Floats]
    adjust: str | None
    options: Options
    seed: int
    keep: int

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(values) for values in self.axes.values())

    @property
    def path_names(self) -> list[str]:
        return [*self.model.species, "cumulative_infections", "time"] if self.keep else []

    def place(self, index: int) -> tuple[int, ...]:
        return tuple(map(int, np.unravel_index(index, self.shape)))

    def changes(self, index: int) -> dict[str, float]:
        return {
            name: float(values[k])
            for (name, values), k in zip(self.axes.items(), self.place(index), strict=True)
        }

    def point(
        self, index: int, control: Control, pool: Workers | None = None
    ) -> tuple[Record, dict[str, Any]]:
        record: Record = {"point_seed": point_seed(self.seed, index)}
        try:
            changes = self.changes(index)
            r0 = changes.pop("r0") if self.adjust else None
            model = self.model.replace(changes)
            if r0 is not None:
                model = model.with_r0(r0, self.adjust)
            plans = make_plans(model, self.options, record["point_seed"])
            verdict = Verdict.reach(plans, pool or Workers(within=control), self.keep)
            record |= Summary.of(verdict).variables() | {"point_engine": plans[0].engine.name}
            paths = self._kept_paths(verdict)
        except CancelledError:
            raise
        except Exception as error:  # whatever it was, the other points need not suffer
            reason = str(error) if isinstance(error, StochepiError) else repr(error)
            record, paths = (
                record | {"error": reason},
                {f"path_{name}": math.nan for name in self.path_names},
            )
        control.advance(1)
        return record, paths

    def _kept_paths(self, verdict: Verdict) -> dict[str, Any]:
        if not self.keep:
            return {}
        runs = labelled_runs(verdict.plan, verdict.kept)
        runs = runs.isel(time=slice(None, None, (runs.sizes["time"] - 1) // (POINTS - 1)))
        return {f"path_{name}": runs[name].values for name in self.path_names}


def sweep(
    model: Model,
    over: Mapping[str, npt.ArrayLike],
    *,
    adjust: str | None = None,
    executor: Any = None,
    store: PathLike | None = None,
    keep: int = 0,
    seed: Seed = None,
    workers: int | None = None,
    **compare_options: Any,
) -> xr.Dataset:
    """Run `compare` at every combination of some values.

    Parameters
    ----------
    model : Model
    over : mapping
        Values for any parameters, species (initial counts), ``size`` and ``r0``.
    adjust : str, optional
        The parameter through which ``r0`` is set, as for `Model.with_r0`.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
    store : path, optional
        A ``.zarr`` folder to which each point is written as it finishes. The same call resumes it.
    keep : int
        How many paths to keep at each point, as ``path_I`` and so on, on (``run``, ``step``).
    seed, workers, **compare_options
        As for `compare`, but ``exact`` is False unless given.

    Returns
    -------
    xarray.Dataset
        The summary of `compare`, with a dimension for each swept name. ``point_seed`` repeats a
        point in `compare`. A point that failed is NaN, with its reason in ``error``.

    Examples
    --------
    >>> curve = se.sweep(se.load("sir"), {"r0": [1.25, 2, 4]}, engine="native", seed=1)
    >>> curve.p_branching.values.round(3)
    array([0.8 , 0.5 , 0.25])
    """
    system, options = system_of(model), Options.of(**{"exact": False, **compare_options})
    system.infection.require()
    axes, pool = _axes(model, over), Workers(workers, executor)
    sets_r0 = "r0" in axes and (adjust is not None or "r0" not in model.parameters)
    if adjust is not None and not sets_r0:
        raise StochepiError(
            "adjust= names the parameter that sets a swept r0, but r0 is not swept."
        )
    adjust = adjust_for(model, adjust) if sets_r0 else None
    if adjust in axes and adjust != "r0":
        raise StochepiError(
            f"'{adjust}' cannot both be swept and set r0. Adjust another parameter."
        )
    if whole_number("keep", keep, least=0) > options.runs:
        raise StochepiError(
            f"keep is {keep}, but there are only {options.runs} runs at each point."
        )
    target = None if store is None else Store(store)
    grid = _Grid(
        model,
        axes,
        adjust,
        options,
        resolve_seed(target.seed if target and seed is None else seed),
        int(keep),
    )
    if target and target.existing is not None and has_earlier_rules(target.existing):
        return _earlier_sweep(grid, target)
    table = _Table(grid, target)
    if not target or not target.finished:
        _fill(grid, table, pool)
    result = target.finish() if target else table.dataset()
    _report_failures(grid, result["error"].values.ravel())
    return result


def has_earlier_rules(stored: xr.Dataset) -> bool:
    """Whether this is a sweep whose points were judged as they no longer are."""
    is_sweep = stored.attrs.get("kind") == "sweep"
    return is_sweep and json.loads(stored.attrs["options"]).get("rules", 1) < _RULES


def how_to_finish(stored: xr.Dataset) -> str:
    release = stored.attrs["versions"].partition(",")[0]
    return (
        f"It was begun by {release}, whose verdict had other rules. To finish it, repeat the call "
        f"with {release} installed; to start afresh by the present rules, choose another path."
    )


def _earlier_sweep(grid: _Grid, store: Store) -> xr.Dataset:
    """The same sweep as an earlier release finished it. Its points cannot be mixed with ours."""
    stored = store.existing
    assert stored is not None
    if not store.finished:
        raise StochepiError(
            f"{store.path} is unfinished, and was left as it is. {how_to_finish(stored)}"
        )
    attrs = _provenance(grid, rules=None)
    store.require_same_work(attrs, _coordinates(grid))
    warn(
        f"{store.path} was finished by an earlier release, whose verdict had other rules, and is "
        "returned as it is. To judge it by the present rules, choose another path."
    )
    return stored


def _coordinates(grid: _Grid) -> dict[str, Any]:
    taken = _TAKEN | {f"path_{name}" for name in grid.path_names}
    if not grid.adjust:
        taken.add("r0")
    coords: dict[str, Any] = {
        f"param_{name}" if name in taken else name: values for name, values in grid.axes.items()
    }
    if grid.keep:
        coords |= {"run": np.arange(grid.keep), "step": np.arange(POINTS)}
    return coords


def _provenance(grid: _Grid, rules: int | None = _RULES) -> dict[str, Any]:
    system = system_of(grid.model)
    options = {**dataclasses.asdict(grid.options), "adjust": grid.adjust, "keep": grid.keep}
    if rules:
        options["rules"] = rules
    engine = grid.options.engine or ("gillespy2" if system.network.autonomous else "native")
    swept = " ".join(list(_coordinates(grid))[: len(grid.axes)])
    return provenance(
        system, "sweep", engine, seed=grid.seed, swept=swept, options=json.dumps(options)
    )


def _axes(model: Model, over: Mapping[str, npt.ArrayLike]) -> dict[str, Floats]:
    if not isinstance(over, Mapping) or not over:
        raise StochepiError('Say what to sweep with a mapping, such as {"r0": [1.5, 2, 3]}.')
    known, axes = [*model.parameters, *model.species, "size", "horizon", "r0"], {}
    for key, given in over.items():
        if (name := plain(str(key))) not in known:
            raise ModelError(f"The model has no '{key}' to sweep. {suggest(name, known)}")
        values = np.atleast_1d(np.asarray(given))
        if (
            values.dtype.kind not in "iuf"
            or values.ndim > 1
            or not values.size
            or not np.isfinite(values).all()
            or len(set(values)) < len(values)
        ):
            raise StochepiError(
                f"The values of '{key}' must be a flat list of distinct finite numbers."
            )
        axes[name] = values
    return axes


class _Table:
    """The summary in memory, and the paths in memory or in the store."""

    def __init__(self, grid: _Grid, store: Store | None) -> None:
        self._grid, self.store = grid, store
        self._coords = _coordinates(grid)
        self._dims = tuple(self._coords)[: len(grid.axes)]
        self._scalars: dict[str, Any] = {
            name: np.full(grid.shape, math.nan) for name in VARIABLES if name not in self._dims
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
            shape = (*grid.shape, *[grid.keep] * (name != "time"), POINTS)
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
            name: ((*self._dims, *("run", "step")[name == "path_time" :]), values)
            for name, values in self._paths.items()
        }
        return xr.Dataset(variables, self._coords, _provenance(self._grid))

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
        if time.monotonic() - self._flushed > 5:
            self.flush()

    def flush(self) -> None:
        if self.store:
            self.store.write(self._scalars, ...)
        self._flushed = time.monotonic()


def _fill(grid: _Grid, table: _Table, pool: Workers) -> None:
    todo = np.ones(math.prod(grid.shape), bool)
    with table.store or contextlib.nullcontext():
        for index, record in table.store.marks() if table.store else ():
            table.enter(index, record)
            todo[index] = False
        indices = np.flatnonzero(todo).tolist()
        try:
            if len(indices) < pool.count:  # too few points to go round, so share out their runs
                for index in indices:
                    table.add(index, *grid.point(index, Control(), pool))
                return
            with (
                Progress("points", len(indices), grid.options.engine or "gillespy2") as progress,
                pool.map(grid.point, indices, progress) as results,
            ):
                for index, (record, paths) in results:
                    table.add(index, record, paths)
        finally:
            table.flush()


def _report_failures(grid: _Grid, errors: Any) -> None:
    failed = [index for index, error in enumerate(errors) if error]
    if failed:
        where = ", ".join(f"{name} = {value:g}" for name, value in grid.changes(failed[0]).items())
        warn(
            f"{len(failed)} of {len(errors)} points failed and are NaN; the variable 'error' has "
            f"each reason. At {where}: {errors[failed[0]]}"
        )
