"""An experiment's numbers with their wording, so that a stored one prints as it first did."""

import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from ..base.text import listing
from ..execution.scheduling import Workers
from ..stochastic.engines import DEFAULT
from .decision import Decision, first_missed
from .design import Design
from .reason import reason
from .running import UNPAIRED
from .statistics import Measured
from .wording import Words

_POINTS = {"runs_low": 0.05, "runs_median": 0.5, "runs_high": 0.95}


def summary_of(design: Design, ensemble: xr.Dataset, ode: xr.Dataset, pool: Workers) -> xr.Dataset:
    measures = [_measured(design, name, ensemble, ode) for name in design.measures]
    numbers = [_numbers(measure) for measure in measures]
    summary = xr.Dataset(
        {
            x: (("scenario", "measure"), np.transpose([own[x] for own in numbers]))
            for x in numbers[0]
        },
        {"scenario": list(design.models), "measure": design.measures},
    )
    summary["ranking_holds"] = ("measure", [measure.ranking_holds for measure in measures])
    columns = design.draws.columns
    sensitivities = [np.empty((len(design.models), 0))] * len(measures)
    if columns:
        sensitivities = [x.sensitivities(np.array(list(columns.values()))) for x in measures]
        summary["sensitivity"] = (("scenario", "measure", "parameter"), np.stack(sensitivities, 1))
        summary = summary.assign_coords(parameter=list(columns))

    words = Words(list(design.models), list(columns), design.draws.count > 1)
    decisions = [Decision(measure) for measure in measures]
    findings = {
        x.measure.name: words.finding(x, own)
        for x, own in zip(decisions, sensitivities, strict=True)
    }
    missed = first_missed(decisions)
    return summary.assign_attrs(
        ensemble.attrs,
        runs=ensemble.sizes["run"],
        draws=design.draws.count if columns else 0,
        verdict=words.headline(decisions),
        findings=json.dumps(findings),
        reason=reason(design, missed, int(ensemble.attrs["seed"]), pool) if missed else "",
        notes="\n".join(_notes(design, ensemble)),
    )


def _measured(design: Design, name: str, ensemble: xr.Dataset, ode: xr.Dataset) -> Measured:
    shape = len(design.models), design.draws.count
    runs = ensemble[name].values.reshape(*shape, -1)
    is_maximised = name in design.maximised
    return Measured(name, design.kinds[name], runs, ode[name].values.reshape(shape), is_maximised)


def _numbers(measure: Measured) -> dict[str, Any]:
    """Each has a value for each scenario."""
    others = range(1, len(measure.runs))
    gaps = [measure.gap(k, 0) for k in others]
    return {
        "ode": measure.ode_means,
        "runs_mean": measure.means,
        **{name: measure.quantile(share) for name, share in _POINTS.items()},
        "runs_share": measure.happening.means if measure.happening else measure.means * math.nan,
        "change_ode": [0.0, *(measure.ode_gap(k, 0) for k in others)],
        "change_mean": [0.0, *(gap.mean for gap in gaps)],
        "change_error": [0.0, *(gap.error for gap in gaps)],
        "chance_share": measure.chance_shares,
    }


def _notes(design: Design, ensemble: xr.Dataset) -> Iterator[str]:
    for name in design.measures:
        if " or " in (definition := ensemble[name].attrs.get("definition", "")):
            yield f"{name} is {definition}, by scenario."
    for name, setting in zip(design.models, design.settings, strict=True):
        if lacking := [x for x in design.draws.columns if x not in setting.drawn.draws.columns]:
            yield f"The scenario {name} has no {listing(lacking)} for the draws to set."
    if ensemble.attrs["engine"] == DEFAULT:
        yield UNPAIRED
    if "engine_note" in ensemble.attrs:
        yield ensemble.attrs["engine_note"]
