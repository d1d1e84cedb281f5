"""What a check is given, and what it returns."""

import enum
import math
from collections.abc import Iterable
from dataclasses import dataclass

from ..plan import Plan
from ..quoted import Quote
from ..statistics import Share
from ..tally import Tally
from ..theory import Theory


@dataclass(frozen=True)
class Evidence:
    plan: Plan
    tally: Tally
    theory: Theory | None = None  # a strain has none of its own


class Status(enum.Enum):
    CLEARED = enum.auto()
    UNRESOLVED = enum.auto()
    NAMED = enum.auto()

    @property
    def flag(self) -> float:
        """As it is stored."""
        return {Status.CLEARED: 0.0, Status.UNRESOLVED: math.nan, Status.NAMED: 1.0}[self]

    @staticmethod
    def worst(statuses: Iterable["Status"]) -> "Status":
        return max(statuses, key=lambda status: status.value)


class Doubt(enum.Enum):
    """Why a check is unresolved."""

    TOO_FEW_RUNS = enum.auto()  # the interval straddles the limit
    TOO_SOON = enum.auto()  # runs that are undecided at the horizon could go either way
    NOT_FOLLOWED = enum.auto()
    NOTHING_LEFT = enum.auto()  # too few outbreaks to judge, which is moot if a failure took them


@dataclass(frozen=True)
class Finding:
    status: Status = Status.CLEARED
    doubt: Doubt | None = None
    share: Share = Share(0, 0)  # of the runs that show the failure
    limit: float = math.nan  # that the share is judged against
    undecided: float = 0
    quote: Quote | None = None  # if it is about one of the model's own measures

    @classmethod
    def unresolved(cls, doubt: Doubt) -> "Finding":
        return cls(Status.UNRESOLVED, doubt)

    @classmethod
    def of(cls, share: Share, limit: float, undecided: float = 0) -> "Finding":
        """Named if the whole 95% interval is above the limit.

        Cleared if it is all below, even with the undecided runs counted against the ODE.
        """
        if share.low > limit:
            return cls(Status.NAMED, None, share, limit, undecided)
        if Share(share.found + undecided, share.trials).high <= limit:
            return cls(Status.CLEARED, None, share, limit, undecided)
        is_too_soon = undecided > 0 and (share.high <= limit or undecided > share.found)
        doubt = Doubt.TOO_SOON if is_too_soon else Doubt.TOO_FEW_RUNS
        return cls(Status.UNRESOLVED, doubt, share, limit, undecided)
