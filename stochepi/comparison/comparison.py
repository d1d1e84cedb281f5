"""The result of a comparison, and its report."""

import math
from dataclasses import dataclass

import xarray as xr

import stochepi

from ..deterministic.analysis import paragraph
from ..model.files import PathLike
from .verdict import FAILURES, percent


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The result of `compare`. It prints as a report whose first line is the verdict.

    Attributes
    ----------
    summary : xarray.Dataset
        The numbers, and a flag for each failure: 1 if named, 0 if not, NaN if unresolved.
    ode : xarray.Dataset
    ensemble : xarray.Dataset
        The first runs, at most 1,000, with each one's ``outcome``. With ``follow=False``, what
        was not simulated is NaN.
    failures, unresolved : tuple of str
    holds : bool or None

    Examples
    --------
    >>> se.compare(se.load("sir"), runs=200, seed=1, engine="native").failures
    ('early_extinction',)
    """

    summary: xr.Dataset
    ode: xr.Dataset
    ensemble: xr.Dataset

    @property
    def failures(self) -> tuple[str, ...]:
        return tuple(name for name in FAILURES if self.summary[name] == 1)

    @property
    def unresolved(self) -> tuple[str, ...]:
        return tuple(name for name in FAILURES if math.isnan(self.summary[name]))

    @property
    def holds(self) -> bool | None:
        return False if self.failures else None if self.unresolved else True

    def __repr__(self) -> str:
        lines = [self.summary.attrs["verdict"]]
        for title, text in findings(self):
            lines += ["", f"  {title}", paragraph(text, 4)]
        lines += ["", *(paragraph(f"{label:<11}{text}", 2, 11) for label, text in facts(self))]
        if notes := self.summary.attrs["notes"].splitlines():
            lines += ["", *(paragraph(f"Note: {note}", 2, 2) for note in notes)]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return stochepi._html().summary(self)

    def to_html(self, path: PathLike) -> None:
        """Write one page that works offline: verdict, figure, equations and how to run it again.

        Examples
        --------
        >>> se.compare(se.load("sir"), runs=100, seed=1, engine="native").to_html("sir.html")
        """
        stochepi._html().write_page(self, path)


def findings(comparison: Comparison) -> list[tuple[str, str]]:
    titles = {name: name for name in comparison.failures} | {
        name: f"{name} (unresolved)" for name in comparison.unresolved
    }
    return [(title, comparison.summary[name].attrs["finding"]) for name, title in titles.items()]


def facts(comparison: Comparison) -> list[tuple[str, str]]:
    x = {name: float(value) for name, value in comparison.summary.items()}
    attrs = comparison.summary.attrs
    at_start = (
        ""
        if math.isclose(x["r0"], x["r_start"], rel_tol=1e-3)
        else f" ({x['r_start']:.5g} at the start)"
    )
    shares = {"early": x["p_early"], "late": x["p_late"], "persisting": x["p_persisting"]}
    if math.isnan(x["p_late"]):
        shares = {"early": x["p_early"], "reached the threshold": x["p_outbreak"]}
    shares["undecided"] = x["p_undecided"] or math.nan
    sources = {"by branching theory": x["p_branching"], "by the master equation": x["p_exact"]}
    early = [f"{x['p_early']:.4f} ({x['p_early_low']:.4f} to {x['p_early_high']:.4f}) in the runs"]
    early += [f"{p:.4f} {source}" for source, p in sources.items() if not math.isnan(p)]
    rows = [
        ("R0", f"{x['r0']:.5g}{at_start}"),
        ("ODE", attrs["prediction"]),
        (
            "Runs",
            f"{x['runs']:,.0f} to t = {x['horizon']:g}; threshold {x['threshold']:,.0f} new "
            f"infection{'s' * (x['threshold'] > 1)}; {attrs['engine']}, seed {attrs['seed']}",
        ),
        (
            "Outcomes",
            ", ".join(f"{percent(p)} {name}" for name, p in shares.items() if not math.isnan(p)),
        ),
    ]
    return rows + [("P(early)", "; ".join(early))] * (not math.isnan(x["p_early"]))
