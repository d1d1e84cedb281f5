"""log, exp, pow, sin and cos as polynomials on whole vectors.

LLVM's own intrinsics would call the C library once for each lane. LLVM may fuse or reorder
nothing, so every CPU and lane width gives the same bits.

Each function brings its argument into a short range, where a polynomial is exact to rounding:

    log x = k log 2 + 2 atanh(s),    for x = 2^k m with m near 1, and s = (m - 1) / (m + 1)
    exp x = 2^k exp(r),              for x = k log 2 + r, with |r| <= (log 2) / 2
    sin x = +-sin r or +-cos r,      for x = k pi / 2 + r, with |r| <= pi / 4
"""

import math
from collections.abc import Sequence
from typing import Any, TypeVar

from .instructions import Bits

V = TypeVar("V", bound=Bits)

_ONE = 0x3FF << 52  # these three are the bits of a float
_ROOT_HALF = 0x3FE6A09E667F3BCD
_MANTISSA = (1 << 52) - 1
_LOG_OF_ZERO = -1e308  # finite, so that 0^0 is 1
_ROUND = 1.5 * 2.0**52  # adding this leaves the nearest whole number in the lowest bits


def _split(value: float, error: float, bits: int) -> tuple[float, float]:
    """A constant in two parts, the first short enough that its whole multiples are exact."""
    high = math.floor(value * 2**bits) / 2**bits
    return high, value - high + error


_LN2 = _split(math.log(2), 2.3190468138462996e-17, 32)
_HALF_PI = _split(math.pi / 2, 6.123233995736766e-17, 26)


# Chebyshev fits, which need fewer terms than Taylor's. They are written out so that no library can
# change a seeded run, and tests/algebra/llvm/test_maths.py makes them again.
_LOG_SERIES = [
    2.0,
    0.6666666666666766,
    0.39999999999293206,
    0.28571428762709467,
    0.22222196836007319,
    0.18183643672648317,
    0.15312207324389188,
    0.14813061921614032,
]  # 2 atanh(s) / s, in s^2 from 0 to 0.0295
_EXP_SERIES = [
    1.0,
    0.5000000000000006,
    0.1666666666666667,
    0.04166666666657222,
    0.00833333333332607,
    0.0013888888932811632,
    0.00019841269875048905,
    2.480150393767484e-05,
    2.755725511097889e-06,
    2.7626527425824333e-07,
    2.510533724466521e-08,
]  # (exp(r) - 1) / r, from -0.347 to 0.347


def polynomial(x: V, coefficients: Sequence[Any]) -> V:
    """Estrin's scheme, whose chains of dependent steps are short."""
    pairs = [x.fma(b, a) for a, b in zip(coefficients[::2], coefficients[1::2], strict=False)]
    pairs += coefficients[2 * len(pairs) :]
    return pairs[0] if len(pairs) == 1 else polynomial(x * x, pairs)


def log_of_normal(x: V, scaled_by: float | None = None) -> V:
    """The logarithm of a positive, finite, normal number, less that of 2^scaled_by."""
    bits = x.reinterpret() + (_ONE - _ROOT_HALF)
    exponent = ((bits >> 52) | (0x433 << 52)).reinterpret() - (2.0**52 + 1023)
    exponent = exponent if scaled_by is None else exponent - scaled_by
    mantissa = ((bits & _MANTISSA) + _ROOT_HALF).reinterpret()  # from sqrt(1/2) to sqrt(2)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    series = polynomial(s * s, _LOG_SERIES)
    return s.fma(series, exponent * math.log(2))


def _log_of_size(x: V, of_zero: float) -> V:
    positive = x > 0.0
    regular = (positive & (x < 2.0**-1022)).seldom(
        lambda: log_of_normal(x * 2.0**54, 54.0), log_of_normal(x)
    )
    return (positive & (x < math.inf)).select(regular, x.equals(0.0).select(of_zero, x))


def log(x: V) -> V:
    return (x < 0.0).select(math.nan, _log_of_size(x, -math.inf))


def exp(x: V) -> V:
    shifted = x.fma(1 / math.log(2), _ROUND)
    k = shifted - _ROUND
    r = k.fma(-_LN2[1], k.fma(-_LN2[0], x))
    series = polynomial(r, _EXP_SERIES)
    whole = shifted.reinterpret()

    def times_two_to(exponent: V) -> V:
        scale = ((exponent + 1023) << 52).reinterpret()
        return (r * scale).fma(series, scale)

    def extreme() -> V:  # 2^k may not fit in one float
        large = x > 0.0
        value = times_two_to(large.select(whole - 128, whole + 128))
        return (x > 710.0).select(math.inf, value * large.select(2.0**128, 2.0**-128))

    vanishes = x < -746.0
    is_extreme = ~vanishes & (x.intrinsic("fabs") > 660.0)
    return is_extreme.seldom(extreme, vanishes.select(0.0, times_two_to(whole)))


def power(base: V, exponent: V) -> V:
    if "log" not in base.memo:
        base.memo["log"] = _log_of_size(
            base if base.never_negative else base.intrinsic("fabs"), _LOG_OF_ZERO
        )
    size = exp(exponent * base.memo["log"])
    if base.never_negative:
        return size
    whole = exponent.equals(exponent.intrinsic("rint"))
    half = exponent * 0.5
    sign = whole.select(half.equals(half.intrinsic("rint")).select(1.0, -1.0), math.nan)
    return (base < 0.0).select(size * sign, size)


def _sine(x: V, quarter_turns: int) -> V:
    shifted = x * (2 / math.pi) + _ROUND
    k = shifted - _ROUND
    r = x - k * _HALF_PI[0] - k * _HALF_PI[1]
    quadrant = shifted.reinterpret() + quarter_turns
    square = r * r
    sine = r * polynomial(square, [(-1) ** n / math.factorial(2 * n + 1) for n in range(9)])
    cosine = polynomial(square, [(-1) ** n / math.factorial(2 * n) for n in range(9)])
    value = (quadrant & 1).equals(0).select(sine, cosine)
    value = (value > 1.0).select(1.0, (value < -1.0).select(-1.0, value))
    return (value.reinterpret() ^ ((quadrant & 2) << 62)).reinterpret()


def sin(x: V) -> V:
    return _sine(x, 0)


def cos(x: V) -> V:
    return _sine(x, 1)
