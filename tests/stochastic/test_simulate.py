"""Where simulate puts each run and what it says first, with an engine that only notes its runs."""

from concurrent.futures import Executor, Future

import numpy as np
import pytest
from support import NATIVE, model

import stochepi as se
from stochepi.stochastic import engines

DECAY = "X -> 0 @ k | k = 1 | X(0) = 9"
DRAWS = {"k": [3, 5, 7]}
RUNS = [40, 0, 7, 9, 2, 5]
EXPECTED = [[100 * draw + run for run in RUNS] for draw in range(3)]


class Noting:
    """The count of a run is 100 times its draw, plus its number."""

    name, hint, is_exact, exact_times = "native", "", True, True

    def __init__(self):
        self.made, self.most = [], np.inf

    def seconds(self, workload):
        return 5

    def obstacle(self, job):
        return None

    def prepare(self, job):
        return {}

    def split(self, job, runs, workers):
        return (runs[k : k + 4] for k in range(0, len(runs), 4))

    def run(self, job, runs, into, control):
        if len(self.made) >= self.most:
            raise se.StochepiError("Stopped.")
        counts = 100 * job.draws_of(runs) + job.numbers_of(runs)
        into.values[:] = counts[:, None]
        self.made += counts.tolist()


class Elsewhere(Executor):
    """It is not known to share our memory, so runs come back as batches of their own."""

    def submit(self, task, *arguments):
        future = Future()
        future.set_result(task(*arguments))
        return future


@pytest.fixture
def engine(monkeypatch):
    engine = Noting()
    monkeypatch.setattr(engines, "engine_named", lambda *_: engine)
    return engine


def simulate(text=DECAY, times=(4,), **options):
    return se.simulate(model(text), times, **{"runs": RUNS, "workers": 1} | NATIVE | options)


@pytest.mark.parametrize("options", [{}, {"executor": Elsewhere(), "workers": None}])
def test_each_run_of_each_draw_lands_in_its_place(engine, options):
    assert simulate(draws=DRAWS, **options).X[..., 0].values.tolist() == EXPECTED


def test_a_store_with_draws_resumes_where_it_stopped(engine):
    options = {"draws": DRAWS, "store": "runs.zarr"}
    engine.most = 10
    with pytest.raises(se.StochepiError, match="Stopped"):
        simulate(**options)
    engine.made, engine.most = [], np.inf
    result = simulate(**options)
    assert result.X[..., 0].values.tolist() == EXPECTED and result.k.values.tolist() == [3, 5, 7]
    assert 8 <= len(engine.made) < 18  # some that were made may not have been stored


def test_the_time_that_is_announced_is_for_all_the_draws(engine):
    with pytest.warns(se.StochepiWarning, match="These 18 runs may take about 90 seconds"):
        simulate("X -> 0 @ k | k = 1 | X(0) = 1e9", draws=DRAWS)


def test_an_event_that_must_be_rounded_is_looked_for_up_to_the_last_output(engine):
    with pytest.warns(se.StochepiWarning, match="Events change X by 2.7 in all"):
        simulate("X -> 0 @ 0 | X(0) = 9 | at 6: X = 0.7 * X", [1, 3, 5, 7])
