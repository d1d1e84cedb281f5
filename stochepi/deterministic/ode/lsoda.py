"""LSODA (Petzold 1983, SIAM J. Sci. Stat. Comput. 4, 136-148) on the compiled right-hand side.

scipy runs a whole stretch in one call, and gives values only at times that are named beforehand.
But its steps do not depend on those times. So one pass finds the steps, and another reads the
solution wherever it is wanted, which is far quicker than taking the steps from Python.
"""

import contextlib
import functools
import math
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.integrate import ODEintWarning, odeint

from ...algebra.program import Program
from ...base.arrays import Floats, Integers
from ...model.system import System
from .changes import Changes
from .kernel import CEILING, Cell, Entry, Row, compiled_flows, compiled_slopes, right_hand_side
from .steps import Steps
from .stretch import Stretch

_MOST_STEPS = 4096  # in a stretch, so that Ctrl-C is soon seen
_FIRST_STEPS = (
    256  # where the caller may stop at any step. Each further pass has four times as many
)
_NO_LIMIT = 2**31 - 1

warnings.filterwarnings("ignore", category=ODEintWarning, module=__name__)  # errors say more


class _Enough(Exception):
    """The kernel's way to stop the solver."""


def lsoda_at(
    slope: Callable[..., Floats], y: Floats, times: Floats, **options: Any
) -> Floats | None:
    """(time, value), or None if it fails. It goes no further than the last time, or ``tcrit``."""
    options = {"tcrit": times[-1:], "mxstep": _NO_LIMIT, "full_output": True} | options
    with contextlib.suppress(ODEintWarning):
        values, about = odeint(slope, y, times, **options)
        if about["message"].startswith(("Integration successful", "Nothing was done")):
            return values
    return None


@functools.lru_cache(maxsize=128)
def _table(changes: Changes) -> Integers:
    network, matrix = changes.network, changes.matrix
    rows, channels = matrix.nonzero()
    amounts = matrix[rows, channels].astype(float).view(np.int64)
    reactants = np.argwhere(network.reactants)
    entries = {
        Entry.VALUES: len(matrix),
        Entry.VARIABLES: len(network.variables),
        Entry.CHANNELS: len(network.channels),
        Entry.WIDTH: max(*matrix.shape, network.flows.constant_count, len(Cell)),
        Entry.CHANGES: len(rows),
        Entry.REACTANTS: len(reactants),
        Entry.FLOWS: 0,
    }
    listed = np.column_stack([rows, channels, amounts])
    return np.hstack([[entries[x] for x in Entry], listed.ravel(), reactants.ravel()])


class Lsoda:
    """For one solution, and so for one thread."""

    def __init__(self, system: System, changes: Changes, rtol: float) -> None:
        self._program: Program = system.network.flows
        self._changes, self._rtol = changes, rtol
        self._code = compiled_flows(self._program)  # held, since the table has only its address
        table = _table(changes).copy()
        table[Entry.FLOWS] = self._code.address
        count, variables, channels, width = table[:4].tolist()
        self._rows = rows = np.zeros((len(Row), width))
        rows[Row.CONSTANTS, : self._program.constant_count] = system.constants(self._program)
        self._watch, self._cells = rows[: Row.CELLS, :count], rows[Row.CELLS, : len(Cell)]
        self._flows, self._variables = rows[Row.FLOWS, :channels], variables
        self._ends = np.empty(_MOST_STEPS + 1)
        self._ends[0] = 0.0
        slope = rows[Row.SLOPE, :count]
        self._slope = right_hand_side().bound_to(rows, table, self._ends, slope, _Enough)

    def flows(self, values: Floats, time: float) -> Floats:
        """At values that are not below their floors."""
        self._watch[Row.FLOORS] = -math.inf
        self._cells[:] = time, time, time, 0, 0, math.inf, 0
        self._slope(np.ascontiguousarray(values, float), 0.0)
        return self._flows.copy()

    def plainly(self, stretch: Stretch, elapsed: Floats) -> tuple[float, Floats] | None:
        """How far it gets before an alarm, and (time, value) at the times short of that and there.

        None if anything on the way needs a look at each step.
        """
        reach = stretch.length
        found = self._pass(stretch, np.concatenate([[0.0], elapsed, [reach]]), _MOST_STEPS)
        is_alarmed = self._cells[Cell.ALARMED_AT] < math.inf
        if self._cells[Cell.HAS_BAD_FLOW] or self._has_failed:
            return None
        if found is None and is_alarmed:
            reach = float(self._ends[int(self._cells[Cell.STEPS])])
            times = np.concatenate([[0.0], elapsed[elapsed < reach], [reach]])
            found = self._pass(stretch, times, _MOST_STEPS)
        if found is None or not np.abs(found[-1]).max() < CEILING:
            return None
        return None if is_alarmed and stretch.has_run_out(found[-1]) else (reach, found[1:])

    def steps(self, stretch: Stretch, may_stop: bool) -> Iterator[Steps]:
        """Up to the end of the stretch, an alarm or a failure."""

        def read(elapsed: Floats) -> Floats:
            found = self._pass(stretch, np.append(0.0, elapsed), _MOST_STEPS)
            return (
                np.full((len(stretch.values), len(elapsed)), np.nan)
                if found is None
                else found[1:].T
            )

        done, most = 0, _FIRST_STEPS if may_stop else _MOST_STEPS
        while True:
            is_over = self._pass(stretch, np.array([0.0, stretch.length]), most) is not None
            count, has_failed = int(self._cells[Cell.STEPS]), self._has_failed
            goes_on = not is_over and count == most < _MOST_STEPS and not has_failed
            edges = self._ends[done : count + (not has_failed)].copy()
            if is_over:
                edges = np.append(edges[: max(len(edges) - 1, 1)], stretch.length)
            yield Steps(edges, read, has_failed and count <= 1)  # else a fresh start may help
            if not goes_on:
                return
            done, most = count, 4 * most

    def _pass(self, stretch: Stretch, elapsed: Floats, most_steps: int) -> Floats | None:
        """None if it was stopped, or failed."""
        self._watch[:] = stretch.watch
        self._cells[:] = stretch.origin, *stretch.readable, most_steps, 0, math.inf, 0
        options = {"rtol": self._rtol, "atol": self._rtol * stretch.levels, "Dfun": self._jacobian}
        options |= {"tcrit": [stretch.length], "h0": stretch.first_step}
        self._has_failed = False
        with contextlib.suppress(_Enough):
            found = lsoda_at(self._slope, stretch.values, elapsed, **options)
            self._has_failed = found is None
            return found
        return None

    @functools.cached_property
    def _slopes(self) -> tuple[Floats, "functools.partial[int]"]:
        """Of each flow by each variable, and the call that works them out."""
        slopes = np.zeros((len(self._flows), self._variables))
        rows = (self._rows[x] for x in (Row.INPUTS, Row.CONSTANTS, Row.FLOORS))
        return slopes, compiled_slopes(self._program).bound_to(*rows, slopes)

    def _jacobian(self, values: Floats, elapsed: float) -> Floats:
        slopes, work_out = self._slopes
        self._slope(values, elapsed)  # which fills the inputs
        work_out()
        jacobian = np.zeros((len(values), len(values)))
        jacobian[:, : self._variables] = self._changes.matrix.dot(slopes)
        return jacobian
