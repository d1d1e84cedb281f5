"""Equations as printed, or copied from a PDF: where each begins and ends, and what it sets.

What a paper says beside its equations is passed over. Anything that could be part of one is not.
"""

import ast
import itertools
import re
import unicodedata
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from ..language.parser import plain
from .declared import Declarations
from .names import GREEK, spelt
from .nodes import FUNCTIONS, Unread
from .products import LETTER, PI, SCRIPT, UNITS, Products
from .reading import Reading

DERIVATIVE = "∂"  # after the name of its species
APART = "\x1e"  # a statement may end here
WRAP = "\x1f"  # a newline of LaTeX, which ends a statement only if another clearly begins
PROSE = "\x1d"  # around mathematics within a sentence

_NAME = rf"(?:`[^`\n]+`|\[\w+\]|{LETTER}(?:{LETTER}|\d)*)(?:{SCRIPT}|\^\([\w*]+\))*"
_OF_TIME = r"(?: *\( *[tτ] *\))?"
_DERIVATIVES = [
    r"(?<![\w`])[d∂] */ *[d∂] *[tτ] *"
    rf"(?:[(\[{{] *({_NAME}){_OF_TIME} *[)\]}}]|({_NAME}){_OF_TIME})",
    rf"(?<![\w`])[d∂] *({_NAME}){_OF_TIME} *[/⁄] *[d∂] *[tτ]\b",
]
_WITHOUT_A_BAR = re.compile(rf"(?<![\w`])d *({_NAME}){_OF_TIME}(\s+)d *t(\s*=)")
_EQUALS = re.compile(r"(?<![<>!=]):?=(?!=)")
_BREAK = re.compile(
    rf"([{APART}{WRAP}{PROSE}\n;]|(?<!&)&(?!&)|(?<!\d),|,(?!\d)|\b(?:where|with|and)\b)"
)
_BEFORE_EQUALS = re.compile(f"(?<=[^ &\\n{WRAP}{APART}{PROSE}])[ &\\n{WRAP}]+=")
_SCALED = re.compile(rf"(-?)((?: *(?:{_NAME}|[\d.]+))??)[ *]*(?<![\w}}`])({_NAME}{DERIVATIVE})")
_HEAD = re.compile(rf"{_NAME} *(?:{DERIVATIVE}|\( *(?:0|t *= *0|{_NAME}(?: *, *{_NAME})*) *\))?")
# Where one equation follows another with only a space between them.
_RUN_ON = re.compile(rf"(=[^=]*?[\w)\]}}]) +(?={_NAME}(?:{DERIVATIVE} *=|(?:\(0\))? *= *[\d.]))")
_LABEL = r"\(\w?\d+(?:\.\d+)?[a-z]?\)"
_SUBSCRIPTS = "[\u2080-\u2089\u2090-\u209c\u1d62-\u1d6a\u2c7c]+"


@dataclass
class _Statement:
    text: str
    line: int
    is_in_prose: bool


def read_typeset(text: str, given: Collection[str], latex: str | None = None) -> Reading:
    """``given`` are the names that the user gives values, which help to part a run of letters.

    ``latex`` is the source, if the text was made from that.
    """
    units = set(re.findall(rf"=[^=\n]*?\d[^=\n\d]{{0,25}}?({UNITS})", latex or text))
    text, lost_its_bars = _marked(text, latex is not None)
    settings = _preferring_displays(list(_statements(text)))
    heads = [re.match(_NAME, head) for _, head, _ in settings]
    is_exact = "_" in text or any(f"`var{word}`" in text for word in GREEK)
    products = Products([head[0] for head in heads if head], given, is_exact)
    declared = Declarations()
    declared.constants[PI] = declared.constants.pop("pi")
    for _, head, formula in settings:
        products.learn(head, formula)
    for statement, head, formula in settings:
        _declare(declared, products, head, formula, statement.line)
    _take_subscripts_as_starts(declared)
    reading = declared.reading()
    reading.doubts += _doubts(settings, products, reading, lost_its_bars)
    if len(units) > 1:
        reading.doubts.append(
            f"The text gives values in {' and in '.join(f'{x}s' for x in sorted(units))}. They are "
            "taken as they stand, so put them in one unit, with parameters=."
        )
    return reading


def _preferring_displays(statements: list[_Statement]) -> list[tuple[_Statement, str, str]]:
    """What a sentence sets counts only if no displayed equation sets it."""
    if any(_is_an_equation(x.text) and not x.is_in_prose for x in statements):
        statements = [x for x in statements if not (x.is_in_prose and DERIVATIVE in x.text)]
    settings = [(x, *setting) for x in statements for setting in _settings(x)]

    def subject(head: str) -> str:
        return spelt(re.sub(_OF_TIME, "", head))

    displayed = {subject(head) for x, head, _ in settings if not x.is_in_prose}
    return [x for x in settings if not (x[0].is_in_prose and subject(x[1]) in displayed)]


def _marked(text: str, is_latex: bool) -> tuple[str, bool]:
    """In plain characters, with each derivative as S∂; and whether fractions lost their bars."""
    text = re.sub(_SUBSCRIPTS, lambda small: f"_{{{small[0]}}}", text)
    if "ϕ" in text and "φ" in text:
        text = text.replace("φ", "`varphi`")
    text = re.sub("[\u2061-\u2064⎧⎨⎩⎪]", "", plain(text)).replace("**", "^").replace("≡", "=")
    text = re.sub(r"\^\{([^{}]*)\}", r"^(\1)", text).replace("^(')", "'")
    text = re.sub(r"_\{[^{}]*\}", lambda script: script[0].replace(",", "_"), text)
    text = re.sub(r"\^\(\*\)|\^\*", "_{star}", text)
    if not is_latex:
        text = re.sub(r"(?m)#.*|^ *(\{|[-*] (?=.*=)) *", "", text)
        words = "|".join(sorted(GREEK, key=len, reverse=True))
        text = re.sub(rf"(?<![a-z_])({words})(?![a-z])", lambda word: GREEK[word[0]], text)
    if re.search(r"/ *d *τ", text) and not re.search(r"/ *d *t", text):
        text = text.replace("τ", "t")
    for pattern in _DERIVATIVES:
        text = re.sub(pattern, lambda x: f" {x[1] or x[2]}{DERIVATIVE}", text)
    text, count = _WITHOUT_A_BAR.subn(lambda x: f"{x[1]}{DERIVATIVE}{x[2]}{x[3]}", text)
    text = re.sub("[\u0116-\u1e8f]", lambda x: unicodedata.normalize("NFD", x[0]), text)
    text = re.sub(
        f"(?:^|(?<=\\s))\u0307 *({LETTER})", "\\1\u0307", text
    )  # from a PDF, it comes first
    text = re.sub(rf" ?\u0307((?:{SCRIPT}|\^\(\w+\))*){_OF_TIME}", rf"\1{DERIVATIVE}", text)
    prime = "_{prime}" if DERIVATIVE in text else DERIVATIVE
    text = re.sub(rf"(?<![a-z]{{2}})'((?:{SCRIPT})*){_OF_TIME}", rf"\1{prime}", text)
    for label in set(re.findall(rf"\^\((\w+)\)(?:{SCRIPT})*{DERIVATIVE}", text)):
        text = text.replace(f"^({label})", f"_{{{label}}}")
    if f"]{DERIVATIVE}" in text:
        text = re.sub(r"\[ *(\w+) *\]", r"`\1`", text)
    return text, bool(count)


def _is_an_equation(text: str) -> bool:
    return DERIVATIVE in _EQUALS.split(text)[0] and bool(_EQUALS.search(text))


def _statements(text: str) -> Iterator[_Statement]:
    line, is_in_prose, marks = 1, False, ""
    last = _Statement("", 0, False)
    pieces = _BREAK.split(_BEFORE_EQUALS.sub(_after_the_sign, text))
    for piece, mark in zip(pieces[::2], [*pieces[1::2], ""], strict=True):
        piece = re.sub(rf"^\s*{_LABEL}(?=.*=|\s*$)|(?<=[\s.]){_LABEL}\s*$", "", piece).strip()
        if piece and PROSE not in marks and _goes_on(last, piece, marks, line):
            last.text += (", " if "," in marks else " ") + piece
        elif piece:
            yield last
            last = _Statement(piece, line, is_in_prose)
        marks = mark if piece else marks + mark
        line += mark in ("\n", WRAP)
        is_in_prose ^= mark == PROSE
    yield last


def _after_the_sign(gap: re.Match[str]) -> str:
    """A left side stays with its sign, and any newlines between them come after it."""
    return " =" + WRAP * len(re.findall(f"[\n{WRAP}]", gap[0]))


def _goes_on(last: _Statement, piece: str, marks: str, line: int) -> bool:
    if piece[0] == "=":
        return bool(last.text)
    if _EQUALS.search(piece) or not _EQUALS.search(last.text):
        return False
    is_open = sum(map(last.text.count, "([{")) > sum(map(last.text.count, ")]}"))
    is_a_list = marks == "," and re.match(r"[\d.]+$", piece)  # of values, which is then refused
    if is_open or is_a_list or last.text[-1] in "+-*/=^":
        return True
    if _is_prose(piece) or re.search(r"[,;a-z]", marks) or last.text[-1] == ".":
        return bool(re.match(r"(if|when)\b", piece)) and _is_an_equation(last.text)
    if piece[0] in "+-*/^" or not marks.strip(WRAP):
        return True
    if _is_an_equation(last.text) and re.search(r"\w", piece) and not re.search("[<>`]", piece):
        raise Unread(
            f"'{piece[:30]}' may be part of the equation before it. If so, join them with an "
            "operator, such as / for a fraction; if not, remove it.",
            line,
        )
    return False


def _is_prose(text: str) -> bool:
    words = re.findall(r"(?<![`\w{\\])[A-Za-z][a-z]{2,}\b|\b(?:if|is)\b", text)
    return any(word not in FUNCTIONS for word in words)


def _settings(statement: _Statement) -> Iterator[tuple[str, str]]:
    """What it sets, and to what. a = b = 1 sets both, and a = 1/7 = 0.14 sets a to 1/7."""
    text = re.sub(r"^[\w ]*: *(?!=)", "", statement.text).rstrip(". ")
    text = text.removesuffix("}") if text.count("}") > text.count("{") else text
    for own in _RUN_ON.sub(rf"\1{APART}", text).split(APART):
        sides = [side.strip() for side in _EQUALS.split(own)]
        if sides[1:] and "+" in sides[0] and re.fullmatch(_NAME + _OF_TIME, sides[-1]):
            sides = [sides[-1], sides[0]] if DERIVATIVE not in own else sides  # S + I + R = N
        heads = list(itertools.takewhile(_HEAD.fullmatch, sides[:-1]))
        formula = sides[len(heads)] if heads else sides[-1]
        formula = formula if "ifelse" in formula else re.split("[<>]", formula)[0]
        if sides[1:] and not heads and DERIVATIVE in sides[0]:
            yield from _scaled_derivative(sides[0], formula, statement.line)
        yield from ((head, formula) for head in heads)


def _scaled_derivative(left: str, right: str, line: int) -> Iterator[tuple[str, str]]:
    if scaled := _SCALED.fullmatch(left):
        sign, factor, derivative = scaled.groups()
        yield derivative, f"{sign}{{{right}}}" + (f"/{{{factor}}}" if factor.strip() else "")
    elif right.strip() != "0" and not _is_prose(left):
        raise Unread(
            "The left side must be one first derivative, such as dS/dt. Move the rest to the "
            "right.",
            line,
        )


def _declare(
    declared: Declarations, products: Products, head: str, formula: str, line: int
) -> None:
    name, arguments = products.parts_of(head)
    tree: ast.AST | Unread
    try:
        tree = products.formula(formula, line, arguments)
    except Unread as why:
        why.line, why.is_in_rates = line, DERIVATIVE in head
        tree = why
    if DERIVATIVE in head:
        declared.add(declared.rates, name, tree, line)
    elif arguments == ["0"]:
        declared.add(declared.starts, name, tree, line)
    elif arguments and not isinstance(tree, Unread):
        declared.add_function(name, arguments, tree, line)
    else:
        declared.add(declared.values, name, tree, line)


def _take_subscripts_as_starts(declared: Declarations) -> None:
    """S_0 is S(0), if nothing else is. But R_0 is the reproduction number, unless it is 0."""
    for name in declared.rates.keys() - declared.starts.keys():
        value = declared.values.get(f"{name}_0") or declared.values.get(f"{name}0")
        if value and (name not in ("R", "r") or getattr(value.formula, "value", None) == 0):
            declared.add(declared.starts, name, ast.Name(value.name), value.line)


def _doubts(
    settings: list[tuple[_Statement, str, str]],
    products: Products,
    reading: Reading,
    lost_bars: bool,
) -> Iterator[str]:
    used = {named.name for named in reading.names}
    for statement, head, formula in settings:
        name = products.parts_of(head)[0]
        if statement.is_in_prose and name in used and formula.strip() == "0" and "(" not in head:
            yield f"Line {statement.line} sets {name} to 0 within a sentence, and that was taken."
    if lost_bars:
        yield (
            "The derivatives have lost the bars of their fractions, as in a copy from a PDF. Check "
            "that no other fraction has been read as a product."
        )
