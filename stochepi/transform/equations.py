"""Finding channels behind a set of differential equations."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..algebra.formula import Formula, Initial
from ..base.arguments import is_finite
from ..base.errors import ModelError, warn
from ..base.text import first_unknown, listing
from ..language.dates import refuse_dates
from ..language.notation import standard
from ..language.parser import plain
from ..language.statements import Channel, arrow_text
from ..language.writer import write
from ..model.model import Model, from_text, system_of


def from_ode(
    equations: Mapping[str, str] | str,
    *,
    parameters: Mapping[str, float | str] | None = None,
    initial: Mapping[str, float | str] | None = None,
    infected: Sequence[str] | str | None = None,
) -> Model:
    """Channels whose ODE is the given one, found by pairing each loss with its gain.

    The terms as written are the flows. Other channels can give the same ODE with other noise, so
    each choice is written at the top of the model's text, and an open one also gets a warning.

    Parameters
    ----------
    equations : str or mapping
        Model text with lines such as ``dS/dt = ...``; or for each species, its derivative.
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
    if not all(isinstance(given, Mapping | None) for given in (parameters, initial)):
        raise ModelError('Give parameters and initial as mappings, such as {"S": 999, "I": 1}.')
    lines = _equation_lines(equations)
    species = [
        line.partition("'")[0] for line in standard(list(map(plain, lines))) if "' =" in line
    ]
    counts = {plain(str(name)).removesuffix("(0)"): x for name, x in (initial or {}).items()}
    if name := first_unknown(counts, species):
        raise ModelError(f"'{name}' has an initial value but no equation.")
    if isinstance(equations, Mapping):
        counts = dict.fromkeys(species, 0) | counts
    values = {**(parameters or {}), **{str(Initial(name)): x for name, x in counts.items()}}
    lines += [f"{name} = {_expression(name, value)}" for name, value in values.items()]
    if infected:
        lines.append(f"infected: {infected if isinstance(infected, str) else ', '.join(infected)}")

    spec = system_of(from_text("\n".join(lines))).spec
    refuse_dates(spec.as_written())
    if spec.no_channels:
        raise ModelError(spec.no_channels)
    for choice in spec.choices:
        warn(choice)
    readings = [f"- {_reading(channel)}" for channel in spec.channels]
    notes = [spec.description_with_choices, "Channels chosen for the equations:", *readings]
    return from_text(write(replace(spec, written=(), description="\n".join(notes).strip())))


def _equation_lines(equations: Mapping[str, str] | str) -> list[str]:
    if isinstance(equations, str):
        return [line.strip() for line in equations.splitlines()]
    if not isinstance(equations, Mapping) or not equations:
        raise ModelError(
            'Give the equations as text, or as a mapping such as {"S": "-beta*S*I", "I": '
            '"beta*S*I"}.'
        )
    return [f"{_derivative(key)} {_expression(key, rate)}" for key, rate in equations.items()]


def _derivative(key: str) -> str:
    """S' =, from S, S(t), S', dS/dt or dSdt."""
    name = plain(str(key)).strip()
    (head,) = standard([f"{name} ="])
    return head if head.endswith("' =") else f"{name.removesuffix('(t)')}' ="


def _expression(name: str, value: float | str) -> str:
    if isinstance(value, str):
        return " ".join(value.split())
    if not is_finite(value):
        raise ModelError(f"{name} must be a number or an expression, not {value!r}.")
    return Formula.of(value).text


def _reading(channel: Channel) -> str:
    lost = listing(name for name, n in channel.change.items() if n < 0)
    gained = listing(name for name, n in channel.change.items() if n > 0)
    how = f"one event takes from {lost} and gives to {gained}"
    if not lost or not gained:
        how = (
            f"{lost} loses it and nothing gains" if lost else f"{gained} gains it and nothing loses"
        )
    return f"{Formula.written(channel._rate_law)}: {how} ({arrow_text(channel)})."
