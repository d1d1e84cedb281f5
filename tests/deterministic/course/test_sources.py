"""Infection from outside, and the state without it."""

import numpy as np
import pytest
from support import model

import stochepi as se
from stochepi.deterministic.course import sources
from stochepi.deterministic.ode.path import Path
from stochepi.deterministic.reproduction import disease_free
from stochepi.model.model import own_system, system_of

SIS = "S + I -> 2 I @ 0.01 | I -> S @ 2 | S(0) = 100 | infected: I"


def of(text):
    return system_of(model(f"{SIS} | {text}"))


def path(times, infected, new_cases):
    return Path(np.array(times, float), np.array([[100.0] * len(times), infected, new_cases]))


@pytest.mark.parametrize(
    ("text", "has_sources", "is_importing"),
    [
        ("", False, False),
        ("0 -> I @ 0.1", True, True),
        ("0 -> I @ k * t | k = 0", False, False),
        ("S -> I @ exp(-t)", True, False),
        ("S -> I @ exp(-t / 3)", True, True),
        ("0 -> I @ where(mod(t, 20) > 5, 1, 0)", True, True),
        ("0 -> I @ where(t < 21.5, 1, 0)", True, False),
        ("S -> I @ rate(0.01 * S * I)", False, False),
        ("S + I -> 2 I @ rate(0.01 * S * (I + 0.1))", True, True),
        ("at 1: I = I + 1", False, False),
        ("at 5: I = I + 1", True, False),
        ("at 5: I = 2 * I", False, False),
        ("every 3 from 5: S -> I @ chance(0.1)", True, True),
        ("every 3 from 21.5: I = I + 1", True, True),
        ("every 3 from 5: S -> 0 @ chance(0.1)", False, False),
        ("every 3 from 50: I = I + 1", True, False),
        ("every 3 from 5: I -> S @ chance(0.1)", False, False),
        ("when S > 200: I = I + 1", True, True),
        ("when t^2 > 20: I = I + 1", True, False),
        ("when I > 5: I = 3", False, False),
    ],
)
def test_sources_after_the_start_and_at_the_end(text, has_sources, is_importing):
    system = of(text)
    assert sources.has_sources(system, 2.0) == has_sources
    assert sources.is_importing(system, path([2, 8, 21.2, 22], [1] * 4, [0] * 4)) == is_importing


@pytest.mark.parametrize(("source", "is_importing"), [("S", True), ("U", False)])
def test_imports_stop_when_their_source_is_empty_but_not_for_want_of_hosts(source, is_importing):
    system = of(f"0 -> U @ 1 | {source} -> I @ 0.1")
    emptied = Path(np.array([2.0, 8]), np.array([[100.0, 0], [1, 1], [5, 0], [0, 0]]))
    assert sources.has_sources(system, 2.0)
    assert sources.is_importing(system, emptied) == is_importing


@pytest.mark.parametrize(("rates", "has_sources"), [("0, 3", True), ("0, 0", False)])
def test_imports_into_one_stage_of_one_group_are_a_source(rates, has_sources):
    herds = model(
        "groups g: a, b | S_g + I_g -> E_g + I_g @ 1 | E_g -> I_g @ 1 | I_g -> 0 @ 1 | "
        f"0 -> E_g @ k_g * t | k_g = each({rates}) | links roads from a: b 1 | "
        "move I_g over roads @ 1 | infected: E_g, I_g"
    )
    assert sources.has_sources(own_system(herds), 2.0) == has_sources


def test_arrivals_are_those_of_events_and_of_imports():
    steps = path([2, 4, 4, 6, 7, 7, 8], [0, 1, 1.5, 9, 9, 5, 6], [0, 1, 4, 20, 22, 22, 30])
    assert sources.arrivals(of("at 4: I = I + 3 | 0 -> I @ 0.5"), steps) == 3 + 6 * 0.5
    texts = ["at 4: I = I + 3", "0 -> I @ where(t < 6.5, 0.5, 0)", "0 -> I @ exp(-2 * t)", ""]
    assert [sources.last_arrival(of(text), steps) for text in texts] == [2, 3, 2, 0]


def test_an_invasion_starts_at_the_first_introduction_that_brings_anyone():
    system = of("at 9: I = I + 1 | at 6: I = I + 3 | at 4: I = I + where(S > 500, 1, 0)")
    time, state = sources.first_cases(system, 2.0)
    assert (time, state.tolist()) == (6, [100, 3])
    assert sources.first_cases(of("at 6: I = I + 3 | 0 -> I @ 1"), 2.0)[0] == 2


@pytest.mark.parametrize(("more", "time"), [("E(0) = 1", 2), ("", 6)])
def test_first_cases_need_be_in_only_one_stage(more, time):
    seir = model(f"S + I -> E + I @ 0.01 | E -> I @ 1 | I -> 0 @ 2 | at 6: E = E + 3 | {more}")
    assert sources.first_cases(system_of(seir), 2.0)[0] == time


@pytest.mark.parametrize(("hosts", "shared"), [((30, 10), (36, 12)), ((0, 0), (4, 4))])
def test_cases_of_two_origins_are_shared_by_size_or_left_out(hosts, shared):
    system = of("U + I -> 2 I @ 0.02")
    rows = [system.network.index[name] for name in "SUI"]
    state = np.array([*hosts, 8.0])[np.argsort(rows)]
    assert disease_free.invasion_state(system, state)[rows].tolist() == [*hosts, 0]
    assert disease_free.invasion_state(system, state, shared=True)[rows].tolist() == [*shared, 0]


def test_a_growing_population_is_taken_at_its_first_size_in_its_long_run_shares():
    growing = model(f"{SIS} | S -> A @ 1 | A -> A + S @ 6")  # it grows at 2, with S = 2 A
    assert se.r0(growing) == pytest.approx(0.01 * 100 * 2 / 3 / 2, rel=1e-7)


@pytest.mark.parametrize(("target", "value"), [(13, 5), (0.5 + 1 / 512, 1 / 16), (0.5, 0)])
def test_a_parameter_is_found_on_either_side_of_its_value(target, value):
    subject = model("S + I -> 2 I @ 1 + k^2 | I -> S @ 2 | S(0) = 1 | k = 0.7")
    assert subject.with_r0(target).parameters["k"] == pytest.approx(value, rel=1e-12)
