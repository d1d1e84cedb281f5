"""R0 from sparse matrices, for linked groups and for each contagion."""

import math

import numpy as np
import pytest
from scipy import sparse
from support import model

from stochepi.deterministic.reproduction.contagions import contagions
from stochepi.deterministic.reproduction.linked import Generations
from stochepi.deterministic.reproduction.next_generation import Invasion, spectral_radius
from stochepi.model.model import own_system, system_of


@pytest.mark.parametrize(
    ("new", "leaving", "r0"),
    [
        ([[0, 90], [0, 0]], [[3, 0], [-2, 5]], 12),
        ([[0, 0.02], [0.08, 0]], [[1, 0], [0, 4]], 0.02),
        ([[3, 0], [0, 0]], [[2, 0], [-2, 0]], 1.5),  # the second never empties, and infects nobody
        ([[3, 1], [0, 0]], [[2, 0], [-2, 0]], math.inf),
        ([[0, 0], [3, 0]], [[2, 0], [0, 1]], 0),
        ([[3, 0], [0, 7]], [[1, 0], [0, 1]], 7),
        (
            [[0, 3], [0, 0]],
            [[1, -1], [-1, 2]],
            3,
        ),  # the second both infects and turns into the first
        # A ring of three stages, whose one way out is no more than rounding.
        (np.diag([3, 0, 0]), [[1 + 4e-15, 0, -1], [-1, 1, 0], [0, -1, 1]], math.inf),
    ],
)
@pytest.mark.parametrize("unit_of_time", [1, 2.0**-30])
def test_sparse_and_dense_matrices_give_the_r0_found_by_hand(new, leaving, r0, unit_of_time):
    dense = np.array([new, leaving], float) * unit_of_time
    found = Generations(*map(sparse.csr_array, dense)).spectral_radius()
    assert (found, spectral_radius(*dense)) == pytest.approx((r0, r0), rel=1e-9)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("S + J -> 2 J @ 3", [(["I"], 8), (["J"], 6)]),
        ("S + J -> 2 J @ 3 | I -> J @ 1", [(["I"], 4), (["J"], 6)]),
        ("U + J -> 2 J @ 3 | U(0) = 10 | infected: I, J", [(["I"], 8), (["J"], 15)]),
        ("U + J -> 2 J @ 3 | U + I -> J + I @ 1 | U(0) = 10", [(["I", "J"], 15)]),
    ],
)
def test_an_infection_that_spills_into_other_hosts_is_one_contagion(text, expected):
    system = system_of(model(f"S + I -> 2 I @ 2 | I -> 0 @ 1 | J -> 0 @ 2 | S(0) = 4 | {text}"))
    found = contagions(Invasion.at(system, system.initial, 0.0))
    assert found == [(names, pytest.approx(r0)) for names, r0 in expected]


def test_linked_groups_in_one_place_have_the_rates_of_one_group():
    system = own_system(model("S + I -> 2 I @ 0.003 | I -> R @ 0.5 | S(0) = 400").stratify(40))
    invasion = Invasion.at(system, system.initial, 0.0)
    assert system.network.is_linked and invasion.reproduction_number() == pytest.approx(2.4)
    place = invasion.in_one_place()
    assert place.linear and np.ravel(place.matrices()) == pytest.approx([1.2, 0.5])
    # Under even mixing, a quarter of the groups hold a quarter of each case's contacts.
    assert invasion.among(np.arange(40) < 10).reproduction_number() == pytest.approx(0.6)
