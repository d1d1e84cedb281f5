"""The Routh-Hurwitz conditions.

Every root of λ^n + a1 λ^(n-1) + ... + an has a negative real part just if all the coefficients, and
the leading minors of the matrix H[i, j] = a(2j - i), are positive.
"""

import numpy as np

from ..symbolic.rational import SMALL
from .stability import Equilibrium


def characteristic_coefficients(equilibrium: Equilibrium) -> list[float]:
    """a1 to an; none where there is no Jacobian, or they would be too many to read."""
    values = equilibrium.eigenvalues
    if values is None or not 0 < len(values) <= SMALL or equilibrium.type == "line":
        return []
    return np.poly(values).real[1:].tolist()


def routh_hurwitz(equilibrium: Equilibrium) -> dict[str, float]:
    """By name, the coefficients and then the minors that they do not already imply."""
    a = dict(enumerate([1.0, *characteristic_coefficients(equilibrium)]))
    n = len(a) - 1
    hurwitz = np.array([[a.get(2 * j - i + 1, 0.0) for j in range(n)] for i in range(n)])
    names = {2: "a1*a2 - a3", 3: "a1*a2*a3 - a3^2 - a1^2*a4"}
    if n > 4:
        names[3] += " + a1*a5"
    conditions = {f"a{k}": a[k] for k in range(1, n + 1)}
    for k in range(2, n):
        conditions[names.get(k, f"Hurwitz minor {k}")] = float(np.linalg.det(hurwitz[:k, :k]))
    return conditions
