"""R0 as the user asks for it."""

from ...model.model import Model
from .reproduction import Reproduction, system_for_theory


def r0(model: Model, at: str = "disease-free") -> float:
    """The basic reproduction number, from the next-generation matrix.

    Parameters
    ----------
    model : Model
    at : str
        ``"disease-free"`` is the state that the infection-free system settles on. A population
        that grows or shrinks for ever is taken at its first size, in its long-run shares.
        ``"start"`` is the initial state with each case put back among the susceptibles. There, a
        case that could have come from several classes is left out, and rates are always held at
        t = 0.

    Returns
    -------
    float
        It may be 0 or inf for power laws. Rates that repeat through sin, cos or mod give the
        periodic R0. Other changing rates are held at their values at t = 0, with a warning. It also
        warns if R at the start is far above R0, as when vaccination goes on for ever, and if it
        is the largest of those of several contagions that no ``infected:`` line lists.

    Examples
    --------
    >>> round(se.r0(se.load("sir-vital")), 3)
    10.656
    """
    found = Reproduction.of(system_for_theory(model))
    return found.r0_with_caveat() if at == "disease-free" else found.at(at)
