"""R0 as the user asks for it."""

from ...base.errors import StochepiError
from ...model.model import Model, system_of
from .reproduction import Reproduction


def r0(model: Model, at: str = "disease-free") -> float:
    """The basic reproduction number, from the next-generation matrix.

    Parameters
    ----------
    model : Model
    at : {"disease-free", "start"}
        The state that the infection-free system settles on (or the start, if there is none), or
        the initial state with each case put back among the susceptibles. There, a case that could
        have come from several classes is left out, and rates are always held at t = 0.

    Returns
    -------
    float
        It may be 0 or inf for power laws. Rates that repeat through sin or cos give the periodic
        R0. Other changing rates are held at their values at t = 0, with a warning.

    Examples
    --------
    >>> round(se.r0(se.load("sir-vital")), 3)
    10.656
    """
    if at not in ("disease-free", "start"):
        raise StochepiError(f"at must be 'disease-free' or 'start', not {at!r}.")
    found = Reproduction.of(system_of(model))
    return found.r_start if at == "start" else found.r0_with_caveat()
