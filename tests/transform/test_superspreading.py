import numpy as np
import pytest
from scipy import optimize, stats
from support import NATIVE, follows, model, near

import stochepi as se

SIR = se.load("sir").replace(N=1e6)
SEIR = se.load("seir").replace(N=1e6)
VALUES = [(1.63, 0.16, 0.1198705), (1.5, 0.5, 0.2324081), (2.5, 0.1, 0.1393146)]


def outbreak_chance(r0, k):
    return optimize.brentq(lambda s: 1 - (1 + r0 * s / k) ** -k - s, 1e-9, 1)


@pytest.mark.parametrize(("r0", "k", "chance"), VALUES)
def test_the_chance_of_an_outbreak_in_theory_and_in_runs(r0, k, chance):
    subject = SIR.with_r0(r0).superspreading("I", k=k)
    assert 1 - se.extinction_probability(subject) == pytest.approx(chance, abs=1e-3)
    runs = se.compare(subject, runs=40_000, follow=False, **NATIVE).summary
    assert near(runs.p_outbreak, 40_000, chance)
    assert not near(runs.p_outbreak, 40_000, 1 - 1 / r0)


def test_k_stays_a_parameter():
    subject = SIR.superspreading("I", k=0.16)
    for r0, k in [(1.1, 0.9), (15, 0.05), (3, 0.01), (4, 1)]:
        found = 1 - se.extinction_probability(subject.replace(k=k).with_r0(r0))
        assert found == pytest.approx(outbreak_chance(r0, k), abs=1e-3)


@pytest.mark.parametrize(
    "plain",
    [
        SEIR,
        SEIR.replace(I=0, E=1),
        SIR.erlang("I", 3),
        SEIR.stratify(2, contacts=[[0.7, 0.3], [0.3, 0.7]], values={"I": [1, 0]}),
        model("S -> I @ rate(0.5*S*I/N)|I -> R @ rate(I/4)|N = S+I+R|S(0) = 99999|I(0) = 1"),
        model(f"{SIR.replace(I=0)}|at 20: I = I + 1"),
    ],
    ids=["latent", "from latent", "stages", "groups", "rate laws", "introduction"],
)
def test_r0_and_the_summed_ode_are_unchanged(plain):
    subject = plain.superspreading("I", k=0.3)
    assert se.parse(subject.to_text()) == subject
    assert se.r0(subject, at="start") == pytest.approx(se.r0(plain, at="start"))
    assert 1 - se.extinction_probability(subject) == pytest.approx(
        outbreak_chance(2, 0.3), abs=1e-3
    )
    ours, theirs = se.solve(subject, 150), se.solve(plain, 150)
    for name in theirs.data_vars:
        np.testing.assert_allclose(ours[name], theirs[name], rtol=1e-6, atol=1e-6)


def test_offspring_are_negative_binomial():
    """The new cases infect nobody, so each run counts the offspring of its first case."""
    text = "S + I -> I + E @ 0.5 / 1e9|E -> R @ 1|I -> R @ 0.25|S(0) = 1e9|I(0) = 1|infected: E, I"
    runs = se.simulate(model(text).superspreading("I", k=0.3), [0, 200], runs=20_000, **NATIVE)
    offspring = runs.cumulative_infections[:, -1].values
    assert follows(offspring, stats.nbinom.pmf(np.arange(200), 0.3, 0.3 / 2.3))
    assert not follows(offspring, stats.nbinom.pmf(np.arange(200), 0.4, 0.4 / 2.4))


def test_each_first_case_draws_its_own_class():
    subject = SIR.superspreading("I", k=0.16)
    several = subject.replace(I=4)
    assert se.extinction_probability(several) == pytest.approx(
        se.extinction_probability(subject) ** 4
    )
    first = se.simulate(several, [0, 1], runs=200, **NATIVE).isel(time=0)
    assert (first.I == 4).all() and first.I_c1.std() > 0.5


@pytest.mark.parametrize(
    ("plain", "species", "reason"),
    [
        (se.load("host-vector"), "Ih", "also passes through Iv"),
        (SIR.replace(beta="0.5 + 0.1 * cos(t)"), "I", "varies with time"),
        (se.load("sir-vital").erlang("I", 2), "I", "equal stages"),
        (model("I -> I + 2 E @ 1|E -> I @ 1|I -> 0 @ 1|infected: E, I"), "I", "several cases"),
    ],
)
def test_it_says_where_offspring_are_not_exactly_so(plain, species, reason):
    with pytest.warns(se.StochepiWarning, match=reason):
        plain.superspreading(species, k=0.5)


@pytest.mark.parametrize(
    ("species", "k", "message"),
    [
        ("E", 0.5, "infects nobody"),
        ("S", 0.5, "not an infected"),
        ("I", 2, "erlang"),
        ("I", 0, "k"),
    ],
)
def test_what_is_refused(species, k, message):
    with pytest.raises(se.StochepiError, match=message):
        SEIR.superspreading(species, k=k)
