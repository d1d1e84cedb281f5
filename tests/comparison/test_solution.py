"""The horizon and the parts of the solution that a verdict is on."""

import pytest
from support import model

import stochepi as se
from stochepi.comparison.options import Options
from stochepi.comparison.solution import Solution

LATE = model("I -> 2 I @ 0.5 | I -> 0 @ 1 | E -> I @ 1 | at 5: I = I + 3 | infected: E, I")


def solution_of(subject, **options):
    return Solution.of(subject, Options(**options))


def test_a_given_horizon_overrides_the_models():
    own = LATE.replace(horizon=30)
    assert [solution_of(own, horizon=x).run.time for x in (None, 7)] == [30, 7]


def test_a_horizon_before_the_first_case_is_refused():
    with pytest.raises(se.ModelError, match="Nobody is infected by the horizon, t = 4"):
        solution_of(LATE, horizon=4)


def test_each_of_several_host_species_is_a_part():
    assert solution_of(se.load("host-vector"), horizon=1).parts == (("Ih",), ("Iv",))
    assert solution_of(se.load("sir"), horizon=1).parts == ()


def test_an_event_that_would_come_too_often_is_refused_before_any_solving():
    pulsed = model("I -> 0 @ 1 | I(0) = 3 | infected: I | every 1e-6 from 0: I = 3")
    with pytest.raises(se.ModelError, match=r"would come 5e\+07 times by t = 50"):
        solution_of(pulsed, horizon=50)
