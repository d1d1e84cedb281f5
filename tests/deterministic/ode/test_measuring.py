"""Measures on made-up solutions, whose peaks, areas and crossings are known."""

import math

import numpy as np
import pytest

from stochepi.deterministic.ode.measuring import Window
from stochepi.deterministic.ode.path import Path, Polynomials, pairs_of, points_in

EDGES = pairs_of(np.array([2, 2.3, 2.9, 3.2, 3.9, 4.1, 4.8, 5.5, 6, 6.4, 7.1, 7.7, 8]))


def window(*courses, edges=EDGES):
    """With one species and no cases, and a solution for each course."""
    counts = np.stack([course(points_in(edges)) for course in courses], axis=-1)
    return Window(edges, np.array([counts, 0 * counts]), np.zeros(2), 0)


def count(path):
    return path.states[0]


def waves():
    """The first has a trough at 3 pi / 2, the second one at 2 pi, and the third only rises."""
    return window(lambda t: 5 + 3 * np.sin(t), lambda t: 5 - 3 * np.cos(t), lambda t: t / 4)


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("max", [8, 8, 2]),
        ("min", [2, 2, 0.5]),
        ("final", [5 + 3 * math.sin(8), 5 - 3 * math.cos(8), 2]),
        (
            "mean",
            [5 + (math.cos(2) - math.cos(8)) / 2, 5 + (math.sin(2) - math.sin(8)) / 2, 1.25],
        ),
    ],
)
def test_measures_of_a_count(kind, expected):
    assert waves().measure(kind, count) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("first", [2, 2 * math.pi / 3, math.inf]),
        ("last", [8, 4 * math.pi / 3, math.inf]),
        ("duration", [6 - 4 * math.pi / 3, 2 * math.pi / 3, 0]),
    ],
)
def test_measures_of_a_condition_that_holds_twice_once_or_never(kind, expected):
    found = waves().measure(kind, lambda path: 1.0 * (count(path) > 6.5))
    assert found == pytest.approx(expected, rel=1e-7)


def test_a_condition_may_hold_for_only_a_moment_at_either_end():
    brief = window(lambda t: np.abs(t - 5))
    found = [brief.measure(x, lambda path: 1.0 * (count(path) > 2.999)) for x in ("first", "last")]
    assert np.ravel(found).tolist() == [2, 8]
    assert brief.measure("duration", lambda path: 1.0 * (count(path) > 2.999)) == pytest.approx(
        0.002
    )


def test_a_peak_is_found_on_either_side_of_any_point_or_edge():
    tops = np.linspace(2, 8, 241)
    heights, times = window(*(lambda t, top=top: 50 - (t - top) ** 2 for top in tops)).highest(
        count
    )
    np.testing.assert_allclose(heights, 50, rtol=1e-13)
    np.testing.assert_allclose(times, tops, atol=2e-6)


def test_a_peak_is_sought_only_where_the_formula_is_defined():
    found = window(lambda t: t).highest(
        lambda path: np.where(count(path) < 7, -count(path), np.nan)
    )
    assert np.ravel(found).tolist() == [-2, 2]


def test_an_instant_adds_nothing_to_an_integral_even_if_its_value_is_infinite():
    edges = np.array([[2.0, 5], [5, 5]])
    found = window(lambda t: t, edges=edges)
    is_instant = np.repeat([False, True], 7)[:, None]
    assert found.integral(lambda path: np.where(is_instant, np.inf, count(path))) == pytest.approx(
        [10.5]
    )


def sextic(t):
    return (t - 3) ** 6 - 5 * t


@pytest.mark.parametrize(
    ("begin", "end", "times"),
    [(2.5, 4, [2.5, 2.9, 3.2, 3.9, 4]), (2.3, 3.2, [2.3, 2.9, 3.2]), (4.2, 4.4, [4.2, 4.4])],
)
def test_a_part_of_a_solution_is_the_same_polynomial_on_shorter_steps(begin, end, times):
    whole = Polynomials(EDGES, sextic(points_in(EDGES))[None])
    part = whole.within(begin, end)
    assert part.edges.tolist() == pairs_of(np.array(times)).tolist()
    np.testing.assert_allclose(part.values[0], sextic(points_in(part.edges)), rtol=1e-12)
    assert np.array_equal(whole.values[0], sextic(points_in(EDGES)))


def test_the_rows_of_a_path_are_its_states_its_counters_and_its_new_cases():
    path = Path(np.array([3.0, 4]), np.repeat(np.arange(7.0)[:, None], 2, axis=1), 3)[1:]
    assert (path.states.tolist(), path.counters.tolist()) == ([[0], [1], [2]], [[3], [4], [5]])
    assert (path.times.tolist(), path.new_cases.tolist()) == ([4], [6])
