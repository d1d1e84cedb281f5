"""The hybrid engine against exact runs, closed forms and the ODE."""

import numpy as np
import pytest
from epidemics import Epidemic
from scipy import stats
from support import ALARM, CATALOG, NATIVE, alike, data, follows, model, poisson, random_network

import stochepi as se
from stochepi.stochastic.native import driver
from stochepi.stochastic.native.hybrid import leap

HYBRID = {"engine": "hybrid", "seed": 2}
Z = stats.norm.isf(ALARM / 2)
SIR = "I -> R @ 0.25 | S(0) = 30000 | I(0) = 20 | S + I -> 2 I @ 1 / 30000 * "
TROUGHS = {case["name"]: case for case in data("troughs")}


@pytest.fixture
def first_order(monkeypatch):
    """Both halves of a leap at the rates of its start."""
    monkeypatch.setattr(leap, "EXTRAPOLATION", 0.0)
    driver._compile.cache_clear()
    yield
    driver._compile.cache_clear()


def has_the_exact_fade_out(case):
    runs = se.simulate(se.parse(case["model"]), [case["horizon"]], runs=10_000, **HYBRID)
    outbreaks = runs.cumulative_infections.values[:, -1] > case["outbreak_above"]
    faded = np.isfinite(runs.extinction_time.values[outbreaks])
    error = np.hypot(case["standard_error"], faded.std() / len(faded) ** 0.5)
    return abs(faded.mean() - case["fade_out"]) < 0.01 + Z * error


def differing(subject, end, runs=600):
    """The variables whose distribution is not the native engine's."""
    exact = se.simulate(subject, [end], runs=runs, **NATIVE).clip(max=1e300)
    leapt = se.simulate(subject, [end], runs=4 * runs, **HYBRID).clip(max=1e300)
    return [name for name in exact.data_vars if not alike(exact[name], leapt[name])]


def error_ratios():
    """Of the error in a mean and in a variance, as the leap is halved twice."""
    sir = se.load("sir").replace(N=1e13, I=1e11)
    growth = model("X -> 2 X @ 1 | X(0) = 1e6")
    variance = 1e6 * np.e**4 * (np.e**4 - 1)
    errors = []
    for length in (0.8, 0.4, 0.2):
        mean = se.simulate(sir, [30], runs=8, leap=length / 4, **HYBRID).S.mean()
        spread = se.simulate(growth, [4], runs=400_000, leap=length, **HYBRID).X.var()
        errors.append([mean - se.solve(sir, [30]).S.item(), np.log(spread / variance)])
    errors = np.array(errors)
    return errors[:-1] / errors[1:]


@pytest.mark.slow
@pytest.mark.parametrize("name", TROUGHS)
def test_fade_out_in_a_trough(name):
    assert has_the_exact_fade_out(TROUGHS[name])


@pytest.mark.slow
def test_the_error_falls_about_fourfold_when_the_leap_is_halved():
    ratios = error_ratios()
    assert (ratios > 2.7).all() and (ratios < 5).all()


@pytest.mark.slow
def test_the_same_checks_reject_a_first_order_leap(first_order):
    assert not has_the_exact_fade_out(TROUGHS["births-1e6"])
    assert (error_ratios() < 2.7).all()
    assert "peak_infected" in differing(model(SIR + "0.5"), 200)


@pytest.mark.slow
@pytest.mark.parametrize("name", CATALOG)
def test_the_catalog_at_large_sizes(name):
    small = se.load(name)
    size = small.size * np.ceil(20_000 / sum(small.initial.values()))
    large = small.replace(size=size)
    turnover = float(se.solve(large).time[-1])
    assert differing(large, min(turnover, 60), runs=300) == []


@pytest.mark.parametrize("seed", range(6))
def test_random_networks(seed):
    assert differing(random_network(seed).replace(size=1000), 3) == []


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_random_epidemics(seed):
    assert differing(Epidemic.random(seed).model(), 250, runs=400) == []


KINDS = {
    "one case": (SIR.replace("I(0) = 20", "I(0) = 1") + "0.5", 200),
    "a rate that vanishes at a ceiling": ("X -> 2 X @ rate(X * (1 - X / 2e4)) | X(0) = 100", 14),
    "a stiff rate": ("I -> 2 I @ rate(50 * I * (1 - I / 5000)) | I -> 0 @ 1 | I(0) = 100", 2),
    "a steep rate": ("0 -> X @ rate(5000 / (1 + (X / 1000)^8)) | X -> 0 @ 1", 3),
    "power laws": (
        "S + I -> 2 I @ rate(S * I^0.66 / 5e3) | I -> R @ rate(8 * I^0.5) | S(0) = 3e4 | I(0) = 10",
        30,
    ),
    "dimers": ("2 A -> B @ 1e-4 | B -> 2 A @ 0.5 | A(0) = 20000", 5),
    "doses that run out": ("S -> V @ rate(where(S > 0, 1000, 0)) | V -> W @ 0.1 | S(0) = 2e4", 25),
    "a very fast channel": ("A -> E @ 1 | E -> B @ 1e4 | A(0) = 3000", 2),
    "a case that starts to shed": (
        "0 -> I @ 0.5 | I -> 0 @ 1 | I -> I + W @ 1e4 | W -> 0 @ 0.3 | 0 -> X @ 3000 | infected: I",
        10,
    ),
    "one that drains many": (
        "0 -> I @ 0.3 | I -> 0 @ 2 | X + I -> I @ 3 | 0 -> X @ 1000 | infected: I",
        10,
    ),
    "a weekly cycle": (SIR + "0.4 * (1 + 0.3 * cos(2 * pi * t / 7))", 70),
    "a switch on a count": (SIR + "where(I > 500, 0.2, 0.5)", 30),
    "levels": (SIR + "b | b = 0.5 | when I > 1000: b = 0.1 | when I < 100: b = 0.5", 120),
    "a timer": (SIR + "where(t > u and t < u + 30, 0.1, 0.5) | u = 1e3 | when R > 900: u = t", 90),
    "a campaign": (SIR + "0.5 | at 12: S = S / 2, R = R + S / 2", 120),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_models_that_a_plain_leap_gets_wrong(kind):
    text, end = KINDS[kind]
    assert differing(model(text), end) == []


@pytest.mark.parametrize(
    ("rate", "mean"),
    [
        ("300 * exp(-((t - 32) / 0.01)^2)", 3 * np.pi**0.5),
        ("3e4 * exp(-((t - 32) / 0.01)^2)", 300 * np.pi**0.5),
        ("10 * (1 + 0.3 * exp(-((t - 32) / 0.01)^2))", 640 + 0.03 * np.pi**0.5),
        ("10 * (1 + 0.05 * cos(2 * pi * t))", 640),
        ("where(t > 50 and t < 50.001, 4e4, 0)", 40),
        ("t^2 / 1000", 64**3 / 3000),
        ("k | k = 0 | when t > 60 and t < 60.001: k = 100", 400),
    ],
)
def test_no_change_in_time_is_stepped_over(rate, mean):
    runs = se.simulate(model(f"0 -> X @ {rate}"), [64], runs=4000, **HYBRID)
    assert follows(runs.X, poisson(mean))
