"""Chains of a birth-and-death process, whose sizes follow from the ballot theorem."""

import math
from contextlib import nullcontext

import numpy as np
import pytest
from scipy import stats
from support import model

import stochepi as se
from stochepi.model.model import system_of
from stochepi.theory.branching import Branching, refuse_dead_ends
from stochepi.theory.fade_out import FadeOut

LINEAR = "I -> 2 I @ b | I -> 0 @ 1 | I(0) = 2 | infected: I"
NEW = np.arange(10**5)


def process(birth, more="", **options):
    return Branching(system_of(model(f"{LINEAR} | b = {birth} | {more}")), 3.0, **options)


def dying_with(birth):
    """The chance of each number of new cases."""
    return stats.binom.pmf(NEW, 2 * NEW + 2, birth / (1 + birth)) / (NEW + 1)


def test_extinction_before_each_number_of_new_cases():
    sizes = np.array([1, 2, 3, 40])
    expected = dying_with(1.3).cumsum()[sizes - 1]
    np.testing.assert_allclose(process(1.3).extinction_before(sizes * 1.0), expected, atol=5e-5)


@pytest.mark.parametrize("size", [3, 50, 1500])
def test_the_chance_of_reaching_a_size_is_within_its_error(size):
    chance, error = process(1.02).reaching(size)
    assert abs(chance - (1 - dying_with(1.02)[: size - 2].sum())) < error < 2e-6


def test_the_size_from_which_extinction_is_a_small_risk():
    doomed = 1.3**-2 - dying_with(1.3).cumsum()
    least = 1 + int(np.argmax(doomed / (doomed + 1 - 1.3**-2) < 0.01))
    assert least <= process(1.3).safe_size(0.01, 1e6) <= 1.1 * least
    assert process(1.3).safe_size(0.01, least - 1) is process(0.9).safe_size(0.01, 1e6) is None
    assert process(20).safe_size(0.01, 1e6) == 1
    assert process(12).safe_size(0.005, 2) == 2  # the risk is 0.0069 at first, and then 0.0002


def test_extinction_by_each_time_is_kendalls():
    growth = np.exp(np.array([0, 0, 0.5, 2]))
    found = process(2).extinction_by(np.array([1, 3, 3.5, 5]))
    np.testing.assert_allclose(found, ((growth - 1) / (2 * growth - 1)) ** 2, atol=1e-9)


def test_rates_are_held_if_they_do_not_change_before_the_end():
    held, followed = (process("where(t < 8, 2, 0)", until=end) for end in (8.0, 9.0))
    assert (held.varies, followed.varies) == (False, True)
    assert held.extinction == pytest.approx(1 / 4)
    assert process(2, spread=0.75).extinction == pytest.approx(1 / 1.5**2)
    assert process(2, "at 4: b = 2", spread=0.75).extinction == pytest.approx(1 / 1.5**2)


def test_an_infected_species_that_is_a_dead_end_is_named():
    text = "S + I -> 2 I @ 1 | I -> J @ 1 | I -> K @ 1 | J -> 0 @ 1 | infected: I, J, K | I(0) = 1"
    with pytest.raises(se.ModelError, match="^K is listed as infected but never empties"):
        se.extinction_probability(model(text))


def test_a_trough_is_shallow_unless_a_large_wave_follows_or_nothing_is_left():
    troughs = [(5, 120), (13, 120), (0.015, 90), (0.005, 90), (0, math.inf)]
    assert [FadeOut(0.5, 1, *x).is_shallow for x in troughs] == [False, True, True, False, False]


@pytest.mark.parametrize(
    ("more", "is_dead_end"),
    [
        ("at 5: J -> 0 @ chance(1)", False),
        ("S + J -> I + J @ 1", False),
        ("J -> J + W @ 1", False),  # it infects through the water
        ("J -> J + U @ 1", True),
    ],
)
def test_a_species_is_no_dead_end_if_an_event_empties_it_or_it_leads_to_cases(more, is_dead_end):
    text = "S + W -> I + W @ 1 | I -> I + W @ 1 | I -> J @ 1 | W -> 0 @ 1 | infected: I, J, W"
    with pytest.raises(se.ModelError, match="^J is listed") if is_dead_end else nullcontext():
        refuse_dead_ends(system_of(model(f"{text} | {more}")))


def test_what_is_certain_is_exactly_so():
    assert process(1).extinction == process(0.7).extinction == 1
    assert se.extinction_probability(model("I -> 2 I @ 1 | I(0) = 1 | infected: I")) == 0


def test_a_first_infected_who_never_becomes_a_case_is_not_counted():
    text = "E -> I @ 3 | E -> 0 @ 1 | I -> 0 @ 1 | S + I -> E + I @ 1 | E(0) = 1 | cases: I"
    chances, _ = Branching(system_of(model(f"{text} | infected: E, I")), 0.0).sizes(1)
    # The one host that E came from gives each case more at the rate 3 / 4.
    np.testing.assert_allclose(chances, [1 / 4, 3 / 4 / (1 + 3 / 4)], atol=1e-9)


def test_the_first_chain_has_at_least_one_case_and_leaves_out_later_arrivals():
    text = "I -> 2 I @ 4 | I -> 0 @ 1 | 0 -> I @ 3 | infected: I"
    for first, chance in [(0, 1 / 4), (2, 1 / 16)]:
        system = system_of(model(f"{text} | I(0) = {first}"))
        assert Branching(system, 0.0, first_chain=True).extinction == pytest.approx(chance)
    with pytest.raises(se.ModelError, match="imported into this model after its first cases"):
        Branching(system, 0.0)


def test_first_cases_in_one_of_two_stages_get_no_other():
    text = "E -> I @ 1 | E -> 0 @ 1 | I -> I + E @ 8 | I -> 0 @ 1 | infected: E, I | I(0) = 1"
    found = Branching(system_of(model(text)), 0.0, first_chain=True)
    assert found.extinction == pytest.approx(1 / 4)  # half of the 8 become infectious


def test_a_first_case_that_falls_by_lot_has_the_mean_of_its_chances():
    sir = se.load("sir").replace(N=1e6)
    towns = sir.stratify(2, contacts=np.diag([1, 2]), values={"N": [2.5e5, 7.5e5]})
    assert se.extinction_probability(towns) == pytest.approx(0.25 / 2 + 0.75 / 4, rel=1e-4)


def test_with_no_first_case_it_is_sure_to_die_out():
    assert se.extinction_probability(model(f"{LINEAR} | b = 3").replace(I=0)) == 1


def test_a_trigger_is_left_out_with_a_warning():
    subject = model(f"{LINEAR} | b = 3 | at 0: b = 3 | when I > 50: b = 0")
    with pytest.warns(se.StochepiWarning, match="leaves out the 'when' events"):
        assert se.extinction_probability(subject) == pytest.approx(1 / 9)


def test_an_event_may_not_set_the_infected_after_the_first_cases():
    with pytest.raises(se.ModelError, match="'at 5: I = I ?/ ?2' changes the infected all at once"):
        process(2, "at 5: I = I / 2")


@pytest.mark.parametrize(
    ("events", "chance"),
    [
        ("at 5: U -> I @ chance(0.2)", (1 - 0.2 * 0.75) ** 3),
        ("at 5: U = 6 | at 5: U -> I @ chance(0.2)", (1 - 0.2 * 0.75) ** 6),
        ("at 5: U -> I @ chance(0.2) | at 5: I -> 0 @ chance(0.4)", (1 - 0.2 * 0.6 * 0.75) ** 3),
        (
            "at 5: U -> I @ chance(0.2) | at 5: U = 8 | at 5: I -> 0 @ chance(U / 20)",
            (1 - 0.2 * 0.6 * 0.75) ** 3,
        ),
        ("at 4: U = 5 | at 5: U -> 2 I @ chance(0.2)", (1 - 0.2 * 15 / 16) ** 5),
        ("I(0) = 2 | initially: U -> I @ chance(0.2)", (1 - 0.2 * 0.75) ** 3 / 16),
        ("I(0) = 2 | at 1: U -> I @ chance(0.2)", 1 / 16),  # that was before the start
    ],
)
def test_first_cases_that_an_event_draws_are_binomial(events, chance):
    text = f"I -> 2 I @ 4 | I -> 0 @ 1 | U -> 0 @ 0 | U(0) = 3 | infected: I | {events}"
    assert Branching(system_of(model(text)), 3.0).extinction == pytest.approx(chance)
