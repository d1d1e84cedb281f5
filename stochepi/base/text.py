"""Lists, suggestions, paragraphs and tables, for messages and reports."""

import difflib
import re
import textwrap
from collections.abc import Iterable, Sequence

WIDTH = 88


def listing(items: Iterable[str], most: int = 14) -> str:
    items = list(items)
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists the choices."""
    choices = list(known)
    same_letters = [choice for choice in choices if choice.casefold() == name.casefold()]
    if same_letters:
        return f"Did you mean '{same_letters[0]}'? Letter case matters."
    if near := difflib.get_close_matches(name, choices, n=1):
        return f"Did you mean '{near[0]}'?"
    return f"The choices are: {listing(choices)}." if choices else "There are none to choose from."


def first_unknown(names: Iterable[str], known: Iterable[str]) -> str | None:
    """The name to complain of, if any, which is the same however the names are ordered."""
    return min(set(names).difference(known), default=None)


def printable(text: str) -> str:
    """With control characters, which a terminal would obey, spelt out."""
    return re.sub("[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda x: f"\\x{ord(x[0]):02x}", text)


def paragraph(text: str, indent: int = 0, hang: int = 0) -> str:
    return textwrap.fill(
        text,
        WIDTH,
        initial_indent=" " * indent,
        subsequent_indent=" " * (indent + hang),
        break_on_hyphens=False,
        break_long_words=False,
    )


def table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in [headings, *rows])
