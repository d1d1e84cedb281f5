"""A stay that is split into stages."""

import pytest
from support import NATIVE, model, near

import stochepi as se
from stochepi.language.statements import arrow_text
from stochepi.model.model import system_of


def test_erlang_stages_keep_r0_and_lower_the_risk():
    staged = se.load("sir").replace(N=100_000).erlang("I", 4)
    assert se.r0(staged) == pytest.approx(2)
    assert se.extinction_probability(staged) == pytest.approx(0.30193, abs=5e-6)
    assert near(
        se.compare(
            staged, runs=20_000, follow=False, threshold=60, exact=False, **NATIVE
        ).summary.p_early,
        20_000,
        0.30193,
    )


def test_death_strikes_at_every_stage():
    staged = model("I -> R @ 1 | I -> 0 @ 0.5 | I(0) = 1").erlang("I", 3)
    assert se.solve(staged, 100).R[-1] == pytest.approx((3 / 3.5) ** 3)
    with pytest.raises(se.ModelError, match="not proportional"):
        se.load("power-law").erlang("I", 2)


def test_it_says_what_was_staged_and_lets_the_user_choose():
    sir = model("S + I -> 2 I @ 0.001|I -> R @ 0.25|I -> D @ 0.25|S(0) = 999|I(0) = 1")
    with pytest.warns(se.StochepiWarning, match='I -> R and I -> D all end .*"I -> R"'):
        assert se.r0(sir.erlang("I", 3)) == pytest.approx(2)
    chosen = sir.erlang("I", 3, channels=["I->R"])
    assert se.r0(chosen) == pytest.approx(4 * (1 - 0.75**3))
    assert "Staged: I -> R. At every stage: I -> D." in chosen.to_text()
    with pytest.raises(se.ModelError, match="not a way out"):
        sir.erlang("I", 3, channels="recovery")


def rates(subject, **counts):
    """Of each channel, by its name or its arrow."""
    system = system_of(subject.replace(counts))
    names = [channel.name or arrow_text(channel) for channel in subject.channels]
    return dict(zip(names, system.flows(system.initial).tolist(), strict=True))


def test_each_kind_of_channel_against_rates_worked_by_hand():
    whole = model(
        "catch: S + I -> 2 I @ 0.1 | cure: I -> R @ rate(0.5 * I) | die: I -> 0 @ rate(0.25 * I) |"
        "eaten: I + P -> P @ 3 | shed: I -> I + 2 W @ 4 | look: I -> I @ 1 | 0 -> I @ 6 |"
        "S + 2 I -> R + 2 I @ rate(S * I^2) | infected: I"
    )
    assert rates(whole.erlang("I", 3), S=10, I1=3, I2=5, I3=7, P=2) == pytest.approx(
        {"catch": 0.1 * 10 * 15, "shed": 4 * 15, "0 -> I1": 6, "S -> R": 10 * 15**2}
        | {"I1 -> I2": 1.5 * 3, "I2 -> I3": 1.5 * 5, "cure": 1.5 * 7}
        | {"die_I1": 0.75, "die_I2": 1.25, "die_I3": 1.75}
        | {"eaten_I1": 18, "eaten_I2": 30, "eaten_I3": 42}
    )


def test_names_in_flows_and_lists_follow_the_stages():
    whole = model(
        "catch: S + I -> 2 I @ 1 | cure: I -> R @ 1 | die: I -> 0 @ 1 | S(0) = 9 | I(0) = 4 |"
        "infected: I | cases: I | infections: catch | flow gone: die, cure |"
        "I -> 0 @ 3 | at 5: S = 7"
    )
    staged = whole.erlang("I", 2)
    spec = system_of(staged).spec
    assert (spec.cases, spec.infections) == (("I1", "I2"), ("catch",))
    assert spec.flows[0].routes == ("die_I1", "die_I2", "cure")
    assert staged.initial == {"S": 9, "I1": 4, "I2": 0, "R": 0}


@pytest.mark.parametrize(
    ("name", "more", "stages"),
    [
        ("I1", "", ("I1_1", "I1_2")),
        ("Ih2", "", ("Ih2_1", "Ih2_2")),
        ("I_h", "", ("I_h_1", "I_h_2")),
        ("I", "I -> 0 @ I2 * I_1 | I2 = 3 | I_1 = 5", ("I__1", "I__2")),
    ],
)
def test_stages_get_names_that_are_free_and_can_be_read(name, more, stages):
    assert sorted(model(f"{name} -> 0 @ 1 | {more}").erlang(name, 2).species) == list(stages)


@pytest.mark.parametrize(
    ("text", "stages", "message"),
    [
        ("I -> R @ 1", 2000, "would make 2,001 species, and the limit is 2,000"),
        ("J -> R @ 1", 3, "no species 'I'"),
        ("I -> R @ 1 | at 3: R = 0 | at 5: I = 4", 3, "An event sets I"),
        ("I' = -3 | X -> 0 @ 1", 3, "I follows a term of an ODE"),
        ("2 I -> R @ rate(I)", 3, "not proportional to I"),
        ("I + P -> P @ 1", 3, "No channel leaves I at a rate of its own"),
        ("I -> R @ 1 | 2 I -> 2 I + W @ 1", 3, "needs several I at once"),
    ],
)
def test_what_cannot_be_staged(text, stages, message):
    with pytest.raises(se.ModelError, match=message):
        model(text).erlang("I", stages)
