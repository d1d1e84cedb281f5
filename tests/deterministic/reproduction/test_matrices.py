"""Next-generation matrices and periodic R0, where they have closed forms."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import model

import stochepi as se
from stochepi.deterministic.reproduction import periodic
from stochepi.deterministic.reproduction.next_generation import Invasion, split_changes
from stochepi.deterministic.reproduction.per_case import linear_rates
from stochepi.deterministic.reproduction.reproduction import Reproduction, model_for_theory
from stochepi.model.model import own_system, system_of

WAVE = "(1 + 0.8 * sin(2 * pi * t / 5))"


def of(text):
    return system_of(model(text))


def test_f_and_v_where_one_of_two_young_is_the_old_case():
    system = of("E -> I @ 3 | I -> 2 E @ 2 | I -> 0 @ 1 | infected: E, I")
    new, leaving = Invasion.at(system, system.initial, 0.0).matrices()
    assert (new.tolist(), leaving.tolist()) == ([[0, 2], [0, 0]], [[3, -2], [-3, 3]])


def test_a_cycle_through_three_hosts_is_told_in_a_note():
    text = (
        "U + A -> A + B @ 2 | V + B -> B + C @ 4 | W + C -> C + A @ 1 | A -> 0 @ 1 | B -> 0 @ 1 | "
        "C -> 0 @ 1 | U(0) = 1 | V(0) = 1 | W(0) = 1"
    )
    found = Reproduction.of(of(text))
    assert found.r0 == pytest.approx(2)
    assert found.notes == [
        "R0 is per generation. The infection passes through 3 kinds of host in turn, so for a "
        "whole cycle it is R0^3 = 8."
    ]


@pytest.mark.parametrize(
    ("text", "generations"),
    [
        ("", 2),
        ("U + A -> A + E @ 1 | E -> B @ 1", 2),  # a latent stage is no further host
        ("V + A -> 2 A @ 0.1", 1),  # hosts also infect each other
    ],
)
def test_generations_in_a_cycle_of_host_and_vector(text, generations):
    system = of(
        "U + A -> A + B @ 2 | V + B -> B + A @ 4 | A -> 0 @ 1 | B -> 0 @ 1 | U(0) = 1 | V(0) = 1 | "
        + text
    )
    assert Invasion.at(system, system.initial, 0.0).generations_per_cycle() == generations


def test_a_strain_that_never_appears_is_left_out():
    system = of("I -> 2 I @ 3 | I -> 0 @ 2 | J -> 2 J @ 7 | J -> 0 @ 1 | infected: I, J")
    invasion = Invasion.at(system, system.initial, 0.0)
    assert invasion.among(np.array([True, False])).reproduction_number() == 1.5


@pytest.mark.parametrize("unit", [1, 1e-12])
def test_a_meeting_of_two_infected_has_no_rate_per_case(unit):
    system = of(f"I -> 2 I @ {3 * unit} | 2 I -> 0 @ {unit} | infected: I")
    assert linear_rates(system, system.initial, 0.0)[:, 0].tolist() == [3 * unit, 0]


def test_rates_per_case_are_of_the_infected_and_must_be_linear():
    text = "S + I -> 2 I @ 0.5 | I -> 0 @ 3 | S -> 0 @ I | S(0) = 4 | infected: I"
    system = of(f"{text} | 0 -> S @ 1")
    assert linear_rates(system, system.initial, 0.0)[:, 0].tolist() == [2, 3, 0, 0]
    system = of(f"{text} | root: I -> 0 @ rate(I^0.99)")
    with pytest.raises(se.ModelError, match="'root.* is not in proportion to a few infected"):
        linear_rates(system, system.initial, 0.0)


def test_a_rate_that_is_negative_for_a_few_infected_is_named():
    with pytest.raises(se.ModelError, match="'odd.* is negative as I goes to 0 at S = 4, I = 0"):
        se.r0(model("S + I -> 2 I @ 1 | odd: I -> 0 @ rate(I * (I - 0.5)) | S(0) = 4"))


def test_a_rate_with_no_limit_for_a_few_infected_is_named():
    with pytest.raises(se.ModelError, match="'odd.* has no limit that stochepi can take as I goes"):
        se.r0(model("odd: S + I -> 2 I @ 2 + sin(1 / I) | I -> 0 @ 1 | S(0) = 4"))


def test_growth_over_a_period_is_of_fourth_order():
    def rates(t):
        return np.array([[-1, 2 + math.sin(3 * t)], [3 * t, -2.0]])

    whole = solve_ivp(
        lambda t, y: (rates(t) @ y.reshape(2, 2)).ravel(),
        (0, 1),
        [1, 0, 0, 1],
        rtol=1e-12,
        atol=1e-14,
    ).y[:, -1]
    times = ((np.arange(45)[:, None] + periodic._GAUSS) / 45).ravel()
    found = periodic._log_growth(np.array([rates(t) / 45 for t in times]))
    assert math.exp(found) == pytest.approx(np.linalg.eigvals(whole.reshape(2, 2)).max(), rel=1e-7)


@pytest.mark.parametrize(
    ("text", "r0"),
    [
        (f"S + I -> 2 I @ 3 * {WAVE} | I -> 0 @ 0.5", 24),
        (f"S + I -> 2 I @ 0.01 | I -> 0 @ 2 * {WAVE}", 0.02),
        ("S + I -> 2 I @ where(mod(t, 5) < 1.3, 2, 0) | I -> 0 @ 1", 8 * 1.3 / 5),
        (f"S + I -> 2 I @ {WAVE} | I -> J @ 2 | infected: I, J", 2),
        (f"S + I -> 2 I @ 1 | I -> 0 @ 2 | 0 -> S @ 3 * {WAVE} | S -> 0 @ 0.5", 3),
        (f"S + I -> 2 I @ 1 | I -> 0 @ 2 | 0 -> S @ 0.03 * {WAVE} | S -> 0 @ 0.5", 0.03),
        (f"S + I -> 2 I @ 1e-9 | I -> 0 @ 2 | 0 -> S @ 3e9 * {WAVE} | S -> 0 @ 0.5", 3),
        (f"S + I -> 2 I @ {WAVE} | I -> 0 @ 2 | S -> I @ 0.1", 2),  # imports are left out
        (f"S + I -> 2 I @ {WAVE} | I -> 0 @ 2 | at 3: S = 100", 2),  # and so are events
        (f"S + I -> 2 I @ 0 | I -> 0 @ {WAVE} | infected: I", 0),
        (f"S + I -> 2 I @ 0.1 * {WAVE}", math.inf),
    ],
)
def test_with_one_infectious_species_periodic_r0_is_a_ratio_of_means(text, r0):
    found = Reproduction.of(of(f"{text} | S(0) = 4"), 1.0)
    assert found.r0 == pytest.approx(r0, rel=1e-7) and found.is_periodic and found.settled


def test_an_infection_that_needs_no_hosts_has_a_periodic_r0():
    seasonal = model("I -> 2 I @ 3 * (1 + 0.8 * cos(t)) | I -> 0 @ 2 | infected: I")
    assert se.r0(seasonal) == pytest.approx(1.5)


def test_a_population_that_dies_out_has_no_periodic_r0():
    found = Reproduction.of(of(f"S + I -> 2 I @ {WAVE} | I -> 0 @ 2 | S -> 0 @ 1 | S(0) = 4e6"))
    assert not found.is_periodic and not found.settled and found.r0 == pytest.approx(2e6)


def test_cells_are_short_beside_the_fastest_rate_and_end_at_each_switch():
    system = of("S + I -> 2 I @ where(mod(t, 5) < 1.2345, 2, 0) | I -> 0 @ 30 | S(0) = 4")
    _, widths = periodic._gauss_points(system, system.initial, 1.0, 5.0)
    ends = 1 + widths[::2].cumsum()
    assert ends[-1] == pytest.approx(6) and np.isclose(ends, 1.2345, rtol=1e-9).any()
    assert 0.1 < 30 * np.median(widths) <= 30 * widths.max() < 0.13


@pytest.mark.parametrize(
    ("rate", "is_written_out"),
    [("S * I^0.5 / (1 + S)", True), ("S^0.5 * I / (1 + I)", False), (f"S * I * {WAVE}", True)],
)
def test_linked_groups_are_written_out_for_seasons_and_for_powers_of_the_infected(
    rate, is_written_out
):
    place = model(f"S -> I @ rate({rate}) | I -> R @ 1 | S(0) = 400")
    assert model_for_theory(place) is place
    linked = place.stratify(31, movement=np.roll(np.eye(31), 1, axis=1))
    assert own_system(linked).network.is_linked
    assert (model_for_theory(linked) is not linked) == is_written_out


def test_r0_of_mean_rates_among_many_groups():
    seasonal = model(f"S + I -> 2 I @ 3 * {WAVE} | I -> R @ 0.5 | S(0) = 400").stratify(40)
    system = own_system(seasonal)
    assert system.network.is_linked and model_for_theory(seasonal, seasons_too=False) is seasonal
    steady = model("S + I -> 2 I @ 3 | I -> R @ 0.5 | S(0) = 400").stratify(40)
    assert model_for_theory(steady) is steady
    found, _ = periodic.periodic_r0(system, system.initial, 1.0, 5.0, split_changes(system))
    assert found == pytest.approx(se.r0(steady), rel=1e-9)


def test_elasticities_are_the_logarithmic_slopes_of_r0():
    text = "S + I -> 2 I @ b^3 | I -> 0 @ g + d | b = 2 | g = 1 | d = 3 | S(0) = 4"
    assert se.analyse(model(text)).elasticities == {"b": 3, "g": -0.25, "d": -0.75}
    found = se.analyse(model(text.replace("b^3", "where(b > 2, 2, 1)"))).elasticities
    assert math.isnan(found["b"]) and found["g"] == -0.25


def test_a_parameter_with_almost_no_effect_has_an_elasticity_of_plain_zero():
    text = "S + I -> 2 I @ 3 | I -> 0 @ 1 + d | d = 1e-8 | S(0) = 4"
    assert str(se.analyse(model(text)).elasticities) == "{'d': 0.0}"
