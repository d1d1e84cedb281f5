"""How long an infection lasts, and what it looks like meanwhile.

With A and the mean times u as in absorption.py, the mean time to extinction is the sum of u. Given
survival, the distribution settles to the left eigenvector of A with the least eigenvalue, which is
the rate of extinction from then on (Darroch & Seneta 1967, J. Appl. Probab. 4, 192-196). That is
found by inverse iteration: each u, scaled to sum to 1, is the next p.
"""

import dataclasses
import math

import numpy as np
import xarray as xr

from ..base.arrays import Floats
from ..base.errors import ModelError
from ..deterministic.course.fate import Fate, follow
from ..deterministic.reproduction.disease_free import invasion_state
from ..deterministic.reproduction.next_generation import Invasion
from ..model.model import Model, system_of
from ..model.system import System
from .absorption import occupancy
from .budget import Budget
from .chain import Chain
from .projection import Solved, converged
from .questions import infection_space
from .results import labelled, tabulation
from .space import Space

_CRITICAL = 1 - 1e-12  # an R0 that is 1 but for rounding
_MOST_ITERATIONS = 3000
_ITERATION_COST = 200  # multiplications for each state
_CONVERGED = 1e-10  # the distance that is still to go
_ONLY_ROUNDING = 1e-14
_LEAST_GAIN = 1e-6  # of the distance in one iteration, so that the estimate of it is finite


def _may_never_end(space: Space) -> bool:
    """Whether the infection can grow for ever or, at criticality, wander with no ceiling."""
    if np.isfinite(space.most).all():
        return False
    system = space.system
    run, fate, _ = follow(system, 0.0)
    if not _is_linear(system):
        return fate is Fate.GROWS_WITHOUT_BOUND
    invasion = Invasion.at(system, invasion_state(system, system.initial), 0.0)
    appearing = np.any(run.steps().states[system.infection.infected], axis=1)
    return invasion.among(appearing).reproduction_number() >= _CRITICAL


def _is_linear(system: System) -> bool:
    """Whether the infected are a branching process at any count, and not only when they are few."""
    network, infected = system.network, system.infection.infected
    their_channels = np.any(network.change[infected], axis=0)
    reads_moving = network.reads[:, their_channels] & np.any(network.change, axis=1, keepdims=True)
    if np.delete(reads_moving, infected, axis=0).any():
        return False
    symbols = [network.symbols[i] for i in infected]
    return not any(law.diff(x).has(*symbols) for law in network.laws for x in symbols)


def mean_extinction_time(model: Model) -> xr.DataArray:
    """The mean time until the infection has gone. It is inf if the infection may never go.

    Examples
    --------
    >>> f"{float(se.exact.mean_extinction_time(se.load('sis').replace(N=250))):.4e}"
    '5.9785e+20'
    """
    system = system_of(model)
    space = infection_space(system)
    if _may_never_end(space):
        return labelled(system, "mean_extinction_time", math.inf, {}, None)
    budget = Budget()

    def solve(chain: Chain) -> tuple[float, float, float]:
        if not chain.can_leave(chain.extinction_rates).all():
            return math.inf, math.inf, 0.0
        spent, error = occupancy(chain.moves, chain.extinction_rates, budget)
        mean = float(spent(chain.at_start).sum())
        return mean, mean, error

    solved = converged(space, budget, solve)
    if solved.error:  # it is relative so far
        solved = dataclasses.replace(solved, error=solved.error * solved.answer)
    return labelled(system, "mean_extinction_time", solved.answer, {}, solved)


def quasi_stationary(model: Model) -> xr.DataArray:
    """The long-run distribution of the counts, given that the infection has not gone.

    ``attrs["decay_rate"]`` is the rate at which it then goes. The dimensions are as for
    `distribution`, and the error is an estimate.

    Examples
    --------
    >>> settled = se.exact.quasi_stationary(se.load("sis").replace(N=100))
    >>> round(float((settled * settled.I).sum()), 2)
    48.93
    """
    system = system_of(model)
    space = infection_space(system)
    if _may_never_end(space):
        raise ModelError(
            "The number infected has no ceiling in this model, so it has no quasi-stationary "
            "distribution."
        )
    budget = Budget()
    solved = converged(space, budget, lambda chain: _by_inverse_iteration(chain, budget))
    solved = dataclasses.replace(solved, error_kind="estimate")
    chain, chances = solved.chain, solved.answer
    coords, tabulate = tabulation(space, chain, sorted(space.species[i] for i in space.free))
    decay_rate = float(chances @ chain.extinction_rates)
    return labelled(
        system, "quasi_stationary", tabulate(chances), coords, solved, decay_rate=decay_rate
    )


def rate_of_extinction(system: System, budget: Budget) -> Solved[float]:
    """From the quasi-stationary distribution. Its error is relative."""
    space = infection_space(system)
    solved = converged(space, budget, lambda chain: _by_inverse_iteration(chain, budget))
    rate = float(solved.answer @ solved.chain.extinction_rates)
    return Solved(solved.chain, rate, solved.error, "estimate")


def _by_inverse_iteration(chain: Chain, budget: Budget) -> tuple[Floats, float, float]:
    """The distribution, the rate of extinction from it, and the error."""
    gone = chain.extinction_rates
    if not chain.can_leave(gone).all():
        raise ModelError(
            "The infection can reach states from which it never goes, so there is no "
            "quasi-stationary distribution. Use se.exact.distribution at a late time."
        )
    spent, error = occupancy(chain.moves, gone, budget)
    p = chain.at_start
    last_change = math.inf
    for _ in range(_MOST_ITERATIONS):
        budget.spend(_ITERATION_COST * chain.size)
        time = spent(p)
        change = np.abs(time / time.sum() - p).sum()
        p = time / time.sum()
        remaining = change / max(1 - change / last_change, _LEAST_GAIN)  # a geometric series
        if remaining < _CONVERGED or change < _ONLY_ROUNDING:
            return p, float(p @ gone), error + remaining
        last_change = change
    raise ModelError(
        "Given survival, the distribution does not settle in any useful time, as when "
        "susceptibles are never renewed. Use se.exact.distribution."
    )
