import numpy as np
import pytest
from support import NATIVE, model

import stochepi as se

SIR = se.load("sir")


def test_the_critical_size_against_the_master_equation():
    sis = se.load("sis").replace(N=10, I=5)
    found = se.critical_size(
        sis.replace(I=4), horizon=200, between=(1, 20), threshold=1, runs=4000, **NATIVE
    )

    def fade_out(size):
        sized = sis.replace(I=4, size=round(float(size) * 10) / 10)
        never = float(se.compare(sized, horizon=200, threshold=1, runs=1, **NATIVE).summary.p_exact)
        return (se.exact.extinction_by(sized, [200]).item() - never) / (1 - never)

    assert (
        found.critical_size_low
        <= found.critical_size
        <= found.critical_size_high
        < 1.2 * found.critical_size_low
    )
    assert fade_out(found.critical_size_low - 0.1) > 0.5 > fade_out(found.critical_size_high + 0.1)


def test_no_critical_size_in_the_range():
    with pytest.warns(se.StochepiWarning, match="There is no size from 1 to 4"):
        assert np.isnan(
            se.critical_size(SIR, horizon=500, between=(1, 4), runs=100, **NATIVE).critical_size
        )


def test_with_imports_the_measure_is_the_time_without_infection():
    # Cases arrive at the rate size / 10 and last 1, so there are none with chance exp(-size / 10).
    sporadic = model("0 -> I @ 0.1 | I -> 0 @ 1 | infected: I")
    found = se.critical_size(sporadic, horizon=200, between=(1, 30), runs=300, **NATIVE)
    assert found.critical_size == pytest.approx(10 * np.log(2), rel=0.04)
    np.testing.assert_allclose(found.absent_share, np.exp(-found["size"] / 10), atol=0.015)
    assert "absent for under 0.5 of the time" in found.statement


@pytest.mark.parametrize("seeding", ["I(0) = 0.01", "at 2: I = I + 0.01"])
def test_sizes_whose_counts_need_rounding_are_tried(seeding):
    sis = model(f"S + I -> 2 I @ 2 | I -> S @ 1 | S(0) = 0.99 | {seeding}")
    found = se.critical_size(sis, horizon=100, between=(7, 140), runs=200, **NATIVE)
    assert 12 < found.critical_size < 25
