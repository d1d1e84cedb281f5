"""What `solve` gives for many draws beside their paths: outlines, progress, and refusals."""

import re

import numpy as np
import pytest
from support import model

import stochepi as se
from stochepi.base.errors import MachineError
from stochepi.deterministic.setting import Setting
from stochepi.deterministic.solve import refuse_if_too_large, solution_variables
from stochepi.execution.progress import Progress
from stochepi.model.model import own_system

# I = 2 n (x - x^2), for x = exp(-t).
LATENT = "E -> I @ 2 | I -> 0 @ 1 | E(0) = n | n = 8 | infected: I"


def setting_of(text, times, draws=None):
    return Setting.of(own_system(model(text)), times, 0, draws, None, "ode")


@pytest.mark.parametrize("sizes", [[8, 20], [8, 20, 5, 12]], ids=["alone", "stacked"])
def test_each_draw_has_its_own_peak_and_end(sizes):
    found = solution_variables(setting_of(LATENT, [4], {"n": sizes}), Progress("draws", 4), True)
    n = np.array(sizes)
    expected = {
        "peak": n / 2,
        "peak_time": np.log(2),
        "end_time": np.log(n + (n * n - 2 * n) ** 0.5),
    }
    for name, values in expected.items():
        np.testing.assert_allclose(found[f"{name} of cases"][1], values, rtol=1e-5)


@pytest.mark.parametrize(("text", "outline"), [(LATENT, False), ("0 -> A @ 3", True)])
def test_there_is_no_outline_unasked_or_without_an_infection(text, outline):
    found = solution_variables(setting_of(text, [1]), Progress("draws", 1), outline)
    assert "peak of cases" not in found


def test_progress_counts_a_stack_at_once_and_the_others_one_by_one():
    setting = setting_of("0 -> A @ where(t < T, 3, 1) | T = 1", [5], {"T": [1, 2, 1, 1, 2, 1]})
    progress, shown = Progress("draws", 16), []
    progress.done, progress.show = 10, shown.append
    solution_variables(setting, progress)
    assert shown == [14, 15, 16]


def test_solutions_that_cannot_fit_in_memory_are_refused_beforehand():
    text = "A -> B @ k | B -> C @ 1 | 0 -> A @ 1 | 0 -> C @ 1 | N = A + B | M = B + C | k = 1"
    with pytest.raises(MachineError, match="3,000,000,000,000 solutions at 101 times") as refusal:
        refuse_if_too_large(setting_of(text, 5, {"k": [1, 2, 3]}), copies=10**12)
    gigabytes = float(re.search(r"need ([\d,.]+) GB", str(refusal.value))[1].replace(",", ""))
    result = 3e12 * 101 * 5 * 8 / 1e9  # of three species and two quantities
    assert 1.2 * result < gigabytes < 2.1 * result  # with a working copy of the species


def test_equations_go_on_where_their_channels_cannot_but_not_with_draws():
    subject = model("X' = -k * r * X | X(0) = 2 | k = 1 | r = 1 | at 1: r = -1")
    assert se.solve(subject, [4]).X.item() == pytest.approx(2 * np.exp(3 - 1))
    with pytest.raises(se.ModelError, match="is negative"):
        se.solve(subject, [4], draws={"k": [1, 2]})


@pytest.mark.parametrize(
    "text",
    [
        "I -> 0 @ 10 | infected: I",  # which could not grow again
        "I -> 0 @ 10 | J -> 2 J @ 0.01 | J(0) = 1 | infected: I, J",
    ],
)
def test_infected_who_fade_below_the_floor_need_no_warning(text):
    assert se.solve(model(f"{text} | I(0) = 1"), [50]).I.item() == 0
