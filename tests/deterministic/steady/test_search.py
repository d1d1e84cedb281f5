"""What the search for equilibria, and for their branches, counts as new."""

import numpy as np
import pytest
from support import model

import stochepi as se
from stochepi.deterministic.steady import continuation, equilibria
from stochepi.deterministic.steady.continuation import Family, Locus
from stochepi.deterministic.steady.equilibria import Search
from stochepi.deterministic.steady.faces import FaceSearch
from stochepi.deterministic.steady.newton import Face
from stochepi.deterministic.steady.special_points import Branch, stations
from stochepi.deterministic.steady.stability import on_line, reduction
from stochepi.deterministic.symbolic.rational import exact_roots
from stochepi.model.model import system_of

SIS = "S + I -> 2 I @ 0.5 | I -> S @ 1 | S(0) = 4 | I(0) = 1 | size: 10"


def of(text):
    return system_of(model(text))


@pytest.fixture
def few_starts(monkeypatch):
    """A start that leads to no root takes all its steps, and these roots are easy to find."""
    monkeypatch.setattr(equilibria, "_MOST_STARTS", 9)


def test_a_state_is_steady_if_it_balances_and_keeps_the_totals():
    system = of(SIS)
    states = np.array([[20, 30], [20.0001, 29.9999], [20, 30.0001]])
    assert [equilibria._is_steady(system, x, system.initial, 0.0) for x in states] == [1, 0, 0]


def test_a_state_is_not_steady_if_only_some_species_balance():
    system = of("0 -> A @ 6 | A -> 0 @ 2 | 0 -> B @ 5 | B -> 0 @ 1")
    states = np.array([[3.0, 5], [3, 4]])
    assert [equilibria._is_steady(system, x, system.initial, 0.0) for x in states] == [True, False]


@pytest.mark.parametrize(
    ("state", "known", "is_new"),
    [
        ([2, 0.3, 0.5], [], True),
        ([2, 0.3, 0.5], [[2, 0.6, 0.2]], False),
        ([2, 0.3, 0.5], [[2, 0.8, 0]], True),  # a strain more
        ([2, 5e6, 1e-4], [], False),  # so few that it is the edge of the line
        ([2, 5e6, 0.1], [], True),
    ],
)
def test_a_line_on_which_twin_strains_coexist_is_listed_once(state, known, is_new):
    system = of("S + I -> 2 I @ 1 | S + J -> 2 J @ 1 | I -> S @ 2 | J -> S @ 2")
    assert equilibria._is_new(system, np.array(state), list(np.array(known)), 0.0) == is_new


@pytest.mark.usefixtures("few_starts")
def test_a_disease_free_line_is_shown_where_the_cases_go_back():
    text = "S + I -> 2 I @ 1 | V + I -> 2 I @ 1 | I -> S @ 100 | S(0) = 30 | V(0) = 10 | I(0) = 8"
    (found,) = se.equilibria(model(text))
    assert (found.type, found.state) == ("line", {"S": 36, "V": 12, "I": 0})


@pytest.mark.parametrize(("recovery", "is_proved"), [("I", True), ("I * exp(I / 99)", False)])
@pytest.mark.usefixtures("few_starts")
def test_a_disease_free_line_leaves_the_proof_to_the_endemic_equilibria(recovery, is_proved):
    text = f"S + I -> 2 I @ 1 | V + I -> 2 I @ 1 | I -> S @ rate({recovery}) | S(0) = 3 | V(0) = 1"
    found = Search.of(of(text), prove=True)
    assert found.proved == is_proved


@pytest.mark.usefixtures("few_starts")
def test_each_strain_alone_counts_as_endemic():
    text = "S + I -> 2 I @ 1 | S + J -> 2 J @ 1 | I -> S @ 2 | J -> S @ 3 | S(0) = 10"
    found = Search.of(of(text), endemic_only=True)
    np.testing.assert_allclose(found.states, [[3, 0, 7], [2, 8, 0]])


def test_a_search_starts_at_the_scale_of_the_population():
    # (X - a) (X - 2 a) (X - 3 a) = 0, and from far below Newton's method finds only the first.
    text = "0 -> X @ rate(6 * a + 6 * X^2 / a) | X -> 0 @ rate(11 * X + X^3 / a^2) | a = 1e9"
    found = Search.of(of(f"{text} | Y -> 0 @ 1 | X(0) = 4 * a | infected: none"))
    assert [state[0] for state in found.states] == pytest.approx([1e9, 2e9, 3e9])


def test_random_starts_reach_past_the_population_and_are_fewer_as_each_costs_more():
    small, middling, large, huge = (equilibria._random_starts(n, 1e3) for n in (2, 12, 100, 300))
    assert 1000 > len(small) > len(middling) > len(large) > len(huge) > 1
    assert np.exp(small).min() < 1e-4 and 1e3 < np.exp(small).max() < 2e3


def test_a_root_is_new_unless_it_is_known_or_on_a_known_line():
    known = [np.array([20.0, 30])]
    found = [equilibria._is_new(of(SIS), np.array([20, x]), known, 0.0) for x in (30.00001, 30.01)]
    assert found == [False, True]
    sirs, free = of("S + I -> 2 I @ 1 | I -> R @ 1 | R + I -> S + I @ 1"), np.array([5.0, 0, 1])
    assert on_line(sirs, free, 0.0) and equilibria._is_new(sirs, free, [], 0.0)
    assert not equilibria._is_new(sirs, free, [free[::-1]], 0.0)


@pytest.mark.parametrize(
    ("recovery", "options", "infected", "is_proved"),
    [
        ("6 * I", {}, [0, 20, 30], False),
        ("6 * I", {"prove": True}, [0, 20, 30], True),
        ("6 * I", {"endemic_only": True}, [20, 30], False),
        ("6 * I * exp((I - 2) * (I - 3) * 1e-9)", {"prove": True}, [0, 20, 30], False),
    ],
)
def test_a_search_is_a_proof_only_for_rational_rates(recovery, options, infected, is_proved):
    system = of(f"S + 2 I -> 3 I @ 1 | I -> S @ rate({recovery}) | S(0) = 5 | size: 10")
    found = Search.of(system, **options)
    assert [x[1] for x in found.states] == pytest.approx(infected) and found.proved == is_proved


def test_exact_roots_are_in_counts_at_the_rates_of_their_time():
    system = of(SIS.replace("@ 1", "@ t"))
    assert exact_roots(Face(system, system.initial, 2.0, np.ones(2, bool))).tolist() == [[40, 10]]
    assert exact_roots(Face(system, system.initial, 3.0, np.ones(2, bool))).size == 0


def test_a_law_eliminates_its_most_plentiful_species():
    system = of("2 A <-> B @ 1, 1")
    found = [reduction(system, np.array(x)) for x in ([9.0, 1], [1.0, 9])]
    assert [(free, link.ravel().tolist()) for free, link in found] == [
        ([1], [-2, 1]),
        ([0], [1, -0.5]),
    ]


@pytest.mark.parametrize(
    ("rate", "faces"),
    [
        ("A * B", ["B", "A"]),
        ("A + B", [""]),
        ("A * (B + C)", ["BC", "A"]),
        ("A * B + B * C + A * C", ["BC", "AC", "AB"]),
    ],
)
def test_a_channel_that_cannot_be_steady_stops_for_want_of_what_it_needs(rate, faces):
    system = of(f"0 -> D @ rate({rate}) | A -> 0 @ 1 | B -> 0 @ 1 | C -> 0 @ 1")
    names = np.array(system.network.species)
    present = np.isin(names, list(rate))
    found = FaceSearch(system, system.initial, 0.0)._ways_to_stop(np.arange(4) == 0, present)
    assert ["".join(names[x]) for x in found] == faces


def test_a_saddle_whose_eigenvalues_sum_to_zero_is_no_hopf_point():
    family = Family(model("0 -> X @ 1 | X -> 0 @ 1 | Y -> 2 Y @ k | k = 1"), "k", 0.5, 2)
    branch = Branch(Locus(family, np.array([True, False])), [np.zeros(2), np.array([0.0, 1])])
    assert [x.special for x in stations(branch, [0.5])] == [""] * 3


def test_steps_are_long_only_in_counts_too_small_to_see():
    point = np.array([5.0, -30, 0.5])
    seen, unseen, position = (continuation._longest_step(point, x, 5.0) for x in np.eye(3))
    assert 0.01 < position < seen < 0.05 and 1.5 < unseen < 3


def test_a_parameter_that_is_a_name_of_the_result_is_refused():
    with pytest.raises(se.StochepiError, match="needs the name 'kind'"):
        se.bifurcation(model("0 -> X @ kind | X -> 0 @ 1 | kind = 1"), "kind", [1, 2])


@pytest.mark.parametrize(
    ("text", "last"),
    [
        ("0 -> X @ 1 | X -> 0 @ rate(max(X - 50, 0)) | X(0) = 1 | infected: none", [51]),
        (
            "0 -> S @ 1 | S + I -> 2 I @ 0.1 | I -> 0 @ where(I > 12, 0.05, 0) | S(0) = 1 | "
            "S -> 0 @ 0.1",
            [0.5, 19],
        ),
    ],
)
@pytest.mark.usefixtures("few_starts")
def test_a_switch_far_above_the_initial_counts_leaves_no_false_proof(text, last):
    found = Search.of(of(text), prove=True)
    assert not found.proved
    assert found.states[-1] == pytest.approx(last)


@pytest.mark.parametrize("level", [5, 500])
@pytest.mark.usefixtures("few_starts")
def test_a_class_that_only_a_switch_fills_is_empty_while_the_switch_is_off(level):
    text = "S + I -> 2 I @ 1 | I -> S @ 7 | V -> S @ 1 | S(0) = 10"
    system = of(f"{text} | S -> V @ where(I > {level}, 1, 0)")
    np.testing.assert_allclose(Search.of(system).states, [[10, 0, 0], [7, 3, 0]])


@pytest.mark.parametrize(("level", "kinds"), [(5, ["endemic"]), (50, ["disease-free"])])
@pytest.mark.usefixtures("few_starts")
def test_a_state_into_which_a_switch_imports_cases_is_not_disease_free(level, kinds):
    text = "0 -> S @ 10 | S -> 0 @ 1 | S + I -> 2 I @ 0.01 | I -> 0 @ 1 | S(0) = 10 | infected: I"
    found = se.equilibria(model(f"{text} | 0 -> I @ where(S > {level}, 1, 0)"))
    assert [each.kind for each in found] == kinds


def test_a_search_that_is_cut_short_says_so_and_keeps_the_disease_free_state(monkeypatch):
    monkeypatch.setattr("stochepi.deterministic.steady.faces.MOST_FACES", 1)
    system = of(SIS)
    faces, are_all = FaceSearch(system, system.initial, 0.0).faces()
    assert (np.array(faces).tolist(), are_all) == ([[True, False]], False)
    with pytest.warns(se.StochepiWarning, match="only the first were searched"):
        se.equilibria(model(SIS))


@pytest.mark.parametrize(("recovery", "roots"), [(2, 2), (2.000001, 0), (3, 0)])
def test_two_strains_coexist_only_if_they_are_exactly_matched(recovery, roots):
    text = f"S + I -> 2 I @ 1 | S + J -> 2 J @ 1 | I -> S @ 2 | J -> S @ {recovery} | S(0) = 10"
    system = of(text)
    face = Face(system, system.initial, 0.0, np.ones(3, bool))
    found = face.roots(np.log([[5.0, 2, 2], [1, 3, 3]]))
    np.testing.assert_allclose(found, np.tile([2, 4, 4], (roots, 1)), rtol=1e-6)


def test_newtons_method_keeps_a_total_whose_weights_differ():
    system = of("2 A <-> B @ 1, 3 | A(0) = 9")
    face = Face(system, system.initial, 0.0, np.ones(2, bool))
    np.testing.assert_allclose(face.roots(np.zeros((1, 2))), [[3, 3]])


def test_a_start_at_which_a_rate_is_no_number_is_dropped():
    system = of("0 -> X @ 2 | X -> 0 @ rate(sqrt(X - 5)) | 0 -> Y @ 3 | Y -> 0 @ 1")
    face = Face(system, system.initial, 0.0, np.ones(2, bool))
    starts = np.log([[1, 1], [10, 1], [10, 1e290]])
    np.testing.assert_allclose(face.roots(starts), [[9, 3]])
    empty = Face(system, system.initial, 0.0, np.zeros(2, bool))
    assert empty.roots(np.empty((6, 0))).tolist() == [[0, 0]]
