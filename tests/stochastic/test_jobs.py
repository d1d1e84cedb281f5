"""A job's runs and blocks, its size, and the Dataset that its batch becomes. No engine runs."""

import pickle
import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from linked import factoring
from support import model

import stochepi as se
from stochepi.model.model import system_of
from stochepi.stochastic import batches
from stochepi.stochastic.groups import group_outcomes
from stochepi.stochastic.job import Batch, Job
from stochepi.stochastic.simulate import keeps_paths
from stochepi.stochastic.spelt_out import SpeltOut
from stochepi.transform.draws import read_draws

SIS = "S + I -> 2 I @ k | I -> S @ 1 | k = 1 | S(0) = 5 | I(0) = 1"
TIMES = np.array([3.0, 4.0, 7.0, 12.0])
DRAWS = read_draws({"k": [3, 5, 7]}, ())


def job(text=SIS, times=TIMES, **options):
    return Job(model(text), times, 2.0, 1, **options)


def towns():
    return model(SIS).stratify(["a", "b", "c"], values={"S": [5, 6, 7], "I": [1, 0, 0]})


@pytest.fixture(scope="module")
def linked():
    with factoring():
        return Job(towns(), TIMES, 2.0, 1)


def numbered(job, runs):
    """A batch in which no two entries of an array are the same."""
    batch = Batch.empty(job, runs)
    for array in vars(batch).values():
        array.flat = np.arange(array.size)
    return batch


def test_an_id_gives_back_its_draw_and_its_number():
    drawn, numbers = job(draws=DRAWS), np.array([7, 2**32 - 1])
    ids = drawn.ids(np.array([0, 2]), numbers)
    assert drawn.draws_of(ids).tolist() == [0, 0, 2, 2]
    assert drawn.numbers_of(ids).tolist() == [*numbers, *numbers]
    assert job().numbers_of(np.array([2**40])).tolist() == [2**40]


def test_a_job_travels_without_its_compiled_system(linked):
    assert linked.system and linked.spelt_out
    back = pickle.loads(pickle.dumps(linked))
    assert (back.model, back.start, back.key) == (linked.model, 2, linked.key)


@pytest.mark.parametrize(("parts", "peaks"), [((("I",),), ()), ((), ("S",))])
def test_a_job_can_watch_a_part_or_the_peak_of_a_species(parts, peaks):
    spec = job(parts=parts, peaks=peaks).system.spec
    assert spec.parts == parts
    assert [x.name for x in spec.measures] == [f"peak of {name}" for name in peaks]


def test_only_linked_groups_with_an_infection_have_outcomes(linked):
    written = Job(towns(), TIMES, 2.0, 1)
    assert (linked.group_count, written.group_count, job().group_count) == (3, 0, 0)


def test_one_draw_alone_has_its_own_values_and_seed():
    drawn = job(draws=read_draws({"k": [3, 5, 7], "I": [4, 6, 8]}, ()))
    second = drawn.alone(1)
    assert (second.draws.count, second.system.values["k"]) == (1, 5)
    assert second.opening.state.tolist() == [5, 6] and drawn.opening.state.tolist() == [5, 4]
    assert len({drawn.seed, second.seed, drawn.alone(2).seed}) == 3


@pytest.mark.parametrize(
    ("runs", "most", "expected"),
    [(5, 17, {"draw": 3, "run": 5}), (17, 5, {"draw": 1, "run": 5})],
)
def test_blocks_hold_whole_draws_where_they_fit_and_cover_each_run_once(runs, most, expected):
    shape, numbers = batches.chunks(runs, most), 100 + np.arange(runs)
    assert shape == expected
    seen = np.zeros((7, runs), int)
    for block in batches.blocks(7, numbers, shape):
        seen[block.place(job(draws=DRAWS))] += block.numbers
        assert block.draws.stop <= 7
    assert (seen == numbers).all()


def test_the_whole_block_is_every_run_of_every_draw():
    drawn = job(draws=DRAWS)
    assert np.ones((3, 4))[batches.Block.whole(drawn, np.arange(4)).place(drawn)].shape == (3, 4)


def test_a_part_of_a_batch_can_be_taken_and_put_back(linked):
    whole, other = numbered(linked, 5), numbered(linked, 5)
    other[0:2] = whole[3:5]
    assert (other.values[:, :2] == whole.values[:, 3:]).all()
    assert (other.groups[:2] == whole.groups[3:]).all()
    assert other.peak.tolist() == other.extinction.tolist() == [3, 4, 2, 3, 4]


def test_a_job_knows_the_bytes_of_a_run(linked):
    measured = job(f"{SIS} | measure a = max(I) | measure b = min(I) | measure c = max(S)")
    for each in (measured, linked, replace(linked, paths=False)):
        real = sum(array.nbytes for array in vars(Batch.empty(each, 1)).values())
        assert each.bytes_per_run == pytest.approx(real, abs=8)
    assert job(times=np.arange(3.0, 1e6)).most_runs_at_once == 1 < job().most_runs_at_once


def test_the_memory_that_is_asked_for_is_that_of_the_paths():
    def arrays(text):
        """A billion runs at 125 times take 1,000 GB for each variable."""
        with pytest.raises(se.StochepiError, match="1,000,000,000 runs at 125 times") as refusal:
            batches.refuse_if_too_large(job(text, np.arange(3.0, 128)), 10**9, "")
        return float(re.search(r"need (\S+) GB", str(refusal.value))[1].replace(",", "")) / 1000

    assert arrays(SIS) == pytest.approx(3, rel=0.02)  # S, I and the infections
    # Working out quantities takes a copy of the state, and two arrays for each.
    quantities = "N = S + I | share = I / N | gap = S - I"
    assert arrays(f"{SIS} | {quantities}") == pytest.approx(3 + 2 + 2 * 3, rel=0.02)


def dataset(job, engine_name):
    engine = SimpleNamespace(name=engine_name, exact_times=True)
    return batches.as_dataset(job, engine, np.arange(2), numbered(job, 2), {})


@pytest.mark.parametrize(("engine", "resolution"), [("sparse", 0), ("native", 5)])
def test_without_paths_a_result_has_the_sums_and_each_groups_outcomes(linked, engine, resolution):
    result = dataset(replace(linked, paths=False), engine)
    assert result.attrs["paths"] == 0 and "I" in result and "I_a" not in result
    assert result.group_peak.sel(group="c").values.tolist() == [5, 14]
    assert result.group_arrival.time_resolution == resolution


def test_with_paths_a_result_has_no_outcomes_of_groups(linked):
    result = dataset(linked, "sparse")
    assert "I_a" in result and "group_peak" not in result and "paths" not in result.attrs


def test_only_linked_groups_can_do_without_their_paths(linked):
    assert [keeps_paths(linked.model, x) for x in (None, True, False)] == [True, True, False]
    assert keeps_paths(job().model, False)


@pytest.mark.parametrize("is_linked", [True, False])
def test_each_groups_outcomes_are_read_off_its_path(linked, is_linked):
    network = linked.system.network if is_linked else system_of(towns()).network
    paths = {
        "S_a": [90, 90, 90, 90],
        "I_a": [1, 4, 3, 0],
        "I_b": [0, 0, 2, 6],
        "cumulative_infections_a": [1, 5, 8, 9],
        "cumulative_infections_b": [0, 0.9, 1 - 1e-12, 7],
    }
    names = [*network.variables, *network.counters.names]
    values = np.array([[paths.get(name, [0, 0, 0, 0])] for name in names])
    (outcomes,) = group_outcomes(network, values, TIMES)
    assert outcomes.tolist() == [[9, 7, 0], [4, 6, 0], [3, 7, np.inf]]


def test_an_engine_that_needs_a_line_for_each_channel_gives_its_rows_by_name(linked):
    def run(job, runs, into, control):
        into[:] = numbered(job, len(runs))

    inner = SimpleNamespace(name="native", hint="", is_exact=True, exact_times=True, run=run)
    ours = batches.run_batch(linked, SpeltOut(inner), np.arange(2), None)
    found = batches.as_dataset(linked, inner, np.arange(2), ours, {})
    expected = dataset(linked.spelt_out, "native")
    assert all(found[name].equals(expected[name]) for name in expected.data_vars)
    sums = batches.run_batch(replace(linked, paths=False), SpeltOut(inner), np.arange(2), None)
    assert (sums.values[0] == found.S_a + found.S_b + found.S_c).all()
    assert (sums.groups[:, 1, 2] == found.I_c.max("time")).all()


def test_a_run_is_refused_if_the_ode_says_that_it_would_pass_1e11_events():
    def check(end, **options):
        text = "0 -> I @ 3e10 | S -> I @ 0 | I -> R @ 0 | infected: I"
        job(text, np.array([21, end]), **options).refuse_runaway(0, np.zeros(3), np.zeros(0), 20.0)

    check(23.0)
    with pytest.raises(se.ModelError, match="would pass 1e.11 events"):
        check(24.0)
    check(2000.0, threshold=50)  # at which it would have stopped long before
