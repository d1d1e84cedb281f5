"""The syntax of one line of model text, and the reading of its expressions."""

import functools
import math
import re
import sys
from collections.abc import Callable
from typing import Any

import lark
import sympy

from . import limits
from .errors import ModelError, Place, suggest
from .formula import TIME, Abs, Formula, Max, Min, choose, compared, number, start_symbol

_GRAMMAR = r"""
channel: [NAME ":"] side ARROW side "@" sum ["," sum]
side: NOTHING? | term ("+" term)*
term: [COUNT] "*"? NAME
drift: NAME "'" "=" sum
assignment: NAME [INITIAL] "=" sum
assignments: assignment (("," | ";") assignment)*
names: NAME (","? NAME)*
at: sum ":" assignments
when: either ":" assignments
value: sum

?either: both ("or" both)*
?both: test ("and" test)*
?test: sum COMPARISON sum -> comparison
     | "(" either ")"
?sum: product (SIGN product)*
?product: signed (TIMES signed)*
?signed: power | SIGN signed
?power: atom (POWER signed)?
?atom: NUMBER -> number
     | NAME -> name
     | NAME "(" argument ("," argument)* ")" -> call
     | "(" sum ")" -> bracket
?argument: sum | either

NAME: /[^\W\d]\w*/
NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?/
COUNT: /[1-9][0-9]*/
NOTHING: "0" | "∅"
INITIAL: /\(\s*0\s*\)/
ARROW: "<->" | "->"
COMPARISON: "<=" | ">=" | "==" | "!=" | "<" | ">"
SIGN: "+" | "-"
POWER.2: "^" | "**"
TIMES: "*" | "/"
%ignore " "
"""
_STARTS = ["channel", "drift", "assignment", "assignments", "names", "at", "when", "value"]
_FUNCTIONS: dict[str, Callable[..., sympy.Expr]] = {
    "exp": sympy.exp,
    "log": sympy.log,
    "sqrt": lambda x: power(x, sympy.S.Half),
    "sin": sympy.sin,
    "cos": sympy.cos,
    "abs": Abs,
    "min": Min,
    "max": Max,
    "where": choose,
}
_RESULTS = ("cumulative_infections", "extinction_time", "peak_infected")
RESERVED = frozenset({"t", "time", "run", "size", "pi", *_RESULTS, *_FUNCTIONS})
_CONSTANTS = {"t": TIME, "time": TIME, "pi": sympy.pi}
_CONDITIONS = ("comparison", "both", "either")
_EXAMPLES = {
    "channel": "S + I -> 2 I @ beta",
    "drift": "X' = -k * X",
    "assignment": "beta = 0.3",
    "assignments": "preset fast: beta = 0.6, gamma = 0.2",
    "names": "infected: E, I",
    "at": "at 30: beta = beta / 2",
    "when": "when I > 50: beta = beta / 2",
    "value": "2 * gamma",
}


@functools.cache
def _parser() -> lark.Lark:
    return lark.Lark(_GRAMMAR, parser="lalr", start=_STARTS, propagate_positions=True)


def power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    if base.is_number and exponent.is_number:
        return number(math.pow(base, exponent))
    # sympy would raise a whole coefficient to a whole power exactly, however long that takes.
    large = exponent.is_Rational and max(abs(exponent.p), exponent.q) > 64
    return base ** (sympy.Float(exponent) if large else exponent)


class Line:
    """One statement, from the column where its keyword ends."""

    def __init__(self, place: Place, start: str, offset: int = 0) -> None:
        self.place, self.offset, self.text = place, offset, place.line[offset:]
        try:
            self.tree: Any = _parser().parse(self.text, start=start)
        except lark.UnexpectedInput as error:
            raise self._syntax_error(error, start) from None

    def error(self, node: Any, message: str) -> ModelError:
        column = node.start_pos if isinstance(node, lark.Token) else node.meta.start_pos
        return self.place.error(message, self.offset + (column or 0))

    def _syntax_error(self, error: lark.UnexpectedInput, start: str) -> ModelError:
        ended = getattr(getattr(error, "token", None), "type", "") == "$END"
        column = len(self.text) if ended else error.pos_in_stream or 0
        before, after = self.text[:column].rstrip(), self.text[column:]
        if re.search(r"\d$", before) and re.match(r",\d", after):
            message = _AMBIGUOUS_COMMA
        elif start == "channel" and "@" not in self.text:
            message = "This channel has no rate. End it with '@ k', or with '@ rate(...)'."
        elif re.search("[<>][^,:()]*$", before.replace("->", "")) and after[:1] in ("<", ">"):
            message = "Join two comparisons with 'and', as in 30 < t and t < 60."
        elif self.text.count("(") != self.text.count(")"):
            message = "The brackets on this line do not pair up."
        elif start == "channel" and "@" not in before and re.match(r"\.\d", after):
            message = "A channel moves whole individuals; put the fraction in its rate."
        elif (
            re.search(r"[\w)]$", before) and re.match(r"[\w(]", after) and re.search("[@=]", before)
        ):
            message = "An operator is missing here. Write products with '*', as in 2 * beta."
        else:
            found = "The line ends too soon" if ended else f"Unexpected {after[:1]!r}"
            message = f"{found}. It should look like: {_EXAMPLES[start]}"
        return self.place.error(message, self.offset + column)

    def name(self, token: lark.Token) -> str:
        """A name that the user is giving to something."""
        if token in RESERVED:
            mend = "Write 'size: 1000' to set it" if token == "size" else "Choose another name"
            raise self.error(token, f"'{token}' is reserved. {mend}.")
        if len(token) > limits.NAME_CHARACTERS:
            raise self.error(token, f"Names are limited to {limits.NAME_CHARACTERS} characters.")
        return str(token)

    def formula(self, node: Any) -> Formula:
        text = " ".join(self.text[node.meta.start_pos : node.meta.end_pos].split())
        return Formula(self._read(node, 0), text)

    def refuse_decimal_comma(self, first: Any, second: Any) -> None:
        if re.fullmatch(r"\d,\d", self.text[first.meta.end_pos - 1 : second.meta.start_pos + 1]):
            raise self.error(second, _AMBIGUOUS_COMMA + " Between two values, add a space.")

    def _read(self, node: Any, depth: int) -> sympy.Expr:
        if depth > 3 * limits.NESTING:
            raise self.error(node, too_deep())
        try:
            expr = self._build(node, lambda child: self._read(child, depth + 1))
            coefficient = expr.as_coeff_Mul()[0]
            broken = expr.is_number and not math.isfinite(expr) or expr.has(sympy.zoo, sympy.I)
            if coefficient.is_Rational and max(abs(coefficient.p), coefficient.q) > 2**200:
                expr = expr.xreplace({coefficient: sympy.Float(coefficient, 17)})
            if not broken and math.isfinite(coefficient):
                return expr
        except (ArithmeticError, ValueError, TypeError):
            pass
        largest = f"{sys.float_info.max:.1e}"
        raise self.error(node, f"This is not a finite real number (the largest is {largest}).")

    def _build(self, node: Any, read: Callable[[Any], sympy.Expr]) -> sympy.Expr:
        parts = node.children
        match node.data:
            case "number":
                return number(float(parts[0]))
            case "name":
                return _CONSTANTS.get(parts[0], sympy.Symbol(str(parts[0])))
            case "bracket":
                return read(parts[0])
            case "signed":
                return -read(parts[1]) if parts[0] == "-" else read(parts[1])
            case "power":
                return power(read(parts[0]), read(parts[2]))
            case "sum":
                pairs = zip(["+", *parts[1::2]], map(read, parts[::2]), strict=True)
                return sympy.Add(*(term if sign == "+" else -term for sign, term in pairs))
            case "product":
                pairs = zip(["*", *parts[1::2]], map(read, parts[::2]), strict=True)
                return sympy.Mul(*(factor if op == "*" else 1 / factor for op, factor in pairs))
            case "comparison":
                return compared(read(parts[0]), parts[1], read(parts[2]))
            case "both":
                return sympy.Mul(*map(read, parts))
            case "either":
                return choose(sympy.Add(*map(read, parts)), 1, 0)
        return self._call(parts[0], parts[1:], read)

    def _call(
        self, name: Any, arguments: list[Any], read: Callable[[Any], sympy.Expr]
    ) -> sympy.Expr:
        function = name.lower()
        if name not in _FUNCTIONS and [argument.children for argument in arguments] == [["0"]]:
            return start_symbol(str(name))
        if function == "rate":
            raise self.error(name, "rate(...) must enclose the whole rate law, just after '@'.")
        if function not in _FUNCTIONS:
            hint = (
                "Write log for the natural logarithm."
                if name == "ln"
                else suggest(name, _FUNCTIONS)
            )
            raise self.error(name, f"'{name}' is not a function; a product needs '*'. {hint}")
        conditions = [argument.data in _CONDITIONS for argument in arguments]
        usage, expected = f"{function}(x)", [False]
        if function == "where":
            usage, expected = "where(a < b, x, y)", [True, False, False]
        elif function in ("min", "max"):
            usage, expected = f"{function}(x, y, ...)", [False] * max(2, len(arguments))
        if conditions != expected:
            raise self.error(name, f"Call it as {usage}.")
        values = [read(argument) for argument in arguments]
        if function in ("min", "max", "abs") and all(value.is_number for value in values):
            return (
                abs(values[0]) if function == "abs" else {"min": min, "max": max}[function](values)
            )
        return _FUNCTIONS[function](*values)


_AMBIGUOUS_COMMA = (
    "A comma in a number is ambiguous. Use a decimal point, and no thousands separator."
)


def too_deep() -> str:
    return f"This is nested more than {limits.NESTING} deep, the limit. Simplify it."


@functools.lru_cache(maxsize=1024)
def formula(text: str) -> Formula:
    line = Line(Place(0, text), "value")
    return line.formula(line.tree.children[0])
