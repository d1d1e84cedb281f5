"""What is kept of each of many groups, in place of its paths."""

import numpy as np

from ..base.arrays import Floats, Integers
from ..execution.datasets import Variables
from ..model.counters import INFECTIONS, members_of_groups
from ..model.network import Network

# Its cases so far, the most at once, and the time of the first; inf if there is none.
OUTCOMES = ("group_total", "group_peak", "group_arrival")
ONE_CASE = 1 - 1e-9  # but for rounding


def counters_of_groups(network: Network) -> list[int]:
    """The row of each group's cases so far, among the values of a path; none if it has no such."""
    rows = {name: row for row, name in enumerate(network.counters.names, len(network.variables))}
    return [rows[x] for group in network.groups if (x := f"{INFECTIONS}_{group}") in rows]


def group_variables(outcomes: Floats, dims: tuple[str, ...], resolution: float) -> Variables:
    """From (..., outcome, group). ``resolution`` is that of the time."""
    about = {"time_resolution": resolution}
    return {x: ((*dims, "group"), outcomes[..., k, :], about) for k, x in enumerate(OUTCOMES)}


def group_outcomes(network: Network, values: Integers | Floats, times: Floats) -> Floats:
    """(..., outcome, group), from (row, ..., time) as far as those times show them."""
    if network.is_linked:
        cases = np.reshape(network.infection.cases, (-1, len(network.groups))).T.tolist()
    else:
        members = members_of_groups(network.groups, network.sums)
        cases = [sorted({*own} & {*network.infection.cases}) for own in members]
    so_far = values[counters_of_groups(network)]
    peaks = [values[own].sum(axis=0).max(axis=-1) for own in cases]
    arrivals = np.append(times, np.inf)[(so_far < ONE_CASE).sum(axis=-1)]
    return np.moveaxis(np.array([so_far[..., -1], peaks, arrivals], float), (0, 1), (-2, -1))
