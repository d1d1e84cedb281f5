import numpy as np
import pytest
import sympy
from scipy.optimize import brentq
from support import data, model

import stochepi as se

TREATED = model(
    "S + I -> 2 I @ beta / 1000 | I -> S @ 0.2 | I -> S @ rate(I / (1 + I / 20)) | beta = 0.6 | "
    "S(0) = 999 | I(0) = 1"
)


def assert_match(found, expected, size):
    assert len(found) == len(expected)
    for ours, known in zip(found, expected, strict=True):
        np.testing.assert_allclose(
            np.array(list(ours.state.values())) / size, known["state"], rtol=1e-6
        )
        assert ours.stable == known["stable"]
        if known["eigenvalues"] is None:
            assert ours.eigenvalues is None
        else:
            np.testing.assert_allclose(
                ours.eigenvalues, [complex(*pair) for pair in known["eigenvalues"]], rtol=1e-6
            )


@pytest.mark.parametrize(
    "case", data("presets"), ids=lambda case: f"{case['model']}-{case['preset']}"
)
def test_presets(case):
    loaded = se.load(case["model"], case["preset"])
    assert_match(se.equilibria(loaded), case["equilibria"], loaded.size)


@pytest.mark.parametrize(
    "cell", data("exponents"), ids=lambda cell: f"{cell['alpha']}-{cell['xi']}"
)
def test_the_grid_of_exponents(cell):
    free, *endemic = se.equilibria(se.load("power-law").replace(alpha=cell["alpha"], xi=cell["xi"]))
    assert free.stable == cell["stable"]
    assert_match(endemic, cell["endemic"], 1000)


@pytest.mark.parametrize("population", [1, 1e9])
def test_any_population(population):
    free, endemic = se.equilibria(se.load("sis").replace(N=population))
    assert (free.state["S"], endemic.state["I"]) == pytest.approx((population, population / 2))


@pytest.mark.parametrize(
    ("subject", "types"),
    [
        (se.load("sir"), ["line"]),
        (se.load("sis").with_r0(1), ["node"]),
        (se.load("sir-vital"), ["saddle", "focus"]),
        (se.load("sis-vaccinated").replace(a=0), ["line"]),
        (
            model("X -> 2 X @ 1 | X + Y -> 2 Y @ 1 | Y -> 0 @ 1 | X(0) = 2 | Y(0) = 2"),
            ["saddle", "centre"],
        ),
        (
            model(
                "0 -> S @ 1 | S + I -> 2 I @ 3 | S + J -> 2 J @ 2 | S -> 0 @ 1 | I -> D @ 1 | J "
                "-> D @ 1"
            ),
            ["saddle", "saddle", "node"],
        ),
        (se.load("sis").stratify(12), ["saddle", "node"]),
        (model("0 -> X @ 1 | X -> 2 X @ 1"), []),
    ],
)
def test_types(subject, types):
    assert [e.type for e in se.equilibria(subject)] == types


def special(subject, values):
    found = se.bifurcation(subject, "beta", values)
    return found, dict(zip(found.special_type.values, found.special_value.values, strict=True))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("preset", "values", "fold"),
    [("fig2", [0.004, 0.008], 0.00573732), ("fig3", [0.1, 1], 0.175988)],
)
def test_folds_of_branches_that_touch_no_other(preset, values, fold):
    assert special(se.load("power-law", preset), values)[1] == {
        "fold": pytest.approx(fold, rel=1e-6)
    }


@pytest.mark.slow
def test_a_hopf_point_where_the_trace_vanishes():
    b, k = 0.02232, 0.02232 + 0.61671
    infected = brentq(lambda i: k - b / (1 - k * i / b), 0.018, 0.0349)
    found, points = special(se.load("power-law", "unstable_upper_branch"), [60, 1000])
    assert points["hopf"] == pytest.approx(k / (infected * (1 - k * infected / b)), rel=1e-6)
    assert found.sizes["branch"] == 2


@pytest.mark.slow
def test_forward_and_backward():
    infected = np.linspace(1, 900, 10**6)
    fold = ((0.2 + 1 / (1 + infected / 20)) / (1 - infected / 1000)).min()
    found, points = special(TREATED, np.linspace(0, 2, 5))
    assert points == {"fold": pytest.approx(fold), "transcritical": pytest.approx(1.2)}
    assert found.special_direction.values.tolist() == ["", "backward"]
    assert np.isclose(found.beta, 0.5).sum() == 3
    assert special(se.load("sir-vital"), [0.001, 0.03])[0].special_direction.item() == "forward"


@pytest.mark.slow
def test_a_closed_loop_is_found_and_followed_once():
    loop = model("0 -> X @ rate(1 + X^2) | X -> 0 @ 3 - beta^2 | beta = 0")
    found = se.bifurcation(loop, "beta", np.linspace(-1.5, 1.5, 4))
    assert found.sizes["branch"] == 1
    np.testing.assert_allclose(found.special_value, [-1, 1], atol=1e-6)


@pytest.mark.slow
def test_analysis_of_sirs():
    analysis = se.analyse(se.load("sirs-vital").replace(size=1))
    assert analysis.complete
    assert (analysis.F.item(), analysis.V.item()) == pytest.approx((30.45, 0.84))
    assert analysis.elasticities["alpha"] == pytest.approx(-0.5 / 0.84, abs=1e-6)
    assert [analysis.conditions[1][a] for a in ("a1", "a2", "a3")] == pytest.approx(
        [8.238, 14.021, 5.496], abs=1e-3
    )
    alpha, beta, gamma, d = sympy.symbols("alpha beta gamma d")
    assert sympy.simplify(analysis.closed_forms[1]["S"] - (gamma + alpha + d) / beta) == 0
    assert "S + I + R never exceeds 25.375" in str(analysis)


@pytest.mark.parametrize(
    ("subject", "answer", "method"),
    [
        (se.load("sirs-treatment", "fig1"), "holds", "proof"),
        (se.load("seir").with_r0(0.9), "holds", "proof"),
        (se.load("host-vector").with_r0(0.9, "a"), "holds", "proof"),
        (se.load("power-law").replace(alpha=0.66, xi=0.5, beta=0.02), "holds", "numerical search"),
        (se.load("sir").with_r0(1.01), "fails", "numerical search"),
        (TREATED, "fails", "numerical search"),
        (se.load("sis-vaccinated").replace(c=1e-4, p=1e-4), "not shown", ""),
    ],
)
def test_the_lyapunov_check(subject, answer, method):
    check = se.analyse(subject).checks["Lyapunov"]
    assert (check.answer, check.method) == (answer, method)
    if answer == "fails":
        assert se.solve(subject.replace(check.state), [1e-3]).I.item() > check.state["I"]


def test_positivity_can_fail():
    leaky = model("S + I -> 2 I @ 0.001 | I -> R @ 1 | S -> R @ rate(k) | k = 0 | S(0) = 9")
    assert se.analyse(leaky).checks["positivity"].answer == "holds"
    drained = model("S + I -> 2 I @ 0.001 | I -> R @ 1 | R -> 0 @ rate(2 * I) | S(0) = 9")
    assert se.analyse(drained).checks["positivity"].answer == "fails"


def test_births_that_match_deaths_conserve_the_population():
    text = (
        "0 -> S @ mu * N | S + I -> 2 I @ 1 / N | I -> R @ 0.48 | S -> 0 @ mu | I -> 0 @ mu | R "
        "-> 0 @ mu | N = S + I + R | mu = 0.02 | S(0) = 9990 | I(0) = 10"
    )
    _, endemic = se.equilibria(model(text))
    assert endemic.state == pytest.approx({"S": 5000, "I": 200, "R": 4800})
    assert (endemic.stable, endemic.type) == (True, "focus")
    assert "stationary_covariance" not in se.linear_noise(model(text), 1)


@pytest.mark.slow
def test_each_strain_has_its_threshold():
    strains = model(
        "0 -> S @ 20 | S -> 0 @ 0.02 | S + I -> 2 I @ beta | S + J -> 2 J @ 2e-4 | I -> 0 @ 0.1 | "
        "J -> 0 @ 0.1 | beta = 5e-5"
    )
    np.testing.assert_allclose(
        se.bifurcation(strains, "beta", [1e-5, 4e-4]).special_value, [1e-4, 2e-4, 2e-4]
    )


@pytest.mark.slow
def test_a_range_at_whose_ends_a_count_vanishes():
    covered = model(
        "0 -> S @ (1 - beta) * 20 | 0 -> R @ beta * 20 | S + I -> 2 I @ 0.001 | I -> 0 @ 0.5 | S "
        "-> 0 @ 0.02 | R -> 0 @ 0.02 | beta = 0.1"
    )
    assert special(covered, [0, 1])[1] == {"transcritical": pytest.approx(0.5)}


OPEN = "0 -> S @ b|b = 10|S -> 0 @ 0.1|S + I -> 2 I @ k|k = 0.001|I -> 0 @ 0.2|S(0) = 99|I(0) = 1"


@pytest.mark.parametrize(
    ("change", "broken"),
    [
        ("", []),
        ("at 5: b = 100", ["bounded total", "Lyapunov"]),
        ("0 -> S @ t", ["bounded total", "Lyapunov"]),
        ("at 5: k = 1", ["Lyapunov"]),
        ("at 5: S = S - 500", ["positivity", "bounded total", "Lyapunov"]),
        ("S -> 0 @ rate(where(t > 5, 50, 0))", ["positivity", "bounded total", "Lyapunov"]),
    ],
)
def test_nothing_is_proved_that_a_later_change_can_break(change, broken):
    checks = se.analyse(model(f"{OPEN}|{change}")).checks
    assert [name for name, check in checks.items() if check.answer != "holds"] == broken
