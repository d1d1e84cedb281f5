"""Bands that hold whole curves.

Quantiles at each time understate the peak, since runs peak at different times. So whole curves are
ranked, and a band is the envelope of the most central (Juul, Græsbøll, Christiansen & Lehmann 2021,
Nat. Phys. 17, 5-8).

They rank by how often a curve lies within the envelope of a random few. We need no chance: a
curve's depth at one time is the number of curves that are as far out on its side, and curves are
ordered by their least depth, then their next least, and so on. That is the extreme rank length.
"""

import math

import numpy as np
import xarray as xr
from scipy.stats import rankdata

from ..base.arrays import Floats, Integers


def most_central_first(curves: Floats) -> Integers:
    """``curves`` is (curve, time)."""
    depths = np.minimum(rankdata(curves, "max", axis=0), rankdata(-curves, "max", axis=0))
    return np.lexsort(np.sort(depths, axis=1).T[::-1])[::-1]


def most_central(curves: Floats) -> Floats:
    return curves[most_central_first(curves)[0]]


def thinned(runs: xr.Dataset, most: int) -> xr.Dataset:
    """At most so many runs, spread over as many draws as can be."""
    if "draw" in runs.dims:
        runs = runs.isel(draw=slice(None, None, -(-runs.sizes["draw"] // most)))
    return runs.isel(run=slice(max(most // runs.sizes.get("draw", 1), 1)))


def envelope(ranked: Floats, share: float) -> tuple[Floats, Floats]:
    """Of the first of some curves."""
    central = ranked[: math.ceil(share * len(ranked))]
    return central.min(axis=0), central.max(axis=0)
