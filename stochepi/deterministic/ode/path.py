"""A solution of the ODE as states at times."""

from dataclasses import dataclass

from ...base.arrays import Floats


@dataclass(frozen=True)
class Path:
    """The last row of ``values`` counts the new cases since the start.

    Among a solver's own steps, an event shows as two states at one time.
    """

    times: Floats
    values: Floats

    @property
    def states(self) -> Floats:
        return self.values[:-1]

    @property
    def new_cases(self) -> Floats:
        return self.values[-1]

    def __getitem__(self, steps: slice) -> "Path":
        return Path(self.times[steps], self.values[:, steps])
