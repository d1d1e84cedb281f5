"""The statements of a model as plain data, and their text."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from .errors import Place
from .formula import Formula

Side = tuple[tuple[str, int], ...]
Assignments = tuple[tuple[str, Formula], ...]


def side_text(side: Side) -> str:
    return " + ".join(name if n == 1 else f"{n} {name}" for name, n in side) or "0"


@dataclass(frozen=True)
class Channel:
    """One reaction channel. A ``drift`` is a term of the ODE that has no jumps: ``X' = rate``."""

    name: str | None
    reactants: Side
    products: Side
    rate: Formula
    law: Literal["mass action", "rate", "drift"]
    _place: Place = field(default=Place(), compare=False, repr=False)

    @cached_property
    def _change(self) -> dict[str, int]:
        net = Counter(dict(self.products))
        net.subtract(dict(self.reactants))
        return {name: net[name] for name in sorted(net, key=lambda x: net[x] > 0) if net[name]}

    @property
    def change(self) -> dict[str, int]:
        """The net change in each species that one firing alters, losses first."""
        return dict(self._change)

    def __str__(self) -> str:
        if self.law == "drift":
            return f"{self.products[0][0]}' = {self.rate}"
        rate = f"rate({self.rate})" if self.law == "rate" else self.rate
        return f"{self.name + ': ' if self.name else ''}{arrow_text(self)} @ {rate}"

    def __repr__(self) -> str:
        return f"<Channel {self}>"


def arrow_text(channel: Channel) -> str:
    return f"{side_text(channel.reactants)} -> {side_text(channel.products)}"


def assignments_text(assignments: Assignments) -> str:
    return ", ".join(f"{name} = {value}" for name, value in assignments)


@dataclass(frozen=True)
class Event:
    """``at`` a time, or ``when`` a condition turns true, make all the assignments at once."""

    kind: Literal["at", "when"]
    trigger: Formula
    assignments: Assignments
    place: Place = field(default=Place(), compare=False)

    def __str__(self) -> str:
        return f"{self.kind} {self.trigger}: {assignments_text(self.assignments)}"


@dataclass(frozen=True)
class Spec:
    """A whole model. Initial values are among the definitions, under names such as ``S(0)``."""

    channels: tuple[Channel, ...]
    definitions: Assignments
    size: float = 1.0
    infected: tuple[str, ...] | None = None
    infections: tuple[str, ...] | None = None
    horizon: Formula | None = None
    events: tuple[Event, ...] = ()
    groups: tuple[str, ...] = ()
    cases: tuple[str, ...] | None = None
    presets: tuple[tuple[str, Assignments], ...] = field(default=(), compare=False)
    description: str = field(default="", compare=False)
    places: dict[str, Place] = field(default_factory=dict, compare=False)

    @cached_property
    def species(self) -> tuple[str, ...]:
        # In order of flow, so that S + I -> E + I gives S, E, I.
        changed = (name for channel in self.channels for name in channel.change)
        reacting = (name for c in self.channels for name, _ in c.reactants + c.products)
        started = (name[:-3] for name, _ in self.definitions if name.endswith("(0)"))
        return tuple(dict.fromkeys([*changed, *reacting, *started]))

    def place(self, name: str) -> Place:
        return self.places.get(name, Place())

    def to_text(self) -> str:
        lists = {
            "infected": self.infected,
            "cases": self.cases,
            "infections": self.infections,
            "groups": self.groups,
        }
        settings = [f"{key}: {', '.join(names)}" for key, names in lists.items() if names]
        settings += [f"size: {Formula.of(self.size)}"] * (self.size != 1)
        settings += [f"horizon: {self.horizon}"] * (self.horizon is not None)
        comments = "".join(f"# {line}".rstrip() + "\n" for line in self.description.splitlines())
        paragraphs = [
            [str(channel) for channel in self.channels],
            [f"{name} = {value}" for name, value in self.definitions],
            [str(event) for event in self.events] + settings,
            [f"preset {name}: {assignments_text(changes)}" for name, changes in self.presets],
        ]
        return comments + "\n\n".join("\n".join(lines) for lines in paragraphs if lines) + "\n"
