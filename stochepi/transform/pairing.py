"""Pairing each loss in a set of equations with its gain.

The equations are multiplied out, and each term is split into a coefficient and a *shape*, the part
that depends on the species. In

    S' = -b S I,    I' = b S I - g I,    R' = g I

the shape S I has a loss from S and a gain to I, and the shape I a loss from I and a gain to R.
Where a shape's coefficients are small whole multiples of one rate, it is one channel. Otherwise
each gain is taken out of a loss that is large enough, by preference one that names the same
parameter, and what is left of each loss leaves the model.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import sympy

from ..algebra.formula import TIME, Formula, exactly, number, to_text, without
from ..algebra.program import evaluate
from ..base.arrays import TINY
from ..base.errors import ModelError
from ..base.text import listing
from ..language.statements import Channel, arrow_text
from ..model.system import System

_MOST_TERMS = 10_000
_MOST_PRODUCTS = 4  # of one firing, beyond which a ratio is more likely a rate than a count
_MOST_TO_FACTOR = 8  # terms of a coefficient
_STAND_IN_HORIZON = 1000  # over which a coefficient that varies is averaged, if the model has none
_ROUNDING = 1e-12

_Column = dict[sympy.Symbol, sympy.Expr]  # a shape's coefficient in each equation
_Change = dict[sympy.Symbol, int]


@dataclass(frozen=True)
class Reading:
    """The channel that one term was taken for."""

    term: sympy.Expr
    channel: Channel
    lost: list[str]
    gained: list[str]
    is_guess: bool  # whether the equations do not point to it

    def __str__(self) -> str:
        if self.lost and self.gained:
            how = f"one event takes from {listing(self.lost)} and gives to {listing(self.gained)}"
        elif self.lost:
            how = f"{listing(self.lost)} loses it and nothing gains"
        else:
            how = f"{listing(self.gained)} gains it and nothing loses"
        return f"{to_text(self.term)}: {how} ({arrow_text(self.channel)})."


class Pairing:
    """For a system whose channels are its equations, one drift for each species."""

    def __init__(self, system: System, infected: set[str]) -> None:
        self._system = system
        self._infected = infected
        self._expand = system.network.expand
        self._species = system.network.symbols
        quantities = map(sympy.Symbol, system.network.quantity_names)
        # What follows only the time, such as a season or a lockdown, is part of a coefficient.
        following_species = [q for q in quantities if self._expand(q).has(*self._species)]
        self._moving = [*self._species, *following_species]
        self._coefficients: dict[frozenset[tuple[sympy.Symbol, int]], sympy.Expr] = {}

    def readings(self) -> list[Reading]:
        found = []
        for shape, column in self._shapes().items():
            gains, losses = self._gains_and_losses(shape, column)
            whole = self._as_one_channel(shape, gains, losses)
            found += [whole] if whole else self._paired(shape, gains, losses)
        return found

    def _shapes(self) -> dict[sympy.Expr, _Column]:
        shapes: dict[sympy.Expr, _Column] = {}
        for x, equation in zip(self._species, self._system.spec.channels, strict=True):
            for term in self._terms(exactly(equation.rate.expr)):
                coefficient, shape = term.as_independent(*self._moving, as_Add=False)
                column = shapes.setdefault(shape, {})
                column[x] = column.get(x, 0) + coefficient
        return shapes

    def _terms(self, expr: sympy.Expr) -> list[sympy.Expr]:
        """Multiplied out, but for brackets that are not polynomials in the species."""
        if expr.is_Add:
            return [term for part in expr.args for term in self._terms(part)]
        if not expr.is_Mul:
            return [expr]
        factors = [self._terms(f) if f.is_polynomial(*self._moving) else [f] for f in expr.args]
        if math.prod(map(len, factors)) > _MOST_TERMS:
            raise ModelError(
                f"Multiplied out, a term passes {_MOST_TERMS:,} parts. Name some of its factors."
            )
        return [sympy.Mul(*combination) for combination in itertools.product(*factors)]

    def _value(self, coefficient: sympy.Expr) -> float:
        """Averaged over time. A parameter that is 0 now still counts as positive."""
        expr = self._expand(coefficient)
        horizon = self._system.horizon or _STAND_IN_HORIZON
        times = np.linspace(0, horizon, 97) if expr.has(TIME) else [0.0]
        value = np.mean([evaluate(expr, {**self._system.values, "t": time}) for time in times])
        return float(value) or (-TINY if coefficient.could_extract_minus_sign() else TINY)

    def _needs(self, shape: sympy.Expr, x: sympy.Symbol) -> bool:
        return bool(without(self._expand(shape), [x]) == 0)

    def _gains_and_losses(self, shape: sympy.Expr, column: _Column) -> tuple[_Column, _Column]:
        gains: _Column = {}
        losses: _Column = {}
        for x, coefficient in column.items():
            if coefficient == 0:
                continue
            up = sympy.Add(*(t for t in sympy.Add.make_args(coefficient) if self._value(t) > 0))
            down = up - coefficient
            has_both = up != 0 and down != 0 and up.free_symbols.isdisjoint(down.free_symbols)
            if has_both and shape == x:  # births and deaths, not just their difference
                gains[x] = up
                losses[x] = down
            elif self._value(coefficient) > 0:
                gains[x] = coefficient
            else:
                losses[x] = -coefficient
            if x in losses and not self._needs(shape, x):
                raise ModelError(
                    f"No channel can give the term -{to_text(losses[x] * shape)} in d{x}/dt: it "
                    f"would go on draining {x} when none is left. Make it vanish with {x}."
                )
        return gains, losses

    def _as_one_channel(self, shape: sympy.Expr, gains: _Column, losses: _Column) -> Reading | None:
        if not losses or gains.keys() & losses.keys():
            return None
        powers = shape.as_powers_dict()
        least = min(losses.values(), key=self._value)
        for rate in (least, least / 2, least / 3):
            change = {x: -sympy.cancel(loss / rate) for x, loss in losses.items()}
            change |= {x: sympy.cancel(gain / rate) for x, gain in gains.items()}
            is_whole = all(n.is_Integer and n <= _MOST_PRODUCTS for n in change.values())
            if is_whole and all(n >= -1 or powers.get(x) == -n for x, n in change.items()):
                return self._reading(shape, rate, {x: int(n) for x, n in change.items()})
        return None

    def _paired(self, shape: sympy.Expr, gains: _Column, losses: _Column) -> list[Reading]:
        """Gains that share a parameter with some loss choose first."""

        def related_losses(gain: sympy.Expr) -> list[sympy.Symbol]:
            return [x for x, loss in losses.items() if gain.free_symbols & loss.free_symbols]

        left = dict(losses)
        found = []
        for y, gain in sorted(gains.items(), key=lambda item: not related_losses(item[1])):
            large_enough = [x for x in left if x != y and self._covers(left[x], gain)]
            related = [x for x in large_enough if x in related_losses(gain)]
            sources = related or [x for x in large_enough if not self._is_shedding(x, y, gain)]
            change = {y: 1}
            if sources:
                left[sources[0]] -= gain
                change[sources[0]] = -1
            is_guess = not related and any(x != y for x in losses)
            found.append(self._reading(shape, gain, change, is_guess))
        return found + [
            self._reading(shape, loss, {x: -1}) for x, loss in left.items() if loss != 0
        ]

    def _covers(self, loss: sympy.Expr, gain: sympy.Expr) -> bool:
        return loss != 0 and self._value(gain) <= self._value(loss) * (1 + _ROUNDING)

    def _is_shedding(self, source: sympy.Symbol, target: sympy.Symbol, gain: sympy.Expr) -> bool:
        """An infected species that gains from another at a rate of its own is being shed."""
        return bool(gain.free_symbols) and {source.name, target.name} <= self._infected

    def _reading(
        self, shape: sympy.Expr, coefficient: sympy.Expr, change: _Change, is_guess: bool = False
    ) -> Reading:
        coefficient = _tidied(coefficient)
        lost = [x.name for x, n in change.items() if n < 0]
        gained = [x.name for x, n in change.items() if n > 0]
        # One product, multiplied out, can pass for a channel and its reverse.
        reverse = self._coefficients.get(frozenset((x, -n) for x, n in change.items()), sympy.S.One)
        is_guess |= bool(lost and gained and reverse.free_symbols & coefficient.free_symbols)
        self._coefficients[frozenset(change.items())] = coefficient
        channel = self._channel(shape, coefficient, change)
        return Reading(coefficient * shape, channel, lost, gained, is_guess)

    def _channel(self, shape: sympy.Expr, coefficient: sympy.Expr, change: _Change) -> Channel:
        """Its reactants are what it uses up, and then what it only needs."""
        powers = shape.as_powers_dict()
        needs = {x: -change[x] for x in self._species if change.get(x, 0) < 0}
        for x in self._species:
            if x not in needs and x in powers and self._needs(shape, x):
                needs[x] = 1
        reactants = tuple((x.name, n) for x, n in needs.items())
        after = {x.name: needs.get(x, 0) + change.get(x, 0) for x in self._species}
        products = tuple((name, n) for name, n in after.items() if n)
        rate = coefficient * shape
        if any(powers.get(x) != n for x, n in needs.items()):
            return Channel(None, reactants, products, Formula.written(rate), "rate")
        constant = rate / sympy.Mul(*(x**n for x, n in needs.items()))
        return Channel(None, reactants, products, Formula.written(constant), "mass action")


def _tidied(coefficient: sympy.Expr) -> sympy.Expr:
    """Factored, and with the fractions that were written as decimals put back."""
    if coefficient.is_Add and len(coefficient.args) <= _MOST_TO_FACTOR:
        coefficient = sympy.factor(coefficient)
    decimals = [c for c in coefficient.atoms(sympy.Rational) if c.q > 1 and 10**17 % c.q == 0]
    return coefficient.xreplace({c: number(float(c)) for c in decimals})
