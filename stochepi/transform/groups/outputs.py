"""Flows and measures among groups. A flow is kept for each and for all, and a measure is of all."""

from dataclasses import replace

from ...algebra.formula import Formula
from ...base.errors import ModelError
from ...language.outputs import FlowCount, Route
from ...language.writer import Draft
from .strata import Strata


def write_outputs(draft: Draft, strata: Strata) -> None:
    spec = strata.system.spec
    for flow in spec.flows:
        names = tuple(f"{flow.name}_{suffix}" for suffix in strata.suffixes)
        for g, name in enumerate(names):
            draft.flows.append(FlowCount(name, tuple(_route(strata, x, g) for x in flow.routes)))
        draft.flows.append(FlowCount(flow.name, names))
    for measure in spec.measures:
        of = strata.of_everyone(strata.network.as_counted(measure.of.expr))
        read = {symbol.name for symbol in of.free_symbols}.union(*(x.names for x in measure.window))
        if divided := min(read & strata.without_total, default=None):
            raise ModelError(
                f"The measure '{measure.name}' reads {divided}, which now differs by group. Add "
                "the measure after stratifying."
            )
        draft.measure(replace(measure, of=Formula.written(of)))


def _route(strata: Strata, route: Route, g: int) -> Route:
    if isinstance(route, str):
        return f"{route}_{strata.suffixes[g]}"
    return strata.side(route[0], g), strata.side(route[1], g)
