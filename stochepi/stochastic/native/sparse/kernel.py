"""Gillespie's direct method, at a cost for each event that follows what the event changes.

Only the rates that read a changed count are worked out again (Gibson & Bruck 2000, J. Phys. Chem. A
104, 1876-1889), and the channel is picked from a sum tree (tree.py). Whatever would touch many
rates at once is held to a bound instead. An event is proposed at the bound, and accepted with the
ratio of the rate to it, which is exact (Lewis & Shedler 1979, Nav. Res. Logist. Q. 26, 403-413):

- A leaf of the tree lies within a band above its rate, so that it seldom changes. The processor can
  then make the next pick while it works on this event.
- The time lies in a window, which doubles or halves so that misses cost about what renewals do.
- A total over the groups lies within 2% of some value.
- Contact has the rate u_g sum_b C[g, b] L_b, and each exposure u_g is under a ceiling U_g. Source b
  proposes at the rate L_b sum_g C[g, b] U_g, along one link, and that is accepted with u_g / U_g.

One uniform number serves for the channel, the link and those tests: each takes what the last left.
A wait that is cut short keeps its draws, less the hazard used, so paired runs stay in step.
Python fires the model's events and renews the ceilings, so the kernel returns for those.
"""

import math

from llvmlite import ir

from ....algebra.interval import Interval
from ....algebra.llvm import maths
from ....algebra.llvm.instructions import WHOLE
from ....algebra.llvm.jit import new_function
from ....algebra.llvm.memory import Loop, Memory, counting
from ....algebra.llvm.value import Value
from ....base.arrays import TINY
from ....deterministic.ode.timeline import RESOLUTION
from ....model.measures import taken
from .. import streams
from ..jumps import time_scale
from ..lanes import any_of, carried, larger, smaller
from ..thinning import CRAWLING, MOST_STALLS
from .blocks import Blocks
from .cells import Cell, Setting, Status
from .tables import FIRST_OWN, NO_EXPOSURE, NOTHING, REFRESH, Entry, Tables
from .tree import CHILDREN, Tree, last_not_beyond

ARGUMENTS = (
    *("cells", "tree", "settings", "constants", "rates", "exact", "shares", "breaks"),
    *("acts", "blocks", "copies", "inputs", "starts", "targets"),
    *("times", "rows", "summands", "values"),
)
_LEEWAY = 0.02  # of a total
_FEWEST_MISSES = 8  # that close a window, beyond one for each block
_LONGEST_WINDOW = 1e100
_MOST_UNROLLED = 12  # changes of an act


def build(tables: Tables) -> ir.Function:
    """It takes each run in turn as far as it can, and returns early if one needs Python at once."""
    code = new_function("advance", len(ARGUMENTS))
    one = new_function("advance_one", len(ARGUMENTS), code.module)
    _Run(tables, one).advance()
    cells, trees, settings, *others = code.function.args
    numbers, wholes = Memory(code, settings, WHOLE), Memory(code, cells, WHOLE)
    with counting(numbers[Setting.SLOT], numbers[Setting.RUNS]) as slot:
        numbers[Setting.SLOT] = slot
        first = slot * tables.at.width
        with (wholes[first + Cell.STATUS] <= Status.PAUSED).then():
            tree = Memory(code, trees).address(slot * Tree(len(tables.copies)).size)
            own = [wholes.address(first), tree, settings, *others]
            status = Value(code, code.call(one.function, own))
            wholes[first + Cell.STATUS] = status
            numbers[Setting.FINISHED] += status.equals(Status.DONE).to_number()
            with (~status.equals(Status.DONE) & ~status.equals(Status.AT_EVENT)).then():
                code.ret(status.llvm)
    code.ret(WHOLE(int(Status.DONE)))
    return code.function


class _Run:
    def __init__(self, tables: Tables, code: ir.IRBuilder) -> None:
        arguments = dict(zip(ARGUMENTS, code.function.args, strict=True))
        self.tables, self.at, self.network, self.code = tables, tables.at, tables.network, code
        self.blocks = Blocks(tables, code, arguments)
        self.cells, self.wholes, self.whole = (
            self.blocks.cells,
            self.blocks.wholes,
            self.blocks.whole,
        )
        self.real = {name: Memory(code, pointer) for name, pointer in arguments.items()}
        self.table = {name: Memory(code, pointer, WHOLE) for name, pointer in arguments.items()}
        self.settings = self.table["settings"]
        self.pending = Memory(code, code.alloca(WHOLE, 4), WHOLE)  # two acts, each with its offset
        self.is_timed = bool(self.network.timed_expressions)

    def advance(self) -> None:
        status = self.wholes[Cell.STATUS]
        self._plan(0, status.equals(Status.PAUSED).select(self.whole(NOTHING), REFRESH))
        self._plan(1, NOTHING)
        wants_links = status.equals(Status.CHANGED) & (len(self.at.ceilings) > 0)
        self.wholes[Cell.STATUS] = wants_links.select(
            self.whole(Status.WANTS_CEILINGS), Status.PAUSED
        )
        self._keep_totals_in_bounds()
        steps = Loop(self.settings[Setting.STEPS])
        self.settings[Setting.STEPS] = steps.value
        self._act()
        self._keep_totals_in_bounds()
        status = self.wholes[Cell.STATUS]
        is_unbounded = ~(self.blocks.total < math.inf)
        self._leave_if(status.equals(Status.FAULTY), Status.FAULTY)
        if self.is_timed:
            with is_unbounded.then(likely=False):
                self._narrow_window()
        else:
            self._leave_if(is_unbounded, Status.FAULTY)
        with self.pending[0].equals(NOTHING).then(likely=True):
            self._leave_if(status > Status.PAUSED, status)
            self._leave_if(steps.value <= 0, Status.PAUSED)
            self._step()
        steps.repeat(steps.value - 1, self.whole(1) > 0)
        self.code.unreachable()

    def _leave_if(self, condition: Value, status: Status | Value) -> None:
        with condition.then(likely=False):
            self.code.ret(self.whole(0).constant(status, real=False).llvm)

    def _plan(self, place: int, act: Value | int, offset: Value | int = 0) -> None:
        self.pending[2 * place], self.pending[2 * place + 1] = act, offset

    def _row(self, act: Value) -> Value:
        return act * self.tables.act_width

    def _act(self) -> None:
        """Make the changes that are planned, and work out the rates that they touch."""
        acts, amounts, cells = self.table["acts"], self.real["acts"], self.cells
        common = self.tables.common_cells
        place = Loop(self.whole(0))
        row, offset = self._row(self.pending[place.value]), self.pending[place.value + 1]

        def change(k: Value | int) -> None:
            first = row + k * 2 + (len(Entry) + len(common))
            cells[acts[first] + offset] += amounts[first + 1]

        for number, cell in enumerate(common):
            cells[cell] += amounts[row + (len(Entry) + number)]
        if self.tables.change_count > _MOST_UNROLLED:
            with counting(self.whole(0), self.whole(self.tables.change_count)) as k:
                change(k)
        else:
            for number in range(self.tables.change_count):
                change(number)
        with counting(acts[row + Entry.FIRST_BLOCK], acts[row + Entry.LAST_BLOCK]) as k:
            self.blocks.update(self.table["blocks"][k] + offset)
        place.repeat(place.value + 2, place.value.equals(0) & (self.pending[2] > NOTHING))
        self._plan(0, NOTHING)
        self._plan(1, NOTHING)

    def _keep_totals_in_bounds(self) -> None:
        cells, at = self.cells, self.at
        for total, low, high in zip(at.totals, at.lows, at.highs, strict=True):
            if total in self.tables.forms[0].table[0]:
                with ((cells[total] < cells[low]) | (cells[total] > cells[high])).then(
                    likely=False
                ):
                    leeway = (cells[total] * _LEEWAY).intrinsic("floor")
                    cells[low], cells[high] = cells[total] - leeway, cells[total] + leeway
                    self._plan(0, REFRESH)

    def _open_window(self, length: Value) -> None:
        cells, breaks = self.cells, self.real["breaks"]
        time, length = cells[Cell.TIME], smaller(length, _LONGEST_WINDOW)
        passed = Loop(self.wholes[Cell.BREAK])
        self.wholes[Cell.BREAK] = passed.value
        passed.repeat(passed.value + 1, breaks[passed.value] <= time)  # they end with inf
        closes = time + larger(length, time_scale(time) * RESOLUTION)
        cells[Cell.CLOSES] = smaller(closes, breaks[self.wholes[Cell.BREAK]])
        cells[Cell.OPENS], cells[Cell.WINDOW], cells[Cell.MISSES] = time, length, 0.0
        self._plan(0, REFRESH)

    def _narrow_window(self) -> None:
        """One that cannot be halved is passed over, since a rate may lack a bound at an instant."""
        cells = self.cells
        length = (cells[Cell.CLOSES] - cells[Cell.TIME]) * 0.5
        with (length <= time_scale(cells[Cell.TIME]) * RESOLUTION).then():
            cells[Cell.TIME] = cells[Cell.CLOSES]
            cells[Cell.STALLS] += 1.0
            self._leave_if(cells[Cell.STALLS] > MOST_STALLS, Status.FAULTY)
        self._open_window(length)

    def _step(self) -> None:
        cells, time = self.cells, self.cells[Cell.TIME]
        watched = self.blocks.watched(time)
        self._look_for_events(watched[len(self.at.measures) :], time)
        rate = self.blocks.total.intrinsic("fabs")  # a total of -0 would make the wait -inf
        due, cells[Cell.CARRY] = carried(time, cells[Cell.HAZARD] / rate, cells[Cell.CARRY])
        later = smaller(due, cells[Cell.STOP])
        if self.is_timed:
            later = self._before_any_turn(time, smaller(later, cells[Cell.CLOSES]))
        self._record(watched, time, later)
        cells[Cell.TIME] = later
        with self.code.if_else((due <= later).llvm, likely=True) as (fires, is_cut_short):
            with fires:
                picked = self.blocks.picked()
                self._draw()
                self._choose(*picked)
            with is_cut_short:
                cells[Cell.HAZARD] = larger(cells[Cell.HAZARD] - rate * (later - time), TINY)
        if self.is_timed:
            self._renew_window()

    def _draw(self) -> None:
        """A step ahead, so that no step has to wait for its logarithm or for the tree."""
        words = range(Cell.STREAM, Cell.STREAM + streams.WORDS)
        stream = [self.wholes[word] for word in words]
        self.cells[Cell.HAZARD] = -maths.log_of_normal(streams.uniform(stream).spread(1)).lane(0)
        self.cells[Cell.PICK] = streams.uniform(stream)
        for word, value in zip(words, stream, strict=True):
            self.wholes[word] = value
        self.blocks.pick_ahead()

    def _look_for_events(self, conditions: list[Interval], time: Value) -> None:
        pairs = zip(self.network.events, self.at.held, strict=True)
        are_due = [time >= self.cells[Cell.STOP]]
        for cell, now in zip(
            (x for event, x in pairs if event.kind == "when"), conditions, strict=True
        ):
            are_due.append(now.high > self.cells[cell])
            self.cells[cell] = smaller(self.cells[cell], now.high)
        if self.network.events:
            self._leave_if(any_of(are_due), Status.AT_EVENT)

    def _before_any_turn(self, time: Value, later: Value) -> Value:
        """The step is halved while a 'when' condition may turn within it."""
        if all(event.kind != "when" for event in self.network.events):
            return later
        cells, scale = self.cells, time_scale(time)
        end = Loop(later)
        conditions = self.blocks.watched(Interval(time, end.value))[len(self.at.measures) :]
        may_turn = any_of(~x.low.equals(x.high) for x in conditions)
        length = end.value - time
        end.repeat(time + length * 0.5, may_turn & (length > scale * RESOLUTION))
        is_crawling = (end.value < later) & (length < scale * CRAWLING)
        cells[Cell.STALLS] = is_crawling.select(cells[Cell.STALLS] + 1.0, 0.0)
        self._leave_if(cells[Cell.STALLS] > MOST_STALLS, Status.FAULTY)
        return end.value

    def _renew_window(self) -> None:
        cells = self.cells
        most = float(len(self.tables.copies) + _FEWEST_MISSES)
        is_wasteful, time = cells[Cell.MISSES] > most, cells[Cell.TIME]
        with (is_wasteful | (time >= cells[Cell.CLOSES])).then(likely=False):
            self._act()
            has_run_its_length = time >= cells[Cell.OPENS] + cells[Cell.WINDOW]
            may_grow = has_run_its_length & (cells[Cell.MISSES] < most / 4)
            length = may_grow.select(cells[Cell.WINDOW] * 2.0, cells[Cell.WINDOW])
            self._open_window(is_wasteful.select((time - cells[Cell.OPENS]) * 0.5, length))

    def _choose(self, block: Value, number: Value, into: Value) -> None:
        """Plan the acts of the event that is proposed, unless it fails a test."""
        blocks, count = self.blocks, self.tables.rate_count
        if blocks.are_bounds:
            blocks.work_out(block)
            is_miss = (number < count) & ~(into < blocks.exact[number])
            self.cells[Cell.MISSES] += is_miss.select(1.0, 0.0)
            number = is_miss.select(count, number)
        if not self.network.is_linked:
            self._plan(0, (number < count).select(block + FIRST_OWN, NOTHING))
            return
        self._plan(0, number + FIRST_OWN, block)
        row = self._row(number + FIRST_OWN)
        if self.tables.links:
            with (self.table["acts"][row + Entry.SECOND_ACT] > NOTHING).then():
                self._follow_link(row, block, into / blocks.rate(block, number))

    def _follow_link(self, row: Value, origin: Value, share: Value) -> None:
        """``shares`` has, for each link, the share of its origin's total that lies before it."""
        acts, starts, shares = self.table["acts"], self.table["starts"], self.real["shares"]
        own = acts[row + Entry.LINKS] + origin
        found = self._link_at(share, starts[own], starts[own + 1] - starts[own])
        target = self.table["targets"][found]
        self._plan(1, acts[row + Entry.SECOND_ACT], target)
        if self.at.ceilings:
            above = (found + 1 < starts[own + 1]).select(shares[found + 1], 1.0)
            left = (share - shares[found]) / (above - shares[found])
            self._test_exposure(acts[row + Entry.EXPOSURE], target, left)

    def _link_at(self, share: Value, first: Value, count: Value) -> Value:
        """The links are halved until one comparison of vectors will do."""
        shares, most = self.real["shares"], self.tables.most_links
        while most > CHILDREN:
            half = count >> 1
            first += half * (shares[first + half] <= share).to_number()
            count, most = count - half, most - most // 2
        rising = Memory(self.code, shares.address(first), lanes=CHILDREN)[0]
        return first + last_not_beyond(rising, share, self.whole(1) << count - 1)

    def _test_exposure(self, number: Value, target: Value, share: Value) -> None:
        cells, count = self.cells, len(self.tables.copies)
        with (number > NO_EXPOSURE).then():
            own = number * count + target
            exposure = cells[own + self.at.exposures.start]
            if self.blocks.are_bounds:
                self.blocks.work_out(target)
                exposure = self.blocks.exact[number + self.tables.rate_count]
            passes = share * cells[own + self.at.ceilings.start] < exposure
            miss = self.tables.rate_count + FIRST_OWN
            self._plan(0, passes.select(self.pending[2], miss), target)
            self._plan(1, NOTHING)
            cells[Cell.SPARED] += passes.select(0.0, 1.0)
            self.blocks.flag(cells[Cell.SPARED] > self.tables.most_spared, Status.WANTS_CEILINGS)

    def _record(self, watched: list[Interval], time: Value, later: Value) -> None:
        """Take note of a state that holds from one time to a later one. The run may end."""
        cells, at, settings = self.cells, self.at, self.real["settings"]
        for m, measure in enumerate(self.network.measures):
            window = cells[at.opens[m]], cells[at.closes[m]]
            so_far = cells[at.measures[m]]
            cells[at.measures[m]] = taken(
                measure.kind, so_far, watched[m].high, (time, later), window
            )
        is_over = cells[Cell.NEW_CASES] >= settings[Setting.THRESHOLD]
        if self.network.infection.names:
            is_over |= cells[Cell.INFECTED] <= settings[Setting.GONE]
        later = is_over.select(math.inf, later)
        is_higher = cells[Cell.CASES] > cells[Cell.PEAK]
        cells[Cell.PEAK_AT] = is_higher.select(time, cells[Cell.PEAK_AT])
        cells[Cell.PEAK] = larger(cells[Cell.PEAK], cells[Cell.CASES])
        cells[Cell.GONE_AT] = (cells[Cell.INFECTED] > 0.0).select(later, cells[Cell.GONE_AT])
        times, written = self.real["times"], self.wholes[Cell.WRITTEN]
        with (later > times[written]).then(likely=False):
            outputs = Loop(written)
            self._write(outputs.value)
            self.wholes[Cell.WRITTEN] = following = outputs.value + 1
            outputs.repeat(following, later > times[following])  # the times end with inf
            self._leave_if(following >= self.settings[Setting.TIMES], Status.DONE)

    def _write(self, output: Value) -> None:
        """Each row is a sum of cells. ``rows`` has where they start, and whether it is a count."""
        settings, rows, exact = self.settings, self.table["rows"], self.blocks.exact
        first = settings[Setting.SLOT] * settings[Setting.TIMES] + output
        with counting(self.whole(0), settings[Setting.ROWS]) as row:
            exact[0] = 0.0
            with counting(rows[row * 2], rows[row * 2 + 2]) as k:
                exact[0] += self.cells[self.table["summands"][k]]
            value = (rows[row * 2 + 1] > 0).select(exact[0].to_whole(), exact[0].reinterpret())
            self.table["values"][row * settings[Setting.STRIDE] + first] = value
