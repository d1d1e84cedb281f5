"""Some steps of a solver, and the solvers that must take them one at a time from Python.

LSODA's Jacobian is dense, and its right-hand side compiled. So linked groups, and a species that is
held at 0, take an explicit method, or BDF from where that proves stiff.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.integrate import BDF, DOP853, OdeSolver

from ...base.arrays import Floats
from .stretch import Stretch

_BETWEEN_LOOKS = 20  # steps, for stiffness
_WORTH_IMPLICIT = 200  # explicit steps to come; and for linked groups, whose Jacobian fills in:
_WORTH_SPARSE_IMPLICIT = 5000


@dataclass(frozen=True)
class Steps:
    """Times are elapsed since the origin of a stretch."""

    edges: Floats
    read: Callable[[Floats], Floats]  # (value, time), at rising times among these steps
    has_failed: bool = False  # whether the solver could not take the next


def one_at_a_time(stretch: Stretch, rtol: float) -> Iterator[Steps]:
    tolerances = {"rtol": rtol, "atol": rtol * stretch.levels}
    solver = DOP853(
        stretch.slope,
        0.0,
        stretch.values,
        stretch.length,
        first_step=stretch.first_step,
        **tolerances,
    )
    taken = 0
    while solver.status == "running":
        solver.step()
        if solver.status == "failed":
            yield Steps(np.array([solver.t]), _Reading(solver), has_failed=True)
            return
        yield Steps(np.array([solver.t_old, solver.t]), _Reading(solver))
        taken += 1
        if (
            isinstance(solver, DOP853)
            and not taken % _BETWEEN_LOOKS
            and _is_stiff(solver, stretch, taken)
        ):
            jacobian = None if stretch.held_at_zero.size else stretch.jacobian
            solver = BDF(
                stretch.slope, solver.t, solver.y, stretch.length, jac=jacobian, **tolerances
            )


def _is_stiff(solver: OdeSolver, stretch: Stretch, taken: int) -> bool:
    """Whether only its stability holds an explicit method back, and has for long enough."""
    worth = _WORTH_SPARSE_IMPLICIT if stretch.is_linked else _WORTH_IMPLICIT
    is_long = stretch.length - solver.t > worth * solver.step_size and taken > worth / 5
    return (
        is_long
        and stretch.fastest_loss(solver.y, stretch.flows(solver.t, solver.y)) * solver.step_size > 1
    )


class _Reading:
    """Of the step that a solver has just taken. Its polynomial costs further evaluations."""

    def __init__(self, solver: OdeSolver) -> None:
        self._solver = solver
        self._between: Callable[[Floats], Floats] | None = None

    def __call__(self, elapsed: Floats) -> Floats:
        if elapsed[0] == self._solver.t:
            return np.repeat(self._solver.y[:, None], len(elapsed), axis=1)
        self._between = self._between or self._solver.dense_output()
        return self._between(elapsed)
