"""A model's channels beside their rate laws, propensities and ODE, as text and as LaTeX."""

import functools
from collections.abc import Callable

import sympy

from ..algebra.formula import SIZE, Initial, to_text
from ..algebra.latex import latex, name_latex
from ..algebra.program import Quotient
from ..base.text import paragraph, table
from ..language.statements import Channel, Side, arrow_text, label_text
from .system import System

OF_ONE_GROUP = (
    "These are the equations within each group. They leave out any who move between them."
)
_HEADINGS = ["channel", "rate law", "propensity", "ODE terms"]


@functools.cache
def _ranked(rank: int) -> type:
    """A kind of symbol that sympy prints after plain ones, and after those of lower rank."""
    return type("Species", (sympy.Symbol,), {"class_key": classmethod(lambda _: (2, 1 + rank, ""))})


def in_order(expr: sympy.Expr, system: System) -> sympy.Expr:
    """For display: products print with constants first, then species in the model's order."""
    index = system.network.index
    return expr.xreplace(
        {s: _ranked(index[s.name])(s.name) for s in expr.free_symbols if s.name in index}
    )


def rate_law(channel: Channel, system: System) -> sympy.Expr:
    """The ODE rate, with quantities left under their names."""
    return in_order(channel._rate_law, system)


def equations(
    system: System, spell: Callable[[sympy.Expr], str], signs: tuple[str, str] = (" + ", " - ")
) -> dict[str, str]:
    """Each species' derivative, with its terms in the order of the channels."""
    plus, minus = signs
    sides = dict.fromkeys(system.network.species, "")
    for channel in system.network.channels:
        for name, n in channel.change.items():
            for term in sympy.Add.make_args(n * rate_law(channel, system)):
                negative = bool(term.as_coeff_Mul()[0] < 0)
                if sides[name]:
                    sides[name] += minus if negative else plus
                elif negative:
                    sides[name] = minus.strip()
                sides[name] += spell(-term if negative else term)
    return {name: side or spell(sympy.S.Zero) for name, side in sides.items()}


def _arrow_latex(channel: Channel) -> str:
    def side(terms: Side) -> str:
        parts = [rf"{n}\,{name_latex(name)}" if n > 1 else name_latex(name) for name, n in terms]
        return " + ".join(parts) or r"\emptyset"

    return rf"{side(channel.reactants)} \to {side(channel.products)}"


class Explanation:
    def __init__(self, system: System) -> None:
        self._system = system.place()
        self._channels = self._system.network.channels
        notes = [OF_ONE_GROUP] * system.network.is_linked
        if system.spec.size != 1:
            notes.append(
                "Rate laws are per unit size and propensities are in counts; size = "
                f"{system.spec.size:g}."
            )
        self._note = " ".join(notes)

    def _propensity(self, j: int) -> sympy.Expr:
        channel = self._channels[j]
        if self._system.spec.size != 1:
            return self._system.network.propensity_laws[j].replace(Quotient, lambda a, b: a / b)
        reactants = channel.reactants if channel.law == "mass action" else ()
        falling = [sympy.Symbol(name) - i for name, n in reactants for i in range(n)]
        return sympy.Mul(channel.rate.expr.xreplace({SIZE: sympy.S.One}), *falling)

    def __repr__(self) -> str:
        rows = [
            [
                label_text(channel) + arrow_text(channel),
                to_text(rate_law(channel, self._system)),
                "none"
                if channel.law == "drift"
                else to_text(in_order(self._propensity(j), self._system)),
                ", ".join(f"{name}: {n:+}" for name, n in channel.change.items()),
            ]
            for j, channel in enumerate(self._channels)
        ]
        odes = [f"d{name}/dt = {rate}" for name, rate in equations(self._system, to_text).items()]
        notes = [self._note] if self._note else []
        choices = [f"\n{paragraph(f'Note: {x}', 0, 2)}" for x in self._system.spec.open_choices]
        return "\n".join([table(_HEADINGS, rows), *notes, "", *odes, *choices])

    def _latex_rows(self) -> list[list[str]]:
        return [
            [
                _arrow_latex(channel),
                latex(rate_law(channel, self._system)),
                r"\text{none}"
                if channel.law == "drift"
                else latex(in_order(self._propensity(j), self._system)),
                r",\ ".join(
                    f"{name_latex(name)}\\colon {{{n:+}}}" for name, n in channel.change.items()
                ),
            ]
            for j, channel in enumerate(self._channels)
        ]

    def _latex_equations(self) -> str:
        lines = [
            rf"\frac{{d{name_latex(name)}}}{{dt}} &= {rate}"
            for name, rate in equations(self._system, latex).items()
        ]
        return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"

    @property
    def latex(self) -> str:
        """The table and the equations, for a document that loads amsmath."""
        rows = [[rf"\text{{{heading}}}" for heading in _HEADINGS], *self._latex_rows()]
        body = " \\\\\n".join(" & ".join(row) for row in rows)
        return (
            f"\\[\\begin{{array}}{{llll}}\n{body}\n\\end{{array}}\\]\n"
            f"\\[{self._latex_equations()}\\]\n"
        )

    def _markdown_table(self, columns: int) -> str:
        rows = [
            _HEADINGS,
            [":--"] * 4,
            *([f"${cell}$" if cell else "" for cell in row] for row in self._latex_rows()),
        ]
        escaped = ([cell.replace("|", r"\vert ") for cell in row[:columns]] for row in rows)
        return "\n".join(f"| {' | '.join(row)} |" for row in escaped)

    def _channels_markdown(self) -> str:
        system = self._system
        counts = zip(map(Initial, system.network.species), system.initial, strict=False)
        values = ", ".join(
            f"${name_latex(name)} = {latex(sympy.Float(x, 6)).removesuffix('.0')}$"
            for name, x in [*system.parameters.items(), *counts]
        )
        return f"{self._markdown_table(2)}\n\n{values}"

    def _repr_markdown_(self) -> str:
        return f"{self._markdown_table(4)}\n\n{self._note}\n\n$${self._latex_equations()}$$"
