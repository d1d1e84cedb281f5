"""What a live function may do with its symbols, and what its parts are then named."""

import math

import numpy as np
import pytest
from notations.evaluating import equations, rates, starts

import stochepi as se

SCALE = 5
IS_ON = True


def assert_traced_as_it_runs(function, **values):
    spec = equations(function, values, [7, 3])
    for t in (0.5, 3, 20):
        expected = np.hstack(function(np.array([7.0, 3]), t, **values))
        assert list(rates(spec, t).values()) == pytest.approx(expected)
    return spec


def fills_arrays(y, t):
    change = np.zeros_like([0, 0], dtype=float)
    change[np.array([1, 0])] = y * np.array([0.5, 1.5])
    scale = np.array([1.0, 1.0])
    scale[1] = t
    return change * scale + np.exp(np.ones(2))


def counts_with_numbers_from_outside(y, t):
    return [sum(y[0] / k for k in range(1, SCALE)), y[1] * [1, 3, 9, 27, 81, 243][SCALE]]


def asks_one_thing_twice(y, t):
    first = y[0] if t > 1 else y[1]
    return [first * (3 if t > 1 else 5), 11 if t > 5 else t]


def recurs(y, t, depth=None):
    return y * t if depth else recurs(y * 3, t, "last")


class Host:
    def rates(self, y, t):
        return [math.exp(y[1]), max(y[0], t) * SCALE]


@pytest.mark.parametrize(
    "function",
    [
        fills_arrays,
        counts_with_numbers_from_outside,
        asks_one_thing_twice,
        recurs,
        Host().rates,
        lambda y, t: [np.array([y[0] * t]), np.float64(3) * y[1]],
        lambda y, t: [
            max([3, 5], key=lambda x: -x) * y[0],
            max(3, 5) * np.round(2.345, decimals=1),
        ],
    ],
)
def test_a_function_is_traced_as_it_runs(function):
    assert_traced_as_it_runs(function)


def test_numbers_are_parameters_and_switches_and_arrays_shape_the_model():
    def function(y, t, k, weights, is_doubled, j=11, is_halved=False, *, m=13):
        change = k * weights[1] * j * SCALE * (2 if is_doubled else 1) / (2 if is_halved else m)
        return [change if IS_ON else 0, y[0]]

    spec = assert_traced_as_it_runs(function, k=3, weights=[1, 9], is_doubled=True)
    assert spec.named_values.keys() == {"k", "j", "m", "SCALE"}


def test_items_of_an_argument_are_named_by_their_place():
    spec = equations(lambda y, t, p: [p[1] * y[0] - np.exp(p[0])], {"p_0": 0, "p_1": 5}, [7])
    assert rates(spec) == {"y_0": 34}


def named_by_change(y, t):
    dSdt, Idot = -3 * y[0], 5 * y[1]
    return dSdt, Idot


def named_in_part(y, t):
    s, _ = y
    return -3 * s, 5 * y[1]


@pytest.mark.parametrize(
    ("function", "initial", "expected"),
    [
        (named_by_change, [7, 3], {"S": 7, "I": 3}),
        (named_by_change, {"I": 3, "S": 7}, {"S": 7, "I": 3}),
        (named_by_change, {"i": 3}, {"S": 0, "I": 3}),
        (named_by_change, {"well": 7, "ill": 3}, {"well": 7, "ill": 3}),
        (named_in_part, [7, 3], {"s": 7, "y_1": 3}),
        (named_in_part, {"S": 7, "ill": 3}, {"s": 7, "ill": 3}),
    ],
)
def test_species_take_the_functions_names_unless_all_are_given_others(function, initial, expected):
    assert list(starts(equations(function, initial=initial)).items()) == list(expected.items())


def test_the_state_may_be_longer_than_the_initial_values_but_not_than_their_list():
    with pytest.raises(se.ModelError, match="returns 2 rates for 3 variables"):
        equations(named_by_change, initial=[7, 3, 1])
    with pytest.raises(se.ModelError, match=r"no value for y_0\(0\)\."):
        equations(lambda y, t: -y)


def test_the_fault_that_is_told_is_not_one_of_a_wrong_guess_at_the_length():
    def function(y, t):
        S, I = y
        return [S, "I" + I]

    with pytest.raises(se.ModelError, match=r'TypeError.* of function: return \[S, "I" \+ I\]$'):
        equations(function)


def test_a_fault_is_put_at_the_innermost_line_of_the_users_own():
    def inner(x):
        return int(x)

    with pytest.raises(se.ModelError, match=r"plain number.* of inner: return int\(x\)$"):
        equations(lambda y, t: [inner(y[0])], initial=[7])
