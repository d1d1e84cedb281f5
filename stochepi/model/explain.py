"""A model's channels beside their rate laws, propensities and ODE, as text and as LaTeX."""

import functools
import re
import unicodedata
from collections.abc import Callable, Sequence

import sympy
from sympy.printing.latex import greek_letters_set

from .formula import SIZE, to_text
from .program import Quotient
from .spec import Channel, Side, arrow_text
from .system import System

_CAPITALS = {
    "Gamma",
    "Delta",
    "Theta",
    "Lambda",
    "Xi",
    "Pi",
    "Sigma",
    "Upsilon",
    "Phi",
    "Psi",
    "Omega",
}
_HEADINGS = ["channel", "rate law", "propensity", "ODE terms"]


def table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in [headings, *rows])


def name_latex(name: str) -> str:
    """Names hold only letters, digits and underscores, and none of these is left as markup."""

    def word(text: str) -> str:
        if len(text) == 1 and unicodedata.name(text, "").startswith("GREEK"):
            spelt = unicodedata.name(text).split()[-1].replace("LAMDA", "LAMBDA").lower()
            spelt = spelt.capitalize() if text.isupper() else spelt
            text = spelt if spelt in greek_letters_set | _CAPITALS else text
        if text in greek_letters_set - {"omicron", "lamda"} | _CAPITALS:
            return rf"\{text}"
        return (
            text
            if len(text) == 1 or text.isdigit()
            else r"\mathrm{" + text.replace("_", r"\_") + "}"
        )

    if name.endswith("(0)"):
        return name_latex(name[:-3]) + "(0)"
    parts = re.fullmatch(r"([^\W\d_]+)_?((?<=_)[^\W_]+|\d+)", name) or re.fullmatch(
        r"([A-Z])([a-z])", name
    )
    return (
        f"{word(parts[1])}_{{{word(parts[2])}}}" if parts and name not in _CAPITALS else word(name)
    )


def latex(expr: sympy.Expr) -> str:
    names = {symbol: name_latex(symbol.name) for symbol in expr.free_symbols}
    return str(sympy.latex(expr, symbol_names=names, mul_symbol=r"\,"))


@functools.cache
def _ranked(rank: int) -> type:
    return type("Species", (sympy.Symbol,), {"class_key": classmethod(lambda _: (2, 1 + rank, ""))})


def in_order(expr: sympy.Expr, system: System) -> sympy.Expr:
    """For display: products print with constants first, then species in the model's order."""
    index = system.network.index
    return expr.xreplace(
        {s: _ranked(index[s.name])(s.name) for s in expr.free_symbols if s.name in index}
    )


def rate_law(channel: Channel, system: System) -> sympy.Expr:
    """The ODE rate, with quantities left under their names."""
    factors = [
        sympy.Symbol(name) ** n for name, n in channel.reactants if channel.law == "mass action"
    ]
    return in_order(sympy.Mul(channel.rate.expr, *factors), system)


def equations(
    system: System, spell: Callable[[sympy.Expr], str], signs: tuple[str, str] = (" + ", " - ")
) -> dict[str, str]:
    """Each species' derivative, with its terms in the order of the channels."""
    sides = dict.fromkeys(system.network.species, "")
    for channel in system.network.channels:
        for name, n in channel.change.items():
            for term in sympy.Add.make_args(n * rate_law(channel, system)):
                negative = bool(term.as_coeff_Mul()[0] < 0)
                sign = signs[negative] if sides[name] else signs[1].strip() * negative
                sides[name] += sign + spell(-term if negative else term)
    return {name: side or spell(sympy.S.Zero) for name, side in sides.items()}


def _arrow_latex(channel: Channel) -> str:
    def side(terms: Side) -> str:
        return (
            " + ".join(f"{n}\\," * (n > 1) + name_latex(name) for name, n in terms) or r"\emptyset"
        )

    return rf"{side(channel.reactants)} \to {side(channel.products)}"


class Explanation:
    def __init__(self, system: System) -> None:
        self._system, self._channels = system, system.network.channels
        self._note = (
            ""
            if system.spec.size == 1
            else (
                "Rate laws are per unit size and propensities are in counts; size = "
                f"{system.spec.size:g}."
            )
        )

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
                f"{channel.name}: " * bool(channel.name) + arrow_text(channel),
                to_text(rate_law(channel, self._system)),
                "none"
                if channel.law == "drift"
                else to_text(in_order(self._propensity(j), self._system)),
                ", ".join(f"{name}: {n:+}" for name, n in channel.change.items()),
            ]
            for j, channel in enumerate(self._channels)
        ]
        odes = [f"d{name}/dt = {rate}" for name, rate in equations(self._system, to_text).items()]
        return "\n".join([table(_HEADINGS, rows), *[self._note] * bool(self._note), "", *odes])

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
        return "\n".join(
            f"| {' | '.join(cell.replace('|', chr(92) + 'vert ') for cell in row[:columns])} |"
            for row in rows
        )

    def _channels_markdown(self) -> str:
        system = self._system
        values = {
            name: system.values[name]
            for name, _ in system.spec.definitions
            if name in system.values and not name.endswith("(0)")
        }
        values |= {
            f"{name}(0)": count
            for name, count in zip(system.network.species, system.initial, strict=False)
        }
        return f"{self._markdown_table(2)}\n\n" + ", ".join(
            f"${name_latex(name)} = {latex(sympy.Float(x, 6)).removesuffix('.0')}$"
            for name, x in values.items()
        )

    def _repr_markdown_(self) -> str:
        return f"{self._markdown_table(4)}\n\n{self._note}\n\n$${self._latex_equations()}$$"
