"""How a box grows, and what is said of the error, for answers that are made up."""

import math

import numpy as np
import pytest
from support import model

import stochepi as se
from stochepi.exact.budget import Budget
from stochepi.exact.projection import contained, converged
from stochepi.exact.space import Space
from stochepi.model.model import system_of


def space(text):
    system = system_of(model(text))
    return Space(system, range(len(system.network.species)))


def test_only_the_faces_that_leak_move_and_the_loss_is_in_the_bound():
    box, highs = space("0 -> A @ 1 | 0 -> B @ 1"), []
    losses = iter([[0, 0, 0.1, 1e-9], [0, 0, 1e-9, 1e-5], [0, 0, 2e-7, 3e-7]])

    def solve(_):
        highs.append(box.high.copy())
        return "answer", np.array(next(losses)), 1e-8

    found = contained(box, Budget(tolerance=1e-6), 30.0, solve)
    assert found.error == pytest.approx(5.1e-7 + 1e-12, rel=1e-9, abs=0)
    assert highs[0].tolist() == [int(30 + math.sqrt(60 * math.log(1e6)) + 5)] * 2
    (far, unmoved), (still, little) = np.diff(highs, axis=0)
    assert unmoved == still == 0 < 2 * little < far < highs[0][0]


def test_faces_that_leak_too_much_only_together_all_move():
    box, highs = space("0 -> A @ 1 | 0 -> B @ 1"), []
    losses = iter([[0, 0, 6e-7, 6e-7], [0, 0, 0, 0]])

    def solve(_):
        highs.append(box.high.copy())
        return "answer", np.array(next(losses)), 0.0

    contained(box, Budget(tolerance=1e-6), 30.0, solve)
    assert (highs[1] > highs[0]).all()


def test_a_mean_that_stays_infinite_has_stopped_changing():
    values = iter([math.inf, math.inf])
    box = space("I -> 2 I @ 1 | I -> 0 @ 2 | I(0) = 1 | infected: I")
    found = converged(box, Budget(), lambda _: (x := next(values), x, 0.0))
    assert (found.answer, found.error) == (math.inf, 0)


def test_a_box_grows_until_a_mean_stops_changing():
    values = iter([1, 2, 2.00003, 2.00004])
    box = space("I -> 2 I @ 1 | I -> 0 @ 2 | I(0) = 1 | infected: I")
    found = converged(box, Budget(tolerance=1e-6), lambda _: (x := next(values), x, 1e-7))
    assert (found.answer, found.error_kind) == (2.00004, "estimate")
    assert found.error == pytest.approx(5.1e-6, rel=1e-4)


def test_two_people_by_hand():
    pair = model("S + I -> 2 I @ 3 | I -> S @ 1 | S(0) = 1 | I(0) = 1")
    assert float(se.exact.mean_extinction_time(pair)) == pytest.approx(2.5)
    rate = 3 - math.sqrt(7)  # the least eigenvalue of [[4, -3], [-2, 2]]
    found = se.exact.quasi_stationary(pair)
    assert found.decay_rate == pytest.approx(rate, rel=1e-9)
    np.testing.assert_allclose(found.sel(I=[1, 2]), [rate, 1 - rate], rtol=1e-9)


@pytest.mark.parametrize(("birth", "mean"), [(0.5, 2 * math.log(2)), (1, math.inf)])
def test_a_critical_branching_process_has_no_mean_time(birth, mean):
    chain = model(f"I -> 2 I @ {birth} | I -> 0 @ 1 | I(0) = 1 | infected: I")
    assert float(se.exact.mean_extinction_time(chain)) == pytest.approx(mean)
