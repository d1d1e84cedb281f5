"""Which engine a job gets, and what is said before it runs. Nothing is compiled."""

from types import SimpleNamespace

import numpy as np
import pytest
from linked import factoring
from support import model

import stochepi as se
from stochepi.model.model import own_system
from stochepi.stochastic import cost, engines
from stochepi.stochastic.gillespy import engine as gillespy
from stochepi.stochastic.job import Job
from stochepi.stochastic.native.engine import NativeEngine
from stochepi.stochastic.native.sparse.engine import SparseEngine
from stochepi.stochastic.spelt_out import SpeltOut
from stochepi.transform.draws import read_draws

SIS = "S + I -> 2 I @ k | I -> S @ 1 | k = 1 | S(0) = 5 | I(0) = 1"
MEASURED = f"{SIS} | measure most = max(I)"


def job(text=SIS, draws=None, start=2.0, end=7.0):
    return Job(model(text), np.array([end]), start, 1, draws=read_draws(draws, ()))


@pytest.fixture(autouse=True)
def _nothing_is_built(monkeypatch):
    monkeypatch.setattr(NativeEngine, "prepare", lambda *_: {})
    monkeypatch.setattr(SparseEngine, "prepare", lambda *_: {})
    monkeypatch.setattr(gillespy, "solver_for", lambda _: None)
    monkeypatch.setattr(gillespy, "_warn_of_no_compiler", lambda: None)


@pytest.fixture(scope="module")
def towns():
    with factoring():
        moves = [[0, 1, 1], [0, 0, 1], [1, 1, 0]]
        return model(SIS).stratify(3, movement={"I": moves}, values={"S": [5] * 3, "I": [1] * 3})


@pytest.mark.parametrize(
    ("name", "work", "compiler", "chosen", "note"),
    [
        (None, job(), True, "gillespy2", ""),
        (None, job(), False, "native", "needs a C++ compiler"),
        (None, job(draws={"k": [3, 5]}), True, "native", "afresh for each draw"),
        (None, job(MEASURED), True, "native", "and not its measures"),
        ("gillespy2", job(draws={"k": [3, 5]}), True, "gillespy2", ""),
        ("native", job(MEASURED), False, "native", ""),
    ],
)
def test_the_default_gives_way_with_a_note(name, work, compiler, chosen, note):
    engine, notes = engines.choose_engine(name, work, compiler=compiler)
    assert engine.name == chosen and note in notes.get("engine_note", "")
    assert ("engine_note" in notes) == bool(note)


def test_gillespy2_by_name_does_what_it_can():
    solvers = [
        engines.choose_engine("gillespy2", job(), compiler=x)[1]["solver"] for x in (True, False)
    ]
    assert solvers == [gillespy.solver_name(True), gillespy.solver_name(False)]
    with pytest.warns(se.StochepiWarning, match="can miss a peak or a crossing"):
        engines.choose_engine("gillespy2", job(MEASURED), compiler=True)


def test_a_rate_that_is_wrong_at_the_start_is_blamed_on_the_first_draw():
    with pytest.raises(se.ModelError, match=r"In row 0 of the draws \(k = 3\).*would consume X"):
        engines.choose_engine("native", job("X -> 0 @ rate(k) | k = 1", {"k": [3, 5]}))


@pytest.mark.parametrize(("name", "chosen"), [(None, "sparse"), ("native", "native")])
def test_linked_groups_are_spelt_out_for_any_engine_but_the_sparse_one(towns, name, chosen):
    engine, _ = engines.choose_engine(name, Job(towns, np.array([7.0]), 2.0, 1))
    assert (engine.name, isinstance(engine, SpeltOut)) == (chosen, chosen != "sparse")


def test_the_engine_that_work_is_likely_to_get(towns):
    networks = [own_system(x).network for x in (model(SIS), model("0 -> X @ t"), towns)]
    assert [engines.likely_engine(None, x) for x in networks] == ["gillespy2", "native", "sparse"]
    assert engines.likely_engine("hybrid", networks[0]) == "hybrid"


def test_several_engines_are_listed_and_only_the_hybrid_one_is_approximate():
    assert engines.engines_used(["sparse", "native", "sparse"], 0.3) == {"engine": "native, sparse"}
    notes = engines.engines_used(["hybrid", "native"], 0.3)
    assert (notes["engine"], notes["approximate"], notes["leap"]) == ("native, hybrid", 1, 0.3)


@pytest.mark.parametrize(("runs", "name"), [(3, "sparse"), (3000, "hybrid")])
def test_leaps_are_taken_only_if_they_repay_their_compiling(towns, runs, name):
    """An exact run takes about a tenth of a second, and 50 channels take seconds to compile."""
    work = SimpleNamespace(system=own_system(towns), events=1e6, channels=50, rates_touched=1)
    work.steps, work.bounded_operations = lambda _: 100, 0
    assert engines.quickest(work, 0.1, runs) == name


def test_linked_groups_count_as_their_channels_written_out(towns):
    work = cost.rough_workload(Job(towns, np.array([3.0]), 2.0, 1))
    assert (work.channels, work.rates_touched, work.bounded_operations) == (3 * 2 + 5, 1, 0)


def slow_engine(is_exact):
    return SimpleNamespace(seconds=lambda _: 50, is_exact=is_exact, hint="hint")


@pytest.mark.parametrize(
    ("work", "is_exact", "is_announced"),
    [
        (job("0 -> X @ 1e7", start=2.0, end=32.0), True, True),
        (job("0 -> X @ 1e7", start=100.0, end=103.0), True, False),
        (job("X -> 0 @ 1e-9 | X(0) = 3e8"), True, True),
        (job("0 -> X @ 1"), False, True),
        # One that would never end is refused once it is seen to, unless it can leap.
        (job("0 -> X @ 1e12"), True, False),
        (job("0 -> X @ 1e12"), False, True),
    ],
)
def test_the_ode_is_consulted_unless_exact_runs_look_brief(work, is_exact, is_announced, recwarn):
    cost.check_ensemble(slow_engine(is_exact), work, 1, 1)
    assert ["may take about 50 seconds" in str(x.message) for x in recwarn] == [True] * is_announced
