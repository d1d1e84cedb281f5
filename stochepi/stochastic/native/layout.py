"""Where the kernel and Python find what they share."""

import enum
import itertools
from dataclasses import dataclass

from ...model.network import Network
from .streams import WORDS

LARGEST_COUNT = 2**53  # beyond which a float cannot count in ones
_MOST_RESIDENT = 24  # of the model's own rows; with more, the registers would only spill
ARGUMENTS = (
    "rows",
    "fresh",
    "constants",
    "settings",
    "times",
    "runs",
    "lines",
    "values",
    "peak",
    "peak_time",
    "extinction",
    "measures",
)


class Setting(enum.IntEnum):
    """Cells of the ``settings`` array. The last two hold floats."""

    STEPS = 0  # to take before returning to Python
    TIMES = 1
    RUNS = 2
    STRIDE = 3  # between variables in the output
    KEY = 4
    STARTED = 5
    FINISHED = 6
    ACTIVE = 7  # a bit for each lane that has a run; the others step on, unheeded
    THRESHOLD = 8
    GONE = 9  # a run stops with this many infected or fewer


class Row(enum.IntEnum):
    """Rows of the working array, which has a column for each lane. The model's own rows follow."""

    TIME = 0
    NEXT_TIME = 1
    NEXT_OUTPUT = 2  # its time
    WRITTEN = 3  # how many output times (whole)
    SLOT = 4  # the run's place in the output (whole), or -1 for an idle lane
    TARGET = 5  # the channel fires whose running sum of rates first passes this
    NEW_CASES = 6
    PEAK = 7
    GONE_AT = 8
    WINDOW = 9  # over which changing rates are bounded
    CASCADE = 10  # steps in a row at which events have fired; inf after a faulty one
    HAZARD = 11  # the two draws for the next step
    PICK = 12
    STALLS = 13
    PEAK_AT = 14
    WINDOW_OPENS = 15  # in paired runs
    CARRY = 16  # time that has passed, but is too little for the clock to show
    LEAPS = 17  # the counter from which leaps draw (whole)
    STREAM = 18


@dataclass(frozen=True)
class Rows:
    """The model's own rows."""

    state: range
    counters: range
    held: range  # whether each event's condition holds
    measures: range  # so far
    opens: range  # the window of each
    closes: range
    measured_to: int  # the time up to which they are taken
    sums: range  # running sums of the rates
    transfers: range  # two for each in an event: how many may move and their chance, then who did
    resident: list[int]  # the rows to keep in registers

    @classmethod
    def of(cls, network: Network) -> "Rows":
        most_transfers = max((len(event.transfers) for event in network.events), default=0)
        sizes = [len(network.variables), len(network.counters.names), len(network.events)]
        sizes += [*[len(network.measures)] * 3, 1, len(network.channels), 2 * most_transfers]
        blocks = blocks_of_rows(sizes, Row.STREAM + WORDS)
        state, counters, held, measures, opens, closes, clock, sums, transfers = blocks
        resident = [
            Row.TIME,
            Row.NEXT_TIME,
            Row.NEXT_OUTPUT,
            Row.TARGET,
            Row.NEW_CASES,
            Row.PEAK,
            Row.PEAK_AT,
            Row.GONE_AT,
        ]
        resident += [Row.HAZARD, Row.PICK, *range(Row.STREAM, state.start)]  # type: ignore[list-item]
        fits = len(state) + len(sums) <= _MOST_RESIDENT
        kept = [*resident, *state, *sums] if fits else []
        return cls(state, counters, held, measures, opens, closes, clock[0], sums, transfers, kept)

    @property
    def outputs(self) -> list[int]:
        """The rows that are written at each output time, as in `Network.change_with_counters`."""
        return [*self.state, *self.counters, Row.NEW_CASES]


def blocks_of_rows(sizes: list[int], first: int) -> list[range]:
    """One of each size, end to end."""
    edges = itertools.accumulate(sizes, initial=first)
    return [range(start, stop) for start, stop in itertools.pairwise(edges)]
