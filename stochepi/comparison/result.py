"""The parts of a comparison, and its report as text.

Figures and pages are made from this. `Comparison` adds the methods that call them.
"""

import json
import math
from dataclasses import dataclass

import xarray as xr

from ..base.text import paragraph
from ..model.model import Model, from_text
from .claims import FAILURES
from .wording import report


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    summary: xr.Dataset
    ode: xr.Dataset
    ensemble: xr.Dataset

    @property
    def _checks(self) -> tuple[str, ...]:
        """Those that it was judged by, which a comparison from another release has its own of."""
        stored = [str(name) for name, flag in self.summary.items() if "finding" in flag.attrs]
        known = [name for name in FAILURES if name in self.summary]
        return tuple(dict.fromkeys(known + stored))

    @property
    def failures(self) -> tuple[str, ...]:
        return tuple(name for name in self._checks if self.summary[name] == 1)

    @property
    def unresolved(self) -> tuple[str, ...]:
        return tuple(name for name in self._checks if math.isnan(self.summary[name]))

    @property
    def holds(self) -> bool | None:
        return False if self.failures else None if self.unresolved else True

    @property
    def safe_model(self) -> Model | None:
        changes = self.summary.attrs.get("safe_changes")
        return (
            from_text(self.summary.attrs["model"]).replace(json.loads(changes)) if changes else None
        )

    def __repr__(self) -> str:
        lines = [self.summary.attrs["verdict"]]
        for title, text in report.findings(self.summary, self._checks):
            lines += ["", f"  {title}", paragraph(text, 4)]
        if rows := report.measures(self.summary):
            titles, odes = (max(len(row[column]) for row in rows) for column in (0, 1))
            lines.append("")
            lines += [f"  {title:<{titles}}  {ode:>{odes}}    {runs}" for title, ode, runs in rows]
        facts = report.facts(self.summary)
        lines += ["", *(paragraph(f"{label:<11}{text}", 2, 11) for label, text in facts)]
        if notes := self.summary.attrs["notes"].splitlines():
            lines += ["", *(paragraph(f"Note: {note}", 2, 2) for note in notes)]
        if advice := self.summary.attrs.get("advice"):
            lines += ["", paragraph(advice)]
        return "\n".join(lines)
