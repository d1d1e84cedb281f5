"""What the kernel asks of a way of taking steps."""

from collections.abc import Hashable
from typing import Protocol

from ...algebra.llvm.value import Value
from ...algebra.program import Program
from ...model.network import Network
from .lanes import Lanes


class Method(Hashable, Protocol):
    """Equal methods share one compiled kernel."""

    @property
    def network(self) -> Network: ...

    @property
    def is_paired(self) -> bool:
        """Whether its streams stay in step with those of another model, until the two differ."""

    @property
    def programs(self) -> list[Program]:
        """All that it runs, in the order of their constants."""

    @property
    def row_count(self) -> int: ...

    @property
    def resident(self) -> list[int]:
        """The rows to keep in registers."""

    @property
    def first_window(self) -> float: ...

    @property
    def instructions(self) -> int:
        """In one step, roughly."""

    def propose(self, lanes: Lanes) -> tuple[Value, Value]:
        """Set the time until which the state holds. Returns the lanes to stop and those at fault.

        The kernel then writes the outputs before that time, and refills the lanes that finish.
        """

    def fire(self, lanes: Lanes) -> None:
        """Move on. In a lane that has just been filled, only the events at the start may act."""
