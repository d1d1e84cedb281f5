"""A progress bar, shown once work has taken a second, on a terminal or in a notebook only."""

import contextlib
import importlib
import sys
import time
from html import escape
from typing import Any


class Progress(contextlib.AbstractContextManager["Progress"]):
    def __init__(self, unit: str, total: int, engine: str = "") -> None:
        self.unit, self.total, self.done, self._engine = unit, total, 0, engine
        self._began = time.monotonic()
        self._shown = 0.0
        self._bar: Any = None
        self._in_notebook = type(sys.stderr).__module__.startswith("ipykernel")

    def label(self, elapsed: float) -> str:
        slow = elapsed * self.total > 10 * max(self.done, 1)
        hint = ' (engine="native" is far faster)' if slow and self._engine == "gillespy2" else ""
        return f"{self.done:,} of {self.total:,} {self.unit}{hint}"

    def show(self, done: int) -> None:
        self.done, elapsed = done, time.monotonic() - self._began
        if elapsed < max(1, self._shown + 0.2):
            return
        self._shown = elapsed
        if self._in_notebook:
            self._display(
                f'<progress value="{done}" max="{self.total}"></progress> '
                f"{escape(self.label(elapsed))}"
            )
        elif sys.stderr and sys.stderr.isatty():
            self._bar = self._bar or _terminal_bar()
            self._bar.update(
                0, completed=done, total=self.total, description=self.label(elapsed), refresh=True
            )

    def _display(self, html: str) -> None:
        if self._bar:
            self._bar.update({"text/html": html}, raw=True)
        else:
            display = importlib.import_module("IPython.display").display
            self._bar = display({"text/html": html}, raw=True, display_id=True)

    def __exit__(self, *_: object) -> None:
        if self._bar and self._in_notebook:
            self._display("")
        elif self._bar:
            self._bar.stop()


def _terminal_bar() -> Any:
    from rich import console, progress

    columns = progress.BarColumn(20), progress.TimeRemainingColumn(), "{task.description}"
    bar = progress.Progress(
        *columns,
        console=console.Console(stderr=True),
        transient=True,
        auto_refresh=False,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    bar.add_task("")
    bar.start()
    return bar
