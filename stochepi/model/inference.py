"""Guessing the infected, for a model with no 'infected:' line.

They are the species between catching the infection and passing it on. In

    S + I -> E + I,    E -> I,    I -> R

the first channel is a *contact*: it turns S into E, and cannot fire without I, which it does not
use up. So I is its *driver*, and S is susceptible. Following the other channels forwards from what
contacts make gives E, I, R, and backwards from their drivers gives I, E. The infected are in both.

There is no guess if a susceptible species is among them, or if a contact that they drive makes
something else that a rate reads.
"""

import sympy

from ..algebra.formula import without
from .moves import Move, following, linking


def guess_infected(moves: list[Move]) -> set[str]:
    """Empty if the channels do not make it clear."""
    driven = [(move, _drivers(move)) for move in moves]
    contacts = [
        (move, drivers) for move, drivers in driven if drivers and move.takes and move.makes
    ]
    susceptible = {name for move, _ in contacts for name in move.takes}
    steps = [
        ((move.takes or drivers) - susceptible, move.makes - susceptible)  # shedding takes nothing
        for move, drivers in driven
        if not (drivers and move.takes)
    ]
    caught = {name for move, _ in contacts for name in move.makes}
    passing = {name for _, drivers in contacts for name in drivers}
    backwards = linking((after, before) for before, after in steps)
    infected = following(caught, linking(steps)) & following(passing, backwards)

    read = {name for move in moves for name in move.reads}  # the others only keep count
    clear = all(move.makes & read <= infected for move, drivers in contacts if drivers & infected)
    return infected if clear and not infected & susceptible else set()


def _drivers(move: Move) -> set[str]:
    """The species that the channel cannot fire without, although it does not use them up."""
    others = {sympy.Symbol(name) for name in move.reads - move.takes}
    if not others or without(move.law, others) != 0:
        return set()
    enough = {other.name for other in others if without(move.law, others - {other}) != 0}
    return enough or {other.name for other in others}
