"""The whole counts that runs start from at each draw, and where scenarios pause for each other."""

import numpy as np
import pytest
from support import model, near

import stochepi as se
from stochepi.stochastic.job import Job
from stochepi.stochastic.starts import notes_on_rounding
from stochepi.transform.draws import read_draws

SIS = "S + I -> 2 I @ k | I -> S @ 1 | k = 1 | S(0) = 50 | I(0) = 3"
TWO_TOWNS = model(SIS).stratify(2)


def job(subject, draws=None, **options):
    subject = model(f"{SIS} | {subject}") if isinstance(subject, str) else subject
    return Job(subject, np.array([9.0]), 2.0, 1, draws=read_draws(draws, ()), **options)


@pytest.mark.parametrize(
    ("draws", "counts", "rounded"),
    [
        ({"I": [1.4, 1.6, 2]}, [[50, 50, 50], [1, 2, 2]], "I"),
        ({"S": [7, 2.4], "I": [4.4, 5]}, [[7, 2], [4, 5]], "S, I"),
        ({"S": [40.4, 60.7], "I": [0, 5]}, [[40, 61], [0, 5]], None),
    ],
)
def test_counts_that_are_drawn_are_rounded_with_a_note_if_it_shows(draws, counts, rounded):
    drawn = job("", draws)
    assert drawn.starts.opening.state.tolist() == counts and not drawn.starts.by_lot.any()
    note = f"Runs need whole counts, so they round {rounded} to the nearest in each draw."
    assert notes_on_rounding(drawn.drawn, drawn.starts) == ([note] if rounded else [])


@pytest.mark.parametrize(
    ("more", "draws", "message"),
    [
        ("", {"I": [2.4, 0.7, 3, 0.4]}, "In row 1 .* I starts at 0.7"),
        ("", {"I": [2.4, 2.4], "k": [3, 5]}, "In row 0 .* I starts at 2.4"),
        ("at 5: I = I + n | n = 1", {"n": [3, 5, 0.4]}, "In row 2 .* gives I 0.4 of an individual"),
        ("at 5: I = I + 0.1", {"size": [10, 14]}, "In row 1 .* gives I 1.4 of an individual"),
        ("at 5: I = I + 0.4, k = 3 * k", {"k": [3, 5]}, "^The event .* gives I 0.4"),
        ("at 5: k = 3", {"size": [10, 0.1]}, "In row 1 .* I starts at 0.3"),
    ],
)
def test_rounding_that_would_bias_the_runs_is_refused_at_its_first_row(more, draws, message):
    with pytest.raises(se.ModelError, match=message):
        _ = job(more, draws).starts


@pytest.mark.parametrize(
    ("events", "draws", "cases", "held"),
    [
        ("at 5: I = I + 4", None, [3], [[0]]),
        ("at 2: I = 1.4 * I", None, [4], [[1]]),
        ("when S > 40: I = I + 4", None, [7], [[1]]),
        ("at 2: I = I + 4 | at 5: I = 0", None, [7], [[1], [0]]),
        ("at day: I = I + 4 | day = 5", {"day": [5, 2]}, [3, 7], [[0, 1]]),
        ("at 5: I = 0 | when S > 40: I = I + 4", {"S": [30, 60]}, [3, 7], [[0, 0], [0, 1]]),
    ],
)
def test_events_that_are_due_at_the_start_have_acted(events, draws, cases, held):
    opening = job(events, draws).starts.opening
    assert opening.state[1].tolist() == cases and opening.held.tolist() == held


def test_each_run_is_dealt_its_first_case_by_the_shares_of_its_own_draw():
    shares = {"I_1": [0.1, 4, 0.7, 0.1, 2.4], "I_2": [0.9, 0, 0.3, 0.9, 3]}
    drawn = job(TWO_TOWNS, shares)
    assert drawn.starts.by_lot.tolist() == [True, False, True, True, False]
    ids = drawn.ids(np.arange(5), np.arange(300))
    lines = drawn.lines(ids)
    assert (lines.draws[lines.which] == drawn.draws_of(ids)).all()
    first, second = (
        lines.opening.state[TWO_TOWNS.species.index(name), lines.which].reshape(5, 300)
        for name in shares
    )
    assert ((first + second).T == [1, 4, 1, 1, 5]).all() and (first[[1, 4]].T == [4, 2]).all()
    assert all(near(first[k].mean(), 300, shares["I_1"][k]) for k in (0, 2, 3))


def test_an_event_at_the_start_keeps_dealt_counts_whole():
    culled = se.parse(TWO_TOWNS.to_text() + "at 2: S_1 = 0.35 * S_1")
    lines = job(culled.replace(S_1=24, I_1=0.5, I_2=0.5)).lines(np.arange(20))
    assert set(lines.opening.state[culled.species.index("S_1")]) == {8}


def test_counts_that_are_dealt_need_no_note():
    drawn = job(TWO_TOWNS, {"I_1": [1.5, 2.5], "I_2": [2.5, 1.5]})
    assert notes_on_rounding(drawn.drawn, drawn.starts) == []


@pytest.mark.parametrize(
    ("theirs", "pauses"),
    [
        ("at day + 1: S = 0 | day = 4", [("at", "5")]),
        ("at 3 * k: S -> I @ chance(0.5)", [("at", "3*k")]),
        ("measure most = max(I) from 3 to 7", [("at", "3"), ("at", "7")]),
        ("when I > level: level = 9 | level = 4", []),
        ("every 3 from late: S = 0 | late = 4", []),
        ("I -> R @ 1 | when R > 5: S = 0", []),
        ("at 4: S = 0 | at 4: I = 0 | at day * k: S = 0 | day = 3", [("at", "4"), ("at", "3*k")]),
    ],
)
def test_a_scenario_pauses_wherever_another_has_an_event_that_it_can_read(theirs, pauses):
    events = job(
        "", {"k": [3, 5], "late": [4, 6]}, peers=(model(f"{SIS} | {theirs}"),)
    ).system.spec.events
    assert [(x.kind, str(x.trigger)) for x in events] == pauses
    assert not any(x.assignments or x.transfers for x in events)
