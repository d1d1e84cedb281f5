"""The values that are known before a run starts."""

import math

from ..algebra.formula import Initial
from ..algebra.program import evaluate
from ..language.roles import Roles
from ..language.spec import Spec


def constant_values(spec: Spec, roles: Roles) -> dict[str, float]:
    """The size, the parameters, and the initial values in amounts."""
    values: dict[str, float] = {Initial(name): 0.0 for name in spec.species}
    values["size"] = spec.size
    definitions = dict(spec.definitions)
    for name in roles.constants:
        values[name] = evaluate(definitions[name].expr, values)
        if not math.isfinite(values[name]):
            raise spec.place(name).error(
                f"{name} = {definitions[name]} works out to {values[name]}, not a finite number. "
                "Check the values that it uses."
            )
    return values
