"""How runs are shared out to gillespy2's solver, and what is read off its grid."""

import numpy as np
import pytest
from support import model

import stochepi as se
from stochepi.execution.scheduling import Control
from stochepi.stochastic.batches import run_batch
from stochepi.stochastic.gillespy.engine import GillespyEngine
from stochepi.stochastic.job import Job

SIR = se.load("sir").replace(N=40, I=2)


def job(times, subject=SIR, start=0.0, **options):
    return Job(subject, np.array(times, float), start, seed=1, **options)


@pytest.mark.parametrize(
    ("times", "start", "is_even"),
    [
        ([0, 2, 4], 0, True),
        ([7, 9, 11], 3, True),
        ([5], 3, True),
        ([0.1 * k for k in range(1, 8)], 0, True),
        ([9999, 10_000], 0, True),
        ([19_999, 20_000], 0, False),  # it would write too many points that are not wanted
        ([7, 9, 11], 2, False),
        ([0, 1, 4], 0, False),
        ([0, 1e-3, 2.0001e-3, 3.0001e-3], 0, False),
        ([3], 3, False),
    ],
)
def test_output_times_must_lie_on_an_even_grid_from_the_start(times, start, is_even):
    obstacle = GillespyEngine().obstacle(job(times, start=start))
    assert obstacle is None if is_even else "even grid" in obstacle


@pytest.mark.parametrize(
    ("text", "obstacle"),
    [
        ("X -> Y @ 1 | Y -> 0 @ floor(Y)", "floor"),
        ("X -> Y @ 1 | X(0) = 3e9", r"2^31"),
        ("X -> Y @ 1 | Y -> 0 @ k | k = 1e-310", "too small"),
    ],
)
def test_one_channel_or_count_can_rule_it_out(text, obstacle):
    assert obstacle in GillespyEngine().obstacle(job([1], model(text)))


@pytest.mark.parametrize("runs", [range(5), range(13, 300), range(200_000)])
def test_pieces_cover_the_runs_and_stay_few_and_bounded(runs):
    pieces = list(GillespyEngine().split(job([1]), runs, workers=2))
    assert [run for piece in pieces for run in piece] == list(runs)
    assert max(map(len, pieces)) <= 4096 and len(pieces) < 150


def test_a_late_run_is_the_same_alone_and_no_two_blocks_share_a_stream():
    many = se.simulate(SIR, [10, 20, 30], runs=150, seed=1, engine="gillespy2")
    few = se.simulate(SIR, [10, 20, 30], runs=[149, 17, 130], seed=1, engine="gillespy2")
    assert (many.S.sel(run=few.run) == few.S).all()
    assert len({block.tobytes() for block in many.S.values[:144].reshape(18, -1)}) == 18


def test_peaks_and_ends_are_read_from_the_start_though_outputs_begin_later():
    times = np.arange(3.0, 64, 4)
    whole, late = (
        run_batch(job(x, start=3.0), GillespyEngine(), np.arange(8), Control())
        for x in (times, times[-2:])
    )
    cases = whole.values[1]
    ends = [times[row == 0].min(initial=np.inf) for row in cases]
    for batch in (whole, late):
        assert batch.peak.tolist() == cases.max(axis=1).tolist()
        assert batch.peak_time.tolist() == times[cases.argmax(axis=1)].tolist()
        assert batch.extinction.tolist() == ends
    assert len(set(ends)) > 2


@pytest.mark.parametrize("is_compiled", [True, False])
@pytest.mark.parametrize("stop_when_gone", [True, False])
def test_a_run_stops_at_the_threshold_and_if_asked_when_the_infection_has_gone(
    is_compiled, stop_when_gone
):
    subject = se.load("sir-vital").replace(beta=0.005)
    stopping = job([90, 180], subject, threshold=3, stop_when_gone=stop_when_gone)
    runs = run_batch(stopping, GillespyEngine(is_compiled), np.arange(8), Control())
    susceptible, new_cases = runs.values[0], runs.values[-1, :, -1]
    is_still = susceptible[:, 0] == susceptible[:, 1]
    assert new_cases.max() == 3 and is_still[new_cases == 3].all()
    assert new_cases.min() < 3 and is_still[new_cases < 3].all() == stop_when_gone
