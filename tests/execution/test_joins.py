"""What a later leg takes from an earlier one whose model differs, on ODEs of plain decay."""

import math

import numpy as np
import pytest
from support import model

import stochepi as se
from stochepi.execution.earlier import earlier_of
from stochepi.model.draws import NO_DRAWS
from stochepi.model.model import own_system

DECAY = "X -> 0 @ k | k = 0.5 | X(0) = 800"


def first_leg(more="", **options):
    return se.solve(model(DECAY + more), [0, 1, 2, 3], **options)


def second_leg(more, after, **options):
    return se.solve(model(DECAY + more), [3, 5], after=after, **options)


def left(*powers):
    return pytest.approx(800 * np.exp(-np.array(powers)), rel=1e-6)


def test_a_new_infected_species_starts_as_the_new_model_says_and_adds_its_cases():
    first = se.solve(model("I -> 0 @ 1 | I(0) = 8 | infected: I"), 3)
    both = model("I -> 0 @ 1 | J -> 0 @ 1 | I(0) = 50 | J(0) = 5 | infected: I, J")
    later = se.solve(both, [3, 5], after=first).isel(time=0)
    found = [later[name].item() for name in ("I", "J", "cumulative_infections")]
    assert found == pytest.approx([8 * math.exp(-3), 5, 13]) and later.attrs["leg"] == 1


def test_a_scheduled_parameter_follows_the_new_models_schedule():
    later = second_leg("| at 1: k = 0.3", first_leg("| at 1: k = 0.1"))
    assert later.X.values == left(0.7, 1.3)


def test_a_parameter_that_a_when_has_set_keeps_its_value_and_says_so_if_overruled():
    when = "| when X < 900: k = 0.1"
    first = first_leg(when)
    with pytest.warns(se.StochepiWarning, match="has set k in the earlier result, it keeps"):
        later = se.solve(model(DECAY + when).replace(k=0.7), [3, 5], after=first)
    assert later.X.values == left(0.3, 0.5)


@pytest.mark.parametrize(
    ("event", "added"),
    [
        ("at 3: X = X + 70", 0),  # the same event, with another value
        ("at 3: X = X + 100 | at 3: k = 0.5", 0),
        ("when X < 900: X = X + 70", 70),
    ],
)
def test_an_event_at_the_join_fires_unless_the_earlier_leg_had_its_twin(event, added):
    later = second_leg(f"| {event}", first_leg("| at 3: X = X + 100"))
    assert later.X.values[0] == pytest.approx(800 * math.exp(-1.5) + 100 + added)


@pytest.mark.parametrize(
    ("event", "added"),
    [("when t > 1: X = X + 100", 0), ("when t > 2: X = X + 100", 0), ("when t > 2: X = X + 7", 7)],
)
def test_a_when_that_has_fired_is_known_by_its_trigger_or_by_what_it_does(event, added):
    first = first_leg("| when t > 1: X = X + 100")
    assert second_leg(f"| {event}", first).X.values[0] == pytest.approx(first.X.values[-1] + added)


def test_a_change_of_counts_that_the_earlier_leg_missed_is_pointed_out():
    with pytest.warns(se.StochepiWarning, match="comes before the end .* t = 3, which did not"):
        later = second_leg("| at 1: X = X + 100", first_leg())
    assert later.X.values == left(1.5, 2.5)


def test_measures_are_of_their_whole_windows():
    measures = (
        "| measure early = mean(X) to 2 | measure across = mean(X) from 1 | measure top = max(X)"
    )
    later = second_leg(measures, first_leg(measures))
    means = [800 * (1 - math.exp(-1)), 400 * (math.exp(-0.5) - math.exp(-2.5)), 800]
    assert [later[name].item() for name in ("early", "across", "top")] == pytest.approx(means)


def test_a_result_that_was_cut_short_does_not_give_its_measures():
    measures = "| measure least = min(X) | measure last = final(X)"
    whole = se.solve(model(DECAY + measures), [0, 3, 9])
    with pytest.warns(se.StochepiWarning, match="does not give least up to t = 3,"):
        later = second_leg(measures, whole.isel(time=[0, 1]))
    assert [later.least.item(), later["last"].item()] == left(2.5, 2.5)


def test_draws_go_on_unless_the_new_call_or_the_new_model_has_other_values():
    first = first_leg(draws={"k": [0.1, 0.2]})
    assert second_leg("", first).X.values[:, -1] == left(0.5, 1)
    assert second_leg("", first, draws={"k": [1, 3]}).X.values[:, -1] == left(2.3, 6.6)
    faster = se.solve(model(DECAY).replace(k=1), [3, 5], after=first)
    assert faster.X.values[:, -1] == left(2.3, 2.6)
    with pytest.raises(se.StochepiError, match="has 2 draws, and draws= has 3"):
        second_leg("", first, draws={"k": [1, 2, 3]})


def test_many_draws_may_go_on_from_one_solution():
    assert second_leg("", first_leg(), draws={"k": [1, 3]}).X.values[:, -1] == left(3.5, 7.5)


def test_a_calendar_must_go_on_and_a_state_must_be_known():
    dated = first_leg("| calendar: 2020-03-01")
    with pytest.raises(se.StochepiError, match="has the calendar 2020-03-01"):
        second_leg("", dated)
    drawn = first_leg(draws={"k": [0.1, 0.2]})
    with pytest.raises(se.StochepiError, match="X is NaN at t = 3"):
        second_leg("", drawn.where(drawn.draw == 0))
    with pytest.raises(se.StochepiError, match="lacks any values"):
        second_leg("", drawn.isel(draw=[]))


@pytest.mark.parametrize(
    ("asked", "runs"), [(None, [7, 3, 5]), (np.arange(3), [7, 3, 5]), (np.array([5, 7]), [5, 7])]
)
def test_each_run_goes_on_from_its_own_state_whatever_their_order(asked, runs):
    made = first_leg().expand_dims(run=[7, 3, 5]).assign_attrs(kind="ensemble")
    made["X"] = 0 * made.X + 10 * made.run
    earlier = earlier_of(made, "ensemble", own_system(model(DECAY)), NO_DRAWS, asked)
    assert earlier.runs.tolist() == runs
    assert earlier.opening.state[0, 0, earlier.places(np.array([5, 7]))].tolist() == [50, 70]
    with pytest.raises(se.StochepiError, match="has 3 runs, and not all"):
        earlier_of(made, "ensemble", own_system(model(DECAY)), NO_DRAWS, np.array([5, 6]))
