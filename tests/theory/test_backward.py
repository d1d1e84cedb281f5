"""The parts of branching theory, against Kendall's birth-and-death process."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad
from scipy.optimize import brentq
from support import model

from stochepi.deterministic.ode.integrate import Integration
from stochepi.deterministic.reproduction.next_generation import Invasion
from stochepi.model.model import system_of
from stochepi.theory import inversion
from stochepi.theory.along import survival_along
from stochepi.theory.backward import Backward, Patience, _is_stiff
from stochepi.theory.offspring import NoBranching, Offspring

LINEAR = "I -> 2 I @ b | I -> 0 @ 1 | b = 1.5 | I(0) = 4 | infected: I"
ONE = np.ones(1)


def kendall(birth, death, span, later=1.0):
    """The chance of survival, so long before it is ``later``."""
    growth = math.exp((birth - death) * span)
    return growth / (1 / later + birth * (growth - 1) / (birth - death))


def split(survival, chance):
    """Just before it may become two."""
    return survival + chance * survival * (1 - survival)


def offspring(text):
    system = system_of(model(text))
    free = system.initial.copy()
    free[system.infection.infected] = 0
    return Offspring.of(Invasion.at(system, free, 0.0), rates_vary=True), free


def along(text, *times):
    system = system_of(model(text))
    run, ends = Integration(system, system.initial, 2.0, rtol=1e-9), []
    for time in times:
        run.advance(time)
        ends.append(run.step_count - 1)
    return survival_along(system, run.steps(), run.restarts, 0, ends)


def test_coefficients_are_read_off_a_generating_function():
    orders = np.array([1, 2, 7, 24, 25, 300, 5000.0])
    found = inversion.coefficients(lambda z: 1 / (1 - 0.999 * z), orders)
    np.testing.assert_allclose(found, 0.999**orders, atol=1.1e-4)
    found = inversion.coefficients(lambda z: 0.2 + 0.5 * z + 0.3 * z**2, orders[:4])
    np.testing.assert_allclose(found, [0.5, 0.3, 0, 0], atol=1e-12)


def test_the_first_coefficients_are_within_their_error_or_else_zero():
    found, error = inversion.first_coefficients(lambda z: np.exp(9 * (z - 1)), 99, 1e-8)
    expected = stats.poisson.pmf(range(100), 9)
    np.testing.assert_allclose(found, expected * (expected > error), atol=1e-14)
    assert error == pytest.approx(1e-8 * (1 + 10**0.99))


def test_gains_and_their_slopes_with_two_species():
    process, _ = offspring("E -> I @ 3 | I -> I + 2 E @ 2 | I -> 0 @ 0.5 | infected: E, I")
    (e, i), z = (0.3, 0.6), 0.9
    arguments = np.array([[e, i]]), np.array([z]), process.first_rates
    dead = z**2 * (1 - e) ** 2 * (1 - i)
    np.testing.assert_allclose(process.gain(*arguments), [[3 * (i - e), 2 * (1 - dead) - 2.5 * i]])
    slopes = [[-3, 3], [4 * dead / (1 - e), 2 * dead / (1 - i) - 2.5]]
    np.testing.assert_allclose(process.gain_slopes(*arguments), [slopes])


@pytest.mark.parametrize("z", [1.0, 0.7, 0.3 + 0.6j])
def test_the_generating_function_of_a_chain_solves_its_quadratic(z):
    process, _ = offspring(LINEAR)
    dies = (2.5 - np.sqrt(2.5**2 - 6 * z)) / (3 * z)
    assert process.survival(np.array([z]), process.first_rates) == pytest.approx(
        1 - dies, abs=1e-14
    )
    process, free = offspring(f"{LINEAR} | at 3: b = 1.5")
    found = Backward(process, 2.0, free, np.zeros(1), Patience(10**5)).survival(
        np.array([z]), math.inf
    )
    assert found == pytest.approx(1 - dies, abs=1e-5)


@pytest.mark.parametrize(
    ("change", "until", "expected"),
    [
        ("", 5, kendall(1.5, 1, 3)),
        ("at 4: b = 0.5", 5, kendall(1.5, 1, 2, kendall(0.5, 1, 1))),
        ("at 4: b = 4", math.inf, kendall(1.5, 1, 2, 0.75)),
        ("at 4: b = 0.5", math.inf, 0),
        ("at 4: I -> 0 @ chance(0.4)", math.inf, kendall(1.5, 1, 2, 0.6 / 3)),
        ("I -> 0 @ where(t < 3, 2, 0)", math.inf, kendall(1.5, 3, 1, 1 / 3)),
        ("when I < 1: b = 0.5 | at 4: b = 4", math.inf, kendall(1.5, 1, 2, 0.75)),  # it is left out
        ("at 4: I -> 2 I @ chance(0.4)", 5, kendall(1.5, 1, 2, split(kendall(1.5, 1, 1), 0.4))),
        # Two events at one time act in turn, and the second reads what the first has set.
        (
            "k = 0 | at 4: k = 0.3 | at 4: I -> 0 @ chance(k)",
            5,
            kendall(1.5, 1, 2, 0.7 * kendall(1.5, 1, 1)),
        ),
        ("I -> 0 @ 2000 | I -> 2 I @ 2000", 5, kendall(2001.5, 2001, 3)),
    ],
)
def test_survival_is_carried_back_through_each_change(change, until, expected):
    process, free = offspring(f"{LINEAR} | {change}")
    held = np.zeros(len(process.system.network.events))
    found = Backward(process, 2.0, free, held, Patience(10**5)).survival(ONE, until)
    assert found.item() == pytest.approx(expected, rel=2e-8, abs=0)


@pytest.mark.parametrize(
    "births",
    [
        "I -> 2 I @ 2 + cos(t)",
        "S + I -> 2 I + S @ 1 | 0 -> S @ 2 + cos(t) - sin(t) | S -> 0 @ 1 | S(0) = 2 + cos(2)",
    ],
)
def test_a_seasonal_rate_or_host_is_followed_for_good(births):
    process, free = offspring(f"{births} | I -> 0 @ 1 | infected: I")
    found = Backward(process, 2.0, free, np.zeros(0), Patience(10**5)).survival(ONE, math.inf)
    deaths, _ = quad(lambda t: math.exp(2 - t + math.sin(2) - math.sin(t)), 2, 50, limit=200)
    assert found.item() == pytest.approx(1 / (1 + deaths), rel=1e-5)


def test_a_cull_that_is_repeated_for_ever_gives_the_fixed_point_of_its_cycle():
    process, free = offspring(
        f"{LINEAR.replace('1.5', '4')} | every 1 from 3: I -> 0 @ chance(0.4)"
    )
    found = Backward(process, 2.0, free, np.zeros(1), Patience(10**5)).survival(ONE, math.inf)
    expected = brentq(lambda s: kendall(4, 1, 1, 0.6 * s) - s, 0.1, 1)
    assert found.item() == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("more", "hosts"),
    [
        ("every 1 from 3: S = 3, k = 1", lambda t: 3 * math.exp(-(t % 1))),
        ("S -> 0 @ t - 2 | S -> I @ 5", lambda t: 3 * math.exp(2 - t - (t - 2) ** 2 / 2)),
        ("every 1 from 3: k = 1 | every 1 from 3: I -> J @ chance(0)", lambda t: 3),
        ("J -> 0 @ t", lambda t: 3),
    ],
    ids=["restored by an event", "with a rate that varies", "other events", "other rates"],
)
def test_hosts_follow_their_ode_only_if_their_own_rates_or_repeated_events_move_them(more, hosts):
    process, free = offspring(
        "S + I -> 2 I + S @ k | I -> 0 @ 1 | J -> 0 @ 1 | S -> 0 @ 1 | S(0) = 3 | k = 1 | "
        f"infected: I, J | {more}"
    )
    held = np.zeros(len(process.system.network.events))
    found = Backward(process, 2.0, free, held, Patience(10**5)).survival(ONE, 3.9)

    def decline(time):
        return math.exp(time - 2 - quad(hosts, 2, time, points=[min(time, 3)])[0])

    assert found[0, 0] == pytest.approx(1 / (1 + quad(decline, 2, 3.9, points=[3])[0]), rel=1e-6)


def test_patience_runs_out():
    patience = Patience(5)
    patience.spend(5)
    with pytest.raises(NoBranching, match="converge too slowly"):
        patience.spend(1)


def test_equations_are_stiff_if_rates_differ_widely_and_turn_over_often():
    cases = [([0, 2, 40], 20), ([0, 1, 40], 20), ([1, 40], 10), ([0, 0], 5)]
    assert [_is_stiff(np.array(x, float), span) for x, span in cases] == [False, True, False, False]


def test_along_the_ode_each_end_has_its_own_chance():
    survival, logs = along(f"{LINEAR} | at 4: b = 0.5", 3, 5)
    expected = [kendall(1.5, 1, 1), kendall(1.5, 1, 2, kendall(0.5, 1, 1))]
    np.testing.assert_allclose(survival[:, 0], expected, rtol=1e-6)
    assert logs.tolist() == [0, 0]


@pytest.mark.parametrize(
    ("change", "share", "log"),
    [
        ("at 4: I = I + 3", 1, 3 * math.log1p(-kendall(1.5, 1, 1))),
        ("at 4: I -> 0 @ chance(0.4)", 0.6, 0),
        (
            "U(0) = 7 | U -> 0 @ 0 | at 4: U -> I @ chance(0.2)",
            1,
            7 * math.log1p(-0.2 * kendall(1.5, 1, 1)),
        ),
    ],
)
def test_along_the_ode_events_take_cases_and_bring_others(change, share, log):
    survival, logs = along(f"{LINEAR} | {change}", 5)
    assert survival.item() == pytest.approx(
        kendall(1.5, 1, 2, share * kendall(1.5, 1, 1)), rel=1e-6
    )
    assert logs.item() == pytest.approx(log, rel=1e-6)


def test_along_the_ode_imports_leave_a_negative_binomial():
    _, logs = along(f"{LINEAR} | 0 -> I @ 0.6", 5)
    assert logs.item() == pytest.approx(-0.6 / 1.5 * math.log(3 * math.exp(1.5) - 2), rel=2e-3)


@pytest.mark.parametrize(
    "imports", ["0 -> I @ 0.3 * t", "0 -> U @ 0.3 | U(0) = 0.6 | U -> U + I @ 1"]
)
def test_along_the_ode_imports_that_rise_leave_a_poisson_number(imports):
    """With no births, its mean is the integral of 0.3 t e^(t - 5). Nobody comes as J."""
    _, logs = along(f"I -> 0 @ 1 | J -> 0 @ 1 | I(0) = 4 | infected: I, J | {imports}", 5)
    assert logs.item() == pytest.approx(-0.3 * (4 - math.exp(-3)), rel=2e-3)


@pytest.mark.parametrize(
    "birth", ["where(t < 4, 0, 3)", "where(t <= 4, 0, 3)", "0 | at 4: b = 3 | 0 -> U @ 5"]
)
def test_along_the_ode_births_may_begin_only_after_the_trough(birth):
    survival, logs = along(LINEAR.replace("1.5", birth), 5)
    assert survival.item() == pytest.approx(kendall(0, 1, 2, kendall(3, 1, 1)), rel=1e-6)
    assert logs.item() == 0


@pytest.mark.parametrize(
    "events", ["at 4: I = I + 1, J = J / 2", "at 4: I = I + 1 | at 4: J = J / 2", "at 4: I = I - 1"]
)
def test_along_the_ode_only_additions_to_the_infected_may_be_assigned(events):
    with pytest.raises(NoBranching, match="changes the infected all at once"):
        along(f"{LINEAR}, J | J -> 0 @ 1 | J(0) = 9 | {events}", 5)


def test_a_trigger_culls_when_it_fires_and_an_earlier_cull_is_not_repeated():
    culls = "at 3: I -> 0 @ chance(0.2) | when I > 160 * exp(1): I -> 0 @ chance(0.5)"  # at t = 4
    survival, _ = along(f"{LINEAR.replace('= 4', '= 200')} | {culls}", 5)
    expected = kendall(1.5, 1, 1, 0.8 * kendall(1.5, 1, 1, 0.5 * kendall(1.5, 1, 1)))
    assert survival.item() == pytest.approx(expected, rel=1e-6)


def test_a_trigger_is_followed_only_among_many_cases():
    with pytest.raises(NoBranching, match="'when' event fires at t = 4, when cases are so few"):
        along(f"{LINEAR} | when I > 4 * exp(1): b = 0.5", 5)
    survival, _ = along(f"{LINEAR.replace('= 4', '= 50')} | when I > 50 * exp(1): b = 0.5", 5)
    assert survival.item() == pytest.approx(kendall(1.5, 1, 2, kendall(0.5, 1, 1)), rel=1e-6)
