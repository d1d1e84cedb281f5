"""The progress bar, on a made-up clock, terminal and notebook."""

import io
import sys
import threading
from types import SimpleNamespace as Made

import pytest

from stochepi.execution import progress
from stochepi.execution.progress import Progress

ERASE_LINE = "\x1b[2K"


class Terminal(io.StringIO):
    def isatty(self):
        return True


class NotebookStream(io.StringIO):
    __module__ = "ipykernel.iostream"


@pytest.fixture
def clock(monkeypatch):
    made = Made(now=500.0)
    monkeypatch.setattr(progress, "time", Made(monotonic=lambda: made.now))
    return made


def notebook(monkeypatch):
    """The list of all that a cell has shown."""
    shown = []

    def update(content, raw):
        shown.append(content["text/html"] if raw else repr(content))

    def display(content, raw, display_id):
        update(content, raw)
        return Made(update=update) if display_id else None

    monkeypatch.setattr(sys, "stderr", NotebookStream())
    monkeypatch.setitem(sys.modules, "IPython.display", Made(display=display))
    return shown


@pytest.mark.parametrize(
    ("done", "elapsed", "has_hint"),
    [(1500, 2.9, False), (1500, 3.1, True), (0, 0.0019, False), (0, 0.0021, True)],
)
def test_the_hint_is_given_if_the_whole_would_take_ten_seconds(done, elapsed, has_hint):
    bar = Progress("runs", 5000, "try native")
    bar.done = done
    assert bar.label(elapsed) == f"{done:,} of 5,000 runs" + " (try native)" * has_hint


def test_long_work_with_no_hint_has_only_its_count():
    assert Progress("points", 7).label(60) == "0 of 7 points"


def test_a_notebook_shows_it_after_a_second_and_clears_it_at_the_end(clock, monkeypatch):
    shown = notebook(monkeypatch)
    with Progress("<runs>", 9) as bar:
        for done, clock.now in enumerate([500.5, 500.9, 501.1, 501.2, 501.4]):
            bar.show(done)
    assert shown == [
        '<progress value="2" max="9"></progress> 2 of 9 &lt;runs&gt;',
        '<progress value="4" max="9"></progress> 4 of 9 &lt;runs&gt;',
        "",
    ]


def test_quick_work_leaves_nothing_in_a_notebook(clock, monkeypatch):
    shown = notebook(monkeypatch)
    with Progress("runs", 9) as bar:
        bar.show(9)
    assert shown == []


def test_a_terminal_shows_it_and_is_left_as_it_was(clock, monkeypatch):
    monkeypatch.setattr("os.environ", {"TERM": "xterm", "COLUMNS": "80"})
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    stdout, threads = sys.stdout, set(threading.enumerate())
    with Progress("runs", 900) as bar:
        for done, clock.now in ((300, 502), (600, 503)):
            bar.show(done)
            assert f"{done} of 900 runs" in terminal.getvalue()
        assert (sys.stdout, sys.stderr) == (stdout, terminal)
        assert set(threading.enumerate()) <= threads
    assert terminal.getvalue().endswith(ERASE_LINE)


def test_a_log_file_gets_no_bar(clock, monkeypatch):
    for stream in (None, log := io.StringIO()):  # pythonw has no stream at all
        monkeypatch.setattr(sys, "stderr", stream)
        with Progress("runs", 9) as bar:
            clock.now += 60
            bar.show(3)
    assert log.getvalue() == ""
