"""Answers from the master equation, with no sampling.

Each result is a DataArray. Where ``attrs["error_kind"]`` is "bound", ``attrs["error_bound"]`` is
the most that any of its values can be off. Where it is "estimate", that is only the likely size of
the error. projection.py has the method, and says which is which.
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
