"""Where branching theory stops being good enough, and what the endings do then."""

import math
from contextlib import nullcontext

import numpy as np
import pytest
from support import model

import stochepi as se

DYING = "I -> 2 I @ 1 | I -> 0 @ 3 | infected: I"


def sir(hosts, r0):
    return model(f"S + I -> 2 I @ {r0 / hosts} | I -> R @ 1 | S(0) = {hosts - 1} | I(0) = 1")


def gone_by(time):
    """Kendall's chance for one case of DYING."""
    return 3 * math.expm1(2 * time) / (3 * math.exp(2 * time) - 1)


@pytest.mark.parametrize(
    ("hosts", "r0", "size", "is_short"),
    [
        (600, 2, 100, False),  # half grown, R is 2 (1 - 50 / 600), and the chance falls by 9%
        (500, 2, 100, True),  # by 11%
        (100, 50, 99, False),
        (100, 50, 101, True),  # there are not so many
        (20, 0.3, 21, False),  # it is too unlikely to matter
    ],
)
def test_a_chain_is_short_of_hosts_if_that_lowers_its_chance_by_a_tenth(hosts, r0, size, is_short):
    words = f"A chain of {size} cases would use up much of the {hosts} susceptibles"
    with pytest.warns(se.StochepiWarning, match=words) if is_short else nullcontext():
        se.outbreak_probability(sir(hosts, r0), size)


def test_chain_sizes_warn_of_the_first_size_beyond_them():
    with pytest.warns(se.StochepiWarning, match="A chain of 101 cases .* Its chance, 0.98, may"):
        se.chain_sizes(sir(100, 50), 100)


def test_a_chance_that_is_lost_in_its_error_is_zero():
    assert se.outbreak_probability(model(f"{DYING} | I(0) = 1"), 500) == 0


def test_imports_that_stop_must_all_die_out_too():
    """It is gone before the first case comes, and there is no doubt of that."""
    subject = model(f"{DYING} | at 1: I = I + 1 | at 2: I = I + 3")
    found = se.elimination_probability(subject, [0.5, 1.5, 2.5])
    np.testing.assert_allclose(found, [1, gone_by(0.5), gone_by(1.5) * gone_by(0.5) ** 3], 1e-5)
    assert found.method == "branching process along the ODE" and found.doubt == 0


def test_cases_that_never_compete_need_no_master_equation():
    found = se.elimination_probability(model(f"{DYING} | I(0) = 2"), [0, 0.5])
    np.testing.assert_allclose(found, [0, gone_by(0.5) ** 2], atol=1e-6)
    assert found.method == "branching process along the ODE"


def test_cases_that_compete_at_some_times_go_to_the_master_equation_from_the_start():
    household = model("S + I -> 2 I @ 0.5 | I -> R @ 1 | S(0) = 5 | I(0) = 1")
    found = se.elimination_probability(household, [7, 8, 11], start=7)
    assert found.method == "master equation"
    np.testing.assert_allclose(found, se.exact.extinction_by(household, [0, 1, 4]), atol=1e-6)


def test_with_a_schedule_they_are_doubted_by_the_most_at_any_time():
    household = model("S + I -> 2 I @ 0.5 | I -> R @ k | k = 1 | at 3: k = 2 | S(0) = 5 | I(0) = 1")
    with pytest.warns(se.StochepiWarning, match="From t = 4, .* off by up to"):
        found = se.elimination_probability(household, [0, 4])
    assert found.method == "branching process along the ODE" and found.doubt > 0.02


def test_a_state_of_rest_is_doubted_though_the_solver_crosses_it_in_a_few_steps():
    """Its relative variance reaches 1 by then. Independent cases would be gone in 13.5% of runs."""
    at_rest = se.load("sis").replace(N=100_000, I=50_000)
    with pytest.warns(se.StochepiWarning, match="it is NaN"):
        found = se.elimination_probability(at_rest, [100_000])
    assert np.isnan(found.item()) and found.doubt == pytest.approx(0.15, rel=1e-3)
