import sys
import time

import stochepi as se
from stochepi.deterministic.symbolic import budget, closed_forms
from stochepi.deterministic.symbolic.budget import within_budget


def step():
    return 3


def test_endless_algebra_is_stopped():
    def forever():
        while True:
            step()

    tracer = sys.gettrace()
    assert within_budget(forever, calls=10_000) is None
    assert sys.gettrace() is tracer


def test_waiting_for_the_processor_costs_nothing():
    def interrupted():
        time.sleep(0.2)
        return sum(step() for _ in range(4000))

    assert within_budget(interrupted, calls=10_000) == 12_000


def test_work_that_makes_few_calls_is_stopped_by_its_processor_time(monkeypatch):
    monkeypatch.setattr(budget, "_CPU_SECONDS", -1.0)
    assert within_budget(lambda: [step() for _ in range(2000)]) is None


def test_the_report_says_what_was_left_out(monkeypatch):
    monkeypatch.setattr(closed_forms, "within_budget", lambda *_: None)
    report = str(se.analyse(se.load("sir-vital")))
    assert "No closed form for R0" in report
    assert "no closed form" in report
