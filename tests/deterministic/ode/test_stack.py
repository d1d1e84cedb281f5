"""Draws that are solved as one system, and what must be left to the solver of one."""

import numpy as np
import pytest
from support import model

import stochepi as se
from stochepi.deterministic.ode import solutions, stack
from stochepi.deterministic.ode.solutions import Problem
from stochepi.deterministic.ode.stack import Stack
from stochepi.deterministic.setting import Setting
from stochepi.model.events import opening_of
from stochepi.model.model import own_system

K = np.array([0.2, 0.5, 1.0, 1.5, 2.0, 3.0])


@pytest.fixture
def alone(monkeypatch):
    """The draws that leave their stack."""
    draws, solve = [], Problem._alone
    monkeypatch.setattr(Problem, "_alone", lambda *x: draws.append(x[1]) or solve(*x))
    return draws


def test_events_flows_and_measures_in_a_stack(alone):
    subject = model(
        "A -> B @ k | k = 1 | A(0) = 80 | at 4: A -> B @ chance(0.25) | at 5: A = A + 7 | flow "
        "out: A -> B | measure least = min(A) to 4.5 | measure usual = mean(A) from 3 to 4"
    )
    found = se.solve(subject, [2, 3, 4, 6], start=2, draws={"k": K})
    left = [80 + 0 * K, 80 * np.exp(-K), 60 * np.exp(-2 * K), 60 * np.exp(-4 * K) + 7 * np.exp(-K)]
    np.testing.assert_allclose(found.A.T, left, rtol=1e-7)
    np.testing.assert_allclose(found.out + found.A, [[80, 80, 80, 87]] * 6)
    np.testing.assert_allclose(found.least, 60 * np.exp(-2.5 * K), rtol=1e-7)
    np.testing.assert_allclose(found.usual, 80 * (np.exp(-K) - np.exp(-2 * K)) / K, rtol=1e-7)
    assert alone == []


def test_a_stack_comes_back_from_a_deep_trough(alone):
    subject = model(
        "I -> 0 @ k * where(t < 20, 1, 0) | I -> 2 I @ k * where(t < 20, 0, 1) | k = 1 | I(0) = 5"
    )
    found = se.solve(subject, [20, 40], draws={"k": K})
    np.testing.assert_allclose(found.I.T, [5 * np.exp(-20 * K), 5 + 0 * K], rtol=1e-5)
    assert alone == []


def test_a_stiff_stack_has_the_jacobian_of_its_slope(alone, monkeypatch):
    seen, jacobian = [], Stack._jacobian
    monkeypatch.setattr(Stack, "_jacobian", lambda *x: seen.append(x[0]) or jacobian(*x))
    subject = model("A <-> B @ 1e6, 3e6 | 2 B -> C @ k | k = 1 | A(0) = 8")
    found = se.solve(subject, [1], draws={"k": K})
    np.testing.assert_allclose((found.A + found.B)[:, 0], 8 / (1 + K), rtol=1e-5)
    flat = np.linspace(1, 2, 24)
    slopes = [seen[0]._slope(0.0, flat + x) - seen[0]._slope(0.0, flat - x) for x in np.eye(24)]
    packed = jacobian(seen[0], 0.0, flat)
    whole = [[packed[3 + i - j, j] if abs(i - j) < 4 else 0 for i in range(24)] for j in range(24)]
    np.testing.assert_allclose(whole, np.array(slopes) / 2, atol=1e-7)
    assert alone == []


def stack_of(text, see=None):
    """Of two draws, from t = 0 to 4."""
    system = own_system(model(f"{text} | k = 1"))
    drawn = Setting.of(system, [4], 0, {"k": [2, 3]}, None, "ode").drawn
    opening = opening_of(drawn.all, drawn.initial, 0.0)
    return Stack(drawn.all, drawn.at, opening, np.array([4.0]), see, [])


def test_the_jacobian_of_a_stack_leaves_out_absent_species_and_infinite_slopes():
    own = stack_of("A -> 0 @ k | 0 -> B @ sqrt(9 - A) + sqrt(B - 1) | A(0) = 5 | B(0) = 2")
    with np.errstate(all="ignore"):
        packed = own._jacobian(0.0, np.array([0, 1, 0, 9, 5, 0.0]))
    assert packed[2].tolist() == [0, 0, 0, -3, 0.25, 0]  # the diagonal
    assert np.count_nonzero(packed) == 2


def test_a_stack_hands_on_its_steps_in_windows_of_bounded_size(monkeypatch):
    monkeypatch.setattr(stack, "_WINDOW_VALUES", 1000)
    windows = []
    stack_of("A -> 0 @ k | A(0) = 5", windows.append).solve()
    *full, _, last = windows
    assert full and all(1000 < window._values.size < 1100 for window in full)
    assert [x.begin for x in windows] == [0, *(x.end for x in windows[:-1])] and last.end == 4


def test_a_stack_reads_the_time_and_lets_be_a_rate_that_is_only_rounding(alone):
    subject = model("0 -> A @ 1e12 * k * t | 0 -> B @ 1 - sin(t)^2 - cos(t)^2 | k = 1")
    found = se.solve(subject, [6], start=2, draws={"k": K})
    np.testing.assert_allclose(found.A[:, 0], 16e12 * K, rtol=1e-8)
    assert alone == []


def test_a_stack_that_takes_too_many_steps_is_broken_up(alone, monkeypatch):
    monkeypatch.setattr(stack, "_MOST_STEPS", 5)
    found = se.solve(model("A -> 0 @ k | k = 1 | A(0) = 8"), [1], draws={"k": K})
    np.testing.assert_allclose(found.A[:, 0], 8 * np.exp(-K), rtol=1e-8)
    assert alone == list(range(6))


def test_only_the_draw_that_is_at_fault_leaves_the_stack(alone):
    subject = model("A -> B @ rate(k) | k = 1 | A(0) = 5")
    with pytest.raises(se.ModelError, match="would consume A that is not there: its rate is 3 at"):
        se.solve(subject, [2], draws={"k": K})
    assert alone == [5]


def test_draws_stack_only_with_those_that_switch_when_they_do(alone):
    subject = model("0 -> A @ where(t < T, 3, 1) | T = 1")
    ends = np.array([1, 2, 1, 1, 2, 1])
    found = se.solve(subject, [5], draws={"T": ends})
    np.testing.assert_allclose(found.A[:, 0], 5 + 2 * ends)
    assert alone == [1, 4]


@pytest.mark.parametrize(
    ("text", "expected", "apart"),
    [
        ("0 -> A @ 1 | at T: A = 0", lambda T: 5 - T, [1, 4]),
        ("0 -> A @ 1 | measure late = mean(A) from T to 5", lambda T: 5 + 0 * T, [1, 4]),
        ("0 -> A @ 1 | at 4: A = T | when A > 4.5: A = 0", lambda T: T + 1, range(6)),
        ("0 -> A @ T | 0 -> A @ where(A > 99, 1, 0)", lambda T: 5 * T, range(6)),
        ("0 -> A @ T | X' = 1 | X(0) = -7", lambda T: 5 * T, range(6)),
        ("0 -> A @ where(t < s, 1, 0) | s = 9 | at 0.5: s = T", lambda T: T, range(6)),
    ],
)
def test_draws_that_may_act_at_times_of_their_own_are_solved_apart(text, expected, apart, alone):
    values = np.array([1, 2, 1, 1, 2, 1])
    found = se.solve(model(f"{text} | T = 1"), [5], draws={"T": values})
    np.testing.assert_allclose(found.A[:, 0], expected(values))
    assert alone == list(apart)


def test_a_draw_whose_rate_turns_negative_is_found_in_its_stack(alone):
    subject = model("0 -> A @ 1 | 0 -> B @ 5 - k * t | B(0) = 9 | k = 1")
    with pytest.raises(se.ModelError, match="is negative"):
        se.solve(subject, [2], draws={"k": K})
    assert alone == [5]


def test_too_many_draws_for_one_stack_are_shared_evenly(monkeypatch):
    sizes, solve = [], Problem._stack
    monkeypatch.setattr(solutions, "_MOST", 5)
    monkeypatch.setattr(Problem, "_stack", lambda *x: sizes.append(len(x[1])) or solve(*x))
    rates = np.linspace(0.2, 3, 13)
    found = se.solve(model("A -> 0 @ k | k = 1 | A(0) = 8"), [1], draws={"k": rates})
    np.testing.assert_allclose(found.A[:, 0], 8 * np.exp(-rates), rtol=1e-8)
    assert sizes == [5, 4, 4]


def test_a_stack_is_kept_small_enough_for_its_jacobian(monkeypatch):
    sizes, solve = [], Problem._stack
    monkeypatch.setattr(solutions, "_MOST_ENTRIES", 6 * 27)  # 3 values make a band of 3 by 9
    monkeypatch.setattr(Problem, "_stack", lambda *x: sizes.append(len(x[1])) or solve(*x))
    se.solve(model("A -> B @ k | k = 1 | A(0) = 8"), [0.1], draws={"k": np.linspace(1, 2, 12)})
    assert sizes == [6, 6]


def test_draws_that_are_too_few_once_one_has_left_are_all_solved_apart(alone):
    subject = model("A -> B @ rate(k) | k = 1 | A(0) = 5")
    with pytest.raises(se.ModelError, match="would consume A"):
        se.solve(subject, [2], draws={"k": K[2:]})
    assert alone == [0, 1, 2, 3]


def test_a_draw_that_is_solved_apart_counts_its_flows_too(alone):
    subject = model("A -> B @ k | k = 1 | A(0) = 8 | flow out: A -> B")
    found = se.solve(subject, [2], draws={"k": K[:3]})
    np.testing.assert_allclose(found.out[:, 0], 8 * (1 - np.exp(-2 * K[:3])), rtol=1e-8)
    assert alone == [0, 1, 2]


def test_measures_do_not_depend_on_how_many_steps_are_held_at_once(monkeypatch):
    monkeypatch.setattr(stack, "_WINDOW_VALUES", 2000)
    subject = model("A -> 0 @ k | k = 1 | A(0) = 8 | measure usual = mean(A)")
    found = se.solve(subject, [4], start=2, draws={"k": K})
    np.testing.assert_allclose(found.usual, 4 * (1 - np.exp(-2 * K)) / K, rtol=1e-8)


def test_a_stack_counts_the_cases_that_an_event_brings_in(alone):
    subject = model(
        "I -> R @ k | 0 -> I @ 3 | k = 1 | I(0) = 2 | infected: I | at 3: I = I + 5 * k"
    )
    found = se.solve(subject, [2, 4], draws={"k": K})
    np.testing.assert_allclose(found.cumulative_infections.T, [8 + 0 * K, 14 + 5 * K])
    assert alone == []


def test_infected_who_appear_later_keep_their_digits_in_a_stack(alone):
    subject = model("E -> I @ 2 | I -> 0 @ 1 | E(0) = k | k = 1 | infected: I")
    found = se.solve(subject, [50], draws={"k": K})
    np.testing.assert_allclose(np.log(found.I[:, 0]), np.log(2 * K) - 50, atol=1e-4)
    assert alone == []


def test_a_queue_of_empty_species_passes_on_what_it_is_fed():
    subject = model(
        "0 -> A @ 3 | A -> B @ rate(where(A > 0, 5, 0)) | B -> C @ rate(where(B > 0, 4, 0)) | "
        "C -> D @ rate(where(C > 0, 1, 0)) | A(0) = 4"
    )
    found = se.solve(subject, [11, 12, 13, 16], start=10)
    expected = [[2, 0, 0, 0], [1, 2, 1, 0], [3, 6, 9, 16], [1, 2, 3, 6]]
    np.testing.assert_allclose([found[name] for name in "ABCD"], expected, atol=1e-7)


def test_a_trigger_reads_the_time_and_not_that_since_the_start():
    subject = model("0 -> A @ 2 | 0 -> B @ 0 | when A + t > 19: B = t")
    assert se.solve(subject, [20], start=10).B.item() == pytest.approx(13, rel=1e-11)


def test_each_of_two_triggers_fires_at_its_own_moment():
    subject = model(
        "0 -> A @ 2 | 0 -> B @ 0 | 0 -> C @ 0 | when A > 3: B = t | when A^2 > 10: C = t"
    )
    found = se.solve(subject, [20], start=10)
    assert (found.B.item(), found.C.item()) == pytest.approx((11.5, 10 + 10**0.5 / 2), rel=1e-11)
