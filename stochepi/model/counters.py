"""What is counted along a path beside the species: flows, and the infections of each part.

A counter rises with the firings of some channels, and no rate reads it. So it changes no run, no
R0 and no conservation law.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, Mask
from ..base.text import first_unknown, suggest
from ..language.outputs import FlowCount, Route
from ..language.spec import Spec
from .infection import Infection

INFECTIONS = "cumulative_infections"


def of_part(number: int) -> str:
    """The name of the counter of one of `Spec.parts`. No result shows it."""
    return f"infections of part {number}"


@dataclass(frozen=True)
class Counters:
    """Each has a row in every matrix."""

    names: list[str]
    by_channel: Floats  # its rise at one firing of each channel
    by_transfer: list[Floats]  # for each event, its rise when one individual takes each transfer
    cases: Floats  # by variable: 1 where it counts first cases, and those that events bring in

    @classmethod
    def of(
        cls,
        spec: Spec,
        infection: Infection,
        change: Floats,
        transfers: Sequence[Floats],
        sums: dict[str, list[int]],
    ) -> "Counters":
        """``sums`` has the species that each name stands for: itself, or its stages or classes."""
        moves = np.hstack([change, *transfers])
        labels = [channel.name for channel in spec.channels]
        routes = _Routes(spec, labels, moves, sums)
        rises: dict[str, Floats] = {x.name: routes.of(x).astype(float) for x in spec.flows}
        cases: dict[str, Floats] = {name: np.zeros(len(change)) for name in rises}
        for name, own in _counted_cases(spec, infection, sums).items():
            gains = np.maximum(change[own].sum(axis=0), 0)
            if name.startswith(INFECTIONS):  # a case may travel to a group, but not to a part
                gains *= infection.new_cases > 0
            rises[name] = np.append(gains, np.zeros(moves.shape[1] - len(gains)))
            cases[name] = np.isin(range(len(change)), own).astype(float)
        edges = np.cumsum([x.shape[1] for x in [change, *transfers]])[:-1]
        by_channel, *by_transfer = np.split(_stacked(rises, moves.shape[1]), edges, axis=1)
        return cls(list(rises), by_channel, by_transfer, _stacked(cases, len(change)))


def _stacked(rows: dict[str, Floats], width: int) -> Floats:
    return np.array(list(rows.values())).reshape(len(rows), width)


def members_of_groups(groups: Sequence[str], sums: dict[str, list[int]]) -> list[list[int]]:
    """By the ending of each name. A sum decides for its parts: I_1_2 may be a stage of I_1."""
    longest_first = sorted(groups, key=len, reverse=True)
    group_of: dict[int, str] = {}
    for name in sorted(sums, key=lambda name: len(sums[name])):
        if group := next((x for x in longest_first if name.endswith(f"_{x}")), None):
            group_of |= dict.fromkeys(sums[name], group)
    return [sorted(i for i in group_of if group_of[i] == group) for group in groups]


def _counted_cases(
    spec: Spec, infection: Infection, sums: dict[str, list[int]]
) -> dict[str, list[int]]:
    """The species behind each counter of infections."""
    cases = set(infection.cases)
    found: dict[str, list[int]] = {}
    by_group = [sorted(cases & {*own}) for own in members_of_groups(spec.groups, sums)]
    if cases and sum(map(len, by_group)) == len(cases):
        found |= {f"{INFECTIONS}_{x}": own for x, own in zip(spec.groups, by_group, strict=True)}
    for number, part in enumerate(spec.parts):
        found[of_part(number)] = [i for name in part for i in sums[name]]
    for measure in spec.measures:
        if INFECTIONS in measure.of.names:
            if not cases:
                raise measure.place.error_at(INFECTIONS, "This model has no infected to count.")
            found[INFECTIONS] = infection.cases
    return found


@dataclass(frozen=True)
class _Routes:
    spec: Spec
    labels: list[str | None]  # of the channels
    moves: Floats  # (variable, channel and then transfer)
    sums: dict[str, list[int]]

    def of(self, flow: FlowCount, within: tuple[str, ...] = ()) -> Mask:
        """Whether it counts each move."""
        if flow.name in within:
            raise flow.place.error(f"The flow '{flow.name}' is defined in terms of itself.")
        matches = [self._route(flow, route, (*within, flow.name)) for route in flow.routes]
        return np.any(matches, axis=0)

    def _route(self, flow: FlowCount, route: Route, within: tuple[str, ...]) -> Mask:
        if not isinstance(route, str):
            return self._arrow(flow, route)
        if route in self.labels:
            return np.arange(self.moves.shape[1]) == self.labels.index(route)
        flows = {other.name: other for other in self.spec.flows}
        if route in flows:
            return self.of(flows[route], within)
        names = [*filter(None, self.labels), *(flows.keys() - {flow.name})]
        raise flow.place.error_at(
            route,
            f"'{route}' is not a channel's name. {suggest(route, names)} Or give an arrow, as in "
            "I -> H.",
        )

    def _arrow(self, flow: FlowCount, route: Route) -> Mask:
        takes, gives = (Counter(dict(side)) for side in route)  # type: ignore[arg-type]
        if name := first_unknown([*takes, *gives], self.sums):
            raise flow.place.error_at(
                name, f"'{name}' is not a species. {suggest(name, self.sums)}"
            )
        matches = np.ones(self.moves.shape[1], bool)
        sides: list[tuple[Counter[str], Counter[str], Callable[[Floats], Mask]]] = [
            (takes, gives, lambda change: change < 0),
            (gives, takes, lambda change: change > 0),
        ]
        for own, other, moves_so in sides:
            for name in own - other:
                matches &= moves_so(self.moves[self.sums[name]].sum(axis=0))
            if not own - other:
                matches &= ~moves_so(self.moves).any(axis=0)
        if self.spec.no_channels:
            raise flow.place.error(f"{self.spec.no_channels} So it has no flows to count.")
        if not matches.any():
            raise flow.place.error(
                f"No channel is on the route of the flow '{flow.name}'. 'stochepi show' or "
                "model.explain() lists the channels."
            )
        return matches
