"""Following curves that are given by formulas, and so need no model."""

import math

import numpy as np
import pytest
from support import model

import stochepi as se
from stochepi.deterministic.steady import continuation
from stochepi.deterministic.steady.bifurcation import _followed, _lies_on
from stochepi.deterministic.steady.continuation import Family, Locus
from stochepi.deterministic.steady.special_points import Branch, _folds


class Curve(Locus):
    """Where two formulas of the logs u and v, and of the position s, are 0."""

    def __init__(self, formulas):
        self.formulas = formulas
        self.unknowns = [0, 1]

    def _equations(self, point):
        # A tiny imaginary step gives each slope exactly.
        values = np.array([self.formulas(*nudged) for nudged in point + 1e-30j * np.eye(3)])
        return values[0].real, values.imag.T * 1e30

    def followed(self, *seed):
        points, is_whole = self.branch_through(np.array(seed, float))
        assert np.abs([self.formulas(*point) for point in points]).max() < 1e-10
        return np.array(points), is_whole


def ramp(x):
    return x if x.real > 0 else 0 * x


def angles(points):
    """Between each step and the next."""
    steps = np.diff(points, axis=0)
    steps /= np.linalg.norm(steps, axis=1, keepdims=True)
    return np.arccos((steps[1:] * steps[:-1]).sum(axis=1).clip(-1, 1))


@pytest.mark.parametrize("position", [0, 0.31, 1])
@pytest.mark.parametrize("slope", [0.5, -0.5])
def test_a_branch_runs_from_one_end_of_the_range_to_the_other(position, slope):
    line = Curve(lambda u, v, s: (u - 3 - slope * s, v + 2 + slope * s))
    points, is_whole = line.followed(3 + slope * position, -2 - slope * position, position)
    assert is_whole and points[[0, -1], -1].tolist() == [0, 1]
    steps = np.diff(points[:, -1])
    assert steps.min() > 1e-4 and steps[3:-3].max() == pytest.approx(0.02, rel=0.01)


@pytest.mark.parametrize("radius", [0.002, 0.1])
def test_a_loop_is_followed_once_in_gentle_turns_however_small_it_is(radius):
    loop = Curve(lambda u, v, s: (((u - 3) ** 2 + (s - 0.4) ** 2) / radius**2 - 1, v + 2))
    points, is_whole = loop.followed(3 + 0.6 * radius, -2, 0.4 + 0.8 * radius)
    assert is_whole and (points[0] == points[-1]).all()
    assert angles(points).max() < 0.3
    assert angles(points).sum() == pytest.approx(2 * math.pi, abs=0.3)


def test_a_branch_that_winds_back_past_its_seed_is_no_loop():
    def position(u):
        return 0.5 + 0.3 * ((10 * u) ** 3 - 10 * u)

    points, is_whole = Curve(lambda u, v, s: (s - position(u - 3), v)).followed(2.9, 0, 0.5)
    assert is_whole and points[[0, -1], -1].tolist() == [0, 1]
    assert (np.diff(points[:, 0]) > 0).all()


def test_a_branch_ends_where_a_count_vanishes():
    vanishing = Curve(lambda u, v, s: (u - 3, np.exp(v) + s - 0.7))
    points, is_whole = vanishing.followed(3, math.log(0.2), 0.5)
    assert is_whole and points[[0, -1], -1] == pytest.approx([0, 0.7], abs=1e-8)
    assert -25 < points[-1, 1] < -17


def test_a_branch_ends_where_a_count_has_grown_past_all_reason(monkeypatch):
    escaping = Curve(lambda u, v, s: (u - 1 - v, s - 0.7 + 0.7 * np.exp(-v / 5)))
    monkeypatch.setattr(continuation, "_VISIBLE_STEP", 0.5)  # or it takes 600 steps
    points, is_whole = escaping.followed(1, 0, 0)
    assert is_whole and 26 < points[-1, 0] < 27


@pytest.mark.parametrize("kinks", [(0.3, 2), (-1, 0.6), (0.3, 0.6)])
def test_a_kink_stops_a_branch(kinks):
    low, high = kinks
    bent = Curve(lambda u, v, s: (u - 3 - ramp(low - s) - ramp(s - high), v + 2))
    points, is_whole = bent.followed(3, -2, 0.45)
    assert not is_whole and points[[0, -1], -1] == pytest.approx(np.clip(kinks, 0, 1), abs=1e-6)


def test_only_a_broken_branch_that_reaches_neither_end_is_warned_of():
    def follow(low, high):
        bent = Curve(lambda u, v, s: (u - 3 - ramp(low - s) - ramp(s - high), v + 2))
        _followed(bent, np.array([3, -2, 0.45]), "its seed")

    follow(0.3, 2)
    follow(-1, 0.6)
    with pytest.warns(se.StochepiWarning, match="through its seed could not be followed"):
        follow(0.3, 0.6)


PARABOLA = Curve(lambda u, v, s: (u - 3 - s**2, v + 2 - s))


def on_parabola(position):
    return np.array([3 + position**2, position - 2, position])


def test_a_point_is_found_at_a_position_or_where_a_test_changes_sign():
    assert PARABOLA.at(np.array([5.0, 1, 0.9]), 0.3) == pytest.approx(on_parabola(0.3), abs=1e-12)
    # The test changes sign again beyond the second point.
    found = PARABOLA.between(
        on_parabola(0.1), on_parabola(0.5), lambda point: (point[0] - 3.09) * (point[0] - 3.4)
    )
    assert found == pytest.approx(on_parabola(0.3), abs=1e-9)


@pytest.mark.parametrize(("ends", "folds"), [((2.8, 3.3), [[3, -2, 0.6]]), ((3.1, 3.3), [])])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_fold_is_where_the_position_turns_whichever_way_the_tangents_point(ends, folds, sign):
    arch = Curve(lambda u, v, s: (s - 0.6 + (u - 3) ** 2, v + 2 + 3 * (u - 3)))
    a, b = (np.array([u, -2 - 3 * (u - 3), 0.6 - (u - 3) ** 2]) for u in ends)
    found = _folds(arch, a, b, (arch.tangent(a), sign * arch.tangent(b)))
    np.testing.assert_allclose(found, folds, atol=1e-8)


def test_no_point_is_found_where_one_equation_has_no_root_or_no_slope():
    guess = np.array([3.0, 0, 0.5])
    assert Curve(lambda u, v, s: (u - 3, v**2 + 1)).at(guess, 0.5) is None
    assert Curve(lambda u, v, s: (u - 3, complex(math.nan, math.nan))).at(guess, 0.5) is None


@pytest.mark.parametrize(
    ("seed", "is_on"),
    [
        (on_parabola(0.1), True),
        (on_parabola(0.3), True),
        (on_parabola(0.7), False),
        (on_parabola(0.3) + [0.01, 0, 0], False),
    ],
)
def test_a_seed_is_known_if_it_lies_at_or_between_the_points_of_a_branch(seed, is_on):
    branch = Branch(PARABOLA, [on_parabola(0.1), on_parabola(0.5)])
    assert _lies_on(branch, PARABOLA, seed) == is_on
    another_face = Curve(PARABOLA.formulas)
    another_face.unknowns = [0, 2]
    assert not _lies_on(branch, another_face, seed)


@pytest.mark.parametrize("position", [0, 1])
def test_a_models_locus_is_at_the_first_rates_and_reads_no_value_outside_the_range(position):
    text = (
        "0 -> X @ a * (1 + k^2.5 + (1 - k)^2.5) | X -> Y @ 1 + t | Y -> 0 @ 2 | k = 0.5 | a = 3 | "
        "at 0.5: a = 100"
    )
    locus = Locus(Family(model(text), "k", 0, 1), np.array([True, True]))
    point = np.array([math.log(6), math.log(3), position])
    assert locus.state(point) == pytest.approx([6, 3, 3])  # the last is a
    tangent = locus.tangent(point)
    assert tangent[:2] / tangent[2] == pytest.approx([1.25 if position else -1.25] * 2, rel=1e-5)
