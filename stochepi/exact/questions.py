"""What can be asked of the master equation at given times, or of the final size."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..base.arguments import whole_number
from ..base.arrays import Floats
from ..base.errors import ModelError
from ..base.text import first_unknown, suggest
from ..deterministic.course.sources import has_sources
from ..deterministic.setting import Times, output_times
from ..model.counts import whole_initial
from ..model.model import Model, system_of
from ..model.system import System
from ..theory.branching import refuse_dead_ends
from .absorption import occupancy
from .budget import Budget, TooLarge
from .chain import FIRST_FACE, GONE, Chain
from .projection import Solved, contained
from .results import labelled, tabulation
from .space import Space
from .transient import evolve

_CHEAP = Budget(states=150_000, work=3e9, tolerance=1e-7)  # about two seconds
_MOST_INFECTED_IF_CHEAP = 8


def infection_space(system: System, counted: bool = False, limit: float = math.inf) -> Space:
    system.infection.require()
    space = Space(system, system.infection.infected, counted, limit)
    refuse_dead_ends(system)
    if has_sources(system, 0.0):
        raise ModelError(
            "Infections are imported into this model, so extinction is never final. Set the "
            "import rate to 0, or use se.exact.distribution."
        )
    if not space.opening[system.infection.infected].any():
        raise ModelError(
            "Nobody is infected at the start. Give an initial count, as in "
            f"replace({system.infection.names[0]}=1)."
        )
    return space


def _gone_by(space: Space, times: Floats, budget: Budget) -> Solved[Floats]:
    def solve(chain: Chain) -> tuple[Floats, Floats, float]:
        exits, dropped = zip(*(rest for _, *rest in evolve(chain, times, budget)), strict=True)
        return np.array(exits)[:, GONE].clip(0, 1), exits[-1][FIRST_FACE:], dropped[-1]

    return contained(space, budget, times[-1], solve)


def early_extinction(
    system: System, threshold: int, duration: float, cheap: bool
) -> tuple[float, float]:
    """The chance that the infection goes before the threshold and the horizon, and its error."""
    if cheap and len(system.infection.infected) > _MOST_INFECTED_IF_CHEAP:
        raise TooLarge("too many infected species")
    budget = dataclasses.replace(_CHEAP) if cheap else Budget()
    solved = _gone_by(infection_space(system, True, threshold), np.array([duration]), budget)
    return float(solved.answer[0]), solved.error


def cheaply_gone_by(system: System, times: Floats) -> Solved[Floats]:
    """It raises a ModelError if that would take more than a second or two."""
    return _gone_by(infection_space(system), times, dataclasses.replace(_CHEAP))


def extinction_by(model: Model, times: Times = None) -> xr.DataArray:
    """The chance that the infection has gone by each time.

    Examples
    --------
    >>> small = se.load("sir").replace(N=100)
    >>> se.exact.extinction_by(small, [10, 100]).values.round(4)
    array([0.4888, 0.9999])
    """
    system = system_of(model)
    space = infection_space(system)
    grid = output_times(system, times, 0.0)
    solved = _gone_by(space, grid, Budget())
    return labelled(system, "extinction_by", solved.answer, {"time": grid}, solved)


def distribution(
    model: Model, times: Times = None, *, species: Sequence[str] | str | None = None
) -> xr.DataArray:
    """The joint distribution of the counts at each time.

    Parameters
    ----------
    species : sequence of str, optional
        The species to give a dimension each. By default these are the infected and whatever
        their rates depend on (or all, if none is infected), less any that conservation fixes.

    Examples
    --------
    >>> arrivals = se.exact.distribution(se.parse("0 -> X @ 2"), [1])
    >>> round(float(arrivals.sel(time=1, X=0)), 6)
    0.135335
    """
    system = system_of(model)
    names = [species] if isinstance(species, str) else list(dict.fromkeys(species or ()))
    if name := first_unknown(names, model.species):
        raise ModelError(f"The model has no species '{name}'. {suggest(name, model.species)}")
    named = [system.network.index[name] for name in names]
    space = Space(system, named or system.infection.infected or range(len(model.species)))
    shown = named or sorted(space.species[i] for i in space.free)
    grid = output_times(system, times, 0.0)
    budget = Budget()

    def solve(chain: Chain) -> tuple[tuple[Floats, dict[str, Any]], Floats, float]:
        coords, tabulate = tabulation(space, chain, shown, len(grid))
        steps = ((tabulate(p), *rest) for p, *rest in evolve(chain, grid, budget))
        tables, exits, dropped = zip(*steps, strict=True)
        return (np.array(tables), coords), exits[-1][FIRST_FACE:], dropped[-1]

    solved = contained(space, budget, grid[-1], solve, absorbing=False)
    tables, coords = solved.answer
    return labelled(system, "probability", tables, {"time": grid, **coords}, solved)


def final_size(model: Model, *, up_to: int | None = None) -> xr.DataArray:
    """The distribution of ``cumulative_infections`` when the infection has gone.

    Parameters
    ----------
    up_to : int, optional
        The largest size to give, which is needed if there is no largest. The chance of more, or
        of no end, is in ``attrs["beyond"]``.

    Examples
    --------
    >>> sizes = se.exact.final_size(se.load("sir").replace(N=100))
    >>> round(float(sizes.sel(cumulative_infections=1)), 4)
    0.3356
    """
    system = system_of(model)
    system.infection.require()
    cases = int(system.cases(whole_initial(system)))
    last = None if up_to is None else whole_number("up_to", up_to, least=cases)
    space = infection_space(system, True, math.inf if last is None else last - cases + 1)
    if math.isinf(space.most[-1]):
        raise ModelError(
            "Susceptibles are renewed in this model, so an outbreak has no largest size. Say how "
            "far to go, as in up_to=200."
        )
    count = (cases + int(space.most[-1]) if last is None else last) + 1
    if count > Budget.states:
        raise ModelError(
            f"An outbreak could have {count:,} sizes, and the limit is {Budget.states:,} states. "
            "Give a smaller up_to, or use se.simulate."
        )
    sizes = np.arange(count)
    budget = Budget()

    def solve(chain: Chain) -> tuple[Floats, Floats, float]:
        # The chance of leaving from a state is the mean time there, times the rate of leaving.
        time, error = _time_before_leaving(chain, budget)
        chances = np.bincount(chain.states[-1] + cases, time * chain.extinction_rates, len(sizes))
        return chances.astype(float), (time @ chain.exits)[FIRST_FACE:], error

    solved = contained(space, budget, math.inf, solve)
    beyond = max(1 - float(solved.answer.sum()), 0.0)
    coords = {"cumulative_infections": sizes}
    return labelled(system, "final_size", solved.answer, coords, solved, beyond=beyond)


def _time_before_leaving(chain: Chain, budget: Budget) -> tuple[Floats, float]:
    """The mean time in each state that has a way out, and its relative error."""
    leaving = chain.exits.sum(axis=1)
    can_leave = chain.can_leave(leaving)
    time = np.zeros(chain.size)
    if not can_leave[chain.start]:
        return time, 0.0
    moves = chain.moves if can_leave.all() else chain.moves[can_leave][:, can_leave]
    into_traps = chain.moves @ ~can_leave
    spent, error = occupancy(moves, (leaving + into_traps)[can_leave], budget)
    time[can_leave] = spent(chain.at_start[can_leave])
    return time, error
