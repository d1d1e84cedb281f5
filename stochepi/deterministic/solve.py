"""The ODE solution on a grid of output times."""

import numpy as np
import numpy.typing as npt
import xarray as xr

from ..base.arguments import are_dates, finite_number
from ..base.arrays import Floats
from ..base.errors import ModelError, StochepiError, warn
from ..execution.datasets import counter_variables, measure_variables, state_variables
from ..execution.provenance import provenance
from ..model.counters import INFECTIONS
from ..model.events import opening_state
from ..model.measures import windows
from ..model.model import Model, system_of
from ..model.system import System
from .course.fate import can_invade
from .course.horizon import default_end
from .ode.integrate import FLOOR, Integration
from .ode.measuring import measures_of
from .ode.path import Path
from .span import refuse_dates_in_tables, warn_of_late_tables, warn_of_restart

Times = npt.ArrayLike | None
POINTS = 101


def output_times(system: System, times: Times, start: float) -> Floats:
    start = finite_number("start", start)
    if times is None and system.horizon is None:
        refuse_dates_in_tables(system, start, None)
    grid = _grid(default_end(system, start) if times is None else times, start)
    windows(system, start, grid[-1])
    refuse_dates_in_tables(system, start, grid[-1])
    warn_of_late_tables(system, grid[-1])
    warn_of_restart(system, start)
    return grid


def _grid(times: npt.ArrayLike, start: float) -> Floats:
    try:
        if are_dates(times):
            raise StochepiError(
                "times are dates or spans, and a model's time is a number. Count from its start, "
                'in its unit: for days, (dates - start) / pd.Timedelta("1D").'
            )
        grid = np.array(times, float)
    except (TypeError, ValueError):
        raise StochepiError(
            f"times must be an end time or an array of times, not {times!r}."
        ) from None
    if grid.ndim == 0:
        return np.linspace(start, finite_number("The end time", float(grid), above=start), POINTS)
    if grid.ndim > 1 or not grid.size or not np.isfinite(grid).all() or (np.diff(grid) <= 0).any():
        raise StochepiError(
            "times must be an end time, or a flat array of finite times that increase."
        )
    if grid[0] < start:
        raise StochepiError(
            f"times begin at {grid[0]:g}, before the start at {start:g}. Set start= to begin "
            "earlier."
        )
    return grid


def solve(model: Model, times: Times = None, *, start: float = 0) -> xr.Dataset:
    """Solve the model as an ODE.

    Parameters
    ----------
    model : Model
    times : float or array, optional
        An end time (for 101 even output times) or the output times. By default, the horizon.
    start : float
        The time of the initial state.

    Returns
    -------
    xarray.Dataset
        On ``time``: each species in counts, each quantity, each flow and ``cumulative_infections``.
        Each measure is a scalar.

    Examples
    --------
    >>> ode = se.solve(se.load("sir"), 200)
    >>> round(float(ode.cumulative_infections[-1]))
    797
    """
    system = system_of(model)
    try:
        return _solved(system, times, start)
    except ModelError:
        if system.spec.flows or not any(x.law == "drift" for x in system.spec.written):
            raise
    # Equations may go on where their channels cannot, as when a flow turns negative.
    return _solved(System(system.spec, read_equations=False), times, start)


def _solved(system: System, times: Times, start: float) -> xr.Dataset:
    grid = output_times(system, times, start)
    is_dense = bool(system.spec.measures)
    run = Integration(
        system, system.initial, float(start), outputs=grid, counting=True, dense=is_dense
    )
    run.advance(grid[-1])
    infected = system.infection.infected
    if (
        run.underflowed
        and infected
        and not run.state[infected].any()
        and not system.network.drifts.any()
        and can_invade(system, run.steps())
    ):
        warn(
            f"The infected fell below {FLOOR:g} and were set to 0. In exact arithmetic they would "
            "grow again, perhaps within this time span."
        )
    return as_dataset(run, run.outputs(), system)


def as_dataset(run: Integration, path: Path, model: System) -> xr.Dataset:
    """A solution at some times. ``model`` is the one that the result is to name."""
    system, infected = run.system, run.system.infection.infected
    variables = state_variables(system, path.states, path.times, ("time",))
    if infected and not system.signed[infected].any():
        cumulative = system.cases(opening_state(system, run.start)) + path.new_cases
        variables[INFECTIONS] = ("time", cumulative, {"units": "individuals"})
    variables |= counter_variables(system, path.counters, ("time",))
    variables |= measure_variables(model, measures_of(run, path.times[-1]), ())
    attrs = provenance(model, "ode", "scipy LSODA", start=run.start)
    return xr.Dataset(variables, {"time": path.times}, attrs)
