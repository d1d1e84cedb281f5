"""The finite state projection: solving on a box of states, with a bound on what that leaves out.

Let every jump out of the box lead to a state that is never left, and let g be the probability that
has gone there by time t. Paths that stay inside have just their true chances, so for any event

    computed chance <= true chance <= computed chance + g

(Munsky & Khammash 2006, J. Chem. Phys. 124, 044104). The box grows until g is under the tolerance:
1e-9, or 1e-7 for the ``p_exact`` that `compare` adds unasked. The ``error_bound`` of a chance is

    g  +  the error of the solver on the box  +  1e-12,

where the solver's error is the probability that transient.py dropped, or the relative error of
absorption.py. The last term is an allowance for rounding, and is not proved.

Where we depart from them: g is kept for each face of the box, so that only the leaking ones move.
And a mean time has no such bound if any jump leaves the box. Those jumps are left out, and the box
grows until the answer stops changing, which gives only an estimate. The quasi-stationary
distribution comes from an iteration, so its error is always an estimate.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar

from ..base.arrays import Floats
from .absorption import ROUNDING
from .budget import Budget
from .chain import Chain
from .space import Space

_LEAKING = 0.3  # of a face's even share of the tolerance, above which it is moved out
_FAR_TOO_SMALL = 1e-3  # a loss at which the box grows by the larger of these shares
_GROWTH = (0.2, 0.7)
_STEADY_GROWTH = 0.25
_CONVERGED = 10  # times the tolerance

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Solved(Generic[Answer]):
    chain: Chain
    answer: Answer
    error: float
    error_kind: Literal["bound", "estimate"] = "bound"


def contained(
    space: Space,
    budget: Budget,
    end: float,
    solve: Callable[[Chain], tuple[Answer, Floats, float]],
    absorbing: bool = True,
) -> Solved[Answer]:
    """``solve`` gives its answer, what has left by each face up to the end, and its own error."""
    space.surround_ode(end, _deviations(budget))
    while True:
        chain = Chain.on(space, budget, absorbing)
        answer, lost, error = solve(chain)
        if lost.sum() <= budget.tolerance:
            return Solved(chain, answer, float(lost.sum()) + ROUNDING + error)
        is_leaking = lost > _LEAKING * budget.tolerance / len(lost)
        space.widen(is_leaking, max(_GROWTH) if lost.sum() > _FAR_TOO_SMALL else min(_GROWTH))


def converged(
    space: Space, budget: Budget, solve: Callable[[Chain], tuple[Answer, float, float]]
) -> Solved[Answer]:
    """``solve`` gives its answer, a number that must stop changing, and its relative error."""
    space.surround_ode(math.inf, _deviations(budget))
    previous = math.nan
    while True:
        chain = Chain.on(space, budget)
        answer, value, error = solve(chain)
        if not chain.open_faces.any():
            return Solved(chain, answer, error)
        change = 0.0 if value == previous else abs(value / previous - 1)
        if change < _CONVERGED * budget.tolerance:
            return Solved(chain, answer, error + change, "estimate")
        previous = value
        space.widen(chain.open_faces, _STEADY_GROWTH)


def _deviations(budget: Budget) -> float:
    """How many standard deviations of a normal distribution leave about the tolerance outside."""
    return math.sqrt(-2 * math.log(budget.tolerance))
