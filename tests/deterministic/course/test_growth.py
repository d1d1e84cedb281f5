"""What one case does at each state of a path, and whether the infection grows there."""

import numpy as np
import pytest
from deterministic.course.made_up import SIS, of, path

from stochepi.deterministic.course import growth
from stochepi.deterministic.course.growth import PerCase, generation_time, growth_along


def test_a_shared_channel_is_credited_by_what_each_species_would_drive_alone():
    system = of(
        "S -> I @ rate(S * (I + 3 * A) / (1 + I + A) + 7) | I -> A @ 2 | A -> 0 @ 5 | "
        "infected: I, A"
    )
    found = PerCase.at(system, np.array([[10.0], [1], [2]]), np.zeros(1))
    shared = 17.5 * np.array([5, 20]) / 25  # alone, they would drive 10 / 2 and 60 / 3
    np.testing.assert_allclose(found.firing[0], [shared / [1, 2], [2, 0], [0, 5]])
    assert (found.leaving.tolist(), found.links.tolist()) == ([[2, 5]], [[1, 1], [1, 0]])


def test_a_channel_that_no_species_drives_alone_is_shared_evenly():
    system = of(
        "0 -> I @ rate(S * I + I * A) | I -> 0 @ 2 | A -> 0 @ 5 | S -> 0 @ 1 | infected: I, A"
    )
    found = PerCase.at(system, np.array([[3.0, 3], [2, 2], [0, 10]]), np.zeros(2))
    np.testing.assert_allclose(found.firing[:, 0], [[3 / 3, 3 / 2], [36 / 3, 0]])
    assert found.links.tolist() == [[True, False], [False, False]]


def test_imports_link_no_strain_to_another():
    system = of(f"{SIS} | S + J -> 2 J @ 0.05 | J -> S @ 0.5 | 0 -> J @ 3")
    _, links = growth_along(system, path([50, 40], [1, 2], [3, 4]))
    assert links.tolist() == [[True, False], [False, True]]


@pytest.mark.parametrize("infected", [0, 1e-12])
def test_with_next_to_no_cases_the_rates_per_case_are_their_limits(infected):
    system = of("S -> I @ rate(S * I / (4 + I)) | I -> S @ 0.5")
    found = PerCase.at(system, np.array([[10], [infected]], float), np.zeros(1))
    np.testing.assert_allclose(found.firing.ravel(), [2.5, 0.5])


@pytest.mark.parametrize("speed", [1e-6, 1, 1e6])
def test_growth_is_told_from_the_solvers_error_in_any_unit_of_time(speed):
    system = of(f"S + I -> 2 I @ 0.01 * k | I -> S @ 0.5 * k | k = {speed}")
    steps = path(50 * (1 + np.array([1e-5, 1e-9, -1e-5])), [3, 3, 3])
    assert growth_along(system, steps)[0].tolist() == [True, False, False]


def test_an_infection_that_nobody_recovers_from_grows_while_it_has_hosts():
    system = of("S + I -> 2 I @ 0.01 | S -> 0 @ 3")
    steps = path([50, 0, 50], [3, 3, 1e-195])  # and while its count can be followed
    assert growth_along(system, steps)[0].tolist() == [True, False, False]


def test_a_model_too_large_for_one_array_is_taken_in_pieces_and_sampled(monkeypatch):
    system = of("S + I -> E + I @ 0.01 | E -> I @ 3 | I -> S @ 0.5")
    steps = path(np.linspace(100, 0, 200), [4] * 200, [7] * 200)
    monkeypatch.setattr(growth, "_MOST_NUMBERS", 100)
    growing, links = growth_along(system, steps)
    assert growing[:96].all() and not growing[104:].any()  # the threshold is at step 100
    assert links.tolist() == [[False, True], [True, False]]


def test_only_the_strains_that_are_there_can_grow():
    system = of(f"{SIS} | S + J -> 2 J @ 0.05 | J -> S @ 0.5")
    steps = path([50.001, 50, 40, 40, 90], [1, 1, 1, 0, 0], [0, 0, 0, 1e-100, 0])
    assert growth_along(system, steps)[0].tolist() == [True, False, False, True, False]


def test_the_generation_time_is_that_of_the_height_of_the_infection():
    steps = path([10, 10, 10], [1, 8, 2])
    assert generation_time(of(f"{SIS} * t"), steps) == pytest.approx(1 / 5.5)
    assert generation_time(of("S + I -> 2 I @ 0.02 | S -> 0 @ 3"), steps) == pytest.approx(5)
    assert generation_time(of(f"{SIS} * t"), path([1, 1, 1], [0.01, 0.08, 0.02])) == pytest.approx(
        1 / 5.5
    )
    assert generation_time(of(SIS), path([10, 10, 10], [0, 0, 0])) == 2
