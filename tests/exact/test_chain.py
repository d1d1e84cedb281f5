"""Small chains and their tables, against rates written out by hand."""

import math

import numpy as np
import pytest
from support import model

from stochepi.exact import results
from stochepi.exact.budget import Budget, TooLarge
from stochepi.exact.chain import Chain
from stochepi.exact.space import Space
from stochepi.model.model import system_of

BIRTH_DEATH = "I -> 2 I @ 0.3 | I -> 0 @ 0.2 | I(0) = 3 | infected: I"


def boxed(text, low, high, *arguments):
    system = system_of(model(text))
    space = Space(system, range(len(system.network.species)), *arguments)
    space.low, space.high = np.array(low), np.array(high)
    return space


def test_jumps_out_of_the_box_leave_by_their_own_faces():
    chain = Chain.on(boxed(BIRTH_DEATH, [2], [4]), Budget())
    assert (chain.states.tolist(), chain.at_start.tolist()) == ([[2, 3, 4]], [0, 1, 0])
    np.testing.assert_allclose(chain.moves.toarray(), [[0, 0.6, 0], [0.6, 0, 0.9], [0, 0.8, 0]])
    # The ways out are: gone, beyond the limit, the low face and the high one.
    np.testing.assert_allclose(chain.exits.toarray(), [[0, 0, 0.4, 0], [0] * 4, [0, 0, 0, 1.2]])
    assert chain.open_faces.tolist() == [True, True]


def test_the_state_with_no_infection_is_a_way_out_only_if_it_absorbs():
    space = boxed(BIRTH_DEATH, [0], [3])
    chain = Chain.on(space, Budget())
    assert chain.extinction_rates == pytest.approx([0.2, 0, 0])
    assert chain.open_faces.tolist() == [False, True]
    kept = Chain.on(space, Budget(), absorbing=False)
    assert kept.states.tolist() == [[0, 1, 2, 3]] and not kept.extinction_rates.any()


def test_only_states_that_can_be_reached_are_kept_and_any_stage_is_infection():
    text = "E -> I @ 3 | I -> 0 @ 2 | E(0) = 1 | infected: E, I"
    chain = Chain.on(boxed(text, [0, 0], [1, 1]), Budget())
    assert chain.states.T.tolist() == [[0, 1], [1, 0]]
    assert (chain.start, chain.extinction_rates.tolist()) == (1, [2, 0])
    assert chain.can_leave(np.array([0.5, 0])).tolist() == [True, True]
    assert chain.can_leave(np.array([0, 0.5])).tolist() == [False, True]


def test_the_case_that_reaches_the_limit_leaves_by_a_way_of_its_own():
    chain = Chain.on(boxed(BIRTH_DEATH, [0, 0], [4, 1], True, 2), Budget())
    infected, counted = chain.states
    np.testing.assert_allclose(chain.exits.toarray()[:, 1], 0.3 * infected * (counted == 1))
    assert chain.size == 7 and not chain.open_faces.any()


@pytest.mark.parametrize(("first", "lowest"), [(999, 0), (1000, 1000)])
def test_a_table_starts_at_zero_unless_the_counts_are_large(first, lowest):
    space = boxed(f"0 -> A @ 1 | 0 -> B @ 1 | A(0) = {first}", [first, 0], [first + 1, 2])
    chain = Chain.on(space, Budget(), absorbing=False)
    chances = np.arange(6.0)
    coords, tabulate = results.tabulation(space, chain, [1, 0])
    assert coords["A"].tolist() == list(range(lowest, first + 2))
    assert tabulate(chances)[:, -2:].tolist() == [[0, 3], [1, 4], [2, 5]]
    assert results.tabulation(space, chain, [])[1](chances) == 15
    with pytest.raises(TooLarge, match=r"a table of 3.0e\+08 numbers"):
        results.tabulation(space, chain, [1], copies=10**8)


def test_a_budget_is_used_up():
    budget = Budget(work=1000)
    budget.spend(700)
    with pytest.raises(TooLarge, match=r"at least 4e\+02 more multiplications"):
        budget.spend(400)


@pytest.mark.parametrize(
    ("end", "arguments", "low", "high"),
    [
        # With no infection S stays at 10,000, and I falls from 400 to 147.
        (1.0, (), [9795, 117], [10_000, 445]),
        (math.inf, (), [0, 0], [10_000, 10_400]),
        (1.0, (True, 50), [9795, 117, 0], [10_000, 449, 49]),
    ],
)
def test_a_first_box_takes_in_a_hard_limit_if_there_is_no_end_or_cases_are_counted(
    end, arguments, low, high
):
    text = "S + I -> 2 I @ 1e-12 | I -> 0 @ 1 | S(0) = 10000 | I(0) = 400"
    space = boxed(text, [], [], *arguments)
    space.surround_ode(end, 2.0)
    np.testing.assert_allclose([space.low, space.high], [low, high], atol=1, rtol=0)


@pytest.mark.parametrize(("first", "low"), [(60, 0), (100, 75)])
def test_a_box_reaches_down_to_extinction_if_the_infected_come_near_it(first, low):
    space = boxed(f"I -> 2 I @ 1 | I -> 0 @ 1 | I(0) = {first} | infected: I", [], [])
    space.surround_ode(1.0, 2.0)
    assert space.low.tolist() == [low]


def test_only_what_the_wanted_species_depend_on_is_tracked():
    system = system_of(model("0 -> A @ 1 | A -> B @ 1 | B + C -> C + D @ 1 | 0 -> E @ 1"))
    space = Space(system, [system.network.index["B"]])
    assert [system.network.species[i] for i in space.species] == ["B", "A", "C"]
    assert space.channels.tolist() == [True, True, True, False]


def test_too_many_species_that_move_are_refused():
    with pytest.raises(TooLarge, match="a dimension for each of 41 species"):
        boxed(" | ".join(f"A{k} -> 0 @ 1" for k in range(41)), [], [])
