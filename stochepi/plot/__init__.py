"""Figures. Each function draws on the axes that it is given, or on new ones, and returns them."""

from .branches import bifurcation
from .diagram import network
from .plane import phase_plane
from .runs import ensemble
from .scenarios import experiment
from .sweeps import failure_map, threshold
from .theory import exact, linear_noise
from .verdict import comparison

__all__ = [
    "bifurcation",
    "comparison",
    "ensemble",
    "exact",
    "experiment",
    "failure_map",
    "linear_noise",
    "network",
    "phase_plane",
    "threshold",
]
