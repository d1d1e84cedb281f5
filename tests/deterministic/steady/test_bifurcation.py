"""Which branches `bifurcation` finds, and how it lays them out."""

import numpy as np
import pytest
from support import model

import stochepi as se
from stochepi.deterministic.steady import bifurcation, continuation, equilibria


@pytest.fixture(autouse=True)
def _a_coarse_search(monkeypatch):
    """Each seed and step builds models, and these branches are too plain to need many."""
    monkeypatch.setattr(bifurcation, "_EVEN_SEEDS", 3)
    monkeypatch.setattr(equilibria, "_MOST_STARTS", 6)
    monkeypatch.setattr(continuation, "_POSITION_STEP", 0.5)
    monkeypatch.setattr(continuation, "_VISIBLE_STEP", 1.0)


def test_an_initial_count_can_be_the_parameter():
    found = se.bifurcation(model("A <-> B @ 3, 1 | infected: none"), "A", [0.8, 0.5, 0.4])
    (branch,) = [found.isel(branch=b) for b in range(found.sizes["branch"])]
    assert (found.parameter, branch.kind.item()) == ("param_A", "steady")
    assert branch.param_A.values[[0, -1]] == pytest.approx([0.4, 0.8])
    assert np.isclose(branch.param_A, 0.5).sum() == 1
    np.testing.assert_allclose([branch.A * 4, branch.B * 4 / 3], [branch.param_A] * 2)
    assert branch.stable.all() and found.sizes["special"] == 0


def test_a_disease_free_line_is_one_branch_and_comes_before_the_endemic():
    text = "S + I -> 2 I @ 1 | V + I -> 2 I @ 1 | I -> S @ k | k = 1 | S(0) = 30 | V(0) = 10"
    found = se.bifurcation(model(text), "k", [10, 10.25, 11])
    assert found.kind.values.tolist() == ["disease-free", "endemic"]
    line, endemic = (found.isel(branch=b).dropna("point", subset=["k"]) for b in (0, 1))
    assert line.k.values == pytest.approx([10, 10.25, 10.5, 11])
    assert (line.S == 30).all() and (line.V == 10).all() and not line.stable.any()
    np.testing.assert_allclose(endemic.I, 40 - endemic.k)


def test_a_model_with_no_equilibrium_has_no_branch():
    found = se.bifurcation(model("0 -> X @ 1 | X -> 2 X @ k | k = 1"), "k", [1, 2])
    assert dict(found.sizes) == {"branch": 0, "point": 0, "special": 0}
