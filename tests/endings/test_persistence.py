"""The endemic state from which persistence is timed, and the runs that time it."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from support import model

import stochepi as se
from stochepi.deterministic.course.fate import Fate
from stochepi.deterministic.ode.path import Path
from stochepi.endings import persistence, runs
from stochepi.exact.budget import Budget
from stochepi.model.model import own_system
from stochepi.stochastic.job import Job

SIS = "S + I -> 2 I @ b | I -> S @ 0.25 | b = 0.005 | S(0) = 50 | I(0) = 50"
SCHEDULED = model(f"{SIS} | at 1001: b = 0.005")  # a generation is 4 days
HERDS = model(
    "groups g: a, b | S_g + I_g -> 2 I_g @ 1 | I_g -> S_g @ 1 | S_g(0) = 2 | I_g(0) = 1 | "
    "links roads from a: b 1 | move I_g over roads @ 1"
)


def endemic(subject, infected):
    times = np.array([100.0, 130, 140, 149, 151, 160, 170, 200])
    path = Path(times, np.array([100 - np.array(infected), infected, times]))
    course = SimpleNamespace(system=own_system(subject), path=path, fate=Fate.PERSISTS)
    course.persists = True
    settled, time = persistence.endemic(subject, course)
    return settled.initial["I"], time


def test_the_endemic_state_is_a_typical_one_of_the_later_half():
    infected = [90, 80, 70, 60, 31, 9, 20.2, 20.2]
    assert endemic(model(SIS), infected) == (20, 0)
    assert endemic(SCHEDULED, infected) == (20, 170)
    assert endemic(SCHEDULED, [9, 9, 9, 9, 12, 3, 15, 12]) == (12, 151)
    assert endemic(SCHEDULED, [1.2] * 8) == (1, 151)


@pytest.mark.parametrize("subject", [SCHEDULED, HERDS])
def test_the_master_equation_is_not_tried_with_a_schedule_or_linked_groups(subject):
    budget = Budget(states=1000, work=1e8, tolerance=1e-5)
    assert persistence.Persistence.exactly(own_system(subject), budget) is None


def test_runs_of_linked_groups_keep_no_paths():
    jobs = [Job(subject, np.array([1.0]), 0.0, 1) for subject in (model(SIS), HERDS)]
    assert [runs.priced(job, 10).job.paths for job in jobs] == [True, False]


class Lifetimes:
    """Stands in for an engine, with runs of a known law and a known cost."""

    name = "lifetimes"

    def __init__(self, monkeypatch, mean, seconds_a_day):
        self.mean, self.seconds_a_day = mean, seconds_a_day
        self.seconds, self.longest = 0.0, 0.0
        monkeypatch.setattr(persistence, "priced", self.priced)
        monkeypatch.setattr(persistence, "run_all", self.run_all)

    def priced(self, job, _):
        return job, self, {}, (job.times[-1] - job.start) * self.seconds_a_day

    def run_all(self, job, _, numbers, *__):
        """A fifth end on their first day, before they have settled."""
        lives = np.random.default_rng(job.seed).exponential(self.mean, len(numbers))
        lives[::5] = 1 if math.isfinite(self.mean) else math.inf
        length = job.times[-1] - job.start
        days = np.minimum(lives, length).sum() if job.stop_when_gone else length * len(lives)
        self.seconds += days * self.seconds_a_day
        self.longest = max(self.longest, length)
        return SimpleNamespace(extinction=job.start + np.where(lives < length, lives, math.inf))


@pytest.mark.parametrize("mean", [30, 5000])
def test_runs_give_the_mean_of_those_that_have_settled_in_about_fifteen_seconds(mean, monkeypatch):
    engine = Lifetimes(monkeypatch, mean, seconds_a_day=0.01 / mean)
    found = se.persistence_time(SCHEDULED, start=1000, seed=1)
    assert found.method == "runs" and found.low < mean < found.high < 1.2 * found.low
    assert 9 < engine.seconds < 22


def test_however_costly_runs_settle_for_fifty_generations_and_are_watched_as_long(monkeypatch):
    engine = Lifetimes(monkeypatch, math.inf, seconds_a_day=1)
    with pytest.warns(se.StochepiWarning, match="only a lower bound"):
        found = se.persistence_time(SCHEDULED, start=1000, seed=1)
    assert engine.longest == pytest.approx(400)
    assert float(found) == pytest.approx(found.runs * 200 / math.log(40))
