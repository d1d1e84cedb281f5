"""Finding channels behind a set of differential equations."""

from collections.abc import Mapping, Sequence

from ..algebra.formula import Formula, Initial
from ..base.arguments import is_finite
from ..base.errors import ModelError, warn
from ..base.text import first_unknown
from ..language import grammar
from ..language.parser import plain
from ..language.writer import Draft
from ..model.model import Model, from_text, system_of
from .pairing import Pairing


def from_ode(
    equations: Mapping[str, str],
    *,
    parameters: Mapping[str, float | str] | None = None,
    initial: Mapping[str, float | str] | None = None,
    infected: Sequence[str] | str | None = None,
) -> Model:
    """Channels whose ODE is the given one, found by pairing each loss with its gain.

    Other channels can give the same ODE with other noise. Each choice is written at the top of
    the model's text, and one that the equations do not point to also gets a warning.

    Parameters
    ----------
    equations : mapping
        For each species, its derivative as an expression of model text.
    parameters, initial : mapping, optional
        Numbers, or expressions such as ``{"N": "S + I + R"}``.
    infected : sequence of str, optional

    Raises
    ------
    ModelError
        For a term that would drain a species that is not there.

    Examples
    --------
    >>> model = se.from_ode(
    ...     {"S": "-beta*S*I", "I": "beta*S*I - gamma*I", "R": "gamma*I"},
    ...     parameters={"beta": 0.002, "gamma": 1},
    ...     initial={"S": 999, "I": 1},
    ... )
    >>> model.channels
    (<Channel S + I -> 2 I @ beta>, <Channel I -> R @ gamma>)
    """
    if not isinstance(equations, Mapping) or not equations:
        raise ModelError(
            'Give the equations as a mapping, such as {"S": "-beta*S*I", "I": "beta*S*I"}.'
        )
    if not all(isinstance(given, Mapping | None) for given in (parameters, initial)):
        raise ModelError('Give parameters and initial as mappings, such as {"S": 999, "I": 1}.')
    if name := first_unknown(initial or {}, equations):
        raise ModelError(f"'{name}' has an initial value but no equation.")
    values: dict[str | Initial, float | str] = dict(parameters or {})
    values |= {Initial(species): (initial or {}).get(species, 0) for species in equations}
    if isinstance(infected, str):
        infected = infected.replace(",", " ").split()

    draft = Draft()
    for name, value in values.items():
        draft.define(name, _formula(name, value))
    for name, rate in equations.items():
        draft.drift(name, _formula(f"{name}'", rate))
    pairing = Pairing(system_of(from_text(draft.text())), set(map(plain, infected or ())))
    readings = pairing.readings()
    draft.channels = [reading.channel for reading in readings]
    notes = ["Channels chosen for the equations:", *(f"- {reading}" for reading in readings)]
    model = from_text(draft.text(description="\n".join(notes), infected=tuple(infected or ())))
    if guesses := [str(reading) for reading in readings if reading.is_guess]:
        warn(f"The equations leave these open, and the noise depends on them: {' '.join(guesses)}")
    return model


def _formula(name: str, value: float | str) -> Formula:
    if isinstance(value, str):
        return grammar.formula(" ".join(plain(value).split()))
    if not is_finite(value):
        raise ModelError(f"{name} must be a number or an expression, not {value!r}.")
    return Formula.of(value)
