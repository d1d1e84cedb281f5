"""The result of an experiment."""

from collections.abc import Callable
from dataclasses import dataclass

import xarray as xr

from ..base.files import PathLike
from ..base.text import paragraph
from . import report


@dataclass(frozen=True, eq=False, repr=False)
class Experiment:
    """`experiment` says what each part holds."""

    summary: xr.Dataset
    ode: xr.Dataset
    ensemble: xr.Dataset

    @classmethod
    def _read(cls, group: Callable[[str], xr.Dataset]) -> "Experiment":
        """From the groups of a file. The runs are read lazily, if they can be."""
        return cls(group("summary").load(), group("ode").load(), group("ensemble"))

    def __repr__(self) -> str:
        lines = [paragraph(self.summary.attrs["verdict"])]
        for title, text in report.findings(self.summary):
            lines += ["", f"  {title}", paragraph(text, 4)]
        tables = report.tables(self.summary)
        rows = [row for table in tables for row in table]
        first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
        for table in tables:
            lines.append("")
            for title, *cells in table:
                shown = "  ".join(map(str.rjust, cells, widths))
                lines.append(f"  {title:<{first}}  {shown}".rstrip())
        facts = report.facts(self.summary)
        lines += ["", *(paragraph(f"{label:<8}{text}", 2, 8) for label, text in facts)]
        if notes := self.summary.attrs["notes"].splitlines():
            lines += ["", *(paragraph(f"Note: {note}", 2, 2) for note in notes)]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        from ..report.scenarios import summary

        return summary(self)

    def to_html(self, path: PathLike) -> None:
        """Write one page that works offline: the decision, the figure and how to run it again."""
        from ..report.scenarios import write_page

        write_page(self, path)
