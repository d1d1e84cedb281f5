"""Finding the infection, and telling cases from particles."""

import pytest
from support import NATIVE, model, prose

import stochepi as se

SIR = "S + I -> 2 I @ 0.002|I -> 0 @ 1|S(0) = 1000|I(0) = 1"
VIRUS = "T + V -> I @ 0.001|I -> I + V @ 10|I -> 0 @ 1|V -> 0 @ 3|T(0) = 1000|V(0) = 1"


@pytest.mark.parametrize(
    ("text", "infected"),
    [
        (VIRUS, {"I", "V"}),
        (f"{VIRUS}|0 -> T @ 1|I -> T @ 0.1", {"I", "V"}),
        (f"{SIR}|H + I -> C + I @ 0.0001|C -> 0 @ 1|H(0) = 9", {"I"}),
        (f"{SIR}|S + I -> Q + I @ 0.001|Q -> S @ 0.1", {"I"}),
        (f"{SIR}|I + Z -> Z @ 0.01|I -> I + Z @ 0.1|Z -> 0 @ 0.1", {"I"}),
        (f"{SIR}|I + Z -> 2 Z @ 0.01|Z -> 0 @ 0.1|Z(0) = 1", {"I"}),
        (f"{SIR}|S + J -> 2 J @ 0.001|J -> 0 @ 1|J(0) = 1", {"I", "J"}),
        (
            "S + I -> L + I @ 0.002|L -> I @ 0.1|L + I -> 2 I @ 0.001|I -> 0 @ 1|S(0) = 9",
            {"L", "I"},
        ),
    ],
)
def test_the_infected_are_what_amplifies_itself(text, infected):
    assert set(model(text).infected) == infected


def test_an_infection_of_the_infected_is_not_the_one_that_invades():
    subject = model(
        "0 -> T @ 2|T -> 0 @ 0.01|T + V -> I + V @ 0.004|I -> 0 @ 0.33|I -> I + V @ 50|V -> 0 @ 2|"
        "I + W -> D + W @ 0.004|D -> 0 @ 2|D -> D + W @ 2000|W -> 0 @ 2|T(0) = 200|V(0) = 10"
    )
    assert subject.infected == ("I", "V") and se.r0(subject) == pytest.approx(60.61, abs=0.01)


def test_unrelated_infections_are_named():
    with pytest.raises(se.ModelError, match=r"unrelated infections: \(I\) and \(J\).*infected:"):
        se.r0(model(f"{SIR}|U + J -> 2 J @ 0.001|J -> 0 @ 1|U(0) = 9"))


def test_a_particle_is_never_put_back_among_the_susceptibles():
    text = "U -> I @ rate(0.001*U*V)|I -> V @ 1|V -> 0 @ 1|U(0) = 600|V(0) = 500"
    with pytest.raises(se.ModelError, match="stage of the infected, or a free particle"):
        se.r0(model(text))
    assert se.r0(model(f"{text}|cases: I")) == pytest.approx(0.6)
    assert se.r0(model(f"{text}|cases: I, V")) == pytest.approx(1.1)
    assert se.r0(model(f"{text}|I -> I + V @ 1")) == pytest.approx(1.2)


@pytest.mark.parametrize("infected", ["infected: I, V", ""])
def test_a_loss_and_a_gain_at_one_rate_are_one_event(infected):
    subject = model(
        "0 -> T @ 10|T -> 0 @ rate(0.01*T + 0.0001*T*V)|0 -> I @ rate(0.0001*T*V)|I -> 0 @ 0.5|"
        f"0 -> V @ rate(100*I)|V -> 0 @ 5|T(0) = 1000|V(0) = 10|{infected}"
    )
    assert se.r0(subject) == pytest.approx(4)
    assert {"T": -1, "I": 1} in [channel.change for channel in subject.channels]
    assert "0 -> I @" in subject.to_text()
    assert float(se.solve(subject, 1).cumulative_infections[0]) == 0


def test_births_are_not_joined_to_deaths():
    subject = model(f"{SIR}|0 -> S @ rate(0.1 * (S + I))|S -> 0 @ 0.1|I -> 0 @ 0.1")
    assert len(subject.channels) == 5


def test_a_chain_may_start_from_a_particle():
    assert "starts from 1 V particle" in prose(se.compare(model(VIRUS), runs=200, **NATIVE))


def test_a_small_class_in_a_large_population_is_rounded_with_a_note():
    city = model("S + I -> 2 I @ 2/11e6|I -> Q @ 1|Q -> R @ 1|S(0) = 11e6|I(0) = 50|Q(0) = 0.378")
    assert "round Q from 0.378 to 0" in prose(se.compare(city, runs=20, seed=1, engine="hybrid"))
    with pytest.warns(se.StochepiWarning, match="round Q"):
        se.simulate(city, 1, runs=1, **NATIVE)
    with pytest.raises(se.ModelError, match="I starts at 0.378"):
        se.simulate(city.replace(I=0.378), 1, runs=1, **NATIVE)


def test_a_model_in_fractions_is_told_a_population():
    with pytest.raises(se.ModelError, match="population.*size=25000"):
        se.compare(model("S + I -> 2 I @ 2|I -> 0 @ 1|S(0) = 0.99996|I(0) = 0.00004"))


def test_any_name_of_a_gillespy2_reaction_is_taken():
    theirs = se.to_gillespy2(se.load("sir"))
    reactions = list(theirs.listOfReactions.values())
    theirs.listOfReactions.clear()
    theirs.listOfReactions.update(zip(["I decay", "2nd-step"], reactions, strict=True))
    assert se.r0(se.from_gillespy2(theirs)) == pytest.approx(2)
