"""The critical community size (Bartlett 1957)."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..deterministic.results import provenance
from ..model.errors import StochepiError, finite_number, warn
from ..model.model import Model, system_of
from ..stochastic.engine import Seed, resolve_seed
from ..stochastic.scheduling import Workers
from .compare import Trial
from .options import Options
from .outcomes import LATE, PERSISTING, wilson
from .sweep import point_seed

_RESOLUTION = 1.02  # the ratio of sizes at which a search stops


def critical_size(
    model: Model,
    *,
    horizon: float,
    between: tuple[float, float],
    probability: float = 0.5,
    seed: Seed = None,
    workers: int | None = None,
    executor: Any = None,
    **compare_options: Any,
) -> xr.Dataset:
    """The smallest ``size`` at which outbreaks fade out by ``horizon`` with less than this chance.

    Sizes double from the low end until fade-out is rare enough, and the crossing is then bisected.

    Returns
    -------
    xarray.Dataset
        ``critical_size``, between ``critical_size_low`` and ``critical_size_high``: the nearest
        sizes whose 95% intervals lie clear on either side, or 0 and inf if the range has none.
        ``p_fade_out`` has each ``size`` tried. ``attrs["statement"]`` puts the answer in words.
        If there is none in the range, the size is NaN, with a warning.

    Examples
    --------
    >>> found = se.critical_size(
    ...     se.load("sir-vital"), horizon=100, between=(1, 100), engine="native", seed=1
    ... )
    >>> round(float(found.critical_size))
    2
    """
    options = Options.of(**{"exact": False, **compare_options, "horizon": horizon})
    probability = finite_number("probability", probability, 0, 1)
    if np.shape(between) != (2,):
        raise StochepiError("between must be two sizes, such as (10, 10_000).")
    smallest = finite_number("The smaller size", between[0], above=0)
    largest = finite_number("The larger size", between[1], above=smallest)
    if not options.follow:
        raise StochepiError("Fade-out cannot be seen with follow=False.")
    root, pool = resolve_seed(seed), Workers(workers, executor)
    tried: dict[float, tuple[float, float, float]] = {}
    engines = []

    def fade_out(size: float) -> tuple[float, float, float]:
        if size not in tried:
            trial = Trial(model.replace(size=size), options, point_seed(root, len(tried)))
            if trial.prediction.fate.imports:
                raise StochepiError(
                    "Infections are imported into this model, so no fade-out is final. Set the "
                    "import rate to 0."
                )
            trial.wave = None
            trial.run(pool, keep=0)
            late, outbreaks = trial.tally.counts[LATE], trial.tally.counts[[LATE, PERSISTING]].sum()
            tried[size] = (late / outbreaks if outbreaks else math.nan, *wilson(late, outbreaks))
            engines.append(trial.engine.name)
        return tried[size]

    for size in np.geomspace(smallest, largest, math.ceil(math.log2(largest / smallest)) + 1):
        if fade_out(float(size))[2] < probability:
            break
    _, found = _crossing(tried, lambda size: fade_out(size)[0] < probability)
    low, _ = _crossing(tried, lambda size: fade_out(size)[1] <= probability)
    _, high = _crossing(tried, lambda size: fade_out(size)[2] < probability)
    chance = f"fade out by t = {horizon:g} with probability under {probability:g}"
    statement = f"Outbreaks {chance} from size {found:.3g} ({min(low, found):.3g} to {high:.3g})."
    if math.isinf(found):
        found, statement = (
            math.nan,
            f"There is no size from {smallest:g} to {largest:g} at which outbreaks {chance}.",
        )
        warn(statement)
    elif found == smallest:
        statement = (
            f"Outbreaks already {chance} at size {smallest:g}; the critical size may be smaller."
        )
        warn(statement)
    sizes = sorted(tried)
    columns = zip(
        ("p_fade_out", "p_fade_out_low", "p_fade_out_high"),
        np.transpose([tried[size] for size in sizes]),
        strict=True,
    )
    variables = {
        "critical_size": found,
        "critical_size_low": min(low, found),
        "critical_size_high": high,
    }
    attrs = provenance(
        system_of(model),
        "critical size",
        engines[0],
        seed=root,
        statement=statement,
        horizon=horizon,
        probability=probability,
        runs=options.runs,
        between=[smallest, largest],
    )
    return xr.Dataset(
        {**variables, **{name: ("size", values) for name, values in columns}},
        {"size": sizes},
        attrs,
    )


def _crossing(tried: Mapping[float, Any], passes: Callable[[float], bool]) -> tuple[float, float]:
    """Close sizes on either side of the first that passes; 0 or inf where the range ends first."""
    high = min((size for size in tried if passes(size)), default=math.inf)
    low = max((size for size in tried if size < high), default=0.0)
    while 0 < low * _RESOLUTION < high < math.inf:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if passes(middle) else (middle, high)
    return low, high
