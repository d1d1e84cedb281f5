"""Which defined names are constants, which are switched by events, and which follow the state."""

import graphlib
from dataclasses import dataclass

import sympy

from ..algebra.formula import Formula, Initial
from .spec import Spec
from .statements import Place


@dataclass(frozen=True)
class Roles:
    """The defined names by kind, each in an order in which they can be worked out."""

    constants: tuple[str, ...]  # known before a run starts, initial values included
    switched: tuple[str, ...]  # the constants that events go on to change
    quantities: tuple[str, ...]  # those that follow the state or the time

    @classmethod
    def of(cls, spec: Spec) -> "Roles":
        """Whatever reads a name that moves, or that events step, moves or steps with it."""
        reads = {name: value.names for name, value in spec.definitions}
        order = _in_working_order(spec, reads)
        assigned = {name for event in spec.events for name, _ in event.assignments}
        moving = {*spec.species, "t"}  # all the time
        stepping = assigned - moving  # only at events
        for name in order:
            _require_known_at_start(spec, name, reads[name] & moving, name in assigned)
            if name in assigned:
                _require_set_once(spec, name, reads[name] & stepping)
            if reads[name] & moving:
                moving.add(name)
            elif reads[name] & stepping and not isinstance(name, Initial):
                stepping.add(name)
        for event in spec.events:
            if event.kind == "at":
                for time in event.timing:
                    _require_fixed_time(time, event.place, moving | stepping)
        for measure in spec.measures:
            for edge in measure.window:
                _require_fixed_time(edge, measure.place, moving | stepping)
        if spec.horizon:
            _require_fixed_time(spec.horizon, spec.place("horizon:"), moving)
        derived = moving | (stepping - assigned)
        return cls(
            constants=tuple(name for name in order if name not in moving),
            switched=tuple(name for name in order if name in assigned),
            quantities=tuple(name for name in order if name in derived),
        )


def written_out(spec: Spec, roles: Roles) -> dict[sympy.Symbol, sympy.Expr]:
    """Each quantity in terms of species, constants and time alone."""
    definitions = dict(spec.definitions)
    quantities: dict[sympy.Symbol, sympy.Expr] = {}
    for name in roles.quantities:
        quantities[sympy.Symbol(name)] = definitions[name].expr.xreplace(quantities)
    return quantities


def _in_working_order(spec: Spec, reads: dict[str, set[str]]) -> list[str]:
    sorter = graphlib.TopologicalSorter({name: sorted(used) for name, used in reads.items()})
    try:
        return [name for name in sorter.static_order() if name in reads]
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
        raise spec.place(cycle[0]).error(
            f"This definition is circular: {' needs '.join(cycle[:12])}. Give one of them a number."
        ) from None


def _require_known_at_start(spec: Spec, name: str, moving: set[str], is_assigned: bool) -> None:
    if not moving or not (is_assigned or isinstance(name, Initial)):
        return
    source = min(moving)
    role = "An initial value" if isinstance(name, Initial) else "A parameter that an event sets"
    mend = "Use constants."
    if source in spec.species:
        mend = f"Write {Initial(source)} for its initial value."
    raise spec.place(name).error_at(
        source, f"{role} cannot depend on '{source}', which changes during a run. {mend}"
    )


def _require_set_once(spec: Spec, name: str, stepping: set[str]) -> None:
    if stepping:
        other = min(stepping)
        raise spec.place(name).error_at(
            other,
            f"Events set both '{name}' and '{other}', from which it derives. "
            "Let them set only one.",
        )


def _require_fixed_time(time: Formula, place: Place, changing: set[str]) -> None:
    if name := min(time.names & changing, default=None):
        raise place.error_at(
            name, f"This time must be known at the start, but '{name}' changes during a run."
        )
