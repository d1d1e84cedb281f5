"""Poisson draws in every lane at once, each from one uniform draw u, by inversion.

For a small mean m, the draw is the number of terms e^-m m^k / k! that can be taken from u. For a
large one it needs no loop. With w the normal quantile of u, it is the whole part of

    m + sqrt(m) w + (1/3 + w^2/6) - (w/36 + w^3/72) / sqrt(m) + (-8/405 + 7 w^2/810 + w^4/270) / m

(Giles 2016, ACM Trans. Math. Softw. 42, article 7).

Where we depart from him: he goes on to correct the rare draw that this gets wrong, and we do not.
So the distribution function is off by up to 4e-5 near a mean of 12, and by less at larger ones.
"""

from ...algebra.llvm import maths
from ...algebra.llvm.value import Value

_LARGE = 12.0
_TERMS_AT_ONCE = 6  # between looks at whether any lane needs more
_MOST_TERMS = 54  # beyond which a small mean has less chance than the smallest u
# The normal quantile is (2 u - 1) f(v), for v = -log(4 u (1 - u)). f is smooth in v at the centre,
# and in its root in the tails. These fits are in the distance from the middle of each range, and
# are good to 1e-7.
_CENTRE = 6.25
_TAIL = (2.5, 6.0)
_CENTRE_SERIES = [
    2.338620710121819,
    0.3396349586516135,
    -0.00853290012856111,
    -0.001047511072063855,
    0.0002640835717851802,
    -1.9633671291864106e-05,
    -1.9319547086170744e-06,
    5.993964776206862e-07,
    -4.0876089551562504e-08,
    -5.966569514285716e-09,
    1.4585089614628576e-09,
    -5.3462452867657154e-11,
    -1.753159685149258e-11,
    1.929342115231452e-12,
]
_TAIL_SERIES = [
    5.787277854526282,
    1.4283249779284533,
    0.0010083493282826122,
    -0.0008597139153279547,
    0.00029810801772075043,
    -9.097091668770443e-05,
    3.502339385013324e-05,
    -1.4749536737661045e-05,
    4.379072205657013e-06,
    -4.125606886921424e-06,
    4.053111907551336e-06,
    -1.0182460621396845e-06,
    -3.6091348889165223e-07,
    1.454192816263729e-07,
]


def normal_quantile(u: Value) -> Value:
    v = -maths.log_of_normal(u * (1.0 - u) * 4.0)
    ratio = (v > _CENTRE).seldom(
        lambda: maths.polynomial(v.intrinsic("sqrt") - sum(_TAIL) / 2, _TAIL_SERIES),
        maths.polynomial(v - _CENTRE / 2, _CENTRE_SERIES),
    )
    return u.fma(2.0, -1.0) * ratio


def poisson(mean: Value, u: Value) -> Value:
    """The draw is 0 where the mean is negative or NaN."""
    is_large = mean >= _LARGE
    large = is_large.seldom(lambda: _by_expansion(mean, u), mean.constant(0.0))
    is_small = ~is_large & (u + mean > 1.0)  # since the chance of 0 is at least 1 - m

    def small() -> Value:
        term = maths.exp(is_small.select(-mean, 0.0))
        return _by_subtraction(is_small.select(mean, 0.0), u - term, term, 1)

    return is_small.seldom(small, large)


def _by_expansion(mean: Value, u: Value) -> Value:
    w = normal_quantile(u)
    square = w * w
    root = mean.intrinsic("sqrt")
    corrections = [
        square.fma(1 / 6, 1 / 3),
        w * square.fma(-1 / 72, -1 / 36),
        square.fma(square.fma(1 / 270, 7 / 810), -8 / 405),
    ]
    count = (mean + root.fma(w, maths.polynomial(1.0 / root, corrections))).intrinsic("floor")
    return (count < 0.0).select(0.0, count)


def _by_subtraction(mean: Value, left: Value, term: Value, first: int) -> Value:
    """The draw, if it is at least ``first - 1``. The terms up to that one have left ``left``."""
    count = mean.constant(first - 1.0)
    for k in range(first, first + _TERMS_AT_ONCE):
        count = (left > 0.0).select(float(k), count)
        term *= mean * (1 / k)
        left -= term
    following = first + _TERMS_AT_ONCE
    if following > _MOST_TERMS:
        return count
    return (left > 0.0).seldom(lambda: _by_subtraction(mean, left, term, following), count)
