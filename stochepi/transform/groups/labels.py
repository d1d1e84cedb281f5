"""The labels of groups: as the user gave them, as names can end in them, and as files have them."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from ...base.arguments import whole_number
from ...base.errors import ModelError
from ...language import limits
from ...language.parser import plain

_SIGNS = {"<=": "to", ">=": "from", "<": "under", ">": "over", "-": "_to_", ".": "p"}


def _suffix(label: str) -> str:
    """'0-17' is '0_17', and '65+' is '65plus'."""
    return re.sub(r"\W+", "_", plain(label).strip().replace("+", "plus"))


def _spelt_out(label: str) -> str:
    return _suffix(re.sub("|".join(map(re.escape, _SIGNS)), lambda x: _SIGNS[x[0]], plain(label)))


def _as_r_names_it(label: str) -> str:
    name = re.sub(r"[^\w.]", ".", label)
    return name if re.match(r"[^\W\d_]|\.(?!\d)", label) else f"X{name}"


def _as_number(label: str) -> str:
    return label.removesuffix(".0")


_READINGS: list[Callable[[str], str]] = [
    str.strip,
    lambda label: plain(label).strip().casefold(),
    _as_number,
    _as_r_names_it,
    lambda label: _suffix(label).casefold(),
]


@dataclass(frozen=True)
class Labels:
    given: list[str]
    suffixes: list[str]

    @classmethod
    def of(cls, groups: Sequence[object] | int) -> "Labels":
        if not isinstance(groups, Iterable):
            limits.refuse_beyond(whole_number("groups", groups), limits.SPECIES, "groups")
            groups = [str(k + 1) for k in range(groups)]
        given = [str(group).strip() for group in groups]
        if isinstance(groups, str) or not given or not all(given) or len(set(given)) < len(given):
            raise ModelError('groups must be a list of distinct labels, such as ["young", "old"].')
        for spell in (_suffix, _spelt_out):
            if len(set(suffixes := list(map(spell, given)))) == len(given):
                return cls(given, suffixes)
        return cls(given, [f"{_suffix(label)}_{k}" for k, label in enumerate(given, 1)])

    def __len__(self) -> int:
        return len(self.given)

    @cached_property
    def _as_read(self) -> list[tuple[Callable[[str], str], dict[str, int]]]:
        return [(read, {read(x): g for g, x in enumerate(self.given)}) for read in _READINGS]

    def numbers(self, labels: Iterable[object]) -> list[int] | None:
        """The group that each label stands for, if all of them stand for one."""
        texts = [str(label) for label in labels]
        for read, known in self._as_read:
            if len(known) == len(self) and all(read(text) in known for text in texts):
                return [known[read(text)] for text in texts]
        return None

    def order(self, labels: Iterable[object]) -> list[int] | None:
        """Where each group stands among labels that name each just once."""
        numbers = self.numbers(labels)
        if numbers is None or sorted(numbers) != list(range(len(self))):
            return None
        return sorted(range(len(self)), key=numbers.__getitem__)

    def are_stand_ins(self, labels: Iterable[object]) -> bool:
        """Whether they only count, as pandas and R do where there are no labels."""
        texts = [str(label) for label in labels]
        forms = [
            ("{}", 0),
            ("{}", 1),
            ("V{}", 1),
            ("X{}", 0),
            ("X{}", 1),
            ("[,{}]", 1),
            ("[{},]", 1),
        ]
        counts = ([form.format(k + first) for k in range(len(self))] for form, first in forms)
        return texts in counts
