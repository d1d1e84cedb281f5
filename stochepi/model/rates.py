"""A model's formulas as programs, in counts.

The text is written in amounts x, which are counts X over the size. Channel j changes the counts
by column j of ``change``, and has a rate law f_j(x), which for mass action is k prod x^v. Then

    the ODE is           dX/dt = change @ flows(X),    flows_j = size f_j(X / size),
    the jump process     fires j at the propensity a_j(X).

The propensity is the flow, except that mass action counts distinct individuals: X^v becomes
X (X - 1) ... (X - v + 1). Gillespie (1977, J. Phys. Chem. 81, 2340-2361) also divides that by v!.
We do not, so that k means the same in the ODE and in a run.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import sympy

from ..algebra.formula import SIZE, STEPPED, TIME, Formula, Initial, Where, compared
from ..algebra.program import Program, Quotient
from ..algebra.table import Tabled
from ..language.outputs import Measure
from ..language.roles import Roles, written_out
from ..language.spec import Spec
from ..language.statements import Channel, Event


class Rates:
    """A state holds the species, in counts, and then the parameters that events change.

    Programs take a state followed by the time. Quantities that are ``given`` are not written out,
    but follow the state, in counts where they are said to be.
    """

    def __init__(self, spec: Spec, roles: Roles, given: Mapping[str, bool] | None = None) -> None:
        given = given or {}
        self.channels = spec.channels
        self.events = spec.events
        self.measures = spec.measures
        self.species = spec.species
        self.switched = roles.switched
        self.quantity_names = tuple(name for name in roles.quantities if name not in given)
        self.variables = (*self.species, *roles.switched, *given)
        self.index = {name: i for i, name in enumerate(self.variables)}
        self.symbols = [sympy.Symbol(name) for name in self.variables]
        counts = [*self.species, *filter(given.get, given)]
        self._counted = frozenset(map(sympy.Symbol, counts))
        self._quantities = written_out(spec, replace(roles, quantities=self.quantity_names))
        self._scaled: dict[sympy.Expr, tuple[sympy.Expr, sympy.Expr]] = {}
        self.laws = [self.expand(channel._rate_law) for channel in self.channels]  # each f_j

    def expand(self, formula: Formula | sympy.Expr) -> sympy.Expr:
        """The formula with its quantities written out."""
        expr = formula.expr if isinstance(formula, Formula) else formula
        return expr.xreplace(self._quantities)

    def in_counts(self, expr: sympy.Expr) -> sympy.Expr:
        """An expression in amounts, rewritten so that each species' symbol is its count."""
        core, degree = self._scale(expr)
        return core * SIZE**-degree

    def _scale(self, expr: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
        """The core and degree, where the expression in counts is core / size^degree.

        Gathering the powers of size in one factor spares the engines a product for each species.
        """
        if expr not in self._scaled:
            parts = [self._scale(part) for part in expr.args]
            cores = [core for core, _ in parts]
            degrees = [degree for _, degree in parts]
            if not parts:
                scaled = expr, sympy.Integer(expr in self._counted)
            elif expr.is_Mul:
                scaled = _with_parts(expr, cores), sympy.Add(*degrees)
            elif expr.is_Add and len(set(degrees)) == 1:
                scaled = _with_parts(expr, cores), degrees[0]
            elif expr.is_Pow and expr.exp.is_Rational and abs(expr.exp) <= 4:
                scaled = cores[0] ** expr.exp, degrees[0] * expr.exp
            else:
                arguments = [self.in_counts(part) for part in expr.args]
                if isinstance(expr, (Where, *STEPPED)):
                    margin = expr.args[0]
                    arguments[0] = margin.xreplace(
                        {x: Quotient(x, SIZE) for x in margin.free_symbols & self._counted}
                    )
                scaled = expr.func(*arguments), sympy.S.Zero
            self._scaled[expr] = scaled
        return self._scaled[expr]

    def program(self, expressions: list[sympy.Expr]) -> Program:
        return Program(expressions, [*self.symbols, TIME])

    @cached_property
    def flows(self) -> Program:
        """The ODE rate of each channel, in counts per unit time."""
        return self.program([SIZE * self.in_counts(law) for law in self.laws])

    @cached_property
    def propensity_laws(self) -> list[sympy.Expr]:
        def propensity(channel: Channel) -> sympy.Expr:
            reactants = channel.reactants if channel.law == "mass action" else ()
            falling = [sympy.Symbol(name) - i for name, n in reactants for i in range(n)]
            return sympy.Mul(
                SIZE ** (1 - len(falling)), self.in_counts(self.expand(channel.rate)), *falling
            )

        return [propensity(channel) for channel in self.channels]

    @cached_property
    def propensities(self) -> Program:
        return self.program(self.propensity_laws)

    @cached_property
    def quantity_is_count(self) -> list[bool]:
        """A plain sum of species, such as N = S + I + R, is reported in counts like them."""

        def is_count(expr: sympy.Expr) -> bool:
            terms = [t for t in sympy.Add.make_args(expr) if t.free_symbols & self._counted]
            return bool(terms) and all(term.as_coeff_Mul()[1] in self._counted for term in terms)

        return [is_count(expr) for expr in self._quantities.values()]

    @cached_property
    def quantities(self) -> Program:
        pairs = zip(self._quantities.values(), self.quantity_is_count, strict=True)
        return self.program(
            [self.in_counts(expr) * (SIZE if count else 1) for expr, count in pairs]
        )

    def as_counted(self, expr: sympy.Expr) -> sympy.Expr:
        """The formula of a measure, which is in counts, with quantities as results give them."""
        amounts = {Initial(x).symbol: Initial(x).symbol / SIZE for x in self.species}
        quantities = {
            symbol: self.in_counts(value).xreplace(amounts) * (SIZE if is_count else 1)
            for (symbol, value), is_count in zip(
                self._quantities.items(), self.quantity_is_count, strict=True
            )
            if symbol in expr.free_symbols
        }
        return expr.xreplace(quantities).replace(Quotient, lambda a, b: a / b)

    def measure_formula(self, measure: Measure) -> sympy.Expr:
        counts = {Initial(x).symbol: Initial(x).symbol * SIZE for x in self.species}
        return self.as_counted(measure.of.expr).xreplace(counts)

    @cached_property
    def conditions(self) -> list[sympy.Expr]:
        """For each event, an expression that is 1 while its trigger holds, or has first come."""
        return [
            compared(TIME, ">=", event.trigger.expr)
            if event.kind == "at"
            else self.expand(event.trigger)
            for event in self.events
        ]

    @cached_property
    def event_programs(self) -> list[Program]:
        """For each event, its condition, the new value of all that it sets, and its chances."""

        def results(event: Event) -> Iterator[sympy.Expr]:
            for name, value in event.assignments:
                yield self.in_counts(self.expand(value)) * (SIZE if name in self.species else 1)
            for transfer in event.transfers:
                yield self.in_counts(self.expand(transfer.chance))

        pairs = zip(self.events, self.conditions, strict=True)
        return [self.program([self.in_counts(held), *results(event)]) for event, held in pairs]

    @cached_property
    def timed_expressions(self) -> list[sympy.Expr]:
        """The rates and the ``when`` conditions that read the time."""
        watched = [
            c for c, event in zip(self.conditions, self.events, strict=True) if event.kind == "when"
        ]
        return [expr for expr in self.laws + watched if TIME in expr.free_symbols]

    @cached_property
    def tables(self) -> list[Tabled]:
        """Those that read the time."""
        found = {node for expr in self.timed_expressions for node in expr.atoms(Tabled)}
        return [node for node in sympy.ordered(found) if node.has(TIME)]

    @property
    def autonomous(self) -> bool:
        return not self.timed_expressions and not self.events


def _with_parts(expr: sympy.Expr, parts: list[sympy.Expr]) -> sympy.Expr:
    """sympy is slow to rebuild an expression, even from the same parts."""
    return expr if tuple(parts) == expr.args else expr.func(*parts)
