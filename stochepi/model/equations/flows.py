"""A flow: one kind of event, on its way from the pieces of equations to a channel."""

import math
from dataclasses import dataclass, field

import numpy as np
import sympy

from ...base.arrays import Floats
from .context import SPECK, Context
from .pieces import Piece

Change = dict[sympy.Symbol, int]


@dataclass(eq=False)
class Flow:
    """Its rate is the coefficient times the shape."""

    change: Change
    coefficient: sympy.Expr
    shape: sympy.Expr
    values: Floats  # of the coefficient, at each probe
    pieces: list[Piece] = field(default_factory=list)  # that it was made from

    @classmethod
    def of(cls, piece: Piece) -> "Flow":
        change = {piece.species: piece.count if piece.is_gain else -piece.count}
        return cls(change, piece.coefficient, piece.shape, piece.values, [piece])

    @classmethod
    def at_rate(cls, context: Context, change: Change, rate: sympy.Expr) -> "Flow":
        moving, fixed = sympy.sift(sympy.Mul.make_args(rate), context.follows_species, binary=True)
        coefficient = sympy.Mul(*fixed)
        return cls(change, coefficient, sympy.Mul(*moving), context.values(coefficient))

    @property
    def rate(self) -> sympy.Expr:
        return self.coefficient * self.shape

    @property
    def takes(self) -> bool:
        return min(self.change.values()) < 0

    @property
    def is_running(self) -> bool:
        """Unless a parameter of 0 has switched it off."""
        return bool(np.abs(self.values).max() > math.sqrt(SPECK))

    def take(self, gain: Piece) -> "Flow":
        """Split off the part of it that also makes a gain."""
        self.coefficient -= gain.coefficient
        self.values = self.values - gain.values
        change = self.change | {gain.species: self.change.get(gain.species, 0) + gain.count}
        return Flow(change, gain.coefficient, self.shape, gain.values, [*self.pieces, gain])
