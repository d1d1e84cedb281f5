"""Pairing the losses and gains of one shape, so that each flow is one event.

In S' = -b S I, I' = b S I - g I, R' = g I, the shape S I has a loss from S and a gain to I, and the
shape I a loss from I and a gain to R. Only the values of the coefficients decide, and never the
order of the equations:

1. Gains that add up to a loss come out of it. Those that other equations read choose first.
2. Of the rest, gains that fit within what is left of a loss come out of it too, if that leaves the
   common death rate, or little, or they share a factor with it.
3. What is left of each loss leaves the model. Equal losses of two species are one event.
4. A counter, which no other equation reads, rides on the event that it counts.
5. Any other gain is shed: it takes from nobody.

An ODE does not fix its noise. Where a gain to a species that infects could be read another way,
that is an *open choice*, and is reported.
"""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import sympy

from ...base.arrays import Floats
from .context import Context
from .pieces import Piece

_ROUNDING = 1e-12
_DIFFERENCE = 1e-9  # the rounding of what is left when large rates are subtracted
_MOST_SUBSETS = 5_000  # of the gains, that are tried
_MOST_AT_A_TIME = 4  # individuals, beyond which a ratio is more likely a rate than a count
_NEARLY_ALL = 0.8  # of a loss


@dataclass(eq=False)
class Flow:
    change: dict[sympy.Symbol, int]
    coefficient: sympy.Expr
    values: Floats
    marks: frozenset[float]
    pieces: list[Piece] = field(default_factory=list)  # that it was made from

    @classmethod
    def of(cls, *pieces: Piece) -> "Flow":
        """At the rate of the last."""
        change = {x.species: x.count if x.is_gain else -x.count for x in pieces}
        last = pieces[-1]
        return cls(change, last.coefficient, last.values, last.marks, list(pieces))

    def take(self, gain: Piece) -> "Flow":
        """Split off the part of it that also makes a gain."""
        self.coefficient -= gain.coefficient
        self.values = self.values - gain.values
        change = self.change | {gain.species: self.change.get(gain.species, 0) + gain.count}
        return Flow(change, gain.coefficient, gain.values, gain.marks, [*self.pieces, gain])


@dataclass(frozen=True)
class Choice:
    """The flow that a gain was taken for, and the one that it could be."""

    taken: Flow
    other: Flow


@dataclass(frozen=True)
class Cast:
    """The parts that species play in the equations as a whole."""

    counters: set[sympy.Symbol]  # that no other equation reads
    drivers: set[sympy.Symbol]  # listed as infected, or needed by a contact besides its host
    decay_rates: dict[sympy.Symbol, list[float]]

    @classmethod
    def of(cls, context: Context, shapes: dict[sympy.Expr, list[Piece]]) -> "Cast":
        read = set(map(sympy.Symbol, context.spec.infected or ()))
        drivers = set(read)
        decay_rates: dict[sympy.Symbol, list[float]] = {}
        for shape, pieces in shapes.items():
            present = shape.free_symbols & set(context.species)
            losers = {piece.species for piece in pieces if not piece.is_gain}
            read |= {x for x in present if any(piece.species != x for piece in pieces)}
            if any(piece.is_gain for piece in pieces):
                drivers |= {x for x in present if losers - {x} and context.needs(shape, x)}
            if shape in losers:
                decay_rates[shape] = [piece.size for piece in pieces if not piece.is_gain]
        return cls(set(context.species) - read, drivers, decay_rates)


def _equal(a: Floats, b: Floats) -> bool:
    return bool(np.allclose(a, b, rtol=_ROUNDING, atol=0))


def _fits(part: Floats, whole: Floats) -> bool:
    return bool((part <= whole * (1 + _ROUNDING)).all())


def _share_a_factor(gain: Piece, loss: Flow) -> bool:
    return bool(gain.marks & loss.marks - {1.0})


def _total(pieces: Iterable[Piece]) -> Floats:
    return np.sum([piece.values for piece in pieces], axis=0)


class Pairing:
    def __init__(
        self, context: Context, cast: Cast, shape: sympy.Expr, pieces: list[Piece]
    ) -> None:
        self._context = context
        self._cast = cast
        self._shape = shape
        in_order = sorted(pieces, key=lambda x: (-x.size, x.species.name, str(x.coefficient)))
        counted = [self._with_count(piece, pieces) for piece in in_order]
        self.gains = [piece for piece in counted if piece.is_gain]
        self.losses = [piece for piece in counted if not piece.is_gain]
        self.flows: list[Flow] = []
        self.choices: list[Choice] = []

    def _with_count(self, piece: Piece, pieces: list[Piece]) -> Piece:
        """A term written with a whole factor, as in 2 * k * A^2, may move several at a time."""
        power = self._shape.as_powers_dict().get(piece.species)
        for n in range(2, _MOST_AT_A_TIME + 1):
            may_be = piece.species not in self._cast.drivers if piece.is_gain else power == n
            partners = (
                x for x in pieces if x.is_gain != piece.is_gain and x.species != piece.species
            )
            if (
                may_be
                and n in piece.marks
                and any(_equal(x.values * n, piece.values) for x in partners)
            ):
                return replace(
                    piece, coefficient=piece.coefficient / n, values=piece.values / n, count=n
                )
        return piece

    def pair_all(self) -> None:
        self.pair_exactly(by_formula=True)
        self.pair_exactly(by_formula=False)
        leaving = self._gathered_losses()
        for loss in leaving:
            self._pair_roughly(loss)
        self._add_what_leaves(leaving)
        for gain in sorted(self.gains, key=lambda x: x.species in self._cast.counters):
            if not self._rides(gain):
                self._shed(gain)

    def _subsets(self, source: sympy.Symbol, counters: bool) -> Iterator[tuple[Piece, ...]]:
        gains = [x for x in self.gains if x.species != source]
        gains = [x for x in gains if counters or x.species not in self._cast.counters]
        by_size = (itertools.combinations(gains, n) for n in range(1, len(gains) + 1))
        yield from itertools.islice(itertools.chain.from_iterable(by_size), _MOST_SUBSETS)
        if 2 ** len(gains) > _MOST_SUBSETS:
            yield tuple(gains)

    def pair_exactly(self, by_formula: bool) -> None:
        for counters in (False, True):
            for loss in list(self.losses):
                self._match([loss], by_formula, counters)
            for species in dict.fromkeys(loss.species for loss in self.losses):
                self._match([x for x in self.losses if x.species == species], by_formula, counters)

    def _match(self, losses: list[Piece], by_formula: bool, counters: bool) -> None:
        lost = _total(losses)
        size = float(lost.mean())
        for gains in self._subsets(losses[0].species, counters):
            is_near = abs(sum(gain.size for gain in gains) - size) <= _ROUNDING * size
            if not is_near or not _equal(_total(gains), lost):
                continue
            source = self._gathered(losses)
            flows = [source.take(gain) for gain in gains]
            is_certain = sympy.expand(self._context.in_given_names(source.coefficient)) == 0
            if by_formula and not is_certain:
                continue
            self.losses = [loss for loss in self.losses if loss not in losses]
            self.gains = [gain for gain in self.gains if gain not in gains]
            self.flows += flows if is_certain else [*flows, source]
            for gain, flow in zip(gains, flows, strict=True):
                self._note_transfer(gain, flow, is_certain)
            return

    def _gathered(self, losses: list[Piece]) -> Flow:
        coefficient = sympy.Add(*(loss.coefficient for loss in losses))
        marks = frozenset().union(*(loss.marks for loss in losses))
        change = {losses[0].species: -losses[0].count}
        return Flow(change, coefficient, _total(losses), marks, list(losses))

    def _gathered_losses(self) -> list[Flow]:
        kinds = dict.fromkeys((loss.species, loss.count) for loss in self.losses)
        return [
            self._gathered([x for x in self.losses if (x.species, x.count) == kind])
            for kind in kinds
        ]

    def _pair_roughly(self, loss: Flow) -> None:
        (source,) = loss.change
        gains, is_certain = self._gains_within(source, loss)
        for gain in gains:
            self.gains.remove(gain)
            self.flows.append(loss.take(gain))
            self._note_transfer(gain, self.flows[-1], is_certain or _share_a_factor(gain, loss))

    def _gains_within(self, source: sympy.Symbol, loss: Flow) -> tuple[tuple[Piece, ...], bool]:
        """Those that come out of a loss, and whether what they leave shows that they do."""
        if gains := self._leaving_a_death_rate(source, loss):
            return gains, True
        others = [gain for gain in self.gains if gain.species != source]
        return self._leaving_little(others, loss) or self._fitting(others, source, loss), False

    def _leaving_a_death_rate(self, source: sympy.Symbol, loss: Flow) -> tuple[Piece, ...]:
        if self._shape != source:
            return ()
        decays = self._cast.decay_rates
        deaths = [rate for x, rates in decays.items() if x != source for rate in rates]
        for counters in (False, True):
            for gains in self._subsets(source, counters):
                left = float(loss.values.mean()) - sum(gain.size for gain in gains)
                is_death = np.isclose(left, deaths, rtol=_DIFFERENCE, atol=0).any()
                if is_death and _fits(_total(gains), loss.values):
                    return gains
        return ()

    def _leaving_little(self, gains: list[Piece], loss: Flow) -> tuple[Piece, ...]:
        read = [gain for gain in gains if gain.species not in self._cast.counters]
        for group in filter(None, (read, gains)):
            total = _total(group)
            if _fits(total, loss.values) and total.mean() > _NEARLY_ALL * loss.values.mean():
                return tuple(group)
        return ()

    def _fitting(self, gains: list[Piece], source: sympy.Symbol, loss: Flow) -> tuple[Piece, ...]:
        """But not what looks like breeding or shedding, unless it shares a factor with the loss."""
        found: list[Piece] = []
        for gain in gains:
            breeds = gain.species in self._shape.free_symbols
            is_shed = gain.species in self._cast.drivers and self._shape == source
            may_be_taken = _share_a_factor(gain, loss) or not (breeds or is_shed)
            if may_be_taken and _fits(_total([*found, gain]), loss.values):
                found.append(gain)
        return tuple(found)

    def _note_transfer(self, gain: Piece, flow: Flow, is_certain: bool) -> None:
        if not is_certain and gain.species in self._cast.drivers and self._shape in flow.change:
            self.choices.append(Choice(flow, Flow.of(gain)))

    def _add_what_leaves(self, leaving: list[Flow]) -> None:
        """As T + V -> I uses up a virion with the cell."""
        for loss in leaving:
            partners = [flow for flow in self.flows if flow.change.keys().isdisjoint(loss.change)]
            transfers = [flow for flow in partners if min(flow.change.values()) < 0]
            shared = sympy.Add(*(flow.coefficient for flow in transfers))
            if transfers and sympy.expand(shared - loss.coefficient) == 0:
                for flow in transfers:
                    flow.change |= loss.change
            else:
                self.flows.append(loss)

    def _rides(self, gain: Piece) -> bool:
        """Another species may gain from one event too, if it does so at just that rate."""
        events = [flow for flow in self.flows if gain.species not in flow.change]
        same = [flow for flow in events if sympy.expand(flow.coefficient - gain.coefficient) == 0]
        if gain.species in self._cast.counters:
            related = [flow for flow in events if flow.marks & gain.marks]
            same += [flow for flow in related + events if _fits(gain.values, flow.values)]
        elif gain.species in self._cast.drivers or gain.species == self._shape:
            return False
        if same:
            self.flows.append(same[0].take(gain))
        return bool(same)

    def _shed(self, gain: Piece) -> None:
        flow = Flow.of(gain)
        ends = [x for x in self.flows if x.change.get(self._shape, 0) < 0 and x.values.any()]
        self.flows.append(flow)
        if ends and gain.species in self._cast.drivers and gain.species != self._shape:
            end = max(ends, key=lambda x: float(x.values.mean()))
            burst = round(gain.size / float(end.values.mean()))
            if burst > 1:
                other = replace(end, change=end.change | {gain.species: burst})
            else:
                other = replace(flow, change=end.change | flow.change)
            self.choices.append(Choice(flow, other))
