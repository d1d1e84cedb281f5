"""Figures. Each function draws on the axes that it is given, or on new ones, and returns them."""

from ._comparison import comparison
from ._dynamics import bifurcation, phase_plane
from ._ensemble import ensemble
from ._network import network
from ._sweeps import failure_map, threshold
from ._theory import exact, linear_noise

__all__ = [
    "bifurcation",
    "comparison",
    "ensemble",
    "exact",
    "failure_map",
    "linear_noise",
    "network",
    "phase_plane",
    "threshold",
]
