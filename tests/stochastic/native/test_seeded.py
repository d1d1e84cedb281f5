"""A published seed must go on giving the same runs. tests/seeded.py says what may move."""

import pytest
from seeded import CASES, recorded, sums


@pytest.mark.parametrize("name", CASES)
def test_seeded_runs_are_those_on_record(name):
    assert sums(name) == pytest.approx(recorded()[name], rel=1e-9)
