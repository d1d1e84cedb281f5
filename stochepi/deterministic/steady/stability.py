"""The kind and the linear stability of an equilibrium.

It is stable if every eigenvalue of the Jacobian has a negative real part. A conserved sum would add
an eigenvalue of 0 that says nothing, so each one is first used to eliminate a species; counters,
which nothing reads, are dropped too. Where a power law leaves no Jacobian at a disease-free state,
the sign of R0 - 1 stands in for the eigenvalues of the infected. Where it leaves none at another
state, the Jacobian is taken with a speck of each absent species.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr

from ...base.arrays import TINY, Complexes, Floats
from ...base.text import listing
from ...model.conservation import counters, invariants
from ...model.system import System
from ..reproduction.next_generation import Invasion

# Each of these is relative, and is a little above the rounding error of what it is compared with.
_ZERO = 4e-16  # an eigenvalue, against the fastest turnover
_ZERO_ON_LINE = 1e-12  # likewise, where one is known to be 0
_ON_AXIS = 1e-9  # a real part, against the imaginary part
_TURNING = 1e-6  # an imaginary part, against the whole; a double root splits by its square root
_SINGULAR = 1e-11  # the least singular value of the scaled equations
_STEEP = 1e100  # stands for an infinite slope
_SPECK = 1e-9  # of the largest count, which stands for an absent species


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A steady state of the ODE.

    Attributes
    ----------
    state : dict
        Counts. A species that only adds up what passes, and never stops, is inf.
    eigenvalues : complex array or None
        Of the Jacobian within the conservation class, by rising real part. None where a power
        law leaves no Jacobian.
    stable : bool
        Whether every eigenvalue has a negative real part, bar those along a line. With no
        Jacobian, whether the infected die away near it.
    kind : str
        "disease-free" or "endemic"; or with ``infected: none``, "steady".
    type : str
        "node", "focus", "saddle", "centre" or "line".
        A line stands for a whole family of equilibria, of which ``state`` is one.

    Examples
    --------
    >>> se.equilibria(se.load("sis"))[1]
    <Equilibrium: endemic, stable node at S = 500, I = 500>
    """

    state: dict[str, float]
    eigenvalues: Complexes | None
    stable: bool
    kind: str
    type: str

    def __str__(self) -> str:
        state = listing(f"{name} = {count:.6g}" for name, count in self.state.items())
        grows = self.eigenvalues is None or (
            self.type != "centre" and self.eigenvalues.real.max(initial=0) > 0
        )
        stability = "stable" if self.stable else "unstable" if grows else "neutral"
        return f"{self.kind}, {stability} {self.type} at {state}"

    def __repr__(self) -> str:
        return f"<Equilibrium: {self}>"


def classify(system: System, state: Floats, time: float) -> Equilibrium:
    is_endemic = bool(state[system.infection.infected].any())
    is_line = on_line(system, state, time)
    values = spectrum(system, state, time)
    turnover = np.diag(np.abs(system.network.change) @ np.abs(_finite_slopes(system, state, time)))
    is_zero = np.abs(values) <= (_ZERO_ON_LINE if is_line else _ZERO) * turnover.max()
    values[is_zero] = 0.0
    growth = np.where(np.abs(values.real) <= _ON_AXIS * np.abs(values.imag), 0.0, values.real)
    if is_line:
        growth = growth[~is_zero]

    is_smooth = not np.isinf(system.flow_slopes(state, time)).any()
    if not is_smooth and not is_line:
        growth = spectrum(system, _with_specks(system, state), time).real
    if system.infection.infected and not is_endemic:
        invasion = Invasion.at(system, state, time)
        is_smooth = invasion.smooth
        if not is_smooth:
            growth = _growth_without_jacobian(invasion, state, time)
    turns = is_smooth and bool((np.abs(values.imag) > _TURNING * np.abs(values)).any())
    without_cases = "steady" if system.spec.has_no_infection else "disease-free"
    return Equilibrium(
        state=_counts(system, state, time),
        eigenvalues=values if is_smooth else None,
        stable=bool((growth < 0).all()),
        kind="endemic" if is_endemic else without_cases,
        type="line" if is_line else _type(growth, turns),
    )


def _with_specks(system: System, state: Floats) -> Floats:
    count = len(system.network.species)
    is_absent = (state == 0) & (np.arange(len(state)) < count)
    return np.where(is_absent, _SPECK * (state[:count].max() or 1.0), state)


def _type(growth: Floats, turns: bool) -> str:
    if (growth > 0).any() and (growth < 0).any():
        return "saddle"
    if not turns:
        return "node"
    return "centre" if growth.max() == 0 else "focus"


def _growth_without_jacobian(invasion: Invasion, state: Floats, time: float) -> Floats:
    """The real parts of the eigenvalues of the uninfected, and then R0 - 1."""
    system = invasion.system
    kept = np.flatnonzero(~counters(system.network))
    others = [i for i in kept if i not in system.infection.infected]
    slopes = np.nan_to_num(system.flow_slopes(state, time)[:, others])
    values = np.linalg.eigvals(system.network.change[others] @ slopes)
    is_conserved = np.abs(values) <= _ZERO_ON_LINE * np.abs(values).max(initial=0.0)
    return np.append(values.real[~is_conserved], invasion.reproduction_number() - 1)


def _counts(system: System, state: Floats, time: float) -> dict[str, float]:
    """A counter is infinite if it is still filling, and otherwise as it began."""
    network = system.network
    count = len(network.species)
    is_filling = network.change[:count] @ system.flows(state, time) > 0
    counted = np.where(is_filling, np.inf, system.initial[:count])
    counts = np.where(counters(network), counted, state[:count])
    return dict(zip(network.species, counts.tolist(), strict=True))


def _finite_slopes(system: System, state: Floats, time: float) -> Floats:
    return np.nan_to_num(system.flow_slopes(state, time), posinf=0, neginf=0)


def spectrum(system: System, state: Floats, time: float) -> Complexes:
    """The eigenvalues within the conservation class, by rising real part."""
    free, link = reduction(system, state)
    jacobian = system.network.change[free] @ _finite_slopes(system, state, time) @ link
    return np.sort_complex(np.linalg.eigvals(jacobian).astype(complex))


def reduction(system: System, state: Floats) -> tuple[list[int], Floats]:
    """The species left free by the conservation laws, and how all species move with them.

    The laws eliminate the most plentiful species, which loses the fewest digits.
    """
    laws = invariants(system)
    counts = state[: len(system.network.species)]
    bound = []
    if len(laws):
        weighted = laws * (counts + _SPECK * (counts.max() or 1.0))
        bound = list(qr(weighted, pivoting=True)[2][: len(laws)])
    free = [int(i) for i in np.flatnonzero(~counters(system.network)) if i not in bound]
    link = np.eye(len(state))[:, free]
    if bound:
        link[bound] = -np.linalg.solve(laws[:, bound], laws[:, free])
    return free, link


def on_line(system: System, state: Floats, time: float) -> bool:
    """Whether the equations leave a direction free, apart from letting in absent infected."""
    network = system.network
    absent = [i for i in system.infection.infected if not state[i]]
    kept = [i for i in np.flatnonzero(~counters(network)) if i not in absent]
    if not kept:
        return False
    scales = np.where(state[kept] > 0, state[kept], state[kept].max() or 1.0)
    slopes = np.nan_to_num(system.flow_slopes(state, time)[:, kept], posinf=_STEEP) * scales
    laws = invariants(system)[:, kept] * scales
    net = np.vstack([network.change[kept] @ slopes, laws])
    gross = np.vstack([np.abs(network.change[kept]) @ np.abs(slopes), np.abs(laws)])
    rows = net / np.maximum(gross.max(axis=1, keepdims=True), TINY)
    return bool(np.linalg.svd(rows, compute_uv=False)[-1] < _SINGULAR)
