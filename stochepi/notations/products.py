"""Printed formulas, in which βSI is a product and brackets may be a product or a call.

A run of letters is parted into names that the text or the user defines. If that can be done in two
ways, the user is asked.
"""

import ast
import re
from collections.abc import Collection, Iterator

from ..language import limits
from ..language.notation import NUMBER
from .advice import A_DELAY, STAGES, STRATIFY
from .code.r_syntax import parse_expression
from .names import loosely, spelt
from .nodes import FUNCTIONS, Unread

PI = "π"  # the constant, since every Greek parameter is spelt out
UNITS = "hour|day|week|month|year"
LETTER = r"[^\W\d_]"
SCRIPT = rf"_\{{(?:[^{{}}]|\{{[^{{}}]*\}})*\}}|_(?:{LETTER}|\d)+"
_TOKEN = re.compile(rf"{NUMBER}|(?:`[^`]+`|{LETTER})(?:{LETTER}|\d|{SCRIPT})*∂?|\\\w+|[<>]=|&&|\S")
_UNIT = re.compile(r"`[^`]+`|_\{(?:[^{}]|\{[^{}]*\})*\}|\d+|.")
_ONE_NAME = re.compile(rf"(?:`[^`]+`|{LETTER})\d*(?:{SCRIPT})*")
_SUMS = f"A sum over an index cannot be read. {STRATIFY}"
_INTEGRALS = f"An integral cannot be read. {STAGES}"
_CANNOT = {
    r"\sum": _SUMS,
    "∑": _SUMS,
    r"\int": _INTEGRALS,
    "∫": _INTEGRALS,
    "|": "Bars cannot be read. Write abs(x).",
}
_CALLED = FUNCTIONS - {"int", "round", "sign", "square", "power"}
_LONGEST_RUN = 40  # letters


class Products:
    def __init__(self, heads: list[str], given: Collection[str], is_exact: bool) -> None:
        """``is_exact`` if the text tells apart names that a loose spelling would merge."""
        self._key = spelt if is_exact else loosely
        self._known = {self._key(name): spelt(name) for name in ["t", *given, *heads]}
        self._species: set[str] = set()
        self._of_time: set[str] = set()  # which are written somewhere as x(t)
        self._functions: set[str] = set()

    def parts_of(self, head: str) -> tuple[str, list[str]]:
        """The name on a left side, and any arguments apart from the time."""
        name, _, arguments = head.replace("∂", "").partition("(")
        own = [spelt(x) for x in arguments.rstrip(") ").split(",") if x.strip()]
        return self._known.get(self._key(name), spelt(name)), [] if own == ["t"] else own

    def learn(self, head: str, formula: str) -> None:
        timed = re.findall(rf"({_ONE_NAME.pattern}) *\( *t *\)", f"{head} {formula}")
        self._of_time.update(map(spelt, timed))
        name, arguments = self.parts_of(head)
        if "∂" in head:
            self._species.add(name)
        elif arguments and arguments != ["0"]:
            self._functions.add(name)

    def formula(self, text: str, line: int, arguments: list[str]) -> ast.AST:
        if len(text) > limits.LINE_CHARACTERS:
            raise Unread(f"Formulas are limited to {limits.LINE_CHARACTERS:,} characters.")
        text = re.sub(rf"(?<=[\d)}}]) *(?:per|/)? *`?(?:{UNITS})s?`?(?:\^\(-1\))? *$", "", text)
        ends = re.fullmatch(rf" *({NUMBER}) *-+ *({NUMBER}) *", text)
        if ends and float(ends[1]) < float(ends[2]):
            raise Unread("This is a range, and not one value.")
        known = self._known | {self._key(name): name for name in arguments}
        tokens = [x for token in _TOKEN.findall(text) for x in self._parted(token, known)]
        return parse_expression(" ".join(_with_products(self._with_calls(tokens))), line)

    def _parted(self, token: str, known: dict[str, str]) -> list[str]:
        """Names are given in backticks, and functions bare."""
        if token in _CANNOT or token[0] == "\\":
            raise Unread(_CANNOT.get(token, f"{token} cannot be read. Write it with + - * / ^."))
        if token in ("if", "when", "for"):
            raise Unread(
                "A condition cannot follow an equation. Put it in a parameter, as in parameters="
                "{'beta': 'where(t < 30, 0.5, 0.2)'}."
            )
        if not re.match(f"`|{LETTER}", token) or token in _CALLED:
            return [{"[": "{", "]": "}"}.get(token, token)]
        if token.endswith("∂"):
            return [f"`{self.parts_of(token)[0]}'`"]
        first, *others = self._partings(_UNIT.findall(token), known)
        if not all(self._key(name) in known for name in first):  # authors mix Sh and S_h
            first = [name for name in self._species if loosely(name) == loosely(token)][:1] or first
        if others:
            one, other = (" * ".join(names) for names in (first, others[0]))
            raise Unread(
                f"{token} could be {one} or {other}. Write a product with * or \\cdot, and in "
                "LaTeX a name of several letters with \\mathrm."
            )
        return [name if name in _CALLED else f"`{name}`" for name in first]

    def _partings(self, units: list[str], known: dict[str, str]) -> list[list[str]]:
        """Up to two of those with known names only; or else one with the fewest others."""
        if len(units) > _LONGEST_RUN:
            raise Unread("This run of letters is too long to be a product.")
        best: dict[int, list[tuple[int, list[str]]]] = {len(units): [(0, [])]}
        for start in reversed(range(len(units))):
            ways = []
            for end in (end for end in best if re.match(f"`|{LETTER}", units[start])):
                word = "".join(units[start:end])
                is_last = end == len(units)
                name = word if word in _CALLED and is_last else known.get(self._key(word))
                if units[end - 1] != "_" and (name or _ONE_NAME.fullmatch(word)):
                    ways += [
                        (n + (not name), [name or spelt(word), *rest]) for n, rest in best[end]
                    ]
            if ways:
                best[start] = sorted(ways, key=lambda way: (way[0], len(way[1])))[:2]
        if 0 not in best:
            raise Unread(f"'{''.join(units)}' is not a name or a product of names.")
        ways = best[0]
        return [names for unknown, names in ways if not unknown] or [ways[0][1]]

    def _with_calls(self, tokens: list[str]) -> Iterator[str]:
        """S(t) is S, and a function takes its bracket. Each call ends in an opening bracket."""
        k = 0
        while k < len(tokens):
            token, inside = tokens[k], _bracketed(tokens, k + 1)
            name = token.strip("`")
            k += 1
            if token == "`e`" and tokens[k : k + 1] == ["^"] and self._key("e") not in self._known:
                yield "exp(1)"
            elif token == "`pi`" and _is_the_constant(tokens, k - 1):
                yield f"`{PI}`"
            elif token in _CALLED or name in self._functions:
                if inside is None:
                    raise Unread(f"Put the argument of {name} in brackets.")
                yield f"{token}("
                k += 1
            elif token[0] == "`" and inside is not None and tokens[k] == "(":
                yield self._before_a_bracket(name, inside)
                k += len(inside) + 2 if inside in (["`t`"], ["0"]) else 0
            else:
                self._refuse_labels(token, inside)
                yield token

    def _before_a_bracket(self, name: str, inside: list[str]) -> str:
        if inside == ["0"]:
            return f"`{name}(0)`"
        if inside[:2] in (["`t`", "-"], ["`t`", "+"]) and name in self._species | self._of_time:
            raise Unread(A_DELAY)
        is_a_list = "," in inside and all(x == "," or x[0] == "`" for x in inside)
        if inside != ["`t`"] and (is_a_list or [x[0] for x in inside] == ["`"]):
            raise Unread(
                f"{name} is called as a function, which the text does not define. Define it, as in "
                "f(I) = I/(1 + a I); or if this is a product, write it with * or \\cdot."
            )
        return f"`{name}`"

    def _refuse_labels(self, token: str, inside: list[str] | None) -> None:
        if token == "^" and inside and len(inside) == 1 and inside[0].strip("`") in self._species:
            raise Unread(
                f"The superscript {inside[0].strip('`')} could be a label or a power. Make a label "
                "a subscript, and write a power as exp(x * log(y))."
            )


def _bracketed(tokens: list[str], start: int) -> list[str] | None:
    """What is inside the bracket that opens there, if one does."""
    if tokens[start : start + 1] not in (["("], ["{"]):
        return None
    depth = 0
    for end in range(start, len(tokens)):
        if not (depth := depth + (tokens[end] in "({") - (tokens[end] in ")}")):
            return tokens[start + 1 : end]
    raise Unread("The brackets here do not pair up.")


def _is_the_constant(tokens: list[str], place: int) -> bool:
    """It is in 2π and in an angle. Elsewhere π is a parameter, as it often is for births."""
    if place and tokens[place - 1] == "2":
        return True
    calls = (k for k in range(place) if tokens[k] in ("sin", "cos", "tan"))
    return any(place <= k + 1 + len(_bracketed(tokens, k + 1) or ()) for k in calls)


def _with_products(tokens: Iterator[str]) -> Iterator[str]:
    last = ""
    is_dividing = [False]  # at each depth of brackets
    for token in tokens:
        token = {"{": "(", "}": ")"}.get(token, token)
        if re.search(r"[\d.`)]$", last) and re.match(r"[\w.`(]", token):
            if is_dividing[-1]:
                raise Unread("In a/b c, the c could be above or below the bar. Add brackets.")
            if re.match(r"[\d.]", token):
                raise Unread(f"An operator is missing before {token}. For a power, write ^{token}.")
            yield "*"
        if token.endswith("("):
            is_dividing.append(False)
        elif token == ")" and len(is_dividing) > 1:
            is_dividing.pop()
        elif re.fullmatch(r"[-+*/,<>=&]+", token) and last != "^":
            is_dividing[-1] = token == "/"
        yield (last := token)
