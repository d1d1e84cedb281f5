r"""LaTeX as plain mathematics: \frac{dS}{dt} &= -\beta S I becomes S∂ = -β S I.

Braces still group, `quoted` words are single names, and the marks of typeset.py say where
statements may end. Every line of the source keeps its number.
"""

import re
from collections.abc import Iterator
from typing import TypeAlias

from ..language import limits
from .names import GREEK
from .nodes import FUNCTIONS, Unread
from .typeset import APART, DERIVATIVE, PROSE, WRAP

_Item: TypeAlias = "str | list[_Item]"
_TOKEN = re.compile(r"\\[a-zA-Z]+\*?|\\.|.", re.DOTALL)
_ENVIRONMENTS = "equation|align|alignat|flalign|eqnarray|gather|multline|displaymath|dmath|numcases"
_ENVIRONMENTS += "|subnumcases|empheq|IEEEeqnarray|aligned|split|cases|dcases|array|gathered"
_MATHS = re.compile(
    rf"\$\$.*?\$\$|(?<!\\)\\\[.*?\\\]|\\begin\{{((?:{_ENVIRONMENTS})\*?)\}}.*?\\end\{{\1\}}"
    r"|(?P<inline>(?<!\\)\$.*?\$|\\\(.*?\\\))",
    re.DOTALL,
)
_DEFINITION = re.compile(
    r"\\(?:(?:re)?newcommand\*?\s*\{?|def\s*)(\\[a-zA-Z]+)\}?(?:\[(\d)\])?(?=\s*\{)"
)
_NEEDS_NO_BRACES = re.compile(r"[\s\w`{},\u0307]*(/d[tτ] *)?|.*=.*", re.DOTALL)
_SIGNS = {
    **dict.fromkeys(("cdot", "times", "ast", "star"), "*"),
    **dict.fromkeys(("le", "leq", "leqslant"), "<="),
    **dict.fromkeys(("ge", "geq", "geqslant"), ">="),
    **dict.fromkeys(("equiv", "coloneqq", "triangleq", "approx"), "="),
    **dict.fromkeys(("\\", "quad", "qquad", "newline", "cr", "item"), APART),
    "ddot": rf" \ddot {DERIVATIVE}",
    **dict.fromkeys(("dots", "ldots", "cdots", "vdots"), " … "),
    "{": "{",
    "}": "}",
    "lbrace": "{",
    "rbrace": "}",
    "lbrack": "[",
    "rbrack": "]",
    "lt": "<",
    "gt": ">",
    "prime": "'",
    "partial": "d",
    "ell": "l",
    "_": "_",
    "div": "/",
}
_IGNORED = re.compile(
    r"[ ,;:!\[\]()\n]|[bB]igg?[lrm]?|left|right|(display|text|script)style|nonumber|notag|limits"
    r"|math(bf|it|cal|sf|bb|scr|normal)|boldsymbol|bm|boxed|rm|bf|it|cal|small|large|Large|hfill"
    r"|ensuremath|thinspace|enspace|hline"
)
_DROPPED = ("label", "tag", "color", "textcolor", "hspace", "vspace", "phantom", "hphantom")
_WORDS = ("text", "mathrm", "textrm", "textit", "textbf", "mbox", "operatorname", "textnormal")
_ACCENTS = {"bar": "bar", "overline": "bar", "hat": "hat", "widehat": "hat", "tilde": "tilde"}
_ACCENTS |= {"widetilde": "tilde"}
_FRACTIONS = ("frac", "dfrac", "tfrac", "cfrac", "nicefrac", "sfrac")
_DERIVATIVES = ("dv", "odv", "pdv", "diff", "deriv", "derivative")


def plain_mathematics(text: str) -> str:
    text = re.sub(r"(?<!\\)%.*", "", text)
    macros, text = _macros(text)
    letters = GREEK | {f"var{word}": letter for word, letter in GREEK.items()}
    for word in re.findall(r"\\var([a-z]+)", text):
        letters |= {f"var{word}": f"`var{word}`"} if re.search(rf"\\{word}\b", text) else {}
    writer = _Writer(macros, letters)
    spans = list(_MATHS.finditer(text))
    if not any(not span["inline"] or "=" in span[0] for span in spans) or _has_bare_equations(text):
        return writer.text(_grouped(text, 1))
    parts, done = [], 0
    for span in spans:
        parts.append(APART + WRAP * text.count("\n", done, span.start()))
        writer.line = text.count("\n", 0, span.start()) + 1
        parts.append(PROSE * bool(span["inline"]) + writer.text(_grouped(span[0], writer.line)))
        parts.append(PROSE * bool(span["inline"]))
        done = span.end()
    return "".join(parts)


def _has_bare_equations(text: str) -> bool:
    """As when only the inside of an environment was copied."""
    return bool(re.search(r"\\(d?frac *\{ *d|dot\b)[^=\n]*=", _MATHS.sub("", text)))


def _macros(text: str) -> tuple[dict[str, tuple[int, list[_Item]]], str]:
    """Each with how many arguments it takes; and the text without their definitions."""
    macros = {}
    while found := _DEFINITION.search(text):
        depth, end = 0, len(text)
        for brace in re.finditer(r"(?<!\\)[{}]", text[found.end() :]):
            if not (depth := depth + (1 if brace[0] == "{" else -1)):
                end = found.end() + brace.end()
                break
        body = text[found.end() : end].strip()[1:-1].replace("\n", " ")
        macros[found[1]] = int(found[2] or 0), _grouped(body, 0)
        text = text[: found.start()] + "\n" * text.count("\n", found.start(), end) + text[end:]
    return macros, text


def _grouped(text: str, line: int) -> list[_Item]:
    """Tokens, with a list for each pair of braces."""
    open_groups: list[list[_Item]] = [[]]
    for token in _TOKEN.findall(text):
        line += token.count("\n")
        if token == "{":
            open_groups.append([])
            open_groups[-2].append(open_groups[-1])
        elif token == "}" and len(open_groups) > 1:
            open_groups.pop()
        else:
            open_groups[-1].append(token)
        if len(open_groups) > limits.NESTING:
            raise Unread(f"Braces are nested more than {limits.NESTING} deep, the limit.", line)
    return open_groups[0]


def _source(item: _Item) -> str:
    return item if isinstance(item, str) else "".join(map(_source, item))


def _filled(item: _Item, arguments: list[_Item]) -> Iterator[_Item]:
    """The body of a macro, with #1 and so on replaced."""
    parts = iter(item)
    for part in parts:
        if part == "#" and (number := _source(next(parts, ""))).isdecimal():
            yield from arguments[int(number) - 1 : int(number)]
        else:
            yield part if isinstance(part, str) else list(_filled(part, arguments))


class _Writer:
    def __init__(self, macros: dict[str, tuple[int, list[_Item]]], letters: dict[str, str]) -> None:
        self.line = 1
        self._macros = macros
        self._letters = letters
        self._steps = 0
        self._skipped = 0  # newlines among arguments, which are put back after them

    def text(self, item: _Item) -> str:
        if isinstance(item, list) and r"\over" in item:
            cut = item.index(r"\over")
            return self._fraction(item[:cut], item[cut + 1 :])
        waiting: list[_Item] = [item] if isinstance(item, str) else item[::-1]
        parts: list[str] = []
        while waiting:
            self._steps += 1
            if self._steps > limits.TEXT_BYTES + limits.CODE_STEPS:
                raise Unread("The macros here expand without end.", self.line)
            parts.append(self._next(waiting, parts))
            parts.append(WRAP * self._skipped)
            self._skipped = 0
        return "".join(parts)

    def _argument(self, waiting: list[_Item]) -> _Item:
        while waiting and isinstance(waiting[-1], str) and waiting[-1].isspace():
            self._skipped += waiting.pop() == "\n"
        return waiting.pop() if waiting else ""

    def _drop(self, waiting: list[_Item]) -> str:
        dropped = _source(self._argument(waiting))
        self._skipped += dropped.count("\n")
        return dropped

    def _drop_option(self, waiting: list[_Item]) -> None:
        r"""Such as the [2pt] of \\[2pt]."""
        ahead = "".join(map(_source, waiting[:-40:-1]))
        if re.match(r"\[([-\d. ]+(pt|ex|em|[cm]m|in) *|[tcb]|left *=[^\]]*)\]", ahead):
            while waiting and waiting.pop() != "]":
                pass

    def _next(self, waiting: list[_Item], before: list[str]) -> str:
        token = waiting.pop()
        if isinstance(token, list):
            inner = self.text(token)
            return inner if _NEEDS_NO_BRACES.fullmatch(inner) else f"{{{inner}}}"
        if token in self._macros:
            count, body = self._macros[token]
            waiting += list(_filled(body, [self._argument(waiting) for _ in range(count)]))[::-1]
            return ""
        if token == "_":
            return f"_{{{''.join(self.text(self._argument(waiting)).split())}}}".replace("`", "")
        if token == "^":
            return f"^({self.text(self._argument(waiting)).strip()})"
        if token.startswith("\\"):
            return self._command(token[1:].rstrip("*") or "*", waiting, before)
        self.line += token == "\n"
        return {"\n": WRAP, "~": " ", "$": " ", "&": " & "}.get(token, token)

    def _command(self, name: str, waiting: list[_Item], before: list[str]) -> str:
        """It takes its arguments from those waiting. One that is unknown is left for an error."""
        name = name.lower() if name in ("Dot", "Ddot", "Bar", "Hat", "Tilde") else name
        if name in ("left", "right") and _is_idle_bracket(name, waiting):
            self._argument(waiting)
        if name == "\\":
            self._drop_option(waiting)
        if name in ("begin", "end"):
            return self._environment(name, waiting, before)
        if name in _FRACTIONS:
            return self._fraction(self._argument(waiting), self._argument(waiting))
        is_like_a_derivative = name.startswith("d") and waiting[-2:-1] == [["t"]]  # \dbyd{S}{t}
        if name in _DERIVATIVES or is_like_a_derivative:
            return self._fraction(["d", self._argument(waiting)], ["d", self._argument(waiting)])
        if name in _WORDS:
            return self._words(self._argument(waiting))
        if name in _DROPPED:
            self._drop(waiting)
            return ""
        if name in ("underbrace", "overbrace"):
            inner = self.text(self._argument(waiting))
            if waiting and waiting[-1] in ("_", "^"):
                waiting.pop()
                self._drop(waiting)
            return f" {inner} "
        if name == "dot":
            return self.text(self._argument(waiting)).strip() + "\u0307"
        if name in _ACCENTS:
            return f"{self.text(self._argument(waiting)).strip()}_{{{_ACCENTS[name]}}}"
        if name == "sqrt":
            radicand = self._argument(waiting)
            return r" \sqrt [" if radicand == "[" else f" sqrt({self.text(radicand)})"
        if name in FUNCTIONS and name != "int":
            return f" {name} "
        if name in self._letters:
            return f" {self._letters[name]}"
        if _IGNORED.fullmatch(name):
            return WRAP if name == "\n" else " " * (len(name) == 1)
        return _SIGNS.get(name, f" \\{name} ")

    def _environment(self, end: str, waiting: list[_Item], before: list[str]) -> str:
        name = self._drop(waiting).rstrip("*")
        if end == "begin":
            self._drop_option(waiting)
            if name in ("array", "alignat", "alignedat", "numcases", "subnumcases", "empheq"):
                self._drop(waiting)
            is_a_value = "".join(before).rstrip(f" &{WRAP}").endswith("=")
            if is_a_value and name.endswith(("cases", "array", "matrix")):
                return self._cases(waiting)
        return APART

    def _cases(self, waiting: list[_Item]) -> str:
        """A value for each condition, as R's ifelse."""
        rows: list[_Item] = []
        while waiting and waiting[-1] != r"\end":
            rows.append(waiting.pop())
        text = self.text(rows)
        branches = []
        for row in re.split(f"{APART}(?![^&]*?(?:if|for|when)\\b[^&]*?(?:{APART}|$))", text):
            value, _, test = re.sub(f"[{APART}{WRAP}]", " ", row).partition("&")
            test = re.sub(r"\b(if|for|when)\b|`?(otherwise|else)`?|[&,]|\.\s*$", " ", test).strip()
            branches += [(value.strip(" ,"), test)] if value.strip() else []
        *tested, (last, _) = branches or [("", "")]
        heads = "".join(f" ifelse({_chained(test)}, {value}, " for value, test in tested)
        return heads + last + ")" * len(tested) + WRAP * text.count(WRAP)

    def _fraction(self, above: _Item, below: _Item) -> str:
        top, bottom = self.text(above).strip(" "), self.text(below).strip(" ")
        if re.fullmatch(r"`?d *[tτ]`?", bottom) and top.startswith("d"):
            time = "τ" if "τ" in bottom else ""
            return f" d/d{time or 't'} " if top == "d" else f" d{top[1:].strip()}/d{time or 't'} "
        if re.match(r"d *t *\^", bottom):
            return _SIGNS["ddot"]
        return f" {{{{{top}}}/{{{bottom}}}}} "

    def _words(self, item: _Item) -> str:
        """One word is a name, and several are prose, which ends a statement."""
        written = _source(item)
        is_mathematics = "\\" in written and " " not in written.strip()
        if is_mathematics or re.fullmatch(r" *d?[A-Z]?t? *", written):
            return self.text(item)
        word = written.strip()
        if word in FUNCTIONS or word in ("if", "for", "when", "and", "where", "with"):
            return f" {word} "
        if re.fullmatch(r"[^\W\d]\w*", word):
            return word if len(word) == 1 else f"`{word}`"
        return APART + WRAP * written.count("\n")


def _is_idle_bracket(side: str, waiting: list[_Item]) -> bool:
    r"""As is the dot of \right., and a brace that only holds a system together."""
    ahead = [token for token in waiting[:-12:-1] if token not in (" ", "\n")]
    opens_a_system = ahead[:1] in ([r"\{"], [r"\lbrace"]) and r"\begin" in ahead[1:3]
    return ahead[:1] == ["."] or (side == "left" and (opens_a_system or r"\right" not in waiting))


def _chained(test: str) -> str:
    """0 <= t < 30, as two tests."""
    parts = re.split(r"([<>]=?)", test)
    return " && ".join("".join(parts[k : k + 3]) for k in range(0, len(parts) - 2, 2)) or test
