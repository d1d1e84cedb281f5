"""The interface that every engine meets."""

from collections.abc import Iterator
from typing import Protocol

from ..base.arrays import Integers
from ..execution.scheduling import Control
from .job import Batch, Job


class Engine(Protocol):
    """An exact simulator. A run depends on the job and on its own number, and on nothing else."""

    name: str
    seconds_per_event: float  # roughly, for a small model
    hint: str  # how a user who is kept waiting could go faster, if there is a way
    exact_times: bool  # whether peaks and extinctions are seen between the output times

    def obstacle(self, job: Job) -> str | None:
        """Why this engine cannot run the job exactly, if it cannot."""

    def prepare(self, job: Job) -> str:
        """Do the work that all runs share, and name the solver that will run."""

    def split(self, job: Job, runs: range, workers: int) -> Iterator[range]:
        """Pieces of work that cover the runs."""

    def run(self, job: Job, runs: Integers, into: Batch, control: Control) -> None: ...
