"""Reading and writing the lines of parts.py. They can be long, so they bypass the grammar."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ...algebra.formula import Formula
from ...base.text import listing, suggest
from .. import limits
from ..spec import Spec
from ..statements import Channel, Place
from .parts import Links, Listed, Summed, number_text

_GROUPS = re.compile(r"(?m)^[^\S\n]*groups[^\S\n]+([^\W\d]\w*)[^\S\n]*:([^#\n]*)")
_EACH = re.compile(r"([^=]+)= *each *\(([^()]*)\)( */ *size)?")
_SUM = re.compile(r"([^=]+)= *sum *\((.*)\)(?: +over +(\w+))?")
_MOVE = re.compile(r"move +(\w+) +over +(\w+) *@(.*)")
_LINKS = re.compile(r"links +(\w+) +from +(\w+) *:(.*)")


@dataclass
class Factoring:
    """What is taken out of a text, by the number of its line, and put back into its Spec."""

    mark: str
    groups: dict[str, int]
    listed: dict[int, Listed] = field(default_factory=dict)
    summed: dict[int, str | None] = field(default_factory=dict)  # with the name of their links
    moves: dict[int, str] = field(default_factory=dict)
    rows: dict[str, dict[int, tuple[list[int], list[float]]]] = field(default_factory=dict)

    @classmethod
    def of(cls, text: str) -> "Factoring | None":
        if not (found := _GROUPS.search(text)):
            return None
        labels = re.findall(r"\w+", found[2])
        place = Place(text.count("\n", 0, found.start()) + 1, found[0])
        if not labels or len(set(labels)) < len(labels) or found[1] in labels:
            raise place.error(f"List the groups, each once, and none of them named {found[1]}.")
        limits.refuse_beyond(len(labels), limits.SPECIES, "groups")
        return cls(found[1], {label: g for g, label in enumerate(labels)})

    def as_one_group(self, number: int, line: str) -> str:
        """A line as the grammar can read it."""
        place = Place(number, " ".join(line.partition("#")[0].split()))
        if found := _LINKS.fullmatch(place.line):
            self._read_row(place, *found.groups())
            return ""
        if found := _EACH.fullmatch(place.line):
            self.listed[number] = self._read_each(place, found[2], bool(found[3]))
            return f"{found[1]}= 0"
        if found := _SUM.fullmatch(place.line):
            self.summed[number] = found[3]
            return f"{found[1]}= {found[2]}"
        if found := _MOVE.fullmatch(place.line):
            self.moves[number] = found[2]
            return f"{found[1]} -> {found[1]} @{found[3]}"
        return "" if _GROUPS.match(place.line) else line

    def _read_each(self, place: Place, numbers: str, are_counts: bool) -> Listed:
        values = [_number(place, cell) for cell in numbers.split(",")]
        if len(values) != len(self.groups):
            raise place.error(
                f"each(...) has {len(values):,} numbers, but there are {len(self.groups):,} groups."
            )
        return Listed.each(values, are_counts)

    def _read_row(self, place: Place, name: str, origin: str, entries: str) -> None:
        pairs = [entry.split() for entry in entries.split(",")] if entries.strip() else []
        if any(len(pair) != 2 for pair in pairs):
            raise place.error("Give a group and a number for each link, as in: a 0.1, b 0.02")
        g, *columns = (self._group(place, label) for label in [origin, *(x for x, _ in pairs)])
        weights = [_number(place, weight) for _, weight in pairs]
        if min(weights, default=0) < 0:
            raise place.error("The weight of a link must not be negative.")
        if g in self.rows.setdefault(name, {}) or len(set(columns)) < len(columns):
            raise place.error(f"This gives {name} from {origin} a second value. Keep one.")
        self.rows[name][g] = columns, weights

    def _group(self, place: Place, label: str) -> int:
        if label not in self.groups:
            raise place.error_at(label, f"'{label}' is not among {listing(self.groups)}.")
        return self.groups[label]

    def put_back(self, spec: Spec) -> Spec:
        def formula(name: str, read: Formula) -> Formula:
            place = spec.place(name)
            if place.number in self.summed:
                return Summed.across(read, self._known(place, self.summed[place.number]))
            return self.listed.get(place.number, read)

        def channel(read: Channel) -> Channel:
            over = self._known(read._place, self.moves.get(read._place.number))
            if over and read.law != "mass action":
                raise read._place.error("Give the rate at which one individual moves.")
            return replace(read, _over=over)

        if spec.groups:
            raise spec.place("groups:").error("The groups are listed twice. Keep one line.")
        return replace(
            spec,
            channels=tuple(map(channel, spec.channels)),
            definitions=tuple((name, formula(name, x)) for name, x in spec.definitions),
            groups=tuple(self.groups),
            mark=self.mark,
            links=tuple(map(self._links, self.rows)),
        )

    def _known(self, place: Place, name: str | None) -> str | None:
        if name and name not in self.rows:
            raise place.error(f"There are no links '{name}'. {suggest(name, self.rows)}")
        return name

    def _links(self, name: str) -> Links:
        columns, weights = zip(*self.rows[name].values(), strict=True)
        rows = np.repeat(list(self.rows[name]), list(map(len, columns)))
        return Links.of(name, rows, np.concatenate(columns), np.concatenate(weights))


def _number(place: Place, text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise place.error_at(text.strip(), f"'{text.strip()}' is not a finite number.")
    return value


def lines_of_links(spec: Spec) -> Iterator[str]:
    for links in spec.links:
        for g in np.unique(links.rows).tolist() or [0]:
            entries = (f"{spec.groups[b]} {number_text(x)}" for b, x in links.row(g))
            yield f"links {links.name} from {spec.groups[g]}: {', '.join(entries)}".rstrip()
