"""Equilibria, and their linear stability."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import numpy.typing as npt
from scipy.linalg import qr

from ..model.conservation import invariants
from ..model.errors import listing, warn
from ..model.model import Model, system_of
from ..model.network import Floats
from ..model.system import System
from .algebra import exact_roots
from .disease_free import disease_free_state, invasion_state, opening_state, require_channels
from .faces import MOST_FACES, Face, FaceSearch, tallies
from .reproduction import Invasion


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
    kind : {"disease-free", "endemic"}
    type : {"node", "focus", "saddle", "centre", "line"}
        A line stands for a whole family of equilibria, of which ``state`` is one.

    Examples
    --------
    >>> se.equilibria(se.load("sis"))[1]
    <Equilibrium: endemic, stable node at S = 500, I = 500>
    """

    state: dict[str, float]
    eigenvalues: npt.NDArray[np.complex128] | None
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


def equilibria(model: Model) -> list[Equilibrium]:
    """Every feasible equilibrium in the conservation class of the initial state.

    The disease-free come first, then the endemic by rising prevalence. The list is exact for
    small models with rational rates, and otherwise comes from a search; `analyse` says which.

    Examples
    --------
    >>> [(e.kind, e.stable) for e in se.equilibria(se.load("sir-vital"))]
    [('disease-free', False), ('endemic', True)]
    """
    system = system_of(model)
    warn_if_frozen(system)
    found = Search.of(system, prove=True)
    if not found.all_faces:
        warn(
            f"More than {MOST_FACES} sets of species could be absent at an equilibrium; only the "
            "first were searched."
        )
    return found.equilibria


def warn_if_frozen(system: System) -> None:
    if not system.network.autonomous:
        warn("Equilibria need constant rates, so the rates are held at their values at t = 0.")


@dataclass(frozen=True)
class Search:
    equilibria: list[Equilibrium]
    states: list[Floats]
    all_faces: bool
    proved: bool  # that no isolated equilibrium is missing

    @classmethod
    def of(
        cls, system: System, time: float = 0.0, prove: bool = False, endemic_only: bool = False
    ) -> "Search":
        require_channels(system)
        opening, infected = opening_state(system, time), system.infection.infected
        faces, all_faces = FaceSearch(system, opening, time).faces()
        faces = [present for present in faces if present[infected].any() or not endemic_only]
        if not faces:
            return cls([], [], all_faces, all_faces)
        rest, settled = disease_free_state(
            system, invasion_state(system, opening, shared=True), time
        )
        count = len(system.network.species)
        scale = max(opening[:count].max(), rest[:count].max() * settled) or system.spec.size
        # The state that the model would really rest on is the best one to stand for a line.
        states = (
            [rest]
            if settled and not endemic_only and _is_steady(system, rest, opening, time)
            else []
        )
        proved = prove and all_faces
        for face in (Face(system, opening, time, present) for present in faces):
            starts = _starts(len(face.unknowns), scale)
            exact = exact_roots(face) if proved else None
            if exact is None:
                proved = (
                    proved
                    and not face.present[infected].any()
                    and bool(states)
                    and _on_line(system, states[0], time)
                )
            for state in face.roots(starts if exact is None else np.log(exact)):
                if _is_new(system, state, states, time):
                    states.append(state)
        states.sort(key=lambda state: (state[infected].sum(), state[:count].sum()))
        return cls([classify(system, state, time) for state in states], states, all_faces, proved)


def _starts(unknowns: int, scale: float) -> Floats:
    count = max(min(240, 8000 // max(unknowns, 1) ** 2), 6 if unknowns < 200 else 2)
    depth = np.resize([3.0, 8.0, 20.0], count)[:, None]
    return np.log(scale) + 0.5 - depth * np.random.default_rng(1).random((count, unknowns))


def _is_steady(system: System, state: Floats, opening: Floats, time: float) -> bool:
    count, laws = len(system.network.species), invariants(system)
    change, flows = (
        system.network.change[:count][~tallies(system.network)],
        system.flows(state, time),
    )
    balanced = (np.abs(change @ flows) <= 1e-8 * (np.abs(change) @ flows)).all()
    return bool(
        balanced and np.allclose(laws @ state[:count], laws @ opening[:count], rtol=1e-8, atol=0)
    )


def _is_new(system: System, state: Floats, known: list[Floats], time: float) -> bool:
    kept, infected = np.flatnonzero(~tallies(system.network)), system.infection.infected
    if any((np.abs(state - other)[kept] <= 2e-6 * state[kept]).all() for other in known):
        return False
    if not _on_line(system, state, time):
        return True
    present = state[infected][state[infected] > 0]
    if present.size and present.min() < 1e-9 * state[kept].max():
        return False  # at R0 = 1, a root that is sliding into the disease-free state
    alike = (other for other in known if np.array_equal(other[infected] > 0, state[infected] > 0))
    return not any(_on_line(system, other, time) for other in alike)


def _on_line(system: System, state: Floats, time: float) -> bool:
    """Whether the equations leave a direction free, apart from letting in absent infected."""
    network = system.network
    absent = [i for i in system.infection.infected if not state[i]]
    kept = [i for i in np.flatnonzero(~tallies(network)) if i not in absent]
    if not kept:
        return False
    scales = np.where(state[kept] > 0, state[kept], state[kept].max() or 1.0)
    slopes = np.nan_to_num(system.flow_slopes(state, time)[:, kept], posinf=1e100) * scales
    laws = invariants(system)[:, kept] * scales
    gross = np.vstack([np.abs(network.change[kept]) @ np.abs(slopes), np.abs(laws)]).max(
        axis=1, keepdims=True
    )
    rows = np.vstack([network.change[kept] @ slopes, laws]) / np.maximum(gross, 1e-300)
    return bool(np.linalg.svd(rows, compute_uv=False)[-1] < 1e-11)


def reduction(system: System, state: Floats) -> tuple[list[int], Floats]:
    """The species left free by the conservation laws, and how all species move with them."""
    count, laws = len(system.network.species), invariants(system)
    bound = (
        list(
            qr(laws * (state[:count] + 1e-9 * (state[:count].max() or 1.0)), pivoting=True)[2][
                : len(laws)
            ]
        )
        if len(laws)
        else []
    )
    free = [int(i) for i in np.flatnonzero(~tallies(system.network)) if i not in bound]
    link = np.eye(len(state))[:, free]
    if bound:
        link[bound] = -np.linalg.solve(laws[:, bound], laws[:, free])
    return free, link


def spectrum(system: System, state: Floats, time: float) -> Any:
    free, link = reduction(system, state)
    jacobian = (
        system.network.change[free]
        @ np.nan_to_num(system.flow_slopes(state, time), posinf=0, neginf=0)
        @ link
    )
    return np.sort_complex(np.linalg.eigvals(jacobian))


def classify(system: System, state: Floats, time: float) -> Equilibrium:
    infected, network = system.infection.infected, system.network
    endemic, line = bool(state[infected].any()), _on_line(system, state, time)
    invasion = Invasion.at(system, state, time) if infected and not endemic else None
    values = spectrum(system, state, time)
    turnover = np.abs(network.change) @ np.abs(
        np.nan_to_num(system.flow_slopes(state, time), posinf=0, neginf=0)
    )
    zero = np.abs(values) <= (1e-12 if line else 4e-16) * np.diag(turnover).max()
    values[zero] = 0.0
    real = np.where(np.abs(values.real) <= 1e-9 * np.abs(values.imag), 0.0, values.real)[
        ~zero if line else ...
    ]
    smooth = invasion.smooth if invasion else not np.isinf(system.flow_slopes(state, time)).any()
    if invasion and not smooth:
        others = [i for i in np.flatnonzero(~tallies(network)) if i not in infected]
        block = np.linalg.eigvals(
            network.change[others] @ np.nan_to_num(system.flow_slopes(state, time)[:, others])
        )
        real = np.append(
            block.real[np.abs(block) > 1e-12 * np.abs(block).max(initial=0.0)],
            invasion.reproduction_number() - 1,
        )
    turning = smooth and (np.abs(values.imag) > 1e-6 * np.abs(values)).any()
    kinds = {
        "line": line,
        "saddle": (real > 0).any() and (real < 0).any(),
        "centre": turning and real.max() == 0,
        "focus": turning,
        "node": True,
    }
    counts = state[: len(network.species)].copy()
    filling = network.change[: len(counts)] @ system.flows(state, time) > 0
    counts[tallies(network)] = np.where(filling, np.inf, system.initial[: len(counts)])[
        tallies(network)
    ]
    return Equilibrium(
        dict(zip(network.species, counts.tolist(), strict=True)),
        values if smooth else None,
        bool((real < 0).all()),
        "endemic" if endemic else "disease-free",
        next(name for name, holds in kinds.items() if holds),
    )
