import numpy as np
import pytest
import sympy
from support import model

from stochepi.deterministic.reproduction.reproduction import Reproduction
from stochepi.deterministic.symbolic import rational
from stochepi.deterministic.symbolic.closed_forms import (
    EIGENVALUE,
    Symbolic,
    formula_for_equilibrium,
    formula_for_r0,
)
from stochepi.deterministic.symbolic.solving import (
    characteristic_polynomial,
    nonzero_solutions,
    perron_root,
)
from stochepi.model.model import system_of

a, b, g, h, m, x, y, z = sympy.symbols("a b g h m x y z")
SIS = "S + I -> 2 I @ b | I -> S @ g | b = 0.5 | g = 1 | S(0) = 4 | I(0) = 1 | size: 10"
OPEN = "0 -> S @ a | S -> 0 @ m | a = 3 | m = 0.5 | b = 0.5 | g = 2 | S(0) = 2 | size: 10"

GROWING = "S + I -> 2 I @ b | I -> 0 @ g | b = 1 | g = 2"


def same(found, expected):
    return found == expected or sympy.cancel(found - expected) == 0


@pytest.mark.parametrize(
    "rows", [[[3]], [[1, 2], [4, 5]], [[0, 2], [7, 0]], [[0, 2, 0], [0, 0, 3], [5, 0, 0]]]
)
def test_the_perron_root_is_the_spectral_radius(rows):
    assert float(perron_root(sympy.Matrix(rows))) == pytest.approx(
        max(abs(np.linalg.eigvals(rows)))
    )


def test_a_general_cubic_has_no_perron_root():
    assert perron_root(sympy.Matrix([[1, 2, 0], [0, 1, 3], [5, 0, 2]])) is None


def test_a_characteristic_polynomial_is_monic_and_in_factors():
    matrix = sympy.Matrix([[a / 2, 1, 0], [b, 3, 0], [1, 1, -g / 3]])
    found = characteristic_polynomial(matrix, z)
    assert same(found, ((z - a / 2) * (z - 3) - b) * (z + g / 3)) and len(found.args) == 2


@pytest.mark.parametrize(
    ("equations", "solutions"),
    [
        ([x * (a - y), y * (x - b) / (1 + x)], {(b, a)}),
        ([x + y - 5, x * y - 6], {(2, 3), (3, 2)}),
        ([x**2 - 2, y - 1], {(sympy.sqrt(2), 1), (-sympy.sqrt(2), 1)}),
        ([x**2 - 4, (y - 3) * (y - 5)], {(2, 3), (2, 5), (-2, 3), (-2, 5)}),
        ([x - 3, x**2 + y**2 - 25], {(3, 4), (3, -4)}),
        ([(x - 1) * (x**3 - x - 1), y - 2 * x], {(1, 2)}),
        ([x**2 + y**2 - 3, x**2 * y**2 - 1], set()),
        ([x * y, x - y], set()),
    ],
)
def test_solutions_with_no_unknown_at_zero(equations, solutions):
    assert {(s[x], s[y]) for s in nonzero_solutions(equations, [x, y])} == solutions


@pytest.mark.parametrize(
    ("equations", "roots"),
    [
        ([x + y - 1, 16 * x * y - 3], [[0.25, 0.75], [0.75, 0.25]]),
        ([x * (x - 2) * (x + 1), y * (y - 3) / (x + 1)], [[2, 3]]),
        ([x - 1, y + 2], []),
        ([x * y, x - 1], []),
    ],
)
def test_every_positive_root_is_found(equations, roots):
    assert sorted(rational._positive_roots(equations, [x, y])) == roots


def test_two_roots_with_one_weighted_sum_are_not_taken_for_one():
    found = rational._positive_roots([3 * x + 5 * y - 23, (x - 1) * (x - 6)], [x, y])
    assert found is None or sorted(found) == [[1, 4], [6, 1]]


@pytest.mark.parametrize(
    ("other", "expected"),
    [(sympy.sqrt(a) / x, True), (sympy.sqrt(x), False), (sympy.exp(a), False)],
)
def test_equations_are_rational_only_if_each_is_and_calls_no_function(other, expected):
    assert rational.is_rational([x / (1 + x), other], [x]) == expected


def test_a_curve_of_roots_is_not_listed():
    assert rational._positive_roots([x * y - 1], [x, y]) is None


@pytest.mark.parametrize(
    ("text", "formula"),
    [
        (SIS, 5 * b / g),
        (f"{OPEN} | S + I -> 2 I @ b | I -> 0 @ g", a * b / (m * g)),
        (f"{OPEN} | S + I -> 2 I @ b | I -> 0 @ rate(min(g * I, 7))", a * b / (m * g)),
        (f"{OPEN} | S + I -> 2 I @ b | I -> 0 @ max(g, m)", a * b / (m * g)),
        (f"{OPEN} | S + I -> 2 I @ b * where(S > 5.5, 3, 7) | I -> 0 @ g", 3 * a * b / (m * g)),
        (f"{OPEN} | S + I -> 2 I @ b * where(S > 6.5, 3, 7) | I -> 0 @ g", 7 * a * b / (m * g)),
        (
            f"{OPEN} | S + I -> 2 I @ b * abs(S - 9) / 3 | I -> 0 @ g",
            b * (9 - a / m) * a / 3 / m / g,
        ),
        (f"{OPEN} | S + I -> E + I @ b | E -> I @ m | E -> 0 @ m | I -> 0 @ g", a * b / 2 / m / g),
        (
            f"{OPEN} | S -> I @ rate(b * S * I^p) | I -> 0 @ rate(g * I^p) | p = 0.5",
            a * b / (m * g),
        ),
        (f"{OPEN} | S -> I @ rate(b * S * I^2) | I -> 0 @ g", 0),
        (
            f"{OPEN} | S -> I @ rate(b * S * I^0.5 / (1 + I)) | I -> 0 @ rate(g * 1.5 * I^0.5)",
            2 * a * b / (3 * m * g),  # which is just 1
        ),
        (f"{OPEN} | S + I -> 2 I @ b * g", sympy.oo),
        (f"{OPEN} | S + I -> 2 I @ (b - 0.5) * g | I -> 0 @ 1", a * (2 * b - 1) * g / (2 * m)),
        (f"{OPEN} | S + I -> 2 I @ b | I -> 0 @ where(I > 0, g, m)", a * b / (m * g)),
        (f"{OPEN} | S + I -> 2 I @ b | I -> D @ g | infected: I, D", a * b / (m * g)),
        ("S + I -> 2 I @ 0.5 | I -> S @ 2 | S(0) = 4", 1),
        # A derived parameter is written out, unless an event sets it.
        (f"{OPEN} | S + I -> 2 I @ b | I -> 0 @ h | h = g + m", a * b / (m * (g + m))),
        (
            f"{OPEN} | S + I -> 2 I @ b | I -> 0 @ max(h, m) | h = g + m | at 5: h = 9",
            a * b / m / h,
        ),
        # A population that grows is taken at its first size, with its cases put back.
        (
            f"{GROWING} | S -> 2 S @ 1 | V -> 2 V @ 1 | I -> V @ 1 | S(0) = 4 | I(0) = 1 | "
            "V(0) = 3 | size: 10",
            5 * b / (g + 1),
        ),
        (f"{GROWING} | 0 -> S @ S + R | R -> S @ 1 | S(0) = 4e6 | R(0) = 3e6", 7 * 10**6 * b / g),
    ],
)
def test_r0_as_a_formula(text, formula):
    system = system_of(model(text))
    assert same(Symbolic(system).r0(Reproduction.of(system)), formula)


@pytest.mark.parametrize(
    "text",
    [
        f"{GROWING} | S -> 2 S @ 3 | S -> V @ 1 | V -> 0 @ 2 | S(0) = 5",  # in shares of 4 to 1
        f"{GROWING} | I -> 0 @ 1 + sin(t) | S(0) = 5",
    ],
)
def test_there_is_no_formula_for_shares_found_by_integration_or_for_seasons(text):
    system = system_of(model(text))
    assert formula_for_r0(system, Reproduction.of(system)) is None


def test_r0_of_two_strains_is_the_greater():
    text = f"{OPEN} | S + I -> 2 I @ b | I -> 0 @ g | S + J -> 2 J @ 1 | J -> 0 @ 3"
    system = system_of(model(text))
    found = formula_for_r0(system, Reproduction.of(system))
    assert [found.subs({a: 3, m: 1, b: value, g: 2}) for value in (0, 4)] == [1, 6]


def test_an_equilibrium_and_its_characteristic_polynomial_as_formulas():
    system = system_of(model(SIS))
    counts, polynomial = formula_for_equilibrium(system, np.array([20.0, 30.0]))
    size = sympy.Symbol("size")
    assert same(counts["S"], size * g / b) and same(counts["I"], size * (5 - g / b))
    assert same(polynomial, EIGENVALUE + 5 * b - g)
    assert formula_for_equilibrium(system, np.array([21.0, 29.0])) is None


def test_a_counter_and_an_absent_species_have_no_equation():
    system = system_of(model(f"{OPEN} | S + I -> 2 I @ b | I -> D @ g"))
    state, symbolic = np.array([60.0, 0.0, 5.0]), Symbolic(system)
    solution = symbolic.equilibrium(state)
    assert {s.name: value for s, value in solution.items()} == {"S": a / m, "I": 0, "D": 0}
    expected = (EIGENVALUE + m) * (EIGENVALUE + g - a * b / m)
    assert same(symbolic.characteristic(state, solution), expected)


@pytest.mark.parametrize("infected", [0.2, 0.3])
def test_each_of_two_close_equilibria_has_its_own_formula(infected):
    system = system_of(model("S + 2 I -> 3 I @ 1 | I -> S @ g | g = 0.06 | S(0) = 0.5"))
    counts, _ = formula_for_equilibrium(system, np.array([0.5 - infected, infected]))
    assert float(counts["I"].subs({g: 0.06})) == pytest.approx(infected)


def test_a_polynomial_of_many_species_is_left_out():
    chain = "0 -> A @ a | A -> B @ 1 | B -> C @ 1 | C -> D @ 1 | D -> E @ 1 | E -> 0 @ 2 | a = 3"
    system = system_of(model(f"{chain} | size: 2"))
    counts, polynomial = formula_for_equilibrium(system, np.array([6.0, 6, 6, 6, 3]))
    assert counts["E"] == sympy.Symbol("size") * a / 2 and polynomial is None
