"""What a name in factored text stands for: each group's own, their total, or one group's."""

import re
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

from ...algebra.formula import Initial, stem
from ..spec import Spec


class Reference(NamedTuple):
    of: str  # the name that ends in the mark
    only: int | None  # the group; None for the total


class Names:
    def __init__(self, spec: Spec) -> None:
        self._spec = spec
        self.ending = f"_{spec.mark}"
        self._marked = re.compile(rf"(?<=\w){self.ending}(?!\w)")
        flows = [flow.name for flow in spec.flows]
        self._defined = {*spec.named_values, *flows}
        own = [*spec.species, *spec.named_values, *flows]
        self._stems = [name.removesuffix(self.ending) for name in own if self.is_by_group(name)]

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {group: g for g, group in enumerate(self._spec.groups)}

    def is_by_group(self, name: str) -> bool:
        return stem(name).endswith(self.ending)

    def reference(self, name: str) -> Reference | None:
        """None for a name that is neither a total nor one group's own."""
        if isinstance(name, Initial):
            found = self.reference(name.species)
            is_species = found and found.of in self._spec.species
            return found._replace(of=Initial(found.of)) if found and is_species else None
        if name in self._stems and name not in self._defined:
            return Reference(name + self.ending, None)
        for own in self._stems:
            if name.startswith(f"{own}_") and (group := name[len(own) + 1 :]) in self._numbers:
                return Reference(own + self.ending, self._numbers[group])
        return None

    def in_group(self, text: str, g: int) -> str:
        """A name, or any text."""
        renamed = self._marked.sub(f"_{self._spec.groups[g]}", stem(text))
        return Initial(renamed) if isinstance(text, Initial) else renamed

    def spelt_out(self, names: Iterable[str]) -> list[str]:
        """Each as it is, or if it is by group, in one group after another."""
        found: list[str] = []
        for name in names:
            if self.is_by_group(name):
                start = stem(name).removesuffix(self._spec.mark)
                found += (type(name)(start + group) for group in self._spec.groups)
            else:
                found.append(name)
        return found
