"""Endemic states below R0 = 1, and the chances that theory gives a comparison."""

import math
from types import SimpleNamespace as Made

import numpy as np
import pytest
from support import model

from stochepi.comparison.options import Options
from stochepi.comparison.plan import make_plan
from stochepi.comparison.theory import FadeOut, Theory, _stable_endemic_cases
from stochepi.model.model import own_system

# Its endemic states solve b (1 + I / 25) (1 - I / 100) = 1.
TOWN = "S + I -> 2 I @ b * (1 + I / 25) / 100 | I -> S @ 1 | b = 0.8 | S(0) = 99 | I(0) = 1"
STABLE = np.roots([-1 / 2500, 1 / 25 - 1 / 100, 1 - 1 / 0.8]).max()
CHAIN = model("I -> 2 I @ 0.5 | I -> 0 @ 1 | I(0) = 1 | infected: I")


def cases(subject):
    return _stable_endemic_cases(own_system(subject), 0.0)


def test_the_stable_state_is_found_only_above_the_fold():
    assert cases(model(TOWN)) == pytest.approx(STABLE)
    assert cases(model(TOWN).replace(b=0.6)) is None


def test_of_two_stable_states_the_higher_is_told_in_any_unit_of_time():
    growth = "exp(-1e-6 * (I - 10) * (I - 20) * (I - 30) * (I - 40))"
    steps = model(
        f"S + I -> 2 I @ 1e-3 * {growth} / max(S, 1) | I -> S @ 1e-3 | S(0) = 49 | I(0) = 1"
    )
    assert cases(steps) == pytest.approx(40)


def test_a_state_that_imports_keep_up_does_not_count():
    assert cases(model(TOWN + "| S -> I @ 0.001 | infected: I")) is None


def test_in_linked_groups_it_is_what_a_flood_of_cases_leaves():
    ring = 0.1 * np.roll(np.eye(40), 1, axis=1)
    towns = model(TOWN).stratify(40, movement=ring, values={"S": [99] * 40, "I": [1] * 40})
    assert own_system(towns).network.is_linked
    assert cases(towns) == pytest.approx(40 * STABLE, rel=1e-3)
    assert cases(towns.replace(b=0.6)) is None


def theory_of(subject, **options):
    plan = make_plan(subject, Options.of(engine="native", threshold=1, **options), 1)
    return Theory.of(plan, plan.whole)


def test_an_endemic_state_is_told_only_if_r0_is_below_one():
    below, above = (theory_of(model(TOWN).replace(b=b), horizon=1) for b in (0.8, 1.2))
    assert below.endemic_cases == pytest.approx(STABLE) and above.endemic_cases is None


@pytest.mark.parametrize("exact", [None, True, False])
def test_the_master_equation_runs_from_the_start_to_the_horizon(exact):
    """The first event is an end with the chance 2/3, and comes at the rate 1.5."""
    expected = math.nan if exact is False else 2 / 3 * (1 - math.exp(-1.5))
    found = theory_of(CHAIN, start=5, horizon=6, exact=exact).p_exact
    assert found == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("is_shallow", "chance", "is_given"),
    [(False, 0.3, True), (True, 0.3, False), (True, 0.009, True)],
)
def test_the_theory_of_a_shallow_trough_is_given_only_if_tiny(
    is_shallow, chance, is_given, monkeypatch
):
    monkeypatch.setattr(FadeOut, "of", lambda _: Made(is_shallow=is_shallow, probability=chance))
    assert (theory_of(CHAIN, horizon=1, exact=False).fade_out is not None) == is_given
