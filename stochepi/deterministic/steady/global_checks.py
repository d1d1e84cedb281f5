"""Claims about every solution: positivity, a bounded total, and a Lyapunov function.

- No count can go negative if each channel's rate is 0 wherever a species that it uses up is.
- The total N of the hosts is bounded if dN/dt <= a - b N, for then N <= max(N(0), a / b).
- The disease-free state attracts everything if Q = w V^-1 x never rises, where x are the infected
  and w is the left Perron vector of V^-1 F (Shuai & van den Driessche 2013, SIAM J. Appl. Math. 73,
  1513-1532). They show that by hand for each model. We look for a state at which Q rises, and if
  there is none, try to prove it.

Nothing is claimed that an event or a changing rate could break.
"""

import math
from dataclasses import dataclass

import numpy as np
import sympy

from ...algebra.formula import without
from ...base.arrays import TINY, Floats
from ...base.text import listing
from ...model.conservation import counters, invariants
from ...model.system import System
from ..reproduction.next_generation import Invasion
from ..reproduction.reproduction import Reproduction
from ..symbolic.budget import within_budget
from ..symbolic.rational import SMALL, balances, fraction, is_rational, numeric_laws

_ROUNDING = 1e-12  # of the largest term, below which a sum is 0
_RISE = 1e-9  # of the gross flow: the least rise in Q that is not rounding
_MOST_SAMPLES = 20_000
_MOST_NUMBERS = 2_000_000
_FEWEST_INFECTED = 12  # decades below the population, down to which samples reach
_SPECK = 1e-9  # stands for a count of 0, where samples lean towards the initial state
Simplex = tuple[Floats, float]  # weights, and the most that the weighted counts can sum to


@dataclass(frozen=True)
class Check:
    """It "holds" or "fails", by "proof" or "numerical search", or else is "not shown"."""

    answer: str
    method: str
    detail: str
    state: dict[str, float] | None = None

    def __str__(self) -> str:
        where = (
            " at this state: " + listing(f"{k} = {x:.4g}" for k, x in self.state.items())
            if self.state
            else ""
        )
        method = f" ({self.method})" if self.method else ""
        return f"{self.answer}{where}{method}. {self.detail}"


def _named(system: System, state: Floats) -> dict[str, float]:
    return dict(zip(system.network.species, state.tolist(), strict=False))


def _changes(system: System, j: int) -> bool:
    """Whether a channel's rate reads the time, or a parameter that events set."""
    network = system.network
    is_switched = network.reads[len(network.species) :, j].any()
    return bool(is_switched or network.laws[j] in network.timed_expressions)


def _what_changes(system: System, weights: Floats) -> str | None:
    """A rate that changes, or an event, that can move a weighted sum of the species."""
    network = system.network
    for j in np.flatnonzero(weights @ network.change[: len(weights)]).tolist():
        if _changes(system, j):
            return f"The rate of '{network.channels[j]}' changes during a run"
    counted = {name for name, weight in zip(network.species, weights, strict=True) if weight}
    for event in network.events:
        transfers = weights @ network.effects[network.events.index(event)].changes[: len(weights)]
        if (transfers > 0).any() or counted & dict(event.assignments).keys():
            return f"The event '{event}' changes counts"
    return None


def positivity(system: System, state: Floats) -> Check:
    """By algebra if every rate vanishes as it should, and else by looking for a drain."""
    network = system.network
    count = len(system.network.species)
    laws = numeric_laws(system, state, 0.0)
    laws = [
        ours if _changes(system, j) else law
        for j, (law, ours) in enumerate(zip(laws, network.laws, strict=True))
    ]
    doubtful = [
        (i, j)
        for i, j in np.argwhere(network.change < 0)
        if without(laws[j], [network.symbols[i]]) != 0
    ]
    for i, j in doubtful:
        probes = _samples([], state, count, [])
        probes[i] = 0.0
        drain = np.nan_to_num(network.change[i] @ system.flows(probes))
        probe = probes[:, drain.argmin()]
        if drain.min() < -_ROUNDING * np.abs(drain).max():
            return Check(
                "fails",
                "proof",
                f"'{network.channels[j]}' drains {network.species[i]} below 0.",
                _named(system, probe),
            )
    if doubtful:
        return Check(
            "not shown",
            "",
            f"The rate of '{network.channels[doubtful[0][1]]}' may not vanish with what it "
            "consumes.",
        )
    for event in network.events:
        if any(name in network.species for name, _ in event.assignments):
            return Check("not shown", "", f"The event '{event}' sets counts, perhaps below 0.")
    return Check("holds", "proof", "Every rate vanishes with the species that it consumes.")


def _hosts(system: System) -> Floats:
    hosts = ~counters(system.network)
    hosts[[i for i in system.infection.infected if i not in system.infection.individuals]] = False
    return hosts.astype(float)


def _limit(system: System, state: Floats, weights: Floats) -> float | None:
    """A level that a total (weights 0 or 1) falls to, from d(total)/dt <= inflow - loss * total."""
    species = system.network.symbols[: len(weights)]
    inflow = 0.0
    slopes = np.zeros(len(weights))
    for gain, law in zip(
        weights @ system.network.change[: len(weights)],
        numeric_laws(system, state, 0.0),
        strict=True,
    ):
        terms = (gain * law).expand().as_coefficients_dict() if gain else {}
        if set(terms) <= {1, *species}:
            inflow += float(terms.get(1, 0))
            slopes += [float(terms.get(x, 0)) for x in species]
        elif gain > 0:  # a loss that is not linear only helps, and can be left out
            return None
    counted = weights > 0
    now = float(weights @ state[: len(weights)])
    loss = -slopes[counted].max()
    if (
        (slopes[~counted] > 0).any()
        or loss < -_ROUNDING * np.abs(slopes).max()
        or (inflow > 0 and loss <= 0)
    ):
        return None
    return inflow * system.spec.size / loss if inflow > 0 else now


def bounded_total(system: System, state: Floats) -> Check:
    hosts = _hosts(system)
    total = (
        " + ".join(np.array(system.network.species)[hosts > 0])
        if hosts.sum() <= SMALL
        else "The total"
    )
    if reason := _what_changes(system, hosts):
        return Check("not shown", "", f"{reason}, which no bound here allows for.")
    limit = _limit(system, state, hosts)
    now = hosts @ state[: len(hosts)]
    if limit is None:
        return Check("not shown", "", f"{total} has gains that no linear loss is sure to match.")
    events = system.network.events
    changes = np.hstack(
        [
            system.network.change,
            *(system.network.effects[system.network.events.index(x)].changes for x in events),
        ]
    )
    if not (hosts @ changes[: len(hosts)]).any():
        return Check("holds", "proof", f"{total} stays at {now:.6g}.")
    return Check("holds", "proof", f"{total} never exceeds {max(limit, now):.6g}.")


def _region(system: System, state: Floats) -> tuple[list[Simplex], bool]:
    """Separate bounds on separate sets of species, and whether they cover all the hosts."""
    left = _hosts(system)
    region = []
    for law in invariants(system):
        if (law >= 0).all() and left[law > 0].all():
            region.append((law, float(law @ state[: len(law)])))
            left = left * (law == 0)
    limit = _limit(system, state, left) if left.any() else None
    if limit is not None:
        region.append((left, max(limit, float(left @ state[: len(left)]))))
    return region, limit is not None or not left.any()


def lyapunov(system: System, found: Reproduction, state: Floats) -> Check:
    """Whether a weighted sum of the infected can ever rise."""
    infected = system.infection.infected
    count = len(system.network.species)
    weights = np.ones(len(infected))
    invasion = Invasion.at(system, found.state, 0.0)
    if invasion.smooth and 0 < found.r0 < math.inf and len(infected) > 1:
        new, leaving = invasion.matrices()
        values, vectors = np.linalg.eig((np.linalg.pinv(leaving) @ new).T)
        weights = np.abs(vectors[:, np.argmax(values.real)].real @ np.linalg.pinv(leaving))
    effect = weights / weights.max() @ system.network.change[infected]
    region, bounded = _region(system, state)
    states = _samples(region, state, count, infected)
    flows = np.nan_to_num(system.flows(states))
    excess = effect @ flows / (np.abs(effect) @ flows + TINY)
    if excess.max() > _RISE:
        worst = states[:count, np.argmax(np.where(excess > _RISE, effect @ flows, 0))]
        return Check(
            "fails",
            "numerical search",
            "Infections outrun removals there"
            + (", as they must if R0 > 1." if found.r0 > 1 else "."),
            _named(system, worst),
        )
    if system.network.timed_expressions or any(
        x.kind != "initially" for x in system.network.events
    ):
        return Check(
            "not shown", "", "Rates or counts change during a run, and only t = 0 was tried."
        )
    claim = "Infections never outrun removals in the feasible region."
    if count <= SMALL and within_budget(lambda: _proves_decline(system, state, effect, region)):
        return Check("holds", "proof", claim)
    if not bounded:
        return Check("not shown", "", "The feasible region has no known bound.")
    return Check("holds", "numerical search", f"{claim[:-1]}, at {states.shape[1]:,} states tried.")


def _samples(region: list[Simplex], state: Floats, count: int, infected: list[int]) -> Floats:
    """States all over the region, with more near its edges and with few infected."""
    random = np.random.default_rng(0)
    size = min(_MOST_SAMPLES, _MOST_NUMBERS // count)
    shares = random.exponential(size=(count, size)) ** random.choice([1, 4], size)
    shares[infected] *= 10.0 ** (-_FEWEST_INFECTED * random.random(size) ** 2)
    shares[:, ::2] *= (
        np.where(state[:count] > 0, state[:count], _SPECK)[:, None] ** random.random(size)[::2]
    )
    states = np.tile(state[:, None], size)
    states[:count] = shares / shares.sum(axis=0) * (state[:count].sum() or 1.0)
    for weights, total in region:
        fill = np.minimum(2 * random.random(size), 1.0)
        states[:count][weights > 0] = shares[weights > 0] / (weights @ shares) * total * fill
    return states


def _proves_decline(system: System, state: Floats, effect: Floats, region: list[Simplex]) -> bool:
    """Pólya's test: made homogeneous on each simplex, the decline has no negative coefficient."""
    species = system.network.symbols[: len(system.network.species)]
    decline = -sympy.Add(
        *(
            fraction(e) * law
            for e, law in zip(effect, numeric_laws(system, state, 0.0), strict=True)
            if e
        )
    )
    if not is_rational([decline], species):
        return False
    substitution: dict[sympy.Symbol, sympy.Expr] = {}
    slacks = [sympy.Dummy() for _ in region]
    for (weights, total), slack in zip(region, slacks, strict=True):
        whole = balances(weights[None], species)[0] + slack
        substitution |= {
            species[i]: species[i] * fraction(total / system.spec.size) / whole
            for i in np.flatnonzero(weights)
        }
    parts = sympy.fraction(sympy.cancel(decline.xreplace(substitution)))
    top, bottom = (
        np.array([float(c / max(map(abs, p.coeffs()))) for c in p.coeffs()])
        for p in (sympy.Poly(part, *species, *slacks) for part in parts)
    )
    return bool((bottom > 0).all() and (top > -_ROUNDING).all())
