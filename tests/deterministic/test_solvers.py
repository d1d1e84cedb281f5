"""The compiled right-hand side, and the solver's work."""

import gc
import inspect
import sys
import tracemalloc

import numpy as np
import pytest
import sympy
from scipy.linalg import expm
from support import CATALOG, model

import stochepi as se
from stochepi.deterministic.ode.changes import changes_of
from stochepi.deterministic.ode.integrate import Integration
from stochepi.deterministic.ode.lsoda import Lsoda
from stochepi.deterministic.ode.timeline import stops
from stochepi.deterministic.symbolic import budget
from stochepi.model.model import system_of

EVERY_FUNCTION = model(
    "0 -> X @ exp(-Y) + sqrt(X) + 2 + sin(t * X) * cos(Y) | X -> Y @ log(1 + Y) / (1 + X^1.5) |"
    "Y -> 0 @ max(X, 2) * abs(X - 3) + interpolate(X, 0: 1, 4: 3, 9: 0) + where(Y > 2, X^Y, 1)"
)


@pytest.mark.parametrize("subject", [*map(se.load, CATALOG), EVERY_FUNCTION])
def test_compiled_flows_and_slopes_are_those_of_python_and_of_differences(subject):
    system = system_of(subject)
    changes = changes_of(system.network, False, False)
    compiled = Lsoda(system, changes, 1e-10)
    for values in np.random.default_rng(0).uniform(0.5, 6, (5, len(changes.lowest))):
        np.testing.assert_allclose(
            compiled.flows(values, 0.7), system.flows(values[:-1], 0.7), 1e-13
        )
        found = compiled._jacobian(values, 0.0)
        nudges = 1e-6 * np.eye(len(values))
        rises = [compiled.flows(values + x, 0.7) - compiled.flows(values - x, 0.7) for x in nudges]
        expected = changes.matrix @ np.transpose(rises) / 2e-6
        np.testing.assert_allclose(found, expected, 1e-5, 1e-7 * np.abs(expected).max())


@pytest.mark.parametrize("name", ["sir", "sir-vital", "measles"])
def test_looking_at_each_step_changes_no_digit(name):
    plain = se.load(name)
    watched = plain.measure(most="max(I)")
    np.testing.assert_allclose(se.solve(plain, 3000).I, se.solve(watched, 3000).I, 1e-7)
    assert se.solve(plain, 10).I.equals(se.solve(watched, 10).I)


@pytest.mark.parametrize("more", ["", "| Y -> 0 @ rate(where(Y > 0, 1, 0))"])
def test_a_stretch_between_rows_that_turns_stiff_takes_few_steps(more):
    """The exchange is idle at first, and then a million times faster than the rest."""
    text = "0 -> C @ 1 | A + C -> B + C @ k | B + C -> A + C @ k | k = steps(t, 0: 1e6, 9: 2e6)"
    system = system_of(model(f"{text} | A(0) = 10 {more}"))
    run = Integration(system, system.initial, 0.0)
    run.advance(10)
    assert run.step_count < 2000 and run.state[system.network.index["A"]] == pytest.approx(5)


def test_a_chain_of_200_species_against_its_matrix_exponential():
    rates = 1.0 + np.arange(199) % 7
    chain = model("|".join(f"X{k} -> X{k + 1} @ {x}" for k, x in enumerate(rates)) + "|X0(0) = 100")
    expected = 100 * expm(30 * (np.diag(rates, -1) - np.diag([*rates, 0])))[:, 0]
    np.testing.assert_allclose(se.solve(chain, [30]).to_array()[:, 0], expected, atol=1e-7)


def test_no_work_array_outlives_a_solution():
    """scipy keeps those of an LSODA that is stepped from Python, at 8 n^2 bytes each."""

    def work():
        se.solve(chain, 1)
        se.solve(se.load("sir"), 1, draws={"beta": np.linspace(0.4, 0.6, 1000)})

    chain = model("|".join(f"X{k} -> X{k + 1} @ 1" for k in range(199)) + "|X0(0) = 100")
    work()
    tracemalloc.start()
    for _ in range(5):
        work()
    arrays = tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)
    gc.collect()
    kept = sum(x.size for x in tracemalloc.take_snapshot().filter_traces([arrays]).traces)
    tracemalloc.stop()
    assert kept < 8 * 200**2


def test_the_same_algebra_costs_the_same_whatever_came_before():
    def calls():
        tracer = sys.gettrace()
        sympy.expand(sum(sympy.symbols("a:e")) ** 5)
        return inspect.getclosurevars(tracer).nonlocals["made"]

    _, first, second = (budget.within_budget(calls) for _ in range(3))
    assert first == pytest.approx(second, rel=0.05) and second > 20_000


def test_stops_are_the_rows_of_a_table_that_lie_within_the_span():
    system = system_of(model("0 -> X @ steps(t, 0: 1, 2: 3, 5: 1, 9: 4)"))
    assert stops(system, system.initial, 3, 7) == [3, 5, 7]


def test_cases_that_an_event_brings_in_count_as_new():
    seeded = model("I -> R @ 1 | I(0) = 2 | infected: I | at 3: I = I + 5")
    assert se.solve(seeded, [2, 4]).cumulative_infections.values.tolist() == [2, 7]
