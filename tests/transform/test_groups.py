import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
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


SIR = "I -> R @ 0.25|N = 1000|I(0) = 1"
BY_N = f"{SIR}|S + I -> 2 I @ 0.5/N|S(0) = N - I(0)"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (
            f"{SIR}|S + I -> 2 I @ 0.5/N|S(0) = 999",
            {
                "contacts": [[0.2, 0.8], [0.2, 0.8]],
                "values": {"N": [20000, 80000], "S": [19999, 80000], "I": [1, 0]},
            },
        ),
        (f"{SIR}|S + I -> 2 I @ 0.0005|S(0) = N - I(0)", {"values": {"N": [500, 500]}}),
        (f"{BY_N}|0 -> S @ 10|S -> 0 @ 0.01", {"values": {"N": [800, 200]}}),
        (f"{BY_N}|0 -> S @ b|b = 10|S -> 0 @ 0.01", {"values": {"N": [800, 200], "b": [8, 2]}}),
        (f"{SIR}|S + I -> 2 I @ k|k = 0.5/N|S(0) = 999", {"values": {"N": [800, 200]}}),
    ],
)
def test_r0_does_not_depend_on_how_populations_are_given(text, options):
    assert se.r0(model(text).stratify(2, **options)) == pytest.approx(2, rel=1e-6)


def test_doses_are_shared_out():
    whole = model(f"{BY_N}|at 5: S = S - 100, V = V + 100|V(0) = 0")
    ode = se.solve(whole.stratify(2, values={"N": [800, 200]}), 6)
    assert (float(ode.V_1[-1]), float(ode.V_2[-1])) == pytest.approx((80, 20))


def test_populations_that_disagree_are_asked_about():
    with pytest.raises(se.ModelError, match="N = 500, but its counts add up to 900"):
        se.load("sir").stratify(2, values={"N": [500, 500], "S": [899, 100], "I": [1, 0]})


def test_mixing_follows_replace():
    values = {"N": [900, 100], "beta": [1, 0.1]}
    split = se.load("sir").stratify(["a", "b"], values=values, whose={"beta": "source"})
    assert se.r0(split.replace(N_a=100, N_b=900)) == pytest.approx(0.76)


def random_model(random):
    contact = random.choice(["b / N", "b / 1000", "b / (S + E + I + R)"])
    lines = [f"S -> E @ rate({contact} * S * I)", "E -> I @ 0.5", "I -> R @ 0.25", "N = 1000"]
    lines += [f"b = {random.uniform(0.3, 0.9):.2f}", "S(0) = N - I(0)", "I(0) = 10"]
    if random.random() < 0.6:
        lines += [
            f"0 -> S @ {random.choice(['0.01 * N', '10'])}",
            *(f"{x} -> 0 @ 0.01" for x in "SEIR"),
        ]
    lines += [random.choice(["", "at 3: S = S - 50, R = R + 50", "at 3: S -> R @ chance(0.1)"])]
    return se.parse("\n".join(lines))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The rates change during a run", "ignore:No rate reads 'N_")
@given(st.integers(0, 10**6), st.sampled_from(["N", "S", "NS"]), st.booleans())
@settings(max_examples=25)
def test_identical_groups_keep_the_model_however_they_are_given(seed, way, evenly):
    random = np.random.default_rng(seed)
    whole, count = random_model(random), int(random.integers(2, 4))
    contacts = None if evenly else random.dirichlet(np.ones(count), count)

    def values(shares):
        given = {"N": 1000 * shares, "S": 990 * shares}
        return {name: given[name] for name in way} | {"I": 10 * shares}

    first, second = (values(x) for x in random.dirichlet(np.full(count, 3), 2))
    built = whole.stratify(count, contacts=contacts, values=second)
    changes = {f"{name}_{g + 1}": x for name, each in second.items() for g, x in enumerate(each)}
    changed = whole.stratify(count, contacts=contacts, values=first).replace(changes)
    expected, odes = se.solve(whole, 30), [se.solve(x, 30) for x in (built, changed)]
    assert se.r0(built) == pytest.approx(se.r0(whole)) == se.r0(changed)
    for name in whole.species:
        one, other = (se.by_group(ode)[name] for ode in odes)
        np.testing.assert_allclose(one.sum("group"), expected[name], rtol=1e-6, atol=1e-6)
        np.testing.assert_allclose(one, other, rtol=1e-6, atol=1e-6)


def test_whose_parameter_it_is():
    whole = model(f"{SIR}|S + I -> 2 I @ k/N|k = 0.5 * susc|susc = 1|S(0) = N - I(0)")
    values = {"susc": [0.5, 1.5], "N": [5000, 5000], "I": [0, 10]}

    def attack_rates(**options):
        ode = se.by_group(se.solve(whole.stratify(2, values=values, **options), 500))
        return ode.R[:, -1].values / 5000

    with pytest.warns(se.StochepiWarning, match='whose={"susc": "susceptible"}'):
        assert attack_rates() == pytest.approx([0.797, 0.797], abs=2e-3)
    assert attack_rates(whose={"susc": "susceptible"}) == pytest.approx([0.495, 0.871], abs=1e-3)
    with pytest.raises(se.ModelError, match="whose names 'k'"):
        attack_rates(whose={"k": "source"})


def mixed(groups, contacts):
    return se.load("sir").stratify(groups, contacts=contacts)


@pytest.mark.parametrize(
    ("groups", "text"),
    [
        (["[0,5)", "[5,99]"], '"[5,99]" "[0,5)"\n"[5,99]" 0.75 0.25\n"[0,5)" 0.5 1.25'),
        (["[0,5)", "5+"], "X5.,X.0.5.\n0.75,0.25\n0.5,1.25"),
        (AGES, "X1,X2\n1.25,0.5\n0.25,0.75"),
        (["<65", ">65"], ",>65,<65\n>65,0.75,0.25\n<65,0.5,1.25"),
        (AGES, "young,old,age\n0.25,0.75,old\n1.25,0.5,young"),
        (AGES, "from,to,value\nold,old,0.75\nold,young,0.25\nyoung,old,0.5\nyoung,young,1.25"),
        ([0, 5], '"","a","b","x"\n"1",0,0,1.25\n"2",0,5,0.5\n"3",5,0,0.25\n"4",5,5,0.75'),
    ],
)
def test_matrices_as_r_and_pandas_write_them(tmp_path, groups, text):
    (tmp_path / "c.csv").write_text(text)
    assert mixed(groups, "c.csv") == mixed(groups, CONTACTS)


def test_data_frames_of_every_kind(tmp_path):
    (tmp_path / "c.csv").write_text("1.25,0.5\n0.25,0.75")
    labelled = pd.DataFrame(CONTACTS, AGES, AGES)
    frames = [pd.read_csv("c.csv", header=None), labelled.reset_index(), labelled.stack()]
    assert [mixed(AGES, x) for x in frames] == [mixed(AGES, CONTACTS)] * 3
    by_range = pd.DataFrame(CONTACTS, range(0, 10, 5), range(0, 10, 5))
    assert mixed([5, 0], by_range) == mixed([5, 0], np.flip(CONTACTS))


def test_a_file_with_two_matrices_is_refused(tmp_path):
    (tmp_path / "c.csv").write_text("home\n1,2\n3,4\nwork\n5,6\n7,8")
    with pytest.raises(se.ModelError, match="several matrices"):
        mixed(AGES, "c.csv")


def test_results_and_errors_have_the_users_labels():
    labels = ["[0,5)", "#2 -> 65+"]
    split = se.load("sir").stratify(labels)
    assert se.by_group(se.solve(split, 1)).group.values.tolist() == labels
    assert "I [0,5)" in se.compare(split, runs=5, **NATIVE).summary.attrs["infected"]
    with pytest.raises(se.ModelError, match=r"row \[0,5\)"):
        mixed(labels, [[-1, 0], [0, 1]])


@pytest.mark.parametrize("count", [2, 40])
def test_a_rate_that_follows_the_time_can_still_be_replaced(count):
    def split(beta):
        seasonal = se.load("sir").replace(beta=beta, N=4000, I=40)
        return seasonal.stratify(count, contacts=np.full((count, count), 1 / count))

    changed, made = split("0.5 + 0.1 * cos(t)").replace(beta=0.8), split(0.8)
    totals = [se.solve(x, [20]).cumulative_infections.item() for x in (changed, made)]
    assert totals[0] == pytest.approx(totals[1])


def test_replacing_what_was_written_out_warns():
    split = model("S + I -> 2 I @ 1 / N | I -> R @ 0.2 | N = S + I + R | S(0) = 98 | I(0) = 2")
    with pytest.warns(se.StochepiWarning, match="No rate reads 'N_1'"):
        split.stratify(2).replace(N_1=20)
