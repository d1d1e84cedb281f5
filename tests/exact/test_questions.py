"""Questions for the master equation that are small enough to answer by hand."""

import math

import numpy as np
import pytest
from scipy import stats
from support import model

import stochepi as se
from stochepi.exact import long_run, questions
from stochepi.exact.budget import Budget, TooLarge
from stochepi.model.model import system_of

PAIR = "S + I -> 2 I @ 3 | I -> S @ 1 | S(0) = 1 | I(0) = 1"
CHRONIC = "I -> R @ 3 | I -> C @ 1 | C + S -> C + I @ 1 | I(0) = 2 | infected: I, C"


@pytest.mark.parametrize(
    ("text", "is_linear"),
    [
        ("I -> 2 I @ 1", True),
        ("I + W -> 2 I + W @ 1 | W(0) = 2 | 0 -> Z @ 1", True),  # W never moves
        ("I + W -> 2 I + W @ 1 | W -> 0 @ 1", False),
        ("I -> 2 I @ 1 | 2 I -> I @ 1", False),
    ],
)
def test_the_infected_branch_only_if_no_case_alters_the_rates_of_another(text, is_linear):
    system = system_of(model(f"{text} | I -> J @ 1 | J -> 0 @ 1 | infected: I, J"))
    assert long_run._is_linear(system) == is_linear


@pytest.mark.parametrize(
    ("births", "may_never_end"),
    [
        ("I -> 2 I @ 3 | 2 I -> I @ 1", False),
        ("I -> 2 I @ 3 | I -> 0 @ rate(I / (1 + I))", True),
        ("I -> 2 I @ 0.5 | J -> 2 J @ 3 | I -> J @ 1", True),
        ("I -> 2 I @ 0.5 | J -> 2 J @ 3", False),  # J never appears
    ],
)
def test_an_infection_may_never_end_if_some_of_it_has_no_ceiling(births, may_never_end):
    text = f"{births} | I -> 0 @ 1 | J -> 0 @ 1 | I(0) = 1 | infected: I, J"
    space = questions.infection_space(system_of(model(text)))
    assert long_run._may_never_end(space) == may_never_end


def test_the_error_of_a_mean_time_is_in_its_units():
    quick, slow = (
        se.exact.mean_extinction_time(model(f"I -> 0 @ {rate} | I(0) = 2 | infected: I"))
        for rate in (1, 1e-6)
    )
    assert (quick.item(), slow.item()) == pytest.approx((1.5, 1.5e6))
    assert slow.error_bound == pytest.approx(1e6 * quick.error_bound) and slow.error_bound > 0
    assert (slow.error_kind, slow.states) == ("bound", 2)


def test_a_case_that_never_ends_leaves_no_mean_time_and_no_settled_law():
    found = se.exact.mean_extinction_time(model(CHRONIC))
    assert (found.item(), found.error_bound) == (math.inf, 0)
    with pytest.raises(se.ModelError, match="states from which it never goes"):
        se.exact.quasi_stationary(model(CHRONIC))


def test_an_infection_with_no_ceiling_needs_no_chain():
    growing = model("I -> 2 I @ 3 | I -> 0 @ 1 | I(0) = 1 | infected: I")
    found = se.exact.mean_extinction_time(growing)
    assert (found.item(), found.error_bound, found.states) == (math.inf, 0, 0)
    with pytest.raises(se.ModelError, match="no ceiling"):
        se.exact.quasi_stationary(growing)


def test_the_error_of_a_slow_iteration_allows_for_all_that_is_still_to_go():
    # Given survival, a share 1 / 1.5 of the way is left after each iteration.
    stages = model("E -> I @ 1.5 | I -> 0 @ 1 | E(0) = 1 | infected: E, I")
    found = se.exact.quasi_stationary(stages)
    missed = 2 * found.sel(E=1, I=0).item()
    assert found.error_kind == "estimate" and 1e-11 < missed < 1e-9
    assert missed < found.error_bound < 1.6 * missed
    with pytest.raises(TooLarge, match="more multiplications"):
        long_run.rate_of_extinction(system_of(stages), Budget(work=10_000))


def test_the_rate_of_extinction_is_the_least_eigenvalue():
    found = long_run.rate_of_extinction(system_of(model(PAIR)), Budget())
    assert found.answer == pytest.approx(3 - math.sqrt(7), rel=1e-9)
    assert found.error_kind == "estimate" and 0 < found.error < 1e-9


def test_an_outbreak_that_leaves_a_chronic_case_has_no_final_size():
    found = se.exact.final_size(model(CHRONIC))
    np.testing.assert_allclose(found, [0, 0, 9 / 16])
    assert found.beyond == pytest.approx(7 / 16)
    stuck = se.exact.final_size(model(CHRONIC).replace(I=0, C=1))
    assert (stuck.sum().item(), stuck.beyond) == (0, 1) and stuck.error_bound < 1e-11


def test_final_sizes_count_the_first_cases():
    trio = model("S + I -> 2 I @ 3 | I -> R @ 1 | S(0) = 1 | I(0) = 2")
    np.testing.assert_allclose(se.exact.final_size(trio), [0, 0, 1 / 16, 15 / 16])
    np.testing.assert_allclose(se.exact.final_size(trio, up_to=2), [0, 0, 1 / 16])
    assert se.exact.final_size(trio).beyond < 1e-15
    with pytest.raises(se.StochepiError, match="up_to"):
        se.exact.final_size(trio, up_to=1)
    with pytest.raises(se.ModelError, match="could have 5,000,001 sizes"):
        se.exact.final_size(trio, up_to=5_000_000)


def test_imports_are_refused_if_they_run_at_all():
    with pytest.raises(se.ModelError, match="extinction is never final"):
        se.exact.extinction_by(model(f"{PAIR} | S -> I @ 0.1"), [1])


@pytest.mark.parametrize(
    ("species", "dims"),
    [(None, ("A", "B")), ("B", ("B",)), (["C", "A", "C"], ("C", "A"))],
)
def test_a_distribution_has_the_species_that_are_named_or_else_the_free_ones(species, dims):
    decay = model("A -> B @ 1 | B -> C @ 1 | A(0) = 3 | infected: none")
    found = se.exact.distribution(decay, [0.5, 2], species=species)
    assert found.dims == ("time", *dims)
    chance = {"A": math.exp(-2), "B": 2 * math.exp(-2), "C": 1 - 3 * math.exp(-2)}[dims[0]]
    marginal = found.sel(time=2).sum(dims[1:])
    np.testing.assert_allclose(marginal, stats.binom.pmf(range(4), 3, chance), rtol=1e-10)


def test_the_bound_is_of_what_has_left_the_box_by_the_last_time():
    # A rare jump that is far longer than the first box.
    jumps = model("I -> 0 @ 1 | I -> 41 I @ 1e-10 | I(0) = 1 | infected: I")
    times = [0.01, 0.1, 3]
    lost = 1e-10 * (1 - math.exp(-3))
    for found in (se.exact.extinction_by(jumps, times), se.exact.distribution(jumps, times)):
        assert found.error_bound == pytest.approx(lost, rel=0.02, abs=0)


def test_only_a_cheap_answer_refuses_many_stages():
    stages = " | ".join(f"I{k} -> I{k + 1} @ 1" for k in range(9))
    names = ", ".join(f"I{k}" for k in range(9))
    system = system_of(model(f"{stages} | I0(0) = 1 | infected: {names}"))
    with pytest.raises(TooLarge, match="too many infected species"):
        questions.early_extinction(system, 3, 7.0, cheap=True)
    chance, error = questions.early_extinction(system, 3, 7.0, cheap=False)
    assert chance == pytest.approx(stats.gamma.cdf(7, 9)) and error < 1e-9
