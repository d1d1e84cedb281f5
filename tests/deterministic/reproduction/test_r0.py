import re

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp
from support import NATIVE, data, model, prose, theory

import stochepi as se

CLOSED = "| S(0) = 999 | I(0) = 1"


@pytest.mark.parametrize(
    "case", data("presets"), ids=lambda case: f"{case['model']}-{case['preset']}"
)
def test_presets(case):
    loaded = se.load(case["model"], case["preset"])
    assert case["parameters"].items() <= loaded.parameters.items()
    assert se.r0(loaded) == pytest.approx(float(case["r0"]), rel=1e-8)


def test_the_grid_of_exponents():
    for cell in data("exponents"):
        assert se.r0(
            se.load("power-law").replace(alpha=cell["alpha"], xi=cell["xi"])
        ) == pytest.approx(float(cell["r0"]), rel=1e-8)


@pytest.mark.parametrize("case", theory("r0"))
def test_known_values(case):
    assert se.r0(se.parse(case["model"])) == pytest.approx(case["value"], rel=1e-9)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("S + I -> 2 I @ rate(S * (1 - exp(-0.002 * I))) | I -> R @ 1" + CLOSED, 2),
        ("S + I -> 2 I @ rate(S * log(1 + I / 500)) | I -> R @ 1" + CLOSED, 2),
        ("S + I -> 2 I @ rate(S * I^1.0001) | I -> R @ 1" + CLOSED, 0),
        ("S + I -> 2 I @ 0.003 | I -> R @ 1 | I -> R @ rate(min(2 * I, 5))" + CLOSED, 1),
        ("S + I -> 2 I @ 0.003 | I -> R @ rate(where(I > 0, 5, 0))" + CLOSED, 0),
        ("S + I -> 2 I @ 0.002" + CLOSED, np.inf),
        ("I -> 2 I @ 3 | I -> 0 @ 2 | infected: I", 1.5),
        ("S + I -> 2 I @ 0.002 | I -> 2 I @ 0.5 | I -> 0 @ 1" + CLOSED, 2.5),
        ("S + W -> I + W @ 0.001 | I -> I + W @ 6 | W -> 0 @ 2 | I -> R @ 1" + CLOSED, 3),
        ("S + I -> 2 I @ 0.002 | I -> D @ 1 | infected: I, D" + CLOSED, 2),
        (
            "S + I -> 2 I @ 0.002 | I -> L @ 1 | L -> I @ 1 | L -> 0 @ 1 | infected: I, L" + CLOSED,
            4,
        ),
        ("0 -> I @ rate(5 + 3 * I) | I -> 0 @ 2 | infected: I", 1.5),  # only the rise counts
        # However slowly they leave E, all reach I, and they infect 0.25 each on the way.
        (
            "S + I -> E + I @ 0.003 | S + 2 E -> 3 E @ 0.001 | E -> I @ rate(4 * E^2) | I -> R @ 2"
            + CLOSED,
            1.75,
        ),
        # 0/0 is 0 where a reactant is absent.
        (
            "S + I -> 2 I @ 0.002 | V + I -> 2 I @ rate(I * sqrt(V / (V + W))) | V -> W @ 1 | "
            "I -> R @ 1" + CLOSED,
            2,
        ),
        ("S -> I @ V | I -> 0 @ 1 | U -> V @ sqrt(I) | V -> 0 @ 1 | U(0) = 1" + CLOSED, np.inf),
    ],
)
def test_general_models(text, expected):
    assert se.r0(model(text)) == pytest.approx(expected)


def test_r0_is_taken_where_the_population_settles():
    vaccinated = model("S + I -> 2 I @ 0.004 | I -> R @ 1 | S <-> V @ 3e-5, 1e-5" + CLOSED)
    with pytest.warns(se.StochepiWarning, match="at the start R = 4"):
        assert (se.r0(vaccinated), se.r0(vaccinated, at="start")) == pytest.approx((1, 4))


def test_periodic_r0_makes_the_floquet_multiplier_one():
    seasonal = model(
        "S + I -> E + I @ 0.002 * (1 + 0.9 * cos(t)) | E -> I @ 1 | I -> R @ 1" + CLOSED
    )
    r0 = se.r0(seasonal)

    def slope(t, y):
        return (np.array([[-1, 2 * (1 + 0.9 * np.cos(t)) / r0], [1, -1]]) @ y.reshape(2, 2)).ravel()

    monodromy = solve_ivp(slope, (0, 2 * np.pi), np.eye(2).ravel(), rtol=1e-11, atol=1e-13).y[:, -1]
    assert np.abs(np.linalg.eigvals(monodromy.reshape(2, 2))).max() == pytest.approx(1, abs=1e-7)
    assert abs(r0 - 2) > 0.05


def test_periodic_births():
    # The mean of S over its orbit is 1000, however slowly it gets there.
    births = model(
        "0 -> S @ 0.1 * (1 + cos(t)) | S -> 0 @ 1e-4 | S + I -> 2 I @ 0.002 | I -> 0 @ 1 | S(0) = "
        "10 | I(0) = 1"
    )
    assert se.r0(births) == pytest.approx(2, rel=1e-4)


def test_frozen_rates_are_reported():
    with pytest.warns(se.StochepiWarning, match="values at t = 0"):
        assert se.r0(se.parse(se.load("sir").to_text() + "at 5: beta = 0")) == pytest.approx(2)


@pytest.mark.parametrize("cases", [1, 400])
def test_cases_of_several_origins_stay_in_the_population(cases):
    leaky = model(
        "S + I -> 2 I @ b / 1000 | V + I -> 2 I @ b / 2000 | I -> S @ 1 | S <-> V @ 1, 1 | b = 2 "
        f"| S(0) = 1000 - I(0) | I(0) = {cases}"
    )
    assert se.r0(leaky) == pytest.approx(1.5)
    assert se.r0_formula(leaky) == 3 * sympy.Symbol("b") / 4


def test_periodic_r0_does_not_find_the_empty_orbit():
    logistic = (
        "S -> 2 S @ 1 | S -> 0 @ rate(S^2 / 1000) | S + I -> 2 I @ 0.002 * (1 + cos(t) / 3) | I "
        "-> 0 @ 1"
    )
    assert se.r0(model(logistic + "| S(0) = 50 | I(0) = 1")) == pytest.approx(2)


def test_vaccination_that_never_stops_leaves_r0_far_from_the_start():
    leaky = model(f"{se.load('sir')}|S -> V @ 0.001|V + I -> 2 I @ 0.1 * beta / N")
    with pytest.warns(se.StochepiWarning, match='at the start R = 1.998.*at="start"'):
        assert se.r0(leaky) == pytest.approx(0.2)
    with pytest.warns(se.StochepiWarning, match="at the start"):
        assert leaky.with_r0(3).parameters["beta"] == pytest.approx(7.5)
    assert se.r0(leaky.with_r0(3, at="start"), at="start") == pytest.approx(3)


@pytest.mark.parametrize("hosts", ["A", "AB", "ABC"])
def test_the_number_for_a_whole_cycle_is_given_beside_that_for_a_generation(hosts):
    lines = [f"infected: {', '.join(f'I{x}' for x in hosts)}", "IA(0) = 1"]
    for source, x in zip(hosts, hosts[1:] + hosts[0], strict=True):
        lines += [f"S{x} -> I{x} @ 0.002 * I{source}", f"I{x} -> 0 @ 1", f"S{x}(0) = 1000"]
    report = prose(se.compare(model("|".join(lines)), runs=10, follow=False, **NATIVE))
    if len(hosts) == 1:
        assert "whole cycle" not in report
    else:
        cycle = float(re.search(rf"whole cycle it is R0\^{len(hosts)} = (\d\.\d+)", report)[1])
        assert cycle == pytest.approx(2 ** len(hosts), rel=0.002)


@pytest.mark.parametrize("births", [0.0201, 0.05, 0.0199, 0.005])
def test_r0_is_for_a_wholly_susceptible_population_that_grows_or_shrinks(births):
    subject = model(
        "0 -> S @ rate(nu*N)|S -> 0 @ 0.02|I -> 0 @ 0.02|R -> 0 @ 0.02|S + I -> 2 I @ 120/N|"
        f"I -> R @ 12|N = S + I + R|nu = {births}|S(0) = 10000|I(0) = 150|R(0) = 89850"
    )
    assert se.r0(subject) == pytest.approx(120 / 12.02) == float(se.r0_formula(subject))
    assert se.r0(subject, at="start") == pytest.approx(1.013, abs=1e-3)


def test_a_growing_population_is_taken_at_its_first_size_with_its_vaccinated_share():
    subject = model(
        "0 -> S @ rate(0.02*N)|0 -> R @ rate(0.01*N)|S -> 0 @ 0.01|R -> 0 @ 0.01|"
        "S + I -> 2 I @ 0.006|I -> R @ 1|N = S + I + R|S(0) = 99|I(0) = 1|R(0) = 900"
    )
    assert se.r0(subject) == pytest.approx(6 * 2 / 3)


def test_extinction_is_taken_where_r_at_the_start_is():
    subject = model("S + I -> 2 I @ 0.2|I -> R @ 1|S(0) = 8|I(0) = 2")
    assert se.extinction_probability(subject) == pytest.approx(se.r0(subject, at="start") ** -2)
    assert se.r0(subject, at="start") == pytest.approx(2)


def test_a_rate_that_is_zero_over_zero_gives_no_r0():
    undefined = model(f"S + I -> 2 I @ V / (V + W) | I -> R @ 1 | V -> W @ 1 {CLOSED}")
    with pytest.raises(se.ModelError, match="no limit"):
        se.r0(undefined)
