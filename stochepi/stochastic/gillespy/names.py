"""Names that are safe on the other side of a conversion."""

from collections.abc import Callable, Collection


def renamed(names: Collection[str], is_unsafe: Callable[[str], bool]) -> dict[str, str]:
    """Each name as it is, or with underscores added until it is safe and new."""
    mapping: dict[str, str] = {}
    for k, name in enumerate(names):
        new = name
        if is_unsafe(name):
            new = f"{name}_" if name.isascii() and name.isidentifier() else f"name{k}_"
            while new in names or new in mapping.values():
                new += "_"
        mapping[name] = new
    return mapping
