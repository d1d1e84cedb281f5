"""A report's notes and its line of the infected, for made-up plans."""

import math
from types import SimpleNamespace as Made

import numpy as np
import pytest
from support import model

import stochepi as se
from stochepi.comparison.options import Options
from stochepi.comparison.threshold import Threshold
from stochepi.comparison.verdict import Status
from stochepi.comparison.wording import outline
from stochepi.model.model import own_system

SIR = se.load("sir")
TIMES = np.array([0, 10, 20, 30, 40, 50])


def notes(subject=SIR, prevalence=(1, 90, 5, 5, 60, 5), exact_times=True, follow=True, **changes):
    """The ODE has peaks at t = 10 and 40, and the horizon is 25."""
    usual = {"value": 9, "susceptibles": 100, "p_branching": 0.5, "theory_until": 8}
    threshold = Threshold(**usual | changes.pop("threshold", {}))
    curve = Made(
        times=TIMES, prevalence=np.array(prevalence), first_present=0, quiet=changes.pop("quiet", 0)
    )
    peaks = [Made(peak=k) for k in changes.pop("peaks", (1, 4))]
    facts = {"imports": False, "persists": False, "takes_off": True, "first_cases": 1}
    ode = Made(threshold=threshold, opening=None, curve=curve, waves=peaks, **facts | changes)
    plan = Made(
        system=own_system(subject),
        whole=ode,
        ode=Made(long_runs=[ode]),
        options=Options(follow=follow),
        horizon=25,
        calendar=None,
        job=Made(times=5 + TIMES / 4),
        engine=Made(exact_times=exact_times),
        engine_notes={},
    )
    theory = Made(reproduction=Made(notes=[]), endemic_cases=None)
    return outline.notes(
        Made(plan=plan, theory=theory, statuses={"below_one_case": Status.CLEARED})
    )


@pytest.mark.parametrize(
    ("given", "note"),
    [
        ({}, None),
        ({"exact_times": False}, "gillespy2 shows a run every 2.5,"),
        ({"exact_times": False, "follow": False}, None),
        ({"first_cases": 10}, None),
        ({"first_cases": 11}, "11 initial cases among 100 people are too many"),
        ({"first_cases": 11, "threshold": {"p_branching": math.nan}}, None),
        ({"threshold": {"no_theory": "Too slow."}}, "Too slow."),
        ({"threshold": {"caveat": "Capped."}}, "Capped."),
        ({"threshold": {"value": 0}}, "under way at the start, not invading"),
        ({"quiet": 25}, "first stretch of growth alone, to t = 8,"),
        ({"quiet": 26}, None),
        ({"quiet": 25, "takes_off": False}, None),
        ({"prevalence": (1, 90, 5, 0.9, 60, 5)}, "Beyond the horizon the ODE goes on from less"),
        ({"prevalence": (1, 90, 5, 1.1, 60, 5)}, None),
        ({"prevalence": (1, 90, 0.9, 5, 60, 5)}, None),
        ({"prevalence": (1, 90, 5, 5, 60, 0.9)}, None),
        ({"prevalence": (1, 90, 5, 5, 60, 0.9), "persists": True}, "Beyond the horizon"),
        ({"prevalence": (1, 90, 5, 0.9, 60, 5), "peaks": (1, 2, 4)}, "Beyond the horizon"),
        ({"prevalence": (1, 90, 5, 0.9, 60, 5), "peaks": ()}, None),
        ({"prevalence": (1, 90, 5, 0.9, 60, 5), "imports": True}, "Infections are imported"),
    ],
)
def test_each_caveat_is_given_just_where_it_applies(given, note):
    assert [note in text for text in notes(**given)] == ([True] if note else [])


def test_a_when_event_and_a_sum_of_hosts_are_pointed_out():
    scheduled = f"{SIR.to_text()} | at 9: gamma = 1"
    triggered = model(f"{scheduled} | when I > 20: beta = 0.3")
    assert notes(model(scheduled)) == []
    assert notes(triggered) == ["Branching theory leaves out the 'when' events."]
    assert notes(se.load("host-vector")) == [
        "The cases are the sum of 2 host species: Ih; Iv. To count one, add a line such as "
        "'cases: Ih'."
    ]
    assert notes(se.parse(se.load("host-vector").to_text() + "cases: Ih, Iv")) == []


@pytest.mark.parametrize(
    ("host", "case", "more", "is_noted"),
    [("X", "Y", "", True), ("Sheep", "Y", "", False), ("X", "ill", "", False)]
    + [("X", "Y", "| infected: Y", False)],
)
def test_an_infection_with_unusual_letters_is_said_to_be_assumed(host, case, more, is_noted):
    subject = model(f"{host} + {case} -> 2 {case} @ 1 | {case} -> 0 @ 1 | {host}(0) = 9 {more}")
    assert any("taken for an infection by Y" in note for note in notes(subject)) == is_noted


def test_one_usual_letter_among_several_species_is_enough():
    latent = "X + I -> E + I @ 1 | E -> I @ 1 | I -> 0 @ 1 | X(0) = 9"
    two_hosts = "S + Y -> 2 Y @ 1 | X + Y -> 2 Y @ 1 | Y -> 0 @ 1 | S(0) = 9 | X(0) = 9"
    assert notes(model(latent)) == notes(model(two_hosts)) == []


def test_the_infected_are_listed_with_those_that_count_as_cases():
    seir = se.load("seir")
    subjects = SIR, seir, se.parse(seir.to_text() + "cases: I")
    assert [outline.infected(own_system(x)) for x in subjects] == [
        "I, counted as cases",
        "E, I, all counted as cases",
        "E, I; counted as cases: I",
    ]


def test_chemistry_is_told_by_the_species_that_still_move():
    def predicted(*levels):
        species = [Made(name="ABC"[k], has_levelled_off=x) for k, x in enumerate(levels)]
        return outline.prediction(Made(whole=None, yardstick=Made(species=species)))

    assert predicted(False, True, False) == "has not levelled off in A, C"
    assert predicted(True, True) == "levels off"
