"""The ODE at each draw: in stacks where the draws can share their steps, and otherwise alone."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats, Integers
from ...base.errors import ModelError
from ...model.drawn import Drawn
from ...model.events import Opening
from .integrate import Integration
from .measuring import Measuring, Outline, Window
from .path import Path
from .stack import Irregular, Stack, can_stack
from .timeline import names_in_stops

_FEWEST = 4  # draws, that are quicker in a stack
_MOST = 1000  # beyond which a stack is no quicker for each
_MOST_ENTRIES = 4_000_000  # in a stack's Jacobian
_MOST_TRIES = 3  # of a stack, each without the draws that stopped the last
OUTLINE = ("peak", "peak_time", "end_time")


@dataclass(frozen=True)
class Solutions:
    path: Path  # (row, draw, time)
    measures: Floats  # (draw, measure)
    outline: Floats  # (draw, 3), if it was asked for: those of `OUTLINE`


@dataclass(frozen=True)
class Problem:
    """``opening`` has the draw as its last axis, and ``spans`` is (draw, measure, 2)."""

    drawn: Drawn
    opening: Opening
    times: Floats
    spans: Floats
    with_outline: bool

    def solve(
        self, advance: Callable[[int], None], check: Callable[[Integration], None]
    ) -> Solutions:
        """``advance`` is told how many draws are done, and ``check`` sees each that is alone."""
        count, counters = self.drawn.draws.count, len(self.opening.counters)
        values = np.empty((len(self.opening.state) + counters + 1, count, len(self.times)))
        found = Solutions(
            Path(self.times, values, counters),
            np.empty(self.spans.shape[:2]),
            np.full((count, len(OUTLINE)), np.nan),
        )
        is_done = np.zeros(count, bool)
        for draws in self._stacks():
            is_done[self._stacked(draws, found)] = True
            advance(int(is_done.sum()))
        for done, draw in enumerate(np.flatnonzero(~is_done).tolist(), int(is_done.sum()) + 1):
            with self.drawn.draws.blaming(draw):
                check(self._alone(draw, found))
            advance(done)
        return found

    def _stacks(self) -> Iterator[Integers]:
        """Draws whose events, switches and windows are at the same times."""
        drawn, network = self.drawn, self.drawn.first.network
        count = drawn.draws.count
        if count < _FEWEST or network.is_linked or not can_stack(network):
            return
        names = names_in_stops(network)
        if not names.isdisjoint(network.switched):  # events may set them apart
            return
        keys: list[float | Floats] = [drawn.all.values[name] for name in names]
        keys += [*drawn.timings, *self.spans.reshape(count, -1).T, np.zeros(count)]
        kinds = np.unique(np.broadcast_arrays(*keys), axis=1, return_inverse=True)[1].ravel()
        rows = len(network.change_with_counters)
        most = min(_MOST, _MOST_ENTRIES // (rows * max(3 * rows, len(network.channels))))
        for kind in np.flatnonzero(np.bincount(kinds) >= _FEWEST) if most >= _FEWEST else ():
            alike = np.flatnonzero(kinds == kind)
            yield from np.array_split(alike, -(-len(alike) // most))

    def _stacked(self, draws: Integers, found: Solutions) -> Integers:
        """Returns those that it has solved."""
        for _ in range(_MOST_TRIES):
            try:
                self._stack(draws, found)
            except Irregular as irregular:
                draws = draws[~irregular.draws]
                if len(draws) >= _FEWEST:
                    continue
            except ModelError:  # alone, the draw at fault is named
                pass
            else:
                return draws
            break
        return draws[:0]

    def _stack(self, draws: Integers, found: Solutions) -> None:
        system = self.drawn.at(draws)
        measuring, outline = Measuring(system, self.spans[draws[0]]), Outline(system)

        def see(window: Window) -> None:
            measuring.add(window)
            if self.with_outline:
                outline.add(window)

        stack = Stack(
            system,
            lambda k: self.drawn.at(draws[k]),
            self.opening.at(draws),
            self.times,
            see if self._is_dense else None,
            measuring.edges,
        )
        self._enter(draws, stack.solve(), measuring, outline, found)

    def _alone(self, draw: int, found: Solutions) -> Integration:
        system, opening = self.drawn.at(draw), self.opening.at(draw)
        run = Integration(
            system,
            opening.state,
            opening.time,
            outputs=self.times,
            held=opening.held,
            counting=True,
            counters=opening.counters,
            dense=self._is_dense,
            every_step=False,
        )
        run.advance(self.times[-1])
        measuring, outline = Measuring(system, self.spans[draw]), Outline(system)
        measuring.add_all(run)
        if self.with_outline:
            outline.add(Window.of(run, opening.time, run.time))
        self._enter(np.array([draw]), run.outputs().values[:, None], measuring, outline, found)
        return run

    @property
    def _is_dense(self) -> bool:
        return self.with_outline or bool(self.spans.size)

    def _enter(
        self,
        draws: Integers,
        values: Floats,
        measuring: Measuring,
        outline: Outline,
        found: Solutions,
    ) -> None:
        found.path.values[:, draws] = values
        for m, measure in enumerate(measuring.values):
            found.measures[draws, m] = measure
        if self.with_outline:
            found.outline[draws] = np.transpose([getattr(outline, name) for name in OUTLINE])
