"""What one case can do, and where cases do not act alone. Among linked groups too."""

import numpy as np
import pytest
from support import model

import stochepi as se
from stochepi.deterministic.reproduction.next_generation import Invasion
from stochepi.model.model import own_system, system_of
from stochepi.theory.branching import Branching
from stochepi.theory.linked import LinkedOffspring
from stochepi.theory.offspring import NoBranching, Offspring

LINEAR = "I -> 2 I @ 3 | I -> 0 @ 1 | I(0) = 1 | infected: I"
HERDS = (
    "groups g: a, b, c | S_g + I_g -> E_g + I_g @ k_g | E_g -> I_g @ 2 | I_g -> 0 @ 1 | "
    "k_g = each(0.3, 0, 0.2) | S_g(0) = 10 | I_g(0) = each(2, 1, 0) | infected: E_g, I_g | "
    "links roads from a: b 0.5, c 1 | links roads from b: a 2 | move I_g over roads @ 0.7"
)


def offspring(kind, system, rates_vary=False):
    free = system.initial.copy()
    free[system.infection.infected] = 0
    return kind.of(Invasion.at(system, free, 0.0), rates_vary)


@pytest.mark.parametrize("crowding", ["2 I -> I @ 5", "3 I -> I @ 5", "2 I -> 3 I @ 5"])
def test_encounters_between_cases_are_left_out(crowding):
    assert se.extinction_probability(model(f"{LINEAR} | {crowding}")) == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 I -> 3 I @ 3 | I -> 0 @ 1 | I(0) = 2 | infected: I", "'2 I -> 3 I.* the power 2 of"),
        (f"{LINEAR} | I -> 0 @ rate(I^2)", "the power 2 of the infected"),
        (f"{LINEAR} | I -> 0 @ rate(I^0.5)", "the power 0.5 of the infected"),
        (f"{LINEAR}, J | J -> 0 @ rate(0.5 * I)", "'J -> 0.* a lone I would remove infected"),
    ],
)
def test_cases_that_do_not_act_alone_have_no_branching_process(text, message):
    with pytest.raises(NoBranching, match=message):
        offspring(Offspring, system_of(model(text)))


def test_a_rate_per_case_that_turns_negative_is_an_error():
    process = offspring(Offspring, system_of(model(f"{LINEAR} | I -> 0 @ 0.5 - t / 10")))
    assert process.rates_at(np.zeros(1), 2.0) == pytest.approx([3, 1, 0.3])
    with pytest.raises(se.ModelError, match="t ?/ ?10.* is negative"):
        process.rates_at(np.zeros(1), 5.001)


def test_a_case_that_never_does_anything_survives():
    process = offspring(Offspring, system_of(model(f"{LINEAR}, J | I -> J @ 1")))
    dies = (5 - 13**0.5) / 6  # 5 q = 3 q^2 + 1
    np.testing.assert_allclose(process.survival(np.ones(1), process.first_rates), [[1 - dies, 1]])


@pytest.mark.parametrize("rates_vary", [False, True])
def test_linked_groups_have_the_equations_of_their_channels_written_out(rates_vary):
    linked = offspring(LinkedOffspring, own_system(model(HERDS)), rates_vary)
    written = offspring(Offspring, system_of(model(HERDS)), rates_vary)
    order = [written.system.infection.names.index(f"{x}_{g}") for x in "EI" for g in "abc"]
    survival, z = np.linspace(0.1, 0.9, 12).reshape(2, 6), np.array([1, 0.8])
    ours = survival[:, order], z, linked.first_rates
    theirs = survival, z, written.first_rates
    np.testing.assert_allclose(linked.gain(*ours), written.gain(*theirs)[:, order])
    slopes = [x.toarray() for x in linked.gain_slopes(*ours)]
    np.testing.assert_allclose(slopes, written.gain_slopes(*theirs)[:, order][:, :, order])
    z = np.array([1, 0.8, 1])
    np.testing.assert_allclose(
        linked.survival(z, linked.first_rates), written.survival(z, written.first_rates)[:, order]
    )


@pytest.mark.parametrize("opens", [0.5, 9])
def test_linked_groups_follow_a_rate_that_is_zero_at_first(opens):
    subject = model(f"{HERDS} | I_g -> 0 @ where(t < {opens}, 0, 2)")
    linked, written = (Branching(of(subject), 0.0, until=1.0) for of in (own_system, system_of))
    assert linked.varies == (opens < 1)
    assert linked.extinction == pytest.approx(written.extinction, rel=1e-7)


def test_in_linked_groups_too_a_lone_case_cannot_remove_another():
    system = own_system(model(f"{HERDS} | E_g -> 0 @ rate(0.5 * I_g)"))
    with pytest.raises(NoBranching, match="'E_a -> 0.* a lone I_a would remove infected"):
        offspring(LinkedOffspring, system)
