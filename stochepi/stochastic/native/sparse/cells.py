"""Where the sparse kernel and Python find what they share."""

import enum
from dataclasses import dataclass

from ....model.network import Network
from ..layout import blocks_of_rows
from ..streams import WORDS

NOT_PICKED = -1


class Status(enum.IntEnum):
    """Of a run. The kernel takes up the first three, and leaves it with any but the first two."""

    CHANGED = 0  # by Python, so that every rate must be worked out
    RAISED = 1  # likewise, but its ceilings and links are in order
    PAUSED = 2
    DONE = 3
    AT_EVENT = 4
    WANTS_CEILINGS = 5
    FAULTY = 6


class Cell(enum.IntEnum):
    """The first cells of a run. All are floats, but those that are said to be whole."""

    STATUS = 0  # whole
    TIME = 1
    STOP = 2  # the time of the next scheduled event
    HAZARD = 3
    PICK = 4
    WRITTEN = 5  # how many output times (whole)
    NEW_CASES = 6
    CASES = 7
    INFECTED = 8
    PEAK = 9
    PEAK_AT = 10
    GONE_AT = 11
    WINDOW = 12  # the length over which changing rates are bounded
    OPENS = 13
    CLOSES = 14
    BREAK = 15  # the number of the next jump in the rates (whole)
    MISSES = 16  # proposals that this window has rejected
    STALLS = 17
    DRAWS = 18  # that its events have made
    BLOCK = 19  # in which the pick falls (whole)
    INTO = 20  # and how far into it
    SPARED = 21  # contacts that have failed their test since the ceilings were last lowered
    CARRY = 22  # time that has passed, but is too little for the clock to show
    STREAM = 23


class Setting(enum.IntEnum):
    """Cells of the ``settings`` array. The last two hold floats."""

    STEPS = 0  # to take before returning to Python
    SLOT = 1  # the run that is under way
    RUNS = 2
    FINISHED = 3
    TIMES = 4
    ROWS = 5
    STRIDE = 6  # between rows of the output
    THRESHOLD = 7
    GONE = 8  # a run stops with this many infected or fewer


@dataclass(frozen=True)
class Cells:
    """The model's own cells."""

    state: range
    counters: range
    totals: range  # over linked groups, as running sums
    lows: range  # between which the rates take each total to lie
    highs: range
    held: range
    measures: range
    opens: range
    closes: range
    peaks: range  # of each linked group
    arrivals: range
    exposures: range  # for each kind of contact, in each group: u, its ceiling and the reach
    ceilings: range
    reaches: range

    @classmethod
    def of(cls, network: Network, totals: int, contacts: int) -> "Cells":
        groups = len(network.groups) if network.is_linked else 0
        sizes = [len(network.variables), len(network.counters.names), *[totals] * 3]
        sizes += [len(network.events), *[len(network.measures)] * 3]
        sizes += [*[groups if network.infection.names else 0] * 2, *[contacts * groups] * 3]
        return cls(*blocks_of_rows(sizes, Cell.STREAM + WORDS))

    @property
    def width(self) -> int:
        return self.reaches.stop
