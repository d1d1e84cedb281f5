"""The first cases among groups: as they are given, or by lot."""

import numpy as np
import pytest
from support import NATIVE, follows, model

import stochepi as se

SIR = "S + I -> 2 I @ 0.5 / N|I -> R @ 0.25|N = 1000"
SIZES = [500, 300, 200]
CHANCES = [0.5, 0.3, 0.2]


@pytest.mark.parametrize(
    ("first", "more"),
    [
        ("S(0) = N - I(0)|I0 = 10", {"N": [300, 700]}),
        ("S(0) = N - I0|I0 = 10", {}),
        ("S(0) = 950|I0 = 50", {}),
        ("S(0) = 1000|I0 = 0", {"S": [300, 700]}),
    ],
)
def test_first_cases_through_a_parameter_are_taken_as_given(first, more):
    split = model(f"{SIR}|I(0) = I0|{first}").stratify(2, values={"I0": [10, 0], **more})
    assert (split.initial["I_1"], split.initial["I_2"]) == (10, 0)
    assert se.r0(split) == pytest.approx(2)


def test_a_first_share_is_a_share_of_each_group():
    whole = model(f"{SIR}|I(0) = f * N|S(0) = N - I(0)|f = 0.01")
    split = whole.stratify(2, values={"f": [0.1, 0], "N": [300, 700]})
    assert split.initial["I_1"] == pytest.approx(30)


def groups(events="", cases=1, **options):
    whole = model(f"{SIR}|S(0) = N - I(0)|I(0) = {cases}|{events}")
    return whole.stratify(3, values={"N": SIZES}, **options)


@pytest.mark.parametrize("engine", ["native", "sparse", "hybrid", None])
@pytest.mark.parametrize(
    ("subject", "time"), [(groups(), 0), (groups("at 5: I = I + 1, S = S - 1", cases=0), 5)]
)
def test_each_run_draws_the_group_of_a_single_case(subject, time, engine):
    runs = se.by_group(se.simulate(subject, [time], runs=3000, seed=1, engine=engine)).isel(time=0)
    assert (runs.I.sum("group") == 1).all() and (runs.cumulative_infections == runs.I).all()
    assert (np.array(SIZES)[:, None] == runs.S + runs.I).all()
    assert follows(runs.I.argmax("group"), CHANCES)
    assert not follows(runs.I.argmax("group"), [1 / 3] * 3)


def test_a_lot_depends_on_the_run_alone():
    many, few = (se.simulate(groups(), 9, runs=runs, **NATIVE) for runs in (50, [41, 7]))
    np.testing.assert_array_equal(many.I_1.sel(run=[41, 7]), few.I_1)


def test_each_repeat_of_an_event_draws_afresh():
    whole = model("X -> 0 @ 0|Y -> 0 @ 0|Y(0) = 1000|every 1 from 1: X = X + 1")
    split = whole.stratify(3, values={"Y": SIZES})
    runs = se.simulate(split, [3.5], runs=2000, **NATIVE)
    assert follows(runs.X_1, [1 / 8, 3 / 8, 3 / 8, 1 / 8])


APART = np.diag([2, 1, 0.5])  # so a case has the chances 1/4, 1/2 and 1 of dying out
early_and_late = pytest.mark.parametrize(
    "subject", [groups(contacts=APART), groups("at 5: I = I + 1", cases=0, contacts=APART)]
)


@early_and_late
def test_theory_averages_over_the_lot(subject):
    assert se.extinction_probability(subject) == pytest.approx(0.5 / 4 + 0.3 / 2 + 0.2, abs=1e-3)


@pytest.mark.slow
@early_and_late
def test_a_case_by_lot_may_die_out_early(subject):
    assert "early_extinction" in se.compare(subject, runs=200, **NATIVE).failures


def test_half_a_case_in_all_is_still_refused():
    with pytest.raises(se.ModelError, match="rounding"):
        se.simulate(groups(cases=0.5), 1, **NATIVE)
