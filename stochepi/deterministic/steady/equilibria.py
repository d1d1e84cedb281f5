"""Finding every equilibrium.

The channels say which sets of species can be present (faces.py). On each, exact algebra gives every
isolated root if it can (symbolic/rational.py), and otherwise Newton's method runs from many random
starts (newton.py). That is a search, and proves nothing.
"""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats
from ...base.errors import warn
from ...model.conservation import counters, invariants
from ...model.events import opening_state
from ...model.model import Model, system_of
from ...model.system import System
from ..reproduction.disease_free import disease_free_state, invasion_state
from ..reproduction.reproduction import require_flows
from ..symbolic.rational import exact_roots
from .faces import MOST_FACES, FaceSearch
from .newton import Face
from .stability import Equilibrium, classify, on_line

_MOST_STARTS = 240
_START_BUDGET = 8000  # starts times unknowns squared
_DEPTHS = (3.0, 8.0, 20.0)  # in logs below the population; starts take these in turn
_STEADY = 1e-8  # the relative imbalance allowed in the state that the ODE settles on
_SAME_ROOT = 2e-6
_SLIDING = 1e-9  # of the largest count: so few infected that the root is the disease-free one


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
        """In the conservation class of the initial state, with the rates as they are at a time."""
        require_flows(system)
        infected = system.infection.infected
        count = len(system.network.species)
        opening = opening_state(system, time)
        faces, all_faces = FaceSearch(system, opening, time).faces()
        if endemic_only:
            faces = [present for present in faces if present[infected].any()]
        if not faces:
            return cls([], [], all_faces, all_faces)

        everyone = invasion_state(system, opening, shared=True)
        rest, settled = disease_free_state(system, everyone, time)
        population = max(opening[:count].max(), rest[:count].max() if settled else 0)
        states = []
        if settled and not endemic_only and _is_steady(system, rest, opening, time):
            states.append(rest)  # the state that it would really rest on best stands for a line

        proved = prove and all_faces
        for present in faces:
            face = Face(system, opening, time, present)
            if (exact := exact_roots(face) if proved else None) is not None:
                starts = np.log(exact)
            else:
                starts = _random_starts(len(face.unknowns), population or system.spec.size)
                # A disease-free line has no isolated root to miss.
                is_free = not present[infected].any()
                proved = proved and is_free and bool(states) and on_line(system, states[0], time)
            for state in face.roots(starts):
                if _stays_on(face, state) and _is_new(system, state, states, time):
                    states.append(state)
        states.sort(key=lambda state: (state[infected].sum(), state[:count].sum()))
        return cls([classify(system, state, time) for state in states], states, all_faces, proved)


def _random_starts(unknowns: int, population: float) -> Floats:
    fewest = 6 if unknowns < 200 else 2
    count = max(min(_MOST_STARTS, _START_BUDGET // max(unknowns, 1) ** 2), fewest)
    depths = np.resize(_DEPTHS, count)[:, None] * np.random.default_rng(1).random((count, unknowns))
    return np.log(population) + 0.5 - depths


def _is_steady(system: System, state: Floats, opening: Floats, time: float) -> bool:
    count = len(system.network.species)
    laws = invariants(system)
    change = system.network.change[:count][~counters(system.network)]
    flows = system.flows(state, time)
    is_balanced = (np.abs(change @ flows) <= _STEADY * (np.abs(change) @ flows)).all()
    keeps_totals = np.allclose(laws @ state[:count], laws @ opening[:count], rtol=_STEADY, atol=0)
    return bool(is_balanced and keeps_totals)


def _stays_on(face: Face, state: Floats) -> bool:
    """A face has no equations for its absent species, which a switch may feed at some counts."""
    change = face.system.network.change[: len(face.present)][~face.present]
    runs = face.system.flows(state, face.time) > 0
    return not (change[:, runs] > 0).any()


def _is_new(system: System, state: Floats, known: list[Floats], time: float) -> bool:
    """A line is known once any of its points is."""
    infected = system.infection.infected
    kept = np.flatnonzero(~counters(system.network))
    if any((np.abs(state - other)[kept] <= _SAME_ROOT * state[kept]).all() for other in known):
        return False
    if not on_line(system, state, time):
        return True
    present = state[infected][state[infected] > 0]
    if present.size and present.min() < _SLIDING * state[kept].max():
        return False  # as at R0 = 1
    alike = (other for other in known if np.array_equal(other[infected] > 0, state[infected] > 0))
    return not any(on_line(system, other, time) for other in alike)
