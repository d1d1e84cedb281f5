"""States as the variables of a Dataset, and groups as a dimension."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..base.arrays import Floats
from ..base.errors import StochepiError
from ..language.parser import read_spec
from ..model.counters import INFECTIONS
from ..model.system import System
from .provenance import model_text


def state_variables(
    system: System, states: Sequence[Any] | Floats, times: Floats, dims: tuple[str, ...]
) -> dict[str, Any]:
    """A variable for each species, each parameter that events set, and each quantity."""
    network = system.network
    variables = {
        name: (dims, values, {"units": "individuals"} if name in network.species else {})
        for name, values in zip(network.variables, states, strict=True)
    }
    if network.quantity_names:
        values = system.evaluate(network.quantities, np.asarray(states, float), times)
        for name, value, count in zip(
            network.quantity_names, values, network.quantity_is_count, strict=True
        ):
            units = {"units": "individuals"} if count else {"note": "evaluated at counts / size"}
            variables[name] = (dims, value, units)
    return variables


def counter_variables(
    system: System, counters: Sequence[Any] | Floats, dims: tuple[str, ...]
) -> dict[str, Any]:
    """Those that a result shows, which are the ones with names that a user could write."""
    pairs = zip(system.network.counters.names, counters, strict=True)
    shown = [(name, values) for name, values in pairs if " " not in name and name != INFECTIONS]
    return {name: (dims, values, {"units": "individuals"}) for name, values in shown}


def measure_variables(
    system: System, values: Floats, dims: tuple[str, ...], **attrs: float
) -> dict[str, Any]:
    """The last axis of the values is the measure. Any beyond the model's own are left out."""
    return {
        measure.name: (dims, values[..., m], {"definition": measure.definition, **attrs})
        for m, measure in enumerate(system.spec.measures)
    }


def by_group(result: xr.Dataset) -> xr.Dataset:
    """A stratified result with a ``group`` dimension: ``S_young`` and ``S_old`` become ``S``.

    Each flow, and ``cumulative_infections``, is then by group too.

    Examples
    --------
    >>> ode = se.by_group(se.solve(se.load("sir").stratify(["young", "old"]), 10))
    >>> ode.S.dims
    ('group', 'time')
    >>> float(ode.S.sum("group")[0])
    999.0
    """
    spec = read_spec(model_text(result))
    groups = spec.groups
    if not groups:
        raise StochepiError(
            "This result's model has no groups. Make one with model.stratify, or name its "
            "suffixes on a 'groups:' line."
        )
    totals = {INFECTIONS, *(flow.name for flow in spec.flows)}
    suffix = f"_{groups[0]}"
    variables: Mapping[Any, Any] = result.data_vars
    for stem in [name.removesuffix(suffix) for name in variables if name.endswith(suffix)]:
        members = [f"{stem}_{group}" for group in groups]
        if all(member in result for member in members) and (stem not in result or stem in totals):
            joined = xr.concat([result[member] for member in members], "group")
            result = result.drop_vars(members).assign({stem: joined})
    return result.assign_coords(group=spec.labels)
