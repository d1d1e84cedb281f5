"""A progress bar, shown once work has taken a second, on a terminal or in a notebook only."""

import contextlib
import importlib
import sys
import time
from html import escape
from typing import Any

# In seconds.
_FIRST_SHOWN = 1
_REDRAWN = 0.2
_LONG = 10


class Progress(contextlib.AbstractContextManager["Progress"]):
    def __init__(self, unit: str, total: int, hint: str = "") -> None:
        """The hint says how to go faster, and is shown if the work will be long."""
        self.unit = unit
        self.total = total
        self.done = 0
        self._hint = hint
        self._began = time.monotonic()
        self._shown = 0.0
        self._bar: Any = None  # of rich or of IPython, which are imported only when needed
        self._in_notebook = type(sys.stderr).__module__.startswith("ipykernel")

    def label(self, elapsed: float) -> str:
        text = f"{self.done:,} of {self.total:,} {self.unit}"
        is_long = elapsed * self.total > _LONG * max(self.done, 1)
        return f"{text} ({self._hint})" if is_long and self._hint else text

    def show(self, done: int) -> None:
        self.done = done
        elapsed = time.monotonic() - self._began
        if elapsed < max(_FIRST_SHOWN, self._shown + _REDRAWN):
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
