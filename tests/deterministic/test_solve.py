import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import lambertw
from support import CATALOG, field_model, model

import stochepi as se


def test_the_final_size_relation():
    left = -lambertw(-2 * 0.999 * np.exp(-2)).real / 2
    assert se.solve(se.load("sir"), 500).cumulative_infections[-1] == pytest.approx(
        1000 * (1 - left), rel=1e-8
    )


def test_a_stiff_model():
    robertson = model("A -> B @ 0.04 | 2 B -> B + C @ 3e7 | B + C -> A + C @ 1e4 | A(0) = 1")
    last = se.solve(robertson, [40]).isel(time=0)
    assert pytest.approx([0.7158270687, 9.185534765e-6, 0.2841637457], rel=1e-7) == [
        last.A,
        last.B,
        last.C,
    ]


def test_a_deep_trough_against_the_ode_in_logarithms():
    slow = model(
        "0 -> S @ 5e-4 | S + I -> 2 I @ 2 | I -> 0 @ 1 | S -> 0 @ 5e-4 | S(0) = 1 | I(0) = 1e-6"
    )
    times = np.linspace(0, 2500, 101)

    def logs(_, y):
        return [5e-4 * (1 - y[0]) - 2 * y[0] * np.exp(y[1]), 2 * y[0] - 1]

    expected = solve_ivp(
        logs, (0, 2500), [1, np.log(1e-6)], "DOP853", times, rtol=1e-12, atol=1e-12, max_step=1
    ).y[1]
    assert expected.min() < np.log(1e-100) and expected[50:].max() > -20
    np.testing.assert_allclose(np.log(se.solve(slow, times).I), expected, atol=1e-3)


def test_a_trough_too_deep_for_floats_is_reported():
    slow = model(
        "0 -> S @ 1e-5 | S + I -> 2 I @ 2 | I -> 0 @ 1 | S -> 0 @ 1e-5 | S(0) = 1 | I(0) = 1e-6"
    )
    with pytest.warns(se.StochepiWarning, match="set to 0"):
        se.solve(slow, 2e5)


def test_extinction_in_finite_time():
    times = np.linspace(0, 4, 41)
    found = se.solve(model("I -> 0 @ rate(sqrt(I)) | I(0) = 1 | infected: I"), times).I
    np.testing.assert_allclose(found, np.maximum(1 - times / 2, 0) ** 2, atol=1e-8)
    paper = se.solve(se.load("power-law", "fig4").replace(I=10), [17.88, 17.9, 500])
    assert paper.I[0] > 0 == paper.I[1] == paper.I[2]


@pytest.mark.parametrize("name", ["host-vector", "dengue"])
def test_an_epidemic_that_has_ended_is_not_stiff(name):
    ode = se.solve(field_model(name))
    for_ever = se.solve(field_model(name), [1e7]).cumulative_infections.item()
    assert for_ever == pytest.approx(ode.cumulative_infections.values[-1], rel=1e-6)


def test_a_species_that_decays_for_ever_does_not_stop_r0():
    within_host = model(
        "0 -> C @ 10 | C -> 0 @ 0.01 | C + V -> I + V @ 5.75e-5 | I -> 0 @ 1 | I + F -> F @ 1 | "
        "F -> 0 @ 0.1 | I -> I + V @ 2000 | V -> 0 @ 23 | C(0) = 1000 | I(0) = 1 | F(0) = 1 | "
        "V(0) = 200 | infected: I, V"
    )
    assert se.r0(within_host) == pytest.approx(5)


@pytest.mark.parametrize("end", [10.001, 12, 20])
def test_draining_an_empty_species_is_refused_whenever_the_solution_ends(end):
    with pytest.raises(se.ModelError, match="would consume S .* at t = 10, S = 0, V = 100"):
        se.solve(model("S -> V @ rate(10) | S(0) = 100"), [0, end])


@pytest.mark.parametrize("births", [0, 10])
@pytest.mark.parametrize("rate", ["rate(where(S > 0, 200, 0))", "where(S <= 0, 0, 200 / S)"])
def test_doses_that_stop_when_nobody_is_left(rate, births):
    times = np.array([2, 5, 10, 1e4])
    ode = se.solve(model(f"S -> V @ {rate} | 0 -> S @ {births} | S(0) = 1000"), times)
    left = np.maximum(1000 - (200 - births) * times, 0)
    np.testing.assert_allclose(ode.S, left, atol=1e-6)
    np.testing.assert_allclose(ode.V, 1000 + births * times - left)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("S -> V @ rate(where(S > 0, 10, 0)) | 0 -> S @ t", {"S": 50, "V": 150}),
        (
            "S -> V @ rate(where(S > 0, 200, 0)) | V -> W @ rate(where(V > 0, 300, 0)) | "
            "0 -> S @ 10 | S(0) = 1000",
            {"S": 0, "V": 0, "W": 1200},
        ),
        (
            "S -> V @ 200 / (S + R) | R -> W @ 200 / (S + R) | 0 -> S @ 10 | S(0) = 600 | "
            "R(0) = 400",
            {"S": 0, "V": 800, "W": 400},
        ),
    ],
)
def test_queues_that_fill_feed_each_other_or_share_doses(text, expected):
    last = se.solve(model(text), [20])
    assert {name: last[name].item() for name in expected} == pytest.approx(expected, abs=1e-6)


def test_no_infection_stays_none():
    assert not se.solve(se.load("sirs-vital").replace(I=0, S=5), 1e6).I.any()


@pytest.mark.parametrize("name", CATALOG)
def test_size_only_scales_the_ode(name):
    small = se.load(name)
    large = small.replace(
        {species: 10 * x for species, x in small.initial.items()}, size=10 * small.size
    )
    np.testing.assert_allclose(
        se.solve(large, 10).to_dataarray(), 10 * se.solve(small, 10).to_dataarray(), rtol=1e-6
    )


def test_quantities_and_start():
    ode = se.solve(
        model("A -> B @ 1 | A(0) = 1 | N = A + B | share = A / N | size: 50"), [11], start=10
    )
    assert (ode.N.item(), ode.share.item()) == pytest.approx((50, np.exp(-1)))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0 -> X @ 100 * exp(-((t - 50) / 0.01)^2)", np.pi**0.5),
        ("0 -> X @ where(t > 70 and t < 70.001, 1000, 0)", 1),
        ("0 -> X @ max(0, 1 - 100 * abs(t - 33))", 0.01),
        ("0 -> X @ where(sin(t) > 0.9999, 1, 0)", 16 * 2 * np.arccos(0.9999)),
        ("0 -> X @ k | k = 1 | at 30: k = 2", 170),
        ("0 -> X @ k | k = 2 * r | r = 1 | at 30: r = 0 | at 100: X = X + 1", 61),
        ("0 -> X @ 1 | when X > 30: X = 0", 10),
        ("0 -> X @ k | k = 0 | when t > 10 and t < 10.001: k = 1", 90),
        ("X' = -1", -100),
    ],
)
def test_nothing_is_stepped_over(text, expected):
    assert se.solve(model(text), [100]).X.item() == pytest.approx(expected, rel=1e-6)


def test_earlier_changes_of_parameters_are_in_force_at_the_start():
    with pytest.warns(se.StochepiWarning, match="comes before the start"):
        ode = se.solve(model("0 -> X @ k | k = 1 | at 5: k = 3, X = 99"), [11], start=10)
    assert ode.X.item() == pytest.approx(3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("X -> 0 @ rate(1) | X(0) = 2", "would consume X"),
        ("0 -> X @ 1 - t", "'0 -> X @ 1 - t' is negative at t"),
        ("0 -> X @ sqrt(1 - t)", "NaN"),
        ("0 -> X @ 1 / Y | Y -> 0 @ 1", "infinite"),
        ("2 X -> 3 X @ 1 | X(0) = 1", "without bound"),
        ("0 -> X @ where(X < 1, 2, 0) | X -> 0 @ 1", "no headway"),
        ("0 -> X @ 1 | when X > 1: X = X - 5", "cannot be negative"),
    ],
)
def test_impossible_models_are_named(text, message):
    with pytest.raises(se.ModelError, match=message):
        se.solve(model(text), 10)


@pytest.mark.parametrize("times", [0, [2, 1], [-1, 1], [[1]], "soon", np.inf])
def test_bad_times(times):
    with pytest.raises(se.StochepiError, match="time"):
        se.solve(se.load("sir"), times)


def test_the_default_end():
    assert se.solve(se.load("sir-vital")).time[-1] == 200
    assert se.solve(model("X -> 0 @ 1 | X(0) = 9")).time[-1] == pytest.approx(
        2 * np.log(100), rel=0.05
    )
    with pytest.raises(se.ModelError, match="horizon: 100"):
        se.solve(model("0 -> X @ 1"))
