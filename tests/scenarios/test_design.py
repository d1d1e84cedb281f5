"""What an experiment is asked, and how the scenarios' numbers are laid side by side."""

import math
import pickle

import numpy as np
import pytest
from support import model

import stochepi as se
from stochepi.execution.scheduling import Workers
from stochepi.model.model import own_system
from stochepi.scenarios import layout, reason
from stochepi.scenarios.decision import Decision
from stochepi.scenarios.design import Design
from stochepi.scenarios.statistics import Measured

TEXT = "A -> B @ k | k = 5 | A(0) = 10 | measure made = final(B) | measure half = first(B > 5)"
DECAY = model(TEXT)
SIR = model("S + I -> 2 I @ 0.01 | I -> R @ 1 | S(0) = 50 | I(0) = 3 | measure well = min(S)")


def design(*models, times=None, draws=None, horizon=2, start=0):
    return Design.of(dict(zip("abc", models, strict=False)), times, draws, horizon, start, ())


def herds(labels="x, y"):
    return model(
        f"groups g: {labels} | S_g + I_g -> 2 I_g @ 0.01 | I_g -> 0 @ 1 | S_g(0) = 50 | "
        "I_g(0) = 3 | links roads from x: y 1 | move I_g over roads @ 1 | measure well = min(S)"
    )


def test_paths_are_kept_only_at_times_that_are_given():
    assert design(DECAY).times.tolist() == []
    assert design(DECAY, times=[0, 1]).times.tolist() == [0, 1]


def test_a_stated_horizon_outranks_a_later_natural_one():
    slow = DECAY.replace(k=0.01)
    assert design(slow, model(f"{TEXT} | horizon: 3"), horizon=None).horizon == 3
    assert design(DECAY, slow, horizon=None).horizon == pytest.approx(200 * math.log(100), rel=0.1)


def test_a_design_goes_to_another_process_without_its_compiled_settings():
    asked = design(DECAY, times=[0, 1])
    assert asked.settings[0].times.tolist() == [0, 1, 2]
    copy = pickle.loads(pickle.dumps(asked))
    assert "settings" not in vars(copy) and copy.settings[0].times.tolist() == [0, 1, 2]


def test_groups_are_kept_only_if_every_scenario_links_the_same():
    assert design(herds(), herds()).groups == ["x", "y"]
    assert design(herds(), herds("x, y, z")).groups == design(herds(), SIR).groups == []


def test_only_what_every_scenario_measures_is_compared():
    with pytest.warns(se.StochepiWarning, match="Not every scenario has left, so"):
        assert design(DECAY.measure(left="final(A)"), DECAY).measures == ["made", "half"]


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (model(f"{TEXT} | calendar: 2020-03-01"), "'a' has none; 'b' has 2020-03-01"),
        (DECAY.measure(made="max(B)"), "'made' is a final in one scenario and a max in another"),
    ],
)
def test_scenarios_must_mean_the_same_by_a_time_and_by_a_measure(other, message):
    with pytest.raises(se.ModelError, match=message):
        design(DECAY, other)


def test_draws_may_set_a_count_of_linked_groups_only_if_the_scenarios_agree_on_it():
    with pytest.raises(se.ModelError, match="'a' and 'b' differ in S_y"):
        design(herds(), herds().replace(S_y=70), draws={"S_y": [5, 6]})


def joined(asked, outcomes, paths):
    systems = [own_system(x) for x in asked.models.values()]
    return layout.together(asked, outcomes, paths, systems, ("run",), layout.IN_THE_ODE)


def test_numbers_that_differ_only_by_rounding_are_made_the_same():
    """That is 1e-7 of a value, and for a time 1e-6 of the span, which is 100 here."""
    asked = design(DECAY, DECAY, start=1000, horizon=1100)
    first = {"made": np.array([7000, 7000, 0.007]), "half": np.full(3, 1050.0)}
    second = {
        "made": first["made"] + [5e-4, 9e-4, 1e-6],
        "half": first["half"] + [0.9e-4, 1.03e-4, 0],
    }
    found = joined(asked, [first, second], [{}, {}])
    assert np.equal(*found["made"][1]).tolist() == [True, False, False]
    assert np.equal(*found["half"][1]).tolist() == [True, False, True]


def test_a_measure_has_each_of_its_definitions():
    asked = design(SIR, SIR.measure(well="min(S + R)"), SIR)
    found = joined(asked, [{}] * 3, [{}] * 3)
    assert (found["well"][2], found["total"][2]) == ({"definition": "min(S) or min(S + R)"}, {})


def test_a_path_that_a_scenario_lacks_is_zero_a_constant_or_unknown():
    richer = model(f"{TEXT} | B -> C @ 1 | at 1: k = 2 | flow lost: B -> C")
    path = (("run", "time"), np.array([[3.0, 4]]), {})
    paths = [{}, dict.fromkeys(["C", "k", "lost"], path)]
    found = joined(design(DECAY, richer, times=[0, 2]), [{}, {}], paths)
    np.testing.assert_equal([found[x][1][0, 0] for x in paths[1]], [[0, 0], [5, 5], [np.nan] * 2])


def test_outcomes_by_group_are_kept_if_every_scenario_has_them():
    asked = design(herds(), herds())
    first, second = ((("run", "group"), np.array([x]), {"n": x[0]}) for x in ([3, 4], [5, 6]))
    paths = [{"group_total": first, "group_peak": first}, {"group_total": second}]
    found = joined(asked, [{}, {}], paths)
    dims, values, attrs = found["group_total"]
    assert (dims, attrs) == (("scenario", "run", "group"), {"n": 3})
    assert values.tolist() == [[[3, 4]], [[5, 6]]] and "group_peak" not in found
    assert layout.coordinates(asked, found) == {"scenario": ["a", "b"], "group": ["x", "y"]}


def test_a_wrong_choice_is_looked_into_at_a_draw_where_the_ode_misses(monkeypatch):
    """The comparison is of that draw's model, in the whole counts that its runs had."""
    asked = design(DECAY, DECAY.replace(k=4), draws={"A": [10, 201.3, 30]})
    ode = np.array([[100.0, 40, 50], [60, 60, 60]])
    runs = (ode + [[-1, -38, -3], [0, 0, 0]])[..., None]
    decision = Decision(Measured("made", "final", runs, ode))
    monkeypatch.setattr(reason, "_cause", lambda subject, *_: f"A is {subject.initial['A']:g}.")
    assert reason.reason(asked, decision, 1, Workers(1, None)) == (
        "With a, the ODE gives 63.3 for made, and the runs 49.3 on average. By a comparison of "
        "400 runs, at row 1 of the draws (A = 201.3): A is 201."
    )
    monkeypatch.setattr(reason, "_cause", lambda *_: "")
    assert reason.reason(asked, decision, 1, Workers(1, None)).endswith(
        "The ODE parts the two scenarios by only 3.33, so that decides."
    )
