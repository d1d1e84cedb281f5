import numpy as np
import pytest
from vectors import compiled

from stochepi.algebra.llvm.instructions import WHOLE
from stochepi.algebra.llvm.jit import Compiled, new_function
from stochepi.algebra.llvm.memory import Memory, each_lane
from stochepi.algebra.number import apply, power
from stochepi.algebra.table import Table


@pytest.mark.parametrize(
    "keys", [[3, 4, 5, 6], [-2, -1, 0], [0.5, 1.5, 2.5], [1, 2, 4, 7, 8], [-1, 6]]
)
def test_a_table_in_machine_code_is_numpys(keys):
    keys, values = np.array(keys, float), np.array([5.0, -2, 7, 3, 11])[: len(keys)]
    times = np.arange(-4, 10, 0.25)
    rows = [max(np.sum(keys <= t) - 1, 0) for t in times]
    assert compiled(lambda v: v.search(keys), times).tolist() == rows
    found = compiled(Table("interpolate", keys, values), times)
    np.testing.assert_allclose(found, np.interp(times, keys, values), atol=1e-14)


@pytest.mark.parametrize(
    "base",
    [
        lambda v: apply("exp", v) * -2.0,
        lambda v: apply("exp", v) - 2.0,
        lambda v: 2.0 * v,
        lambda v: apply("floor", v),
        lambda v: apply("sin", apply("exp", v)),
        lambda v: power(v, 3.0),
        Table("steps", np.array([-9.0, 0]), np.array([2.0, -3])),
    ],
)
def test_an_odd_power_keeps_the_sign_of_its_base(base):
    x = np.linspace(-2.1, 1.6, 8)
    np.testing.assert_allclose(compiled(lambda v: power(base(v), 3.0), x), base(x) ** 3, rtol=1e-12)


def test_lanes_shift_and_spread():
    x = np.arange(1.0, 9)
    assert compiled(lambda v: v.shifted(3), x).tolist() == [0, 0, 0, 1, 2, 3, 4, 5]
    assert compiled(lambda v: v.lane(5).spread(8), x).tolist() == [6] * 8


def known_of(function):
    """What is known of a function of a count, and of a number of either sign."""
    code = new_function("unused", 1)
    memory = Memory(code, code.function.args[0], lanes=8)
    result = function(memory[0].marked(True), memory[1].marked(False))
    return result.never_negative, result.never_nan


@pytest.mark.parametrize(
    ("function", "never_negative", "never_nan"),
    [
        (lambda n, x: 0.25 * n + n, True, True),
        (lambda n, x: n - 3.0, False, True),
        (lambda n, x: n * x, False, True),
        (lambda n, x: n / n, True, False),
        (lambda n, x: n * (n / n), True, False),
        (lambda n, x: power(n, 1.5), True, True),
        (lambda n, x: power(x, 1.5), False, False),
        (lambda n, x: power(n / n, 1.5), True, False),
        (lambda n, x: apply("exp", x / n), True, False),
        (lambda n, x: apply("sqrt", x), False, False),
        (lambda n, x: apply("log", n), False, False),
        (lambda n, x: n.gather(np.array([0, 0.5, 3])), True, True),
        (lambda n, x: n.gather(np.array([-3, -0.5])), False, True),
        (lambda n, x: n.gather(np.array([3, np.nan])), False, False),
    ],
)
def test_what_is_known_of_a_value_follows_from_its_parts(function, never_negative, never_nan):
    """The engines leave out their checks of a rate on the strength of it."""
    assert known_of(function) == (never_negative, never_nan)


def test_a_loop_over_lanes_visits_each_whose_bit_is_set():
    code = new_function("visit", 2)
    bits, visits = (Memory(code, array, WHOLE) for array in code.function.args)
    with each_lane(bits[0]) as lane:
        visits[lane] += 1
    code.ret(WHOLE(0))
    found = np.zeros(8, np.int64)
    Compiled(code.function, is_hot=False)(np.array([0b10100101]), found)
    assert found.tolist() == [1, 0, 1, 0, 0, 1, 0, 1]
