"""Numbers as a report gives them."""

from ..statistics import Share


def percent(share: float) -> str:
    """With enough digits that what is nearly 0 or 1 does not read as exactly so."""
    distance = min(share, 1 - share)
    digits = 1 if distance >= 1e-3 or distance == 0 else 2 if distance >= 1e-4 else 4
    return f"{100 * share:.{digits}f}".removesuffix(".0") + "%"


def with_interval(share: Share) -> str:
    return f"{percent(share.value)} ({percent(share.low)} to {percent(share.high)})"


def count(x: float) -> str:
    """Three digits, or all that stand before the point."""
    return f"{x:,.0f}" if abs(x) >= 99.95 else f"{x:.3g}"


def counted(number: float, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,.0f} {noun}s"
