import itertools

import numpy as np
import pytest
from matplotlib import pyplot
from support import CATALOG, NATIVE, model

import stochepi as se

SMALL = se.load("sir").replace(N=40)


def line(ax, label):
    (found,) = [each for each in ax.lines if each.get_label() == label]
    return found


def assert_labelled(ax):
    ax.figure.canvas.draw()
    assert ax.get_xlabel() and ax.get_ylabel() and ax.get_legend().get_texts()


@pytest.mark.parametrize("follow", [True, False])
def test_a_comparison_shows_its_own_numbers(follow):
    result = se.compare(se.load("sir"), runs=2000, follow=follow, **NATIVE)
    given = pyplot.subplots(1, 3)[1]
    paths, extinct, sizes = se.plot.comparison(result, given)
    assert paths is given[0]
    np.testing.assert_equal(line(paths, "ODE").get_ydata(), result.ode.I.values)
    assert line(extinct, "died out early").get_ydata()[-1] == result.summary.p_early
    assert line(extinct, "branching theory").get_ydata()[-1] == pytest.approx(0.5)
    assert (
        sum(bar.get_height() for bar in sizes.patches) == 1000
        and "first 1,000" in sizes.get_ylabel()
    )
    for ax in given:
        assert_labelled(ax)


@pytest.mark.parametrize(
    "question",
    ["extinction_by", "mean_extinction_time", "final_size", "quasi_stationary", "distribution"],
)
def test_exact_results_with_runs(question):
    subject = se.load("sis").replace(N=20) if question == "quasi_stationary" else SMALL
    assert_labelled(
        se.plot.exact(
            getattr(se.exact, question)(subject), se.simulate(subject, runs=100, **NATIVE)
        )
    )


@pytest.mark.slow
def test_other_figures_are_labelled():
    runs, sweep = (
        se.simulate(SMALL, runs=20, **NATIVE),
        se.sweep(SMALL, {"r0": [0.5, 2], "N": [50, 500]}, runs=99, **NATIVE),
    )
    for ax in (
        se.plot.ensemble(runs),
        se.plot.linear_noise(se.linear_noise(SMALL), runs),
        se.plot.phase_plane(SMALL, runs=runs),
        se.plot.threshold(sweep),
        se.plot.failure_map(sweep),
    ):
        assert_labelled(ax)
    with pytest.raises(se.StochepiError, match="needs the result of se.sweep"):
        se.plot.threshold(runs)


@pytest.mark.slow
def test_stable_and_unstable_branches():
    ax = se.plot.bifurcation(se.bifurcation(se.load("sis"), "beta", [0.1, 0.5]))
    assert np.nanmax(line(ax, "stable").get_ydata()) == pytest.approx(500)
    assert np.nanmin(line(ax, "unstable").get_xdata()) == pytest.approx(0.25)


@pytest.mark.parametrize(
    "subject",
    [
        *map(se.load, CATALOG),
        model("0 -> a_b_c @ where(t < 1, 1, 2) | a_b_c -> β @ 1 | 0 -> β @ 1 | β -> 0 @ 1"),
    ],
)
def test_no_label_of_a_diagram_overlaps_or_is_cut_off(subject):
    ax = se.plot.network(subject)
    ax.figure.canvas.draw()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert len(boxes) > len(subject.species)
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert all(ax.figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_a_fading_epidemic_is_drawn_so_that_its_trough_and_its_share_show():
    result = se.compare(se.load("sir-vital").replace(size=2), runs=1500, exact=False, **NATIVE)
    se.save(result, "stored.zarr")
    paths, extinct, _ = se.plot.comparison(se.open("stored.zarr"))
    assert paths.get_yscale() == "log" and line(paths, "one case").get_ydata()[0] == 1
    words = {"died out early", "outbreak, then ended", "still going"}
    assert words <= set(paths.get_legend_handles_labels()[1])
    (ended,) = [x for x in extinct.lines if x.get_label().startswith("outbreak, then ended")]
    assert ended.get_ydata()[-1] == pytest.approx(float(result.summary.p_late))
    assert f"{float(result.summary.p_fade_out):.0%} of the outbreaks" in ended.get_label()


@pytest.mark.parametrize("over", [{"r0": [0.5, 4]}, {"gamma": [0.125, 1]}])
def test_the_theory_is_a_curve_with_its_corner_at_one(over):
    sweep = se.sweep(se.load("sir"), over | {"I": [2]}, runs=9, follow=False, **NATIVE)
    r0, chance = max(
        (x.get_data() for x in se.plot.threshold(sweep).lines), key=lambda x: len(x[0])
    )
    assert len(r0) > 50 and np.isclose(r0, 1).any()
    np.testing.assert_allclose(chance, np.minimum(1, r0**-2.0), atol=1e-6)
