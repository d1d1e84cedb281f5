"""Answers from the master equation, with no sampling.

Each result is a DataArray. ``attrs["error_bound"]`` is the most that any of its values can be
off, and ``attrs["error_kind"]`` says whether that is a "bound" or only an "estimate".
projection.py has the method behind it.
"""

from .long_run import mean_extinction_time, quasi_stationary
from .questions import distribution, extinction_by, final_size

__all__ = [
    "distribution",
    "extinction_by",
    "final_size",
    "mean_extinction_time",
    "quasi_stationary",
]
