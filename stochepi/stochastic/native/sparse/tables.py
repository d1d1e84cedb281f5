"""A network as the tables that the sparse kernel walks.

A *block* is some rates that are worked out together, and are one leaf of the sum tree: a channel,
or among linked groups all the channels of a place. An *act* is what one of those rates sets off: it
changes some cells, and names the blocks to work out again. Linked groups share their acts, each at
the offset of its number. An act may also choose a link, and go on to a second act at its far end.
A miss has an act too, which changes nothing, since that is quicker than a branch.
"""

import enum
import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy
from scipy import sparse

from ....base.arrays import Floats, Integers, Matrix
from ....model.linked.network import LinkedNetwork
from ....model.network import Network
from ....model.rates import Rates
from ..lanes import channel_order
from .cells import Cell, Cells
from .forms import Form, Uses, merged

NOTHING, REFRESH, FIRST_OWN = range(3)  # acts. The others follow the rates of the blocks
NO_EXPOSURE = -1
_PROPOSALS_A_CALL = 10_000  # several times what a return to Python costs


class Entry(enum.IntEnum):
    """Of an act's row. Then come its amount for each common cell, and its (cell, amount) pairs."""

    FIRST_BLOCK = 0  # in ``blocks``
    LAST_BLOCK = 1
    SECOND_ACT = 2
    LINKS = 3  # in ``starts``, that of group 0
    EXPOSURE = 4  # its number, if the second act must pass that test


@dataclass
class Act:
    changes: dict[int, float] = field(default_factory=dict)  # by cell
    common: dict[int, float] = field(default_factory=dict)  # likewise, but never with an offset
    blocks: list[int] = field(default_factory=list)
    second: int = NOTHING
    links: int = 0
    exposure: int = NO_EXPOSURE


@dataclass(frozen=True, eq=False)
class Tables:
    network: Network
    at: Cells
    forms: list[Form]
    copies: Integers  # (block, 2): its form, and which copy of that it is
    rate_count: int  # in a block
    watch: Form  # the formulas of the measures, and then the 'when' conditions
    acts: list[Act]
    links: list[Matrix]  # a row for each origin. Those of contact come first
    sums: Matrix  # (cases, infected and each total; variable)
    values: Mapping[str, Floats]  # that forms read beside the model's own

    @property
    def contact_count(self) -> int:
        return len(self.at.ceilings) // max(len(self.network.groups), 1)

    @property
    def most_links(self) -> int:
        """Of one origin."""
        return max(int(np.diff(matrix.indptr).max()) for matrix in self.links)

    @property
    def most_spared(self) -> float:
        """So many failed contacts take as long as new ceilings do."""
        links = sum(matrix.nnz for matrix in self.links[: self.contact_count])
        return float(_PROPOSALS_A_CALL + len(self.copies) + links)

    @functools.cached_property
    def change_count(self) -> int:
        return max(len(act.changes) for act in self.acts)

    @functools.cached_property
    def common_cells(self) -> list[int]:
        return sorted({cell for act in self.acts for cell in act.common})

    @property
    def act_width(self) -> int:
        return len(Entry) + len(self.common_cells) + 2 * self.change_count

    @functools.cached_property
    def arrays(self) -> dict[str, Integers]:
        """The kernel's arguments that depend on nothing else."""
        rows: list[list[int]] = []
        blocks: list[int] = []
        for act in self.acts:
            row = [len(blocks), len(blocks) + len(act.blocks), act.second, act.links, act.exposure]
            row += [_bits(act.common.get(cell, 0.0)) for cell in self.common_cells]
            filling = [(self.at.state.start, 0.0)] * (self.change_count - len(act.changes))
            for cell, amount in [*act.changes.items(), *filling]:
                row += [cell, _bits(amount)]
            rows.append(row)
            blocks += act.blocks
        firsts = np.cumsum([0, *(matrix.nnz for matrix in self.links)])
        starts = [x.indptr + first for x, first in zip(self.links, firsts, strict=False)]
        found = {
            "acts": rows,
            "blocks": blocks,
            "copies": self.copies,
            "inputs": np.hstack([form.table.ravel() for form in [*self.forms, self.watch]]),
            "starts": np.hstack([0, *starts])[1:],
            "targets": np.hstack([0, *(matrix.indices for matrix in self.links)])[1:],
        }
        return {name: np.ascontiguousarray(array, np.int64) for name, array in found.items()}

    def constants(self, values: Mapping[str, Any]) -> Floats:
        every = {**values, **self.values}
        return np.hstack([form.constant_table(every) for form in [*self.forms, self.watch]])


def _bits(amount: float) -> int:
    return int(np.float64(amount).view(np.int64))


@functools.lru_cache(maxsize=16)
def tables_of(network: Network) -> Tables:
    return _Linked(network).tables() if isinstance(network, LinkedNetwork) else _written(network)


def _written(network: Network) -> Tables:
    """Blocks are in an order that does not depend on that of the lines."""
    at, order = Cells.of(network, 0, 0), channel_order(network, is_paired=True)
    cell_of = _cells_by_name(network, at)
    each = (Form.of([network.propensity_laws[j]], [Uses.of(network, j)], cell_of) for j in order)
    forms, copies = merged(each)
    sums = _sums(network, [])
    changes = sparse.csc_array(np.vstack([network.change_with_counters, sums @ network.change]))
    cells = [*at.state, *at.counters, Cell.NEW_CASES, Cell.CASES, Cell.INFECTED]
    feels = sparse.csr_array(1.0 * (network.reads | (network.reactants > 0))[:, order])
    stirs = (abs(changes[: len(at.state)]).T @ feels).tocsr()
    acts = [Act(), Act(blocks=list(range(len(order))))]
    for j in order:
        own = slice(*changes.indptr[j : j + 2])
        act = Act(blocks=sorted(stirs.indices[slice(*stirs.indptr[j : j + 2])].tolist()))
        for row, amount in zip(changes.indices[own], changes.data[own], strict=True):
            (act.common if cells[row] < at.state.start else act.changes)[cells[row]] = amount
        acts.append(act)
    return Tables(network, at, forms, copies, 1, _watch(network, cell_of, {}), acts, [], sums, {})


def _cells_by_name(network: Network, at: Cells) -> dict[str, Any]:
    names = [*network.variables, *network.counters.names]
    return dict(zip(names, [*at.state, *at.counters], strict=True))


def _sums(network: Network, totals: list[list[int]]) -> Matrix:
    members = [network.infection.cases, network.infection.infected, *totals]
    return sparse.csr_array([np.bincount(x, minlength=len(network.variables)) for x in members])


def _watch(rates: Rates, cell_of: Mapping[str, Any], renames: dict[Any, sympy.Expr]) -> Form:
    pairs = zip(rates.events, rates.conditions, strict=True)
    formulas = list(map(rates.measure_formula, rates.measures))
    formulas += [rates.in_counts(condition) for event, condition in pairs if event.kind == "when"]
    return Form.of([x.xreplace(renames) for x in formulas], [], cell_of)


class _Linked:
    def __init__(self, network: LinkedNetwork) -> None:
        self.network, self.place, self.rates = network, network.place, network.rates
        self.order = channel_order(self.place, is_paired=True)
        self.contacts = [
            (j, x) for j in self.order for x in network.contacts if j in network.readers(x)
        ]
        self.totals = {x: own for x, own in network.totals.items() if x not in network.singles}
        self.at = Cells.of(network, len(self.totals), len(self.contacts))
        self.cell_of = _cells_by_name(network, self.at)
        self.cell_of |= dict(zip(self.totals, self.at.totals, strict=True))
        for name in filter(network.names.is_by_group, self._own_names):
            first = self.cell_of[network.names.in_group(name, 0)]
            self.cell_of[name] = first + np.arange(network.count)
        self.sums = _sums(network, list(self.totals.values()))
        self.links = [contact.matrix.T.tocsr() for _, contact in self.contacts]
        self.values: dict[str, Floats] = {}

    @property
    def _own_names(self) -> list[str]:
        return [*self.place.variables, *self.place.counters.names]

    def tables(self) -> Tables:
        network, count = self.network, self.network.count
        rates, uses, own, seconds = zip(*self._rates(), strict=True)
        further = [second for second in seconds if second]
        for act, second in zip(own, seconds, strict=True):
            act.second = FIRST_OWN + len(own) + 1 + further.index(second) if second else NOTHING
        exposures = [self.rates.propensity_laws[j].diff(x.name) for j, x in self.contacts]
        exposed = [Uses.of(self.place, j) for j, _ in self.contacts]
        form = Form.of([*rates, *exposures], [*uses, *exposed], self.cell_of)
        form.cells = list(np.broadcast_to(form.cells, (count, len(form.cells[0]))))
        singles = {
            sympy.Symbol(x): sympy.Add(
                *(sympy.Symbol(network.species[i]) for i in network.totals[x])
            )
            for x in network.singles
        }
        watch = _watch(self.rates, self.cell_of, singles)
        copies = np.column_stack([np.zeros(count, int), np.arange(count)])
        acts = [Act(), Act(blocks=list(range(count))), *own, Act(blocks=[0]), *further]
        return Tables(
            network,
            self.at,
            [form],
            copies,
            len(own),
            watch,
            acts,
            self.links,
            self.sums,
            self.values,
        )

    def _rates(self) -> Iterator[tuple[sympy.Expr, Uses, Act, Act | None]]:
        """Each of a block, with what it uses up, its act and any second act."""
        network, place, count = self.network, self.place, self.network.count
        for j in self.order:
            law, uses = self.rates.propensity_laws[j], Uses.of(place, j)
            act = self._act(place.change_with_counters[:, j])
            own = [(k, x) for k, (reader, x) in enumerate(self.contacts) if reader == j]
            for k, contact in own:
                reach = sympy.Symbol(f"reach {k}")
                self.cell_of[reach.name] = self.at.reaches[k * count] + np.arange(count)
                yield contact.source * reach, Uses(), Act(links=k * (count + 1), exposure=k), act
            if j in network.routes:
                outflow = sympy.Symbol(f"outflow {j}")
                self.values[outflow.name] = network.routes[j].sum(axis=1)
                arrival = np.arange(len(place.change_with_counters)) == network.mover(j)
                leaving = self._act(-1.0 * arrival)
                leaving.links = len(self.links) * (count + 1)
                self.links.append(network.routes[j])
                yield law * outflow, uses, leaving, self._act(1.0 * arrival)
            elif not own:
                yield law, uses, act, None

    def _act(self, change: Floats) -> Act:
        """From the change in the variables, the counters and the new cases of one place."""
        firsts = [rows[0] for rows in self.network.kinds]
        amounts = [*change, *(self.sums[:, firsts] @ change[: len(firsts)])]
        cells = [self.cell_of[name] for name in self._own_names]
        cells += [Cell.NEW_CASES, Cell.CASES, Cell.INFECTED, *self.at.totals]
        act = Act(blocks=[0])
        for cell, amount in zip(cells, amounts, strict=True):
            if amount:
                (act.changes if np.ndim(cell) else act.common)[int(np.ravel(cell)[0])] = amount
        return act
