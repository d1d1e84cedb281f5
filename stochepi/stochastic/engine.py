"""The interface that every engine meets."""

from collections.abc import Iterator
from typing import Any, Protocol

from ..base.arrays import Integers
from ..execution.scheduling import Control
from .job import Batch, Job
from .workload import Workload


class Engine(Protocol):
    """A run depends on the job and on its own number, and on nothing else."""

    name: str
    hint: str  # how a user who is kept waiting could go faster, if there is a way
    is_exact: bool  # if not, a run also depends on the output times
    exact_times: bool  # whether peaks and extinctions are seen between the output times

    def seconds(self, workload: Workload) -> float:
        """For one run on one core, roughly."""

    def obstacle(self, job: Job) -> str | None:
        """Why this engine cannot run the job, if it cannot."""

    def prepare(self, job: Job) -> dict[str, Any]:
        """Do the work that all runs share, and return what the result should say of them."""

    def split(self, job: Job, runs: range, workers: int) -> Iterator[range]:
        """Pieces of work that cover the runs."""

    def run(self, job: Job, runs: Integers, into: Batch, control: Control) -> None: ...


def approximation_notes(leap: float) -> dict[str, Any]:
    """What every result of the hybrid engine says."""
    return {
        "approximate": 1,
        "leap": leap,
        "engine_note": "The hybrid engine is an approximation: it is exact where counts are small, "
        f"and leaps where they are large (leap={leap:g}).",
    }
