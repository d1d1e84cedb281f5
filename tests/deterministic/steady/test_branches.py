"""Continuation on models so small that their branches are known in closed form."""

import math

import numpy as np
import pytest
from support import model

import stochepi as se
from stochepi.deterministic.steady import bifurcation, continuation
from stochepi.deterministic.steady.continuation import Family, Locus
from stochepi.deterministic.steady.special_points import Branch, stations, with_transcritical

FOLD = model("0 -> X @ rate(1 + X^2) | X -> 0 @ k | k = 3")  # k = X + 1 / X


def branch(subject, low, high, value, counts):
    family = Family(subject, "k", low, high)
    counts = np.array(counts, float)
    locus = Locus(family, counts > 0)
    seed = np.append(np.log(counts[counts > 0]), family.position(value))
    points, is_whole = locus.branch_through(seed)
    assert is_whole
    return Branch(locus, points)


def special(family, along):
    return [(x.special, family.value(x.position), x.direction) for x in along if x.special]


@pytest.mark.parametrize(
    ("low", "high", "quarter"),
    [(2, 10, 4), (8, 40, 16), (-4, 400, 97), (0, 8, 2), (0.5, 40.5, 1.5)],
)
def test_positions_are_by_ratio_only_in_a_wide_positive_range(low, high, quarter):
    family = Family(FOLD, "k", low, high)
    assert (family.value(0.25), family.position(quarter)) == pytest.approx((quarter, 0.25))


def test_a_branch_is_followed_round_a_fold_in_small_steps():
    found = branch(FOLD, 1.7, 4.25, 2.5, [2])
    family, (logs, positions) = found.locus.family, np.transpose(found.points)
    counts = np.exp(logs)
    np.testing.assert_allclose(1.7 + 2.55 * positions, counts + 1 / counts, rtol=1e-9)
    assert counts[[0, -1]] == pytest.approx([0.25, 4]) and (np.diff(counts) > 0).all()
    assert 0.015 < np.abs(np.diff(positions)).max() < 0.025 and len(counts) < 120
    along = stations(found, [family.position(10 / 3)])
    assert special(family, along) == [("fold", pytest.approx(2), "")]
    counts = np.array([x.equilibrium.state["X"] for x in along])
    assert (np.diff(counts) > 0).all()
    assert np.isclose(counts, 3).sum() == np.isclose(counts, 1 / 3).sum() == 1
    assert all(
        x.equilibrium.stable == (x.equilibrium.state["X"] < 1) for x in along if not x.special
    )


def test_a_rising_count_takes_steps_of_a_small_share_of_itself():
    subject = model("0 -> X @ exp(2 * k) | X -> 0 @ 1 | 0 -> Y @ 1e-6 | Y -> 0 @ 1 | k = 0")
    logs = np.array(branch(subject, 0, 1.5, 0, [1, 1e-6]).points)[:, 0]
    assert np.diff(logs)[3:-1] == pytest.approx(0.04, abs=0.005)


def test_the_tangent_is_the_slope_of_the_curve():
    locus = Locus(Family(FOLD, "k", 2, 6), np.array([True]))
    for count in (2, 5):
        by_log, by_position = locus.tangent(
            np.array([math.log(count), (count + 1 / count - 2) / 4])
        )
        assert by_position / by_log == pytest.approx((count - 1 / count) / 4, rel=1e-5)
    assert locus.at(np.array([0.9, 0.7]), 0.125) == pytest.approx([math.log(2), 0.125], abs=1e-12)
    assert locus.at(np.array([0.9, 0.7]), -0.2) is None


def test_a_closed_branch_comes_back_to_its_seed():
    loop = model("0 -> X @ rate(1 + X^2) | X -> 0 @ 2.25 - k^2 | k = 0")
    found = branch(loop, -1, 1, math.sqrt(2.25 - 1.25 - 0.8), [1.25])
    assert found.points[0] is found.points[-1]
    values = [found.locus.family.value(point[-1]) for point in found.points]
    assert np.abs(np.diff(values)).sum() == pytest.approx(2, abs=0.02)


def test_the_brusselator_has_a_hopf_point_at_one_plus_a_squared(monkeypatch):
    monkeypatch.setattr(continuation, "_POSITION_STEP", 0.2)  # each step builds models
    subject = model("0 -> X @ 2 | 2 X + Y -> 3 X @ 1 | X -> Y @ k | X -> 0 @ 1 | k = 4")
    found = branch(subject, 3.7, 6, 4, [2, 2])
    assert special(found.locus.family, stations(found, [])) == [("hopf", pytest.approx(5), "")]


def test_branches_as_a_dataset(monkeypatch):
    monkeypatch.setattr(bifurcation, "_EVEN_SEEDS", 3)  # each costs a search
    monkeypatch.setattr(continuation, "_POSITION_STEP", 0.2)
    sis = model("S + I -> 2 I @ 0.01 | I -> S @ k | k = 1 | S(0) = 99 | I(0) = 1")
    found = se.bifurcation(sis, "k", [1.7, 0.6, 0.8])
    assert found.kind.values.tolist() == ["disease-free", "endemic"]
    assert (found.special_type.item(), found.special_direction.item()) == (
        "transcritical",
        "forward",
    )
    at = found.isel(branch=found.special_branch.item(), point=found.special_point.item())
    assert (found.special_value.item(), at.k.item(), at.S.item()) == pytest.approx((1, 1, 100))
    free, endemic = (found.isel(branch=b).dropna("point", subset=["k"]) for b in (0, 1))
    np.testing.assert_allclose(endemic.I, 100 * (1 - endemic.k), atol=1e-7)
    assert endemic.k.values[[0, -1]] == pytest.approx([0.6, 1], abs=1e-7)
    assert free.k.values[[0, -1]] == pytest.approx([0.6, 1.7])
    assert np.isclose(found.k, 0.8, rtol=1e-12).sum() == 2
    assert ((free.stable == (free.k > 1)) | np.isclose(free.k, 1)).all()


@pytest.mark.parametrize(("side", "direction"), [(1, "forward"), (-1, "backward")])
def test_a_crossing_is_forward_if_the_endemic_branch_leaves_where_invasion_succeeds(
    side, direction
):
    sis = model("S + I -> 2 I @ k | I -> S @ 3 | k = 1 | S(0) = 2")
    family = Family(sis, "k", 1, 3)
    free = Branch(Locus(family, np.array([True, False])), [np.log([2, p]) for p in (1, 2)])
    points = [np.array([0, -k, 0.25 + side * k / 10]) for k in (2, 1, 0)]
    endemic = Branch(Locus(family, np.array([True, True])), points)
    along = with_transcritical(family, stations(free, []), [free, endemic])
    assert special(family, along) == [("transcritical", pytest.approx(1.5), direction)]
    assert along[1].special


@pytest.mark.parametrize(
    ("point", "tangent", "has_vanished"),
    [
        ([3, -25, 0.5], [0, -1, 1e-10], True),
        ([3, -25, 0.5], [0, 1, 1e-10], False),
        ([3, -25, 0.5], [0, -1, 1e-4], False),
        ([3, -9, 0.5], [0, -1, 1e-10], False),
        ([3, -9, 1e-5], [0, -1, -1e-4], True),
        ([3, -9, 1e-5], [0, -1, 1e-4], False),
        ([3, -9, 1 - 1e-5], [0, -1, 1e-4], True),
        ([3, -9, 1 - 1e-5], [0, -1, 0.1], False),
        ([3, -9, 0.5], [0, -1, -1e-4], False),
        ([3, -1, 1 - 1e-5], [0, -1, 1e-4], False),
        ([3, -120, 0.5], [0, -1, 0.1], True),
    ],
)
def test_a_branch_ends_where_a_count_runs_off_and_the_parameter_stands(
    point, tangent, has_vanished
):
    assert continuation._has_vanished(np.array(point), np.array(tangent), 3.0) == has_vanished


@pytest.mark.parametrize("values", [[1], [2, 2], [1, math.inf], "wide"])
def test_a_range_needs_two_finite_values(values):
    with pytest.raises(se.StochepiError, match="at least two different finite numbers"):
        se.bifurcation(FOLD, "k", values)


@pytest.mark.parametrize("order", [1, -1])
def test_each_strain_has_its_threshold_in_order_along_the_branch(order):
    # I has a latent stage, and turns into J but not back. Both are held at their first rates.
    strains = model(
        "S + I -> E + I @ k * (1 + t) | E -> I @ 1 | I -> S @ 0.2 | I -> J @ 0.1 | "
        "S + J -> 2 J @ k | J -> S @ 0.5 | k = 1 | S(0) = 2"
    )
    family = Family(strains, "k", 0, 0.4)
    locus = Locus(family, np.array(strains.species) == "S")
    free = Branch(locus, [np.array([math.log(2), x]) for x in (0.1, 0.2, 0.9, 1)][::order])
    along = with_transcritical(family, stations(free, []), [free])
    values = [family.value(station.position) for station in along][::order]
    assert values == pytest.approx([0.04, 0.08, 0.15, 0.25, 0.36, 0.4])
    assert [station.special for station in along] == ["", "", *["transcritical"] * 2, "", ""]
    growth = [station.equilibrium.eigenvalues.real.max() for station in along][::order]
    assert growth[1] < 0 < growth[3] and growth[2] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("end", "direction"), [(0.75, "forward"), (0.8, "")])
def test_a_crossing_has_a_direction_only_from_a_branch_that_ends_there(order, end, direction):
    family = Family(model("S + I -> 2 I @ k | I -> S @ 0.3 | k = 1 | S(0) = 2"), "k", 0, 0.2)
    points = [np.array([math.log(2), x]) for x in (0.1, 0.7, 1)][::order]
    free = Branch(Locus(family, np.array([True, False])), points)
    points = [np.array([0, 0, x]) for x in (1, end)]
    endemic = Branch(Locus(family, np.array([True, True])), points)
    along = with_transcritical(family, stations(free, []), [free, endemic])
    assert special(family, along) == [("transcritical", pytest.approx(0.15), direction)]


def test_a_hopf_point_of_a_slow_system_lies_between_the_users_values():
    # The Brusselator, beside a species that only decays. Its time is in very small units.
    subject = model(
        "0 -> X @ 2 * u | 2 X + Y -> 3 X @ u | X -> Y @ k * u * (1 + t) | X -> 0 @ u | "
        "Z -> 0 @ 3 * u | k = 4 | u = 1e-9"
    )
    family = Family(subject, "k", 4, 8)
    locus = Locus(family, np.array([True, True, False]))
    falling = Branch(locus, [np.append(np.log([2, k / 2]), family.position(k)) for k in (6, 4.5)])
    along = stations(falling, [family.position(5.5)])
    assert [family.value(x.position) for x in along] == pytest.approx([6, 5.5, 5, 4.5])
    assert [x.special for x in along] == ["", "", "hopf", ""]
    assert (along[1].equilibrium.stable, along[3].equilibrium.stable) == (False, True)


def test_a_value_at_which_a_sum_is_conserved_is_named():
    closing = model("A -> B @ 1 | B -> A @ 1 | 0 -> A @ 9 * mu | B -> 0 @ mu | mu = 1 | A(0) = 5")
    with pytest.raises(se.StochepiError, match="At mu = 0 the model conserves a sum"):
        se.bifurcation(closing, "mu", [0, 0.2])
