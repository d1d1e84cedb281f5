"""Names that are safe on the other side of a conversion."""

import re
from collections.abc import Callable, Collection


def renamed(names: Collection[str], is_unsafe: Callable[[str], bool]) -> dict[str, str]:
    """Each name as it is, or with underscores added until it is safe and new."""
    mapping: dict[str, str] = {}
    for k, name in enumerate(names):
        new = name
        if is_unsafe(name):
            new = re.sub(r"\W+", "_", name) + "_" * name.isidentifier()
            new = new if new.isascii() and new.isidentifier() else f"name{k}_"
            while new in names or new in mapping.values():
                new += "_"
        mapping[name] = new
    return mapping
