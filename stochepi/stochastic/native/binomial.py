"""Exact binomial draws in every lane at once, at a cost of log n.

The draw is the number of n uniform numbers that lie below p. The i-th smallest of them is
B ~ Beta(i, n + 1 - i). If B <= p, the first i count, and the other n - i are uniform above B. If
not, only the i - 1 that are uniform below B can count. With i in the middle, n halves each time
(Devroye 1986, Non-Uniform Random Variate Generation, Springer, chapter X).

B is G1 / (G1 + G2), for gamma draws by the rejection method of Marsaglia & Tsang (2000, ACM Trans.
Math. Softw. 26, 363-372). A lane in which either is rejected just repeats the round.
"""

import math

from ...algebra.llvm import maths
from ...algebra.llvm.memory import Loop
from ...algebra.llvm.value import Value
from .lanes import Lanes


def binomial(lanes: Lanes, trials: Value, chance: Value) -> Value:
    """Lanes with no trials leave their streams alone."""
    rounds = Loop(trials)
    left = rounds.value
    p = rounds.carry(chance)
    found = rounds.carry(trials.constant(0.0))
    with lanes.rows.looping(rounds):
        is_open = left > 0.0
        middle = ((left + 1.0) * 0.5).intrinsic("floor")
        with lanes.drawing(is_open):
            below, first_stands = _gamma_trial(lanes, middle)
            above, second_stands = _gamma_trial(lanes, left + 1.0 - middle)
        point = below / (below + above)
        stands = is_open & first_stands & second_stands
        counts = stands & (point <= p)
        next_found = counts.select(found + middle, found)
        next_left = counts.select(left - middle, stands.select(middle - 1.0, left))
        next_p = counts.select((p - point) / (1.0 - point), stands.select(p / point, p))
    rounds.hand_on(found, next_found)
    rounds.hand_on(p, next_p)
    rounds.repeat(next_left, (next_left > 0.0).lane_bits() > 0)
    return next_found


def _gamma_trial(lanes: Lanes, shape: Value) -> tuple[Value, Value]:
    """A candidate for a shape of at least 1, and whether it is accepted."""
    radius = (maths.log_of_normal(lanes.uniform()) * -2.0).intrinsic("sqrt")
    normal = radius * maths.cos(lanes.uniform() * (2 * math.pi))
    d = shape - 1 / 3
    root = 1.0 + normal / (d * 9.0).intrinsic("sqrt")
    cube = root * root * root
    bound = normal * normal * 0.5 + d * (1.0 - cube + maths.log_of_normal(cube))
    return d * cube, (root > 0.0) & (maths.log_of_normal(lanes.uniform()) < bound)
