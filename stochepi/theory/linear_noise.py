"""The linear noise approximation (van Kampen): Gaussian fluctuations about the ODE."""

import itertools
from typing import Any

import numpy as np
import xarray as xr
from scipy.integrate import solve_ivp
from scipy.linalg import solve_continuous_lyapunov

from ..deterministic.disease_free import require_channels
from ..deterministic.equilibria import classify, reduction
from ..deterministic.faces import tallies
from ..deterministic.ode.integrate import LSODA_LOCK, Integration
from ..deterministic.ode.settle import Ending, Settling
from ..deterministic.ode.timeline import stops
from ..deterministic.results import provenance
from ..deterministic.solve import Times, output_times
from ..model.conservation import conservation_laws, invariants
from ..model.errors import ModelError
from ..model.model import Model, system_of
from ..model.network import Floats
from ..model.system import System

_NAMES = {"covariance", "species", "other_species", "stationary_mean", "stationary_covariance"}


def linear_noise(model: Model, times: Times = None) -> xr.Dataset:
    """Means and covariances by the linear noise approximation.

    It is exact for first-order networks. Otherwise it holds while every count that matters is
    large, and it knows nothing of extinction.

    Returns
    -------
    xarray.Dataset
        The mean of each species on ``time``, and ``covariance`` on (``time``, ``species``,
        ``other_species``). If the ODE comes to rest at a stable equilibrium, also
        ``stationary_mean`` and ``stationary_covariance``.

    Examples
    --------
    >>> noise = se.linear_noise(se.load("sis"), 100)
    >>> round(float(noise.stationary_covariance.sel(species="I", other_species="I")))
    500
    """
    system = system_of(model)
    require_channels(system)
    if system.network.events:
        raise ModelError(
            "The linear noise approximation cannot follow events. Write a scheduled change as "
            "where(t < 30, a, b), or use se.simulate."
        )
    for name in _NAMES.intersection(model.species):
        raise ModelError(f"The result needs the name '{name}' for itself. Rename that species.")
    grid, pair = output_times(system, times, 0.0), ("species", "other_species")
    run = Integration(system, system.initial, 0.0, outputs=grid)
    run.advance(grid[-1])
    _refuse_deep_troughs(system, run.steps().states)
    variables: dict[str, Any] = {
        name: ("time", mean) for name, mean in zip(model.species, run.outputs().states, strict=True)
    }
    variables["covariance"] = (("time", *pair), _covariances(system, grid))
    if stationary := _stationary(system):
        variables |= {
            "stationary_mean": ("species", stationary[0]),
            "stationary_covariance": (pair, stationary[1]),
        }
    coords = {"time": grid, **dict.fromkeys(pair, list(model.species))}
    return xr.Dataset(
        variables, coords, provenance(system, "linear noise", "linear noise approximation")
    )


def _refuse_deep_troughs(system: System, states: Floats) -> None:
    fallen = np.maximum.accumulate(states, axis=1) > 1e-6
    lowest = np.minimum.accumulate(np.where(fallen, states, np.inf), axis=1)
    for i, k in np.argwhere(
        (lowest < 1e-9) & (states > 1e-12) & (states > 1e3 * lowest) & (lowest > 0)
    ):
        raise ModelError(
            f"{system.network.species[i]} falls to {lowest[i, k]:.1e} of an individual and grows "
            "back, where the noise is nothing like Gaussian. End sooner, or use se.simulate."
        )


def _diffusion(system: System, flows: Floats) -> Floats:
    return (system.network.change * flows) @ system.network.change.T


def _covariances(system: System, grid: Floats) -> Floats:
    n = len(system.initial)

    def slope(time: float, y: Floats, begin: float, end: float) -> Floats:
        time = min(max(time, np.nextafter(begin, end)), np.nextafter(end, begin))
        state = np.maximum(y[:n], 0.0)
        flows, jacobian = system.flows(state, time), system.jacobian(state, time)
        if not np.isfinite(jacobian).all():
            raise ModelError(
                f"The rates have no derivative at {system.describe(state, time)}, so the noise "
                "there is not Gaussian. End sooner, or use se.exact.distribution."
            )
        drift = jacobian @ y[n:].reshape(n, n)
        return np.append(system.network.change @ flows, drift + drift.T + _diffusion(system, flows))

    y, found = np.append(system.initial, np.zeros(n * n)), np.zeros((len(grid), n, n))
    counts = system.initial[system.initial > 0]
    for begin, end in itertools.pairwise(stops(system, system.initial, 0.0, grid[-1])):
        inside = (grid > begin) & (grid <= end)
        if end - begin > 1e-11 * end:
            with LSODA_LOCK:
                method = "LSODA" if n <= 30 else "DOP853"  # LSODA's Jacobian has n^4 entries
                solution = solve_ivp(
                    slope,
                    (begin, end),
                    y,
                    method,
                    np.union1d(grid[inside], end),
                    args=(begin, end),
                    rtol=1e-10,
                    atol=1e-18 * counts.min(initial=1.0),
                )
            if not solution.success:
                raise ModelError(
                    f"The covariances could not be followed to t = {end:g}. End sooner."
                )
            y, found[inside] = solution.y[:, -1], solution.y[n:, : inside.sum()].T.reshape(-1, n, n)
        else:
            found[inside] = y[n:].reshape(n, n)
    diagonal = np.arange(n)
    found[:, diagonal, diagonal] = found[:, diagonal, diagonal].clip(0)  # rounding, where it is 0
    return found


def _stationary(system: System) -> tuple[Floats, Floats] | None:
    # A total that only the mean conserves wanders for ever.
    if not system.network.autonomous or len(invariants(system)) > len(
        conservation_laws(system.network)
    ):
        return None
    run = Integration(system, system.initial, 0.0)
    try:
        at_rest = Settling(run, tolerance=1e-9, most_steps=15_000).settle() is Ending.AT_REST
    except ModelError:  # beyond the times that were asked for
        return None
    state = np.where(run.state < 1e-13 * run.steps().states.max(), 0.0, run.state)
    equilibrium = classify(system, state, 0.0) if at_rest else None
    if (
        not equilibrium
        or not equilibrium.stable
        or equilibrium.type == "line"
        or equilibrium.eigenvalues is None
    ):
        return None
    free, link = reduction(system, state)
    if not free:
        return None
    spread = solve_continuous_lyapunov(
        system.jacobian(state)[free] @ link,
        -_diffusion(system, system.flows(state))[np.ix_(free, free)],
    )
    link[tallies(system.network)] = np.nan
    return np.array(list(equilibrium.state.values())), link @ spread @ link.T
