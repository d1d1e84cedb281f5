"""log, exp, pow, sin and cos as polynomials on whole vectors.

LLVM's own intrinsics would call the C library once for each lane. Nothing here is fused or
reordered, so every CPU and lane width gives the same bits.
"""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .vector import Value

_ONE, _ROOT_HALF, _MANTISSA = 0x3FF << 52, 0x3FE6A09E667F3BCD, (1 << 52) - 1
_ROUND = 1.5 * 2.0**52  # adding this leaves the nearest whole number in the lowest bits


def _split(value: float, error: float, bits: int) -> tuple[float, float]:
    """A constant in two parts, the first short enough that its whole multiples are exact."""
    high = math.floor(value * 2**bits) / 2**bits
    return high, value - high + error


_LN2 = _split(math.log(2), 2.3190468138462996e-17, 32)
_HALF_PI = _split(math.pi / 2, 6.123233995736766e-17, 26)


def _polynomial(x: "Value", coefficients: Sequence[Any]) -> "Value":
    """Estrin's scheme, whose chains of dependent steps are short."""
    pairs = [a + b * x for a, b in zip(coefficients[::2], coefficients[1::2], strict=False)]
    pairs += coefficients[2 * len(pairs) :]
    return pairs[0] if len(pairs) == 1 else _polynomial(x * x, pairs)


def log_of_normal(x: "Value", scaled_by: Any = None) -> "Value":
    """The logarithm of a positive, finite, normal number, less that of 2^scaled_by."""
    bits = x.reinterpret() + (_ONE - _ROOT_HALF)
    exponent = ((bits >> 52) | (0x433 << 52)).reinterpret() - (2.0**52 + 1023)
    exponent = exponent if scaled_by is None else exponent - scaled_by
    mantissa = ((bits & _MANTISSA) + _ROOT_HALF).reinterpret()  # from sqrt(1/2) to sqrt(2)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    series = _polynomial(s * s, [2 / k for k in range(1, 21, 2)])
    return exponent * math.log(2) + s * series


def log(x: "Value") -> "Value":
    tiny = x < 2.0**-1022
    regular = log_of_normal(tiny.select(x * 2.0**54, x), tiny.select(54.0, 0.0))
    special = x.equals(0.0).select(-math.inf, (x > 0.0).select(x, math.nan))
    return ((x > 0.0) & (x < math.inf)).select(regular, special)


def exp(x: "Value") -> "Value":
    x = (x < -746.0).select(-746.0, (x > 710.0).select(710.0, x))
    shifted = x * (1 / math.log(2)) + _ROUND
    k = shifted - _ROUND
    r = x - k * _LN2[0] - k * _LN2[1]
    series = 1.0 + r * _polynomial(r, [1 / math.factorial(n) for n in range(1, 14)])
    # 2^k in two factors, since it may be too large or too small for one float.
    biased = (shifted.reinterpret() + 2046) & 0xFFF
    half = biased >> 1
    result = series * (half << 52).reinterpret() * ((biased - half) << 52).reinterpret()
    return (x > -746.0).select(result, x.equals(x).select(0.0, x))


def power(base: "Value", exponent: "Value") -> "Value":
    if "log" not in base.memo:
        base.memo["log"] = log(base.intrinsic("fabs"))
    size = exp(exponent * base.memo["log"])
    whole, half = exponent.equals(exponent.intrinsic("rint")), exponent * 0.5
    sign = whole.select(half.equals(half.intrinsic("rint")).select(1.0, -1.0), math.nan)
    return exponent.equals(0.0).select(1.0, (base < 0.0).select(size * sign, size))


def _sine(x: "Value", quarter_turns: int) -> "Value":
    shifted = x * (2 / math.pi) + _ROUND
    k = shifted - _ROUND
    r = x - k * _HALF_PI[0] - k * _HALF_PI[1]
    quadrant, square = shifted.reinterpret() + quarter_turns, r * r
    sine = r * _polynomial(square, [(-1) ** n / math.factorial(2 * n + 1) for n in range(9)])
    cosine = _polynomial(square, [(-1) ** n / math.factorial(2 * n) for n in range(9)])
    value = (quadrant & 1).equals(0).select(sine, cosine)
    value = (value > 1.0).select(1.0, (value < -1.0).select(-1.0, value))
    return (value.reinterpret() ^ ((quadrant & 2) << 62)).reinterpret()


def sin(x: "Value") -> "Value":
    return _sine(x, 0)


def cos(x: "Value") -> "Value":
    return _sine(x, 1)
