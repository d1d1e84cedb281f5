import numpy as np
import pandas as pd
import pytest
from support import CATALOG, NATIVE, model

import stochepi as se

AGES = ["young", "old"]
CONTACTS = [[1.25, 0.5], [0.25, 0.75]]


def aged(contacts):
    return se.load("sir").stratify(
        AGES, contacts=contacts, values={"N": [600, 400], "I": {"old": 0, "young": 1}}
    )


@pytest.mark.parametrize("name", CATALOG)
@pytest.mark.parametrize(
    "links", [{"contacts": [[0.7, 0.3], [0.3, 0.7]]}, {"movement": [[0, 1], [1, 0]]}]
)
def test_identical_groups_keep_r0_and_the_summed_ode(name, links):
    whole = se.load(name)
    split = whole.stratify(AGES, **links)
    assert se.r0(split) == pytest.approx(se.r0(whole))
    summed, expected = se.by_group(se.solve(split, 20)).sum("group"), se.solve(whole, 20)
    for species in whole.species:
        np.testing.assert_allclose(summed[species], expected[species], rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize(
    "values", [None, {"N": [700, 300], "I": [1, 0]}, {"S": [699, 300], "I": [1, 0]}]
)
def test_even_mixing_changes_nothing(values):
    split = se.load("sir").stratify(AGES, values=values)
    assert se.extinction_probability(split) == pytest.approx(0.5)
    np.testing.assert_allclose(
        se.by_group(se.solve(split, 60)).R.sum("group"), se.solve(se.load("sir"), 60).R, rtol=1e-6
    )


def test_rows_of_a_contact_matrix_are_the_susceptibles():
    assert se.r0(aged(CONTACTS)) == pytest.approx(2 * np.linalg.eigvals(CONTACTS).max())
    spared = se.solve(aged([[1, 1], [0, 1]]), 100)
    assert spared.R_old[-1] == 0 < spared.R_young[-1]


def test_movement_runs_from_row_to_column():
    patches = model("X -> 0 @ 0 | X(0) = 10").stratify(2, movement={"X": [[0, 2], [0, 0]]})
    assert se.solve(patches, 1).X_1[-1] == pytest.approx(5 * np.exp(-2))


def test_events_act_in_every_group():
    whole = se.parse(
        se.load("sir").to_text() + "at 5: S = S / 2, R = R + S / 2\nwhen I > 3: beta = beta * 1.5"
    )
    np.testing.assert_allclose(
        se.by_group(se.solve(whole.stratify(3), 80)).I.sum("group"),
        se.solve(whole, 80).I,
        rtol=1e-5,
    )


@pytest.mark.parametrize(
    "text",
    [
        "1.25,0.5\n0.25,0.75",
        ",young,old\nyoung,1.25,0.5\nold,0.25,0.75\n",
        "Contacts per day\r\n\r\n;;\r\nage;Old;Young\r\nOld;0,75;0,25\r\nYoung;0,5;1,25\r\n",
        "young\told\n1.25\t0.5\n0.25\t0.75\n\n",
        "young 1.25  0.5\nold   0.25  0.75",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_contact_files_as_people_save_them(tmp_path, text, encoding):
    (tmp_path / "c.CSV").write_bytes(text.encode(encoding))
    assert aged("c.CSV") == aged(CONTACTS)


def test_a_data_frame_is_put_in_order():
    assert aged(pd.DataFrame(CONTACTS, AGES, AGES).iloc[::-1]) == aged(CONTACTS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n3,4", "labelled a, b"),
        ("1,000;2\n3;4", "Line 1.*thousands"),
        ("1,2\n3,x", "Line 2.*not a number"),
        ("1,2\n3,-4", "not negative"),
        ("1,2,3\n4,5,6\n7,8,9", "labelled"),
    ],
)
def test_bad_contact_files(tmp_path, text, message):
    (tmp_path / "c.csv").write_text(text)
    with pytest.raises(se.ModelError, match=message):
        aged("c.csv")


def test_given_sizes_are_kept_even_if_they_are_the_models_own():
    assert (
        se.load("sir").stratify(2, values={"N": [1000, 1000], "I": [1, 0]}).initial["S_2"] == 1000
    )


def test_an_empty_group_infects_nobody():
    mortal = model("S + I -> 2 I @ 4 / (S + I) | I -> 0 @ 1 | S(0) = 3 | I(0) = 2")
    runs = se.simulate(mortal.stratify(2, values={"S": [3, 1], "I": [1, 1]}), 9, **NATIVE)
    assert ((runs.S_2 + runs.I_2 == 0) & (runs.S_1 > 0)).any()


@pytest.mark.parametrize("top", ["# old,young", "old young", "to,old,young\nfrom,,"])
def test_labels_count_wherever_they_stand(tmp_path, top):
    (tmp_path / "c.csv").write_text(f"{top}\n0.75,0.25\n0.5,1.25")
    assert aged("c.csv") == aged(CONTACTS)
