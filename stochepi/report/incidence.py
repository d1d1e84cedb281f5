"""The increase of the counters in each period, which is what surveillance reports."""

import math

import numpy as np
import xarray as xr

from ..base.arguments import finite_number
from ..base.errors import StochepiError
from ..deterministic.solve import solve
from ..execution.datasets import by_group
from ..execution.provenance import model_text
from ..model.counters import INFECTIONS
from ..model.model import from_text, system_of
from ..model.populations import bodies, individuals

_SAME_TIME = 1e-9  # of a period


def incidence(result: xr.Dataset, every: float | None = None) -> xr.Dataset:
    """How much each counter rises in each period: infections, flows, and species that only count.

    Parameters
    ----------
    result : xarray.Dataset
        Of `solve` or `simulate`, or that through `by_group`.
    every : float, optional
        The length of a period, from the first output time. A last, shorter one is left out. By
        default the periods are between the output times. An ensemble must have an output at the end
        of every period; an ODE that has not is solved again.

    Returns
    -------
    xarray.Dataset
        The counters under their own names, with ``time`` as the end of each period.

    Examples
    --------
    >>> weekly = se.incidence(se.solve(se.load("sir"), 70), every=7)
    >>> weekly.cumulative_infections.values[:4].round()
    array([  9.,  49., 185., 291.])
    """
    model = from_text(model_text(result))
    network = system_of(model).network
    tallies = [network.species[i] for i in bodies(network) if i not in individuals(network)]
    names = {INFECTIONS, *network.counters.names, *tallies}
    counters = [
        x for x in result.data_vars if {x, *(f"{x}_{g}" for g in network.groups[:1])} & names
    ]
    if not counters or "time" not in result.dims:
        raise StochepiError(
            "This result has no counters over time. Give one of se.solve or se.simulate, for a "
            'model with an infection or a flow, such as model.flow(made="A -> B").'
        )
    if every is not None:
        result = _at_ends_of_periods(result, finite_number("every", every, above=0))
    return result[counters].diff("time").assign_attrs(result.attrs, kind="incidence")


def _at_ends_of_periods(result: xr.Dataset, every: float) -> xr.Dataset:
    first, last = result["time"].values[[0, -1]]
    periods = math.floor((last - first) / every + _SAME_TIME)
    if not periods:
        raise StochepiError(f"every is {every:g}, but the result spans only {last - first:g}.")
    ends = first + every * np.arange(periods + 1)
    try:
        near = result.sel(time=ends, method="nearest", tolerance=_SAME_TIME * every)
        return near.assign_coords(time=ends)
    except KeyError:
        if result.attrs["kind"] != "ode":
            raise StochepiError(
                f"The runs have no output at the end of each period of {every:g}. Simulate them at "
                f"times=numpy.arange({first:g}, {ends[-1] + every / 2:g}, {every:g})."
            ) from None
    ode = solve(from_text(model_text(result)), ends, start=result.attrs["start"])
    return by_group(ode).sel(group=result["group"]) if "group" in result.coords else ode
