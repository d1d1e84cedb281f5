"""What the arguments of Model.replace stand for."""

import pytest
from support import model

import stochepi as se

STAGED = (
    "S + I1 -> E + I1 @ b / (1 + I) | E -> I1 @ 1 | I1 -> I2 @ 1 | I2 -> 0 @ 1 | I = I1 + I2 |"
    "b = 3 | S(0) = 9 | I1(0) = 0.3 | I2(0) = 0.4 | size: 10 | infected: E, I1, I2"
)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"R0": 3}, "R0 is not a parameter of this model. Use with_r0"),
        ({"bta": 3}, "no 'bta'. Did you mean 'beta'"),
        ({"beta": [3, 4]}, r"'beta' must be a finite number, not \[3, 4\]"),
    ],
)
def test_a_refused_change_says_what_to_do(change, words):
    with pytest.raises(se.ModelError, match=words):
        se.load("sir").replace(change)


def test_a_models_own_r0_is_a_parameter_like_any_other():
    assert model("X -> 0 @ R0 | R0 = 3").replace(R0=5).parameters == {"R0": 5}


@pytest.mark.parametrize("count", [5, "b + 2"])
def test_a_count_for_a_sum_of_stages_all_goes_to_the_first(count):
    assert model(STAGED).replace(I=count).initial == {"S": 90, "I1": 5, "E": 0, "I2": 0}


def test_a_formula_of_species_redefines_the_sum_and_leaves_the_counts():
    changed = model(STAGED).replace(I="I1 + I2 / 4")
    assert changed.initial == model(STAGED).initial and "I = I1 + I2 / 4" in changed.to_text()


def test_a_list_gives_each_group_its_count_and_overrides_one_groups_own():
    towns = model(
        "S_g + E_g -> 2 E_g @ k_g / (1 + X_g) | E_g -> I_g @ 1 | X_g = E_g + I_g | k_g = 3 |"
        "k_b = 4 | I_g(0) = 0.7 | E_b(0) = 0.9 | size: 10 | infected: E_g, I_g | groups g: a, b, c"
    )
    changed = towns.replace(X_g=[3, 5, 8], k_g=[6, 7, 9])
    assert [changed.initial[f"{x}_{g}"] for x in "EI" for g in "abc"] == [3, 5, 8, 0, 0, 0]
    assert changed.parameters == {"k_a": 6, "k_b": 7, "k_c": 9}
    with pytest.raises(se.ModelError, match="each of the 3 groups. 'k_g' was given 2"):
        towns.replace(k_g=[6, 7])
