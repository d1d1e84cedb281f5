"""States as labelled Datasets that carry enough to run them again."""

import functools
from collections.abc import Mapping, Sequence
from importlib import metadata
from typing import Any

import numpy as np
import xarray as xr

import stochepi

from ..model.errors import StochepiError
from ..model.network import Floats
from ..model.parser import read_spec
from ..model.system import System

FORMAT = 1


@functools.cache
def _versions() -> str:
    names = ("numpy", "scipy", "sympy", "xarray", "gillespy2", "llvmlite")
    return ", ".join(
        [f"stochepi {stochepi.__version__}", *(f"{n} {metadata.version(n)}" for n in names)]
    )


def provenance(system: System, kind: str, engine: str, **more: Any) -> dict[str, Any]:
    return {
        "kind": kind,
        "model": system.spec.to_text(),
        "engine": engine,
        **more,
        "versions": _versions(),
        "format": FORMAT,
    }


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


def model_text(result: xr.Dataset | xr.DataArray) -> str:
    text = getattr(result, "attrs", {}).get("model")
    if not isinstance(text, str):
        raise StochepiError(
            "Expected a Dataset from stochepi, with its model text in attrs['model']. Of a "
            "comparison, pass .ode or .ensemble; and note that arithmetic in xarray may drop "
            "attrs."
        )
    return text


def by_group(result: xr.Dataset) -> xr.Dataset:
    """A stratified result with a ``group`` dimension: ``S_young`` and ``S_old`` become ``S``.

    Examples
    --------
    >>> ode = se.by_group(se.solve(se.load("sir").stratify(["young", "old"]), 10))
    >>> ode.S.dims
    ('group', 'time')
    >>> float(ode.S.sum("group")[0])
    999.0
    """
    groups = read_spec(model_text(result)).groups
    if not groups:
        raise StochepiError(
            "This result's model has no groups. Make one with model.stratify, or name its "
            "suffixes on a 'groups:' line."
        )
    suffix = f"_{groups[0]}"
    variables: Mapping[Any, Any] = result.data_vars
    for stem in [name.removesuffix(suffix) for name in variables if name.endswith(suffix)]:
        members = [f"{stem}_{group}" for group in groups]
        if all(member in result for member in members) and stem not in result:
            joined = xr.concat([result[member] for member in members], "group")
            result = result.drop_vars(members).assign({stem: joined})
    return result.assign_coords(group=list(groups))
