"""What can be asked of the master equation."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..deterministic.course.fate import Fate, follow
from ..deterministic.course.sources import has_sources
from ..deterministic.disease_free import invasion_state
from ..deterministic.reproduction import Invasion
from ..deterministic.results import provenance
from ..deterministic.solve import Times, output_times
from ..model.errors import ModelError, suggest, whole_number
from ..model.model import Model, system_of
from ..model.network import Floats, Mask
from ..model.system import System
from ..theory.branching import refuse_dead_ends
from ._absorption import occupancy
from ._chain import BEYOND, FACES, GONE, Chain
from ._space import Budget, Space, TooLarge
from ._transient import evolve

_ROUNDING = 1e-12
_MOST_CELLS = 200_000_000


def _infection_space(system: System, counted: bool = False, limit: float = math.inf) -> Space:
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


def _result(
    system: System,
    name: str,
    values: Any,
    coords: dict[str, Any],
    error: float,
    states: int,
    kind: str = "bound",
    **more: Any,
) -> xr.DataArray:
    attrs = provenance(
        system,
        "exact",
        "master equation",
        error_bound=float(error),
        error_kind=kind,
        states=states,
        **more,
    )
    return xr.DataArray(values, coords, list(coords), name, attrs)


def _contained(
    space: Space,
    budget: Budget,
    solve: Callable[[Chain], tuple[Any, Floats]],
    absorbing: bool = True,
) -> tuple[Chain, Any, float]:
    """Grow the box until almost no probability leaves it. What does leave bounds the error."""
    while True:
        chain = Chain.on(space, budget, absorbing)
        answer, lost = solve(chain)
        if lost.sum() <= budget.tolerance:
            return chain, answer, float(lost.sum()) + _ROUNDING
        space.widen(lost > 0.3 * budget.tolerance / len(lost), 0.7 if lost.sum() > 1e-3 else 0.2)


def _gone_by(space: Space, times: Floats, budget: Budget) -> tuple[Floats, float, int]:
    def solve(chain: Chain) -> tuple[tuple[Floats, float], Floats]:
        exits, dropped = zip(
            *((left, dropped) for _, left, dropped in evolve(chain, times, budget)), strict=True
        )
        return (np.array(exits)[:, GONE], dropped[-1]), exits[-1][FACES:]

    space.surround_ode(times[-1], _deviations(budget))
    chain, (gone, dropped), error = _contained(space, budget, solve)
    return gone.clip(0, 1), error + dropped, chain.size


def _deviations(budget: Budget) -> float:
    return math.sqrt(-2 * math.log(budget.tolerance))


def early_extinction(
    system: System, threshold: int, duration: float, cheap: bool
) -> tuple[float, float]:
    """The chance that the infection goes before the threshold and the horizon, and its error."""
    budget = Budget(150_000, 3e9, 1e-7) if cheap else Budget()
    if cheap and len(system.infection.infected) > 8:
        raise TooLarge("too many infected species")
    gone, error, _ = _gone_by(
        _infection_space(system, True, threshold), np.array([duration]), budget
    )
    return float(gone[0]), error


def extinction_by(model: Model, times: Times = None) -> xr.DataArray:
    """The chance that the infection has gone by each time.

    Examples
    --------
    >>> small = se.load("sir").replace(N=100)
    >>> se.exact.extinction_by(small, [10, 100]).values.round(4)
    array([0.4888, 0.9999])
    """
    system = system_of(model)
    space, grid = _infection_space(system), output_times(system, times, 0.0)
    gone, error, states = _gone_by(space, grid, Budget())
    return _result(system, "extinction_by", gone, {"time": grid}, error, states)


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
    system, budget = system_of(model), Budget()
    names = [species] if isinstance(species, str) else list(dict.fromkeys(species or ()))
    for name in set(names) - set(model.species):
        raise ModelError(f"The model has no species '{name}'. {suggest(name, model.species)}")
    named = [system.network.index[name] for name in names]
    space = Space(system, named or system.infection.infected or range(len(model.species)))
    shown, grid = (
        named or sorted(space.species[i] for i in space.free),
        output_times(system, times, 0.0),
    )

    def solve(chain: Chain) -> tuple[Any, Floats]:
        coords, tabulate = _table(space, chain, shown, len(grid))
        tables, exits, dropped = zip(
            *((tabulate(p), *rest) for p, *rest in evolve(chain, grid, budget)), strict=True
        )
        return (np.array(tables), coords, dropped[-1]), exits[-1][FACES:]

    space.surround_ode(grid[-1], _deviations(budget))
    chain, (tables, coords, dropped), error = _contained(space, budget, solve, absorbing=False)
    return _result(
        system, "probability", tables, {"time": grid, **coords}, error + dropped, chain.size
    )


def _table(
    space: Space, chain: Chain, shown: list[int], copies: int = 1
) -> tuple[dict[str, Any], Callable[[Floats], Floats]]:
    """Coordinates for some species, and a function that sums the chances of states onto them."""
    counts = chain.states[[space.species.index(i) for i in shown]]
    low = np.where(counts.min(axis=1) < 1000, 0, counts.min(axis=1))
    shape = tuple((counts.max(axis=1) - low + 1).tolist())
    if copies * math.prod(shape) > _MOST_CELLS:
        raise TooLarge(
            f"a table of {copies * math.prod(shape):.1e} numbers; ask for fewer times, or name "
            "fewer species"
        )
    cells = (
        np.ravel_multi_index(tuple(counts - low[:, None]), shape)
        if shown
        else np.zeros(chain.size, int)
    )
    coords = {
        space.system.network.species[i]: np.arange(n) + first
        for i, n, first in zip(shown, shape, low, strict=True)
    }
    return coords, lambda p: np.bincount(cells, p, math.prod(shape)).reshape(shape)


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
    system, budget = system_of(model), Budget()
    system.infection.require()
    cases = int(system.cases(system.whole_initial()))
    last = None if up_to is None else whole_number("up_to", up_to, least=cases)
    space = _infection_space(system, True, math.inf if last is None else last - cases + 1)
    if math.isinf(space.most[-1]):
        raise ModelError(
            "Susceptibles are renewed in this model, so an outbreak has no largest size. Say how "
            "far to go, as in up_to=200."
        )
    last = cases + int(space.most[-1]) if last is None else last

    def solve(chain: Chain) -> tuple[Any, Floats]:
        leaving = chain.exits.sum(axis=1)
        ends = chain.can_leave(leaving)
        time, error = np.zeros(chain.size), 0.0
        if ends[chain.start]:
            moves = chain.moves if ends.all() else chain.moves[ends][:, ends]
            spent, error = occupancy(moves, (leaving + chain.moves @ ~ends)[ends], budget)
            time[ends] = spent((np.flatnonzero(ends) == chain.start) * 1.0)
        gone = time * chain.exits[:, [GONE]].toarray()[:, 0]
        return (np.bincount(chain.states[-1] + cases, gone, last + 1), error), (time @ chain.exits)[
            BEYOND + 1 :
        ]

    space.surround_ode(math.inf, _deviations(budget))
    chain, (sizes, rounding), error = _contained(space, budget, solve)
    coords = {"cumulative_infections": np.arange(last + 1)}
    return _result(
        system,
        "final_size",
        sizes,
        coords,
        error + rounding,
        chain.size,
        beyond=max(1 - float(sizes.sum()), 0.0),
    )


def _converged(
    space: Space, solve: Callable[[Chain, Budget], tuple[float, float, Any]]
) -> tuple[Chain, float, float, str, Any]:
    """With no end in time, the box reflects, and grows until a number stops changing.

    ``solve`` gives that number, its relative error and anything else.
    """
    budget, previous = Budget(), math.nan
    space.surround_ode(math.inf, _deviations(budget))
    while True:
        chain = Chain.on(space, budget)
        value, error, rest = solve(chain, budget)
        if not chain.open_faces.any():
            return chain, value, error, "bound", rest
        change = 0.0 if value == previous else abs(value / previous - 1)
        if change < 1e-8:
            return chain, value, error + change, "estimate", rest
        previous = value
        space.widen(chain.open_faces, 0.25)


def _may_never_end(system: System) -> bool:
    """Whether the infection can grow for ever or, at criticality, wander with no ceiling."""
    network, infected = system.network, system.infection.infected
    reads: Mask = network.reads[:, network.change[infected].any(axis=0)] & np.any(
        network.change, axis=1, keepdims=True
    )
    symbols = [network.symbols[i] for i in infected]
    run, fate, _ = follow(system, 0.0)
    linear = not np.delete(reads, infected, axis=0).any() and all(
        not law.diff(x).has(*symbols) for law in network.laws for x in symbols
    )
    if not linear:
        return fate is Fate.GROWS_WITHOUT_BOUND
    invasion = Invasion.at(system, invasion_state(system, system.initial), 0.0)
    appearing = run.steps().states[infected].any(axis=1)
    return invasion.among(appearing).reproduction_number() >= 1 - 1e-12


def mean_extinction_time(model: Model) -> xr.DataArray:
    """The mean time until the infection has gone. It is inf if the infection may never go.

    Examples
    --------
    >>> f"{float(se.exact.mean_extinction_time(se.load('sis').replace(N=250))):.4e}"
    '5.9785e+20'
    """
    system = system_of(model)
    space = _infection_space(system)

    def solve(chain: Chain, budget: Budget) -> tuple[float, float, None]:
        gone = chain.exits[:, [GONE]].toarray()[:, 0]
        if not chain.can_leave(gone).all():
            return math.inf, 0.0, None
        spent, error = occupancy(chain.moves, gone, budget)
        return float(spent((np.arange(chain.size) == chain.start) * 1.0).sum()), error, None

    if np.isinf(space.most).any() and _may_never_end(system):
        return _result(system, "mean_extinction_time", math.inf, {}, 0.0, 0, "estimate")
    chain, mean, error, kind, _ = _converged(space, solve)
    return _result(
        system, "mean_extinction_time", mean, {}, error and error * mean, chain.size, kind
    )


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
    space = _infection_space(system)
    if np.isinf(space.most).any() and _may_never_end(system):
        raise ModelError(
            "The number infected has no ceiling in this model, so it has no quasi-stationary "
            "distribution."
        )

    def solve(chain: Chain, budget: Budget) -> tuple[float, float, Floats]:
        gone = chain.exits[:, [GONE]].toarray()[:, 0]
        if not chain.can_leave(gone).all():
            raise ModelError(
                "The infection can reach states from which it never goes, so there is no "
                "quasi-stationary distribution. Use se.exact.distribution at a late time."
            )
        spent, error = occupancy(chain.moves, gone, budget)
        p, last = (np.arange(chain.size) == chain.start) * 1.0, math.inf
        for _ in range(3000):  # inverse iteration
            budget.spend(200 * chain.size)
            time = spent(p)
            change, p = np.abs(time / time.sum() - p).sum(), time / time.sum()
            remaining = change / max(1 - change / last, 1e-6)
            if remaining < 1e-10 or change < 1e-14:
                return float(p @ gone), error + remaining, p
            last = change
        raise ModelError(
            "Given survival, the distribution does not settle in any useful time, as when "
            "susceptibles are never renewed. Use se.exact.distribution."
        )

    chain, rate, error, _, p = _converged(space, solve)
    coords, tabulate = _table(space, chain, sorted(space.species[i] for i in space.free))
    return _result(
        system,
        "quasi_stationary",
        tabulate(p),
        coords,
        error,
        chain.size,
        "estimate",
        decay_rate=rate,
    )
