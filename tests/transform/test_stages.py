import pytest
from support import NATIVE, model, near

import stochepi as se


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
    with pytest.warns(se.StochepiWarning, match="I -> R and I -> D all end the stay"):
        assert se.r0(sir.erlang("I", 3)) == pytest.approx(2)
    chosen = sir.erlang("I", 3, channels=["I->R"])
    assert se.r0(chosen) == pytest.approx(4 * (1 - 0.75**3))
    assert "Staged: I -> R. At every stage: I -> D." in chosen.to_text()
    with pytest.raises(se.ModelError, match="not a way out"):
        sir.erlang("I", 3, channels="recovery")
