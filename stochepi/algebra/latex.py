"""Names and expressions as LaTeX."""

import re
import unicodedata

import sympy
from sympy.printing.latex import greek_letters_set

from .formula import Initial, as_name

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
_COMMANDS = greek_letters_set - {"omicron", "lamda"} | _CAPITALS


def latex(expr: sympy.Expr) -> str:
    names = {symbol: name_latex(as_name(symbol.name)) for symbol in expr.free_symbols}
    return str(sympy.latex(expr, symbol_names=names, mul_symbol=r"\,"))


def name_latex(name: str) -> str:
    """Names hold only letters, digits and underscores, and none of these is left as markup.

    The ends of beta_2, I3 and Sh become subscripts.
    """
    if isinstance(name, Initial):
        return f"{name_latex(name.species)}(0)"
    numbered = re.fullmatch(r"([^\W\d_]+)_?((?<=_)[^\W_]+|\d+)", name)
    parts = numbered or re.fullmatch(r"([A-Z])([a-z])", name)
    if parts and name not in _CAPITALS:
        return f"{_word(parts[1])}_{{{_word(parts[2])}}}"
    return _word(name)


def _word(text: str) -> str:
    text = _spelt_out(text)
    if text in _COMMANDS:
        return rf"\{text}"
    if len(text) == 1 or text.isdigit():
        return text
    return r"\mathrm{" + text.replace("_", r"\_") + "}"


def _spelt_out(text: str) -> str:
    """A Greek letter under its name; anything else as it is."""
    if len(text) != 1 or not unicodedata.name(text, "").startswith("GREEK"):
        return text
    name = unicodedata.name(text).split()[-1].replace("LAMDA", "LAMBDA")
    name = name.capitalize() if text.isupper() else name.lower()
    return name if name in greek_letters_set | _CAPITALS else text
