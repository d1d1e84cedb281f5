"""Decisions on made-up runs, whose means and errors can be worked out by hand."""

import math

import numpy as np
import pytest
from scipy import stats

from stochepi.scenarios.decision import Decision
from stochepi.scenarios.reason import _typical
from stochepi.scenarios.statistics import Gap, Measured
from stochepi.scenarios.wording import Words, with_error

SWING = np.tile([-3.0, 3], 5)  # its mean has a standard error of 1
SAME = np.zeros(10)
INF = math.inf


def decision(runs, ode, kind="max", name="n", draws=1, **more):
    runs = np.reshape(runs, (len(runs), draws, -1)).astype(float)
    return Decision(Measured(name, kind, runs, np.reshape(ode, (len(runs), -1)), **more))


def finding(runs, ode, draws=1, strengths=((0.0,),), **more):
    words = Words("abc"[: len(runs)], "pq"[: len(strengths[0])], draws > 1)
    return words.finding(decision(runs, ode, draws=draws, **more), np.array(strengths))


def headline(*decisions):
    return Words("abc"[: len(decisions[0].order)], [], False).headline(decisions)


THREE = [SAME + 30, SAME + 20, SWING + 10]


@pytest.mark.parametrize(
    ("mean", "error", "signed", "text"),
    [
        (1234.567, 0.25, False, "1,234.57 ± 0.25"),
        (1234.567, 250, True, "+1,235 ± 250"),
        (-0.5, 2.5, True, "-0.5 ± 2.5"),
        (0.5, 0, True, "+0.5"),
        (0, math.nan, True, "0"),
    ],
)
def test_a_mean_is_given_to_the_second_digit_of_its_error(mean, error, signed, text):
    assert with_error(mean, error, signed) == text


@pytest.mark.parametrize(("errors", "is_sure"), [(0.99, False), (1.01, True)])
def test_a_gap_is_sure_beyond_students_equivalent_of_three_errors(errors, is_sure):
    mean = errors * stats.t.isf(stats.norm.sf(3), 9)
    gap = Gap.of(SAME[None], SWING[None] + mean)
    assert (gap.mean, gap.error, gap.is_sure) == (pytest.approx(-mean), pytest.approx(1), is_sure)


def test_nine_pairs_that_differ_are_too_few():
    assert not Gap.of(np.array([[0.0, *[1] * 9]]), SAME[None]).is_sure


def test_two_draws_or_two_runs_are_enough_for_an_error():
    assert Gap.of(np.array([[0.0, 2], [6, 8]]), np.zeros((2, 2))).error == pytest.approx(3)
    assert Gap.of(np.array([[0.0, 2]]), np.zeros((1, 2))).error == pytest.approx(1)
    assert math.isnan(Gap.of(np.array([[2.0]]), np.zeros((1, 1))).error)


def test_one_run_with_no_value_leaves_a_gap_unknown():
    gap = Gap.of(np.array([[INF, *SAME + 9]]), np.zeros((1, 11)))
    assert math.isnan(gap.mean) and not gap.is_sure and not gap.is_nothing


def test_with_one_draw_all_the_variance_is_chance():
    assert decision([[0, 0.2, 0.4]], [0.2]).measure.chance_shares.tolist() == [1]


def test_with_draws_a_gap_is_of_their_means():
    gap = Gap.of(np.array([[-2, 0], [0, 0], [0, 1], [1, 4]]), np.zeros((4, 2)))
    assert (gap.mean, gap.draws_below, gap.draws_above) == (0.5, 0.25, 0.5)
    assert gap.error == pytest.approx(stats.sem([-1, 0, 0.5, 2.5]))


@pytest.mark.parametrize(
    ("ode", "words"),
    [
        ([3, 2, 1], "The ODE agrees."),
        ([2, 3, 1], "The ODE puts c first, but its whole order is not that of the runs."),
        ([1, 1, 2], "The ODE is wrong: it puts a and b first."),
        ([1, 1, 1], "The ODE sees no difference."),
        ([1, INF, 1], "The ODE has no value for some."),
        ([1, math.nan, 1], "The ODE has no value for some."),
    ],
)
def test_the_best_is_set_against_the_second_the_baseline_and_the_ode(ode, words):
    assert finding(THREE, ode) == (
        "Best: c, surely. The mean is 10.0 ± 1.0 less than with b and 20.0 ± 1.0 less than with "
        f"a. {words}"
    )


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"is_maximised": True}, "Best: a, surely. The mean is 10 more than with b."),
        ({"is_maximised": True, "kind": "last"}, "Latest: a, surely. The mean is 10 later"),
        ({"kind": "first"}, "Earliest: c, surely. The mean is 10.0 ± 1.0 sooner"),
    ],
)
def test_the_words_suit_the_direction_and_the_kind(more, words):
    assert finding(THREE, [3, 2, 1], **more).startswith(words)


def test_a_close_call_names_the_nearest_rival():
    assert finding([SAME + 3, SAME + 2, SWING], [3, 2, 1]) == (
        "Too close to call: with c it is 2.0 ± 1.0 less than with b. More runs may settle it. "
        "The ODE puts c first."
    )


def test_runs_that_are_the_same_or_have_no_mean_decide_nothing():
    assert finding([SWING, SWING], [1, 1]) == "It is the same in every pair of runs."
    assert finding([SWING, SWING], [1, 2]).endswith("runs, though not in the ODE.")
    assert finding([[1, INF], [1, 2]], [1, 2]).startswith("It has no finite value in some runs")
    assert finding([[1, INF], [1, 2]], [1, 2], kind="duration").startswith("It has no finite")
    assert finding([SWING], [1]) == ""


@pytest.mark.parametrize(
    ("ode", "draws", "words"),
    [
        ([1, 2], 1, "always does"),
        ([INF, INF], 1, "never does"),
        ([1, INF], 1, "comes only with a"),
        ([[1, 1], [1, INF]], 2, "comes in these shares of the draws: 50% with b and 100% with a"),
    ],
)
def test_a_time_that_may_not_come_is_told_by_how_often_it_does(ode, draws, words):
    assert finding([[1, 1, 1, INF], [1, INF, INF, INF]], ode, draws, kind="first") == (
        "It has no mean, since it comes in only some runs: 25% with b and 75% with a. The lowest "
        f"of those is too close to call. In the ODE it {words}."
    )


def test_a_duration_happens_if_it_is_above_nothing():
    happening = decision([[0, 0.5, 0.5, 3]], [0.5], "duration").measure.happening
    assert (happening.means, happening.ode_means) == (0.75, 1)


def test_the_spread_is_parted_and_its_strongest_parameter_named():
    """Within draws the variance is 2. Their means add 8 - 1, and 2 - 1."""
    runs, ode = [[0, 2, 4, 6], [0, 2, 2, 4]], [[1, 5], [1, 3]]
    text = finding(runs, ode, 2, [[0.6, -0.5], [0.1, -0.4]])
    assert text.endswith("22% to 67% of the variance, and the parameters the rest, q above all.")
    assert finding(runs, ode, 2, [[0, 0]]).endswith("the rest.")
    # One parameter may do nothing, and one scenario may be all chance.
    assert finding([[0, 2, 4, 6], [0, 2, 0, 2]], ode, 2, [[0.6, 0]]).endswith("p above all.")
    assert finding([[0, 2, 0, 2]], [[1, 1]], 2, [[0, 1]]) == (
        "Chance makes 100% of the variance, and the parameters the rest."
    )


@pytest.mark.parametrize(("is_maximised", "other"), [(False, "b"), (True, "a")])
def test_a_lead_is_counted_by_draws(is_maximised, other):
    runs = [np.zeros(20), [-1, *[10] * 19]]
    text = finding(runs, np.zeros((2, 20)), 20, is_maximised=is_maximised)
    assert text.endswith(f"It leads {other} in 95% of the draws. The ODE sees no difference.")


def test_the_headline_gives_the_best_on_each_measure():
    lowest = decision(THREE, [3, 2, 1])
    assert headline(lowest, decision(THREE, [3, 2, 1], name="m", is_maximised=True)) == (
        "The best action depends on the measure: c on n; a on m. The ODE agrees."
    )
    assert headline(lowest, decision(THREE, [2, 1, 1], name="m")) == (
        "The best action is c on n and m. The ODE does not show all of that."
    )
    assert headline(lowest, decision(THREE, [1, 1, 2], name="m")) == (
        "The ODE picks the wrong action: it favours a and b on m, but the runs give 10 with c, "
        "against 30."
    )


def test_the_headline_where_nothing_is_best():
    same, close = decision([SAME, SAME], [1, 1]), decision([SAME, SWING], [1, 1])
    time = decision([SAME, SAME + 9], [2, 1], "first", "alarm")
    assert headline(same) == "The scenarios give the same runs."
    idle = decision([SAME, SAME], [1, 1], "last", "idle")
    assert headline(same, idle, time).startswith("The scenarios differ only in alarm,")
    assert headline(same, close, time) == "No scenario is surely the best on any measure."
    assert headline(decision([SAME], [1])).startswith("There is one scenario, a,")


def test_the_typical_draw_has_half_of_the_whole_miss_above_it():
    assert _typical(np.array([0.4, -9, 0.1, 0.5, 0.2, 0.3])) == 0


def test_a_sensitivity_needs_more_draws_than_its_parameters_can_fit():
    columns, means = np.array([[1, 2, 3, 4], [2, 1, 4, 3]]), np.array([[1, 3, 2, 4]])

    def of(draws):
        measure = decision(means[:, :draws], means[:, :draws], draws=draws).measure
        return measure.sensitivities(columns[:, :draws])

    assert np.isnan(of(3)).all()
    # The ranks correlate by 0.6 with each other, and by 0.8 and 0 with the means.
    np.testing.assert_allclose(of(4), [[0.8 / 0.8, -0.48 / (0.8 * 0.6)]])


def test_with_one_parameter_a_sensitivity_is_spearmans_correlation():
    column, means = [3, 1, 4, 1.5, 9], np.array([[2, 7, 1, 8, 2.8], [1, 2, 5, 3, 4]])
    found = decision(means, means, draws=5).measure.sensitivities(np.array([column]))
    np.testing.assert_allclose(found[:, 0], [stats.spearmanr(column, x).statistic for x in means])
    three = decision(means[:, :3], means[:, :3], draws=3).measure
    np.testing.assert_allclose(three.sensitivities(np.array([column[:3]])), [[-1], [0.5]])
