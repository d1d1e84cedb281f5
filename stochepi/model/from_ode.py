"""Finding channels behind a set of differential equations."""

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np
import sympy

from . import grammar
from .errors import ModelError, is_finite, listing, warn
from .formula import TIME, Formula, exactly, number, to_text, without
from .model import Model, from_text, system_of
from .parser import plain
from .program import evaluate
from .rewrite import Rewriter
from .spec import side_text
from .system import System

_MOST_TERMS = 10_000
_MOST_PRODUCTS = 4  # of one firing, beyond which a ratio is more likely a rate than a count


def from_ode(
    equations: Mapping[str, str],
    *,
    parameters: Mapping[str, float | str] | None = None,
    initial: Mapping[str, float | str] | None = None,
    infected: Sequence[str] | str | None = None,
) -> Model:
    """Channels whose ODE is the given one, found by pairing each loss with its gain.

    Other channels can give the same ODE with other noise. Each choice is written at the top of
    the model's text, and one that the equations do not point to also gets a warning.

    Parameters
    ----------
    equations : mapping
        For each species, its derivative as an expression of model text.
    parameters, initial : mapping, optional
        Numbers, or expressions such as ``{"N": "S + I + R"}``.
    infected : sequence of str, optional

    Raises
    ------
    ModelError
        For a term that would drain a species that is not there.

    Examples
    --------
    >>> model = se.from_ode(
    ...     {"S": "-beta*S*I", "I": "beta*S*I - gamma*I", "R": "gamma*I"},
    ...     parameters={"beta": 0.002, "gamma": 1},
    ...     initial={"S": 999, "I": 1},
    ... )
    >>> model.channels
    (<Channel S + I -> 2 I @ beta>, <Channel I -> R @ gamma>)
    """
    if not isinstance(equations, Mapping) or not equations:
        raise ModelError(
            'Give the equations as a mapping, such as {"S": "-beta*S*I", "I": "beta*S*I"}.'
        )

    if not all(isinstance(given, Mapping | None) for given in (parameters, initial)):
        raise ModelError('Give parameters and initial as mappings, such as {"S": 999, "I": 1}.')

    def line(left: str, value: float | str) -> str:
        if isinstance(value, str):
            return f"{left} = {grammar.formula(' '.join(plain(value).split()))}"
        if not is_finite(value):
            raise ModelError(f"{left} must be a number or an expression, not {value!r}.")
        return f"{left} = {Formula.of(value)}"

    for name in (initial or {}).keys() - equations.keys():
        raise ModelError(f"'{name}' has an initial value but no equation.")
    rest = [line(name, value) for name, value in (parameters or {}).items()]
    rest += [line(f"{name}(0)", (initial or {}).get(name, 0)) for name in equations]
    listed = (
        infected.replace(",", " ").split() if isinstance(infected, str) else list(infected or ())
    )
    pairing = _Pairing(
        system_of(
            from_text(
                "\n".join([line(f"{name}'", rate) for name, rate in equations.items()] + rest)
            )
        ),
        set(map(plain, listed)),
    )
    pairing.run()
    notes = ["Channels chosen for the equations:", *(f"- {choice}" for choice in pairing.choices)]
    settings = [f"infected: {', '.join(listed)}"] * bool(listed)
    model = from_text(
        "\n".join([*(f"# {note}" for note in notes), *pairing.writer.lines, *rest, *settings])
    )
    if pairing.guesses:
        warn(
            "The equations leave these open, and the noise depends on them: "
            + " ".join(pairing.guesses)
        )
    return model


class _Pairing:
    def __init__(self, system: System, infected: set[str]) -> None:
        self.system, self.infected, self.writer = system, infected, Rewriter()
        network = system.network
        self.species = network.symbols
        quantities = map(sympy.Symbol, network.quantity_names)
        # What follows only the time, such as a season or a lockdown, is part of a coefficient.
        self.moving = [
            *self.species,
            *(q for q in quantities if self._expand(q).has(*self.species)),
        ]
        self.choices: list[str] = []
        self.guesses: list[str] = []
        self._made: dict[frozenset[tuple[sympy.Symbol, int]], sympy.Expr] = {}

    def _expand(self, expr: sympy.Expr) -> sympy.Expr:
        return self.system.network.expand(Formula(expr, ""))

    def _terms(self, expr: sympy.Expr) -> list[sympy.Expr]:
        """Multiplied out, but for brackets that are not polynomials in the species."""
        if expr.is_Add:
            return [term for part in expr.args for term in self._terms(part)]
        if not expr.is_Mul:
            return [expr]
        factors = [self._terms(f) if f.is_polynomial(*self.moving) else [f] for f in expr.args]
        if math.prod(map(len, factors)) > _MOST_TERMS:
            raise ModelError(
                f"Multiplied out, a term passes {_MOST_TERMS:,} parts. Name some of its factors."
            )
        return [sympy.Mul(*combination) for combination in itertools.product(*factors)]

    def _value(self, coefficient: sympy.Expr) -> float:
        """A parameter that is 0 now still counts as positive."""
        expr = self._expand(coefficient)
        times = np.linspace(0, self.system.horizon or 1000, 97) if expr.has(TIME) else [0.0]
        value = np.mean([evaluate(expr, {**self.system.values, "t": time}) for time in times])
        return float(value) or (-1e-300 if coefficient.could_extract_minus_sign() else 1e-300)

    def _needs(self, shape: sympy.Expr, x: sympy.Symbol) -> bool:
        return bool(without(self._expand(shape), [x]) == 0)

    def run(self) -> None:
        shapes: dict[sympy.Expr, dict[sympy.Symbol, sympy.Expr]] = {}
        for x, equation in zip(self.species, self.system.spec.channels, strict=True):
            for term in self._terms(exactly(equation.rate.expr)):
                coefficient, shape = term.as_independent(*self.moving, as_Add=False)
                column = shapes.setdefault(shape, {})
                column[x] = column.get(x, 0) + coefficient
        for shape, column in shapes.items():
            gains, losses = {}, {}
            for x, coefficient in ((x, c) for x, c in column.items() if c != 0):
                up = sympy.Add(
                    *(term for term in sympy.Add.make_args(coefficient) if self._value(term) > 0)
                )
                down = up - coefficient
                if (
                    up != 0
                    and down != 0
                    and shape == x
                    and up.free_symbols.isdisjoint(down.free_symbols)
                ):
                    gains[x], losses[x] = up, down  # births and deaths, not just their difference
                elif self._value(coefficient) > 0:
                    gains[x] = coefficient
                else:
                    losses[x] = -coefficient
            for x in (x for x in losses if not self._needs(shape, x)):
                raise ModelError(
                    f"No channel can give the term -{to_text(losses[x] * shape)} in d{x}/dt: it "
                    f"would go on draining {x} when none is left. Make it vanish with {x}."
                )
            if not self._as_one_channel(shape, gains, losses):
                self._pair(shape, gains, losses)

    def _as_one_channel(
        self,
        shape: sympy.Expr,
        gains: dict[sympy.Symbol, sympy.Expr],
        losses: dict[sympy.Symbol, sympy.Expr],
    ) -> bool:
        if not losses or gains.keys() & losses.keys():
            return False
        powers = shape.as_powers_dict()
        unit = min(losses.values(), key=self._value)
        for rate in (unit, unit / 2, unit / 3):
            change = {
                x: sign * sympy.cancel(c / rate)
                for sign, side in ((-1, losses), (1, gains))
                for x, c in side.items()
            }
            whole = all(n.is_Integer and n <= _MOST_PRODUCTS for n in change.values())
            if whole and all(n >= -1 or powers.get(x) == -n for x, n in change.items()):
                self._add(shape, rate, {x: int(n) for x, n in change.items()})
                return True
        return False

    def _pair(
        self,
        shape: sympy.Expr,
        gains: dict[sympy.Symbol, sympy.Expr],
        losses: dict[sympy.Symbol, sympy.Expr],
    ) -> None:
        def named_in(gain: sympy.Expr, loss: sympy.Expr) -> bool:
            return bool(gain.free_symbols & loss.free_symbols)

        original = dict(losses)
        for y, gain in sorted(
            gains.items(),
            key=lambda item: not any(named_in(item[1], loss) for loss in original.values()),
        ):
            fits = [
                x
                for x, loss in losses.items()
                if x != y and loss != 0 and self._value(gain) <= self._value(loss) * (1 + 1e-12)
            ]
            plain_ones = [x for x in fits if named_in(gain, original[x])]
            # An infected species that gains from another at a rate of its own is being shed.
            sources = plain_ones or [
                x for x in fits if not (gain.free_symbols and {x.name, y.name} <= self.infected)
            ]
            if sources:
                losses[sources[0]] = losses[sources[0]] - gain
            self._add(
                shape,
                gain,
                {y: 1} | dict.fromkeys(sources[:1], -1),
                guess=not plain_ones and any(x != y for x in original),
            )
        for x, loss in losses.items():
            if loss != 0:
                self._add(shape, loss, {x: -1})

    def _add(
        self,
        shape: sympy.Expr,
        coefficient: sympy.Expr,
        change: dict[sympy.Symbol, int],
        guess: bool = False,
    ) -> None:
        powers = shape.as_powers_dict()
        drivers = [x for x in self.species if x in powers and self._needs(shape, x)]
        needs = {
            x: max(-change.get(x, 0), 1)
            for x in self.species
            if change.get(x, 0) < 0 or x in drivers
        }
        reactants = tuple(
            (x.name, n)
            for x, n in sorted(needs.items(), key=lambda item: change.get(item[0], 0) >= 0)
        )
        products = tuple(
            (x.name, n) for x in self.species if (n := needs.get(x, 0) + change.get(x, 0))
        )
        coefficient = (
            sympy.factor(coefficient)
            if coefficient.is_Add and len(coefficient.args) < 9
            else coefficient
        )
        coefficient = coefficient.xreplace(
            {
                c: number(float(c))
                for c in coefficient.atoms(sympy.Rational)
                if c.q > 1 and 10**17 % c.q == 0
            }
        )
        if all(powers.get(x) == n for x, n in needs.items()):
            self.writer.channel(
                None,
                reactants,
                products,
                coefficient * shape / sympy.Mul(*(x**n for x, n in needs.items())),
                "mass action",
            )
        else:
            self.writer.channel(None, reactants, products, coefficient * shape, "rate")
        lost, gained = ([x.name for x, n in change.items() if sign * n > 0] for sign in (-1, 1))
        reading = (
            f"one event takes from {listing(lost)} and gives to {listing(gained)}"
            if lost and gained
            else f"{listing(lost)} loses it and nothing gains"
            if lost
            else f"{listing(gained)} gains it and nothing loses"
        )
        self.choices.append(
            f"{to_text(coefficient * shape)}: {reading} ({side_text(reactants)} -> "
            f"{side_text(products)})."
        )
        # One product, multiplied out, can pass for a channel and its reverse.
        reverse = self._made.get(frozenset((x, -n) for x, n in change.items()), sympy.S.One)
        guess |= bool(lost and gained and reverse.free_symbols & coefficient.free_symbols)
        self._made[frozenset(change.items())] = coefficient
        self.guesses += self.choices[-1:] * guess
