"""Why a solution cannot go on: which rate is blamed, and where."""

import numpy as np
import pytest
from support import model

import stochepi as se
from stochepi.deterministic.ode import faults
from stochepi.deterministic.ode.integrate import Integration
from stochepi.model.model import system_of

CYCLE = "X -> 2 X @ 1 | X + Y -> 2 Y @ 1 | Y -> 0 @ 1 | X(0) = 3 | Y(0) = 3"


def test_an_overdraft_names_the_channel_that_drains_most():
    system = system_of(
        model("0 -> A @ 1 | small: A -> 0 @ rate(2) | large: A -> B @ rate(5) | B -> 0 @ rate(90)")
    )
    with pytest.raises(
        se.ModelError, match="large.* consume A .* rate is 5 at t = 3, A = 0, B = 0"
    ):
        faults.refuse_overdraft(system, system.network.change, system.initial, 3.0)
    faults.refuse_overdraft(system, system.network.change, np.array([0.5, 0.25]), 3.0)


@pytest.mark.parametrize("unit", [1, 1e-12])
def test_the_first_bad_rate_is_named_but_not_one_within_rounding(unit):
    system = system_of(
        model(
            f"0 -> A @ 2 * u | late: 0 -> A @ u * (5 - t) | soon: 0 -> A @ u * (4 - t) | u = {unit}"
        )
    )
    states = np.array([[1.0, 2, 3]])
    faults.refuse_bad_rates(system, states, np.array([0, 3, 4 + 1e-7]), None)
    faults.refuse_bad_rates(system, states, np.array([0, 6, 7.0]), 1.0)
    with pytest.raises(se.ModelError, match=r"soon.* is negative at t = 4.00001, A = 2\."):
        faults.refuse_bad_rates(system, states, np.array([0, 4.00001, 6]), None)


def test_a_rate_that_is_nothing_but_the_rounding_of_another_is_let_be():
    system = system_of(model("0 -> A @ 5 | 0 -> A @ 0.3 - 3 * t"))
    assert system.flows(np.ones(1), 0.1)[1] < 0
    faults.refuse_bad_rates(system, np.ones((1, 1)), np.array([0.1]), None)


def test_a_rate_that_turns_negative_before_it_is_undefined_is_called_negative():
    system = system_of(model("0 -> A @ 1e-9 * log(3 - t)"))
    with pytest.raises(se.ModelError, match="is negative at t = 2.5"):
        faults.refuse_bad_rates(system, np.ones((1, 3)), np.array([0, 2.5, 4]), None)


ROOT = "0 -> A @ 2 | B -> 0 @ 1 | 0 -> B @ sqrt(7 - A)"


@pytest.mark.parametrize(
    ("text", "state", "time", "words"),
    [
        (ROOT, [6.5, 0], 15, "sqrt(7 - A)' is not a number (NaN) at t = 15.5, A = 7.5,"),
        (ROOT, [6.9, 0], 10, "(NaN) at t = 10.1, A = 7.1,"),
        (ROOT, [5.5, 0], 15, "cannot be followed past t = 15, A = 5.5, B = 0: why."),
        ("A -> 0 @ rate(2) | 0 -> B @ 1 / A", [0.5, 0], 15, "is infinite at t = 15.5, A = 0,"),
        ("A' = -2 - sqrt(A + 7) | A(0) = -1", [-6.75], 15, "(NaN) at t = 15.5, A = -8."),
        # An overflow is no fault of the rate.
        ("A -> B @ rate(A^4)", [1e100, 0], 15, "cannot be followed past t = 15, A = 1e+100"),
    ],
)
def test_a_failure_is_blamed_on_a_rate_that_is_about_to_go_wrong(text, state, time, words):
    with np.errstate(all="ignore"):
        error = faults.failure(system_of(model(text)), np.array(state), 10.0, time, "why")
    assert words in str(error)


@pytest.mark.parametrize("every_step", [True, False])
@pytest.mark.parametrize(
    ("text", "where"),
    [
        ("0 -> A @ 1 | 0 -> B @ (A - 1) * (A - 2)", r"t = 1\.\d+"),
        ("0 -> A @ 0 | 0 -> B @ 5 - A | at 2: A = 9", "t = 2"),
    ],
)
def test_a_rate_that_is_negative_anywhere_on_the_way_is_refused(text, where, every_step):
    # C keeps the steps short, or one step might pass over it all.
    system = system_of(model(f"{text} | B(0) = 50 | 0 -> C @ 9 * A^9"))
    with pytest.raises(se.ModelError, match=f"is negative at {where},"):
        Integration(system, system.initial, 0.0, every_step=every_step).advance(4.0)


def test_a_rate_that_an_event_makes_negative_at_the_very_end_is_refused():
    system = system_of(model("0 -> A @ 0 | 0 -> B @ 5 - A | at 2: A = 9"))
    with pytest.raises(se.ModelError, match="is negative at t = 2, A = 9, B = 10"):
        Integration(system, system.initial, 0.0).advance(2.0)


def test_many_steps_are_refused_only_if_they_cover_next_to_none_of_the_span():
    system, start = system_of(model(CYCLE)), 1e7
    run = Integration(system, system.initial, start)
    run.advance(start + 1200)
    assert run.step_count > 20_000
    with pytest.raises(se.ModelError, match="makes no headway"):
        run.advance(10 * start)


def test_a_search_with_no_end_in_sight_may_take_many_steps():
    system, start = system_of(model(CYCLE)), 1e7
    run = Integration(system, system.initial, start)
    assert run.advance(10 * start, lambda time, _: time > start + 1200)
    assert run.step_count > 20_000
