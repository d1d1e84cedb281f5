"""The forms in which a matrix and the labels of its groups may come."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import sparse

import stochepi as se
from stochepi.transform.groups.axes import MOVEMENT
from stochepi.transform.groups.labels import Labels
from stochepi.transform.groups.matrices import read_matrix

TOWNS = ["a", "b", "c"]
FULL = np.array([[11, 12, 13], [21, 22, 23], [31, 32, 33]])
FEW = [[0, 0.5, 0], [0, 0, 0], [0.25, 0, 0]]
SHUFFLED = pd.DataFrame(FULL, TOWNS, TOWNS).loc[["b", "c", "a"], ["c", "a", "b"]]


def by_factor(source, groups=TOWNS):
    """Text is the content of a file, with | between lines."""
    if isinstance(source, str):
        Path("m.csv").write_text(source.replace("|", "\n"))
        source = "m.csv"
    axes = replace(MOVEMENT, known=frozenset(["travel"]))
    found = {}
    for factor, links in read_matrix(source, Labels.of(groups), axes).items():
        matrix = np.zeros((len(groups), len(groups)))
        matrix[links.rows, links.columns] = links.weights
        found[factor.replace(" ", "")] = matrix.tolist()
    return found


def read(source, groups=TOWNS):
    return by_factor(source, groups)["1"]


@pytest.mark.parametrize(
    "text",
    [
        "b,22,23,21|c,32,33,31|a,12,13,11",
        "b,c,a|22,23,21|32,33,31|12,13,11",
        ",c,a,b|b,23,21,22|c,33,31,32|a,13,11,12",
        "c,a,b,town|23,21,22,b|33,31,32,c|13,11,12,a",
        "# town,b,c,a|22,23,21|32,33,31|12,13,11",
        "# b,c,a,town|22,23,21|32,33,31|12,13,11",
        "V1,V2,V3,town|11,12,13,a|21,22,23,b|31,32,33,c",
        "Travel|in 2020|town,V1,V2,V3|a,11,12,13|b,21,22,23|c,31,32,33",
        "1,11,12,13|2,21,22,23|3,31,32,33",
        "Travel,2020|11,12,13|21,22,23|31,32,33",
        ",11,12,13|,21,22,23|,31,32,33",
        ",,11,12,13|,,21,22,23|,,31,32,33",
        "from/to,a,b,c|a,11,12,13|b,21,22,23|c,31,32,33",
        "Where to|11,12,13|21,22,23|31,32,33",
        # The corner says that the rows are the destinations.
        "to\\from,a,b,c|a,11,21,31|b,12,22,32|c,13,23,33",
        "town/from/2020,a,b,c|a,11,21,31|b,12,22,32|c,13,23,33",
        "Travel|in 2020|a,b,c,to|11,21,31,a|12,22,32,b|13,23,33,c",
        "Travel|,a,b,c|to,,,|a,11,21,31|b,12,22,32|c,13,23,33",
    ],
)
def test_square_tables_in_files(text):
    assert read(text) == FULL.tolist()


@pytest.mark.parametrize(
    "text",
    [
        "22,23,21,5|32,33,31,10|12,13,11,0",
        "5,22,23,21|10,32,33,31|0,12,13,11",
        "Travel|5,10,0|22,23,21|32,33,31|12,13,11",
    ],
)
def test_labels_that_are_numbers(text):
    assert read(text, [0, 5, 10]) == FULL.tolist()


def test_labels_come_first_if_both_ends_could_be_them():
    assert read("0,1,2,5|5,3,4,10|10,6,7,0", [0, 5, 10]) == [[1, 2, 5], [3, 4, 10], [6, 7, 0]]


def test_groups_may_have_the_names_of_axes():
    assert read("town,home,work|home,3,5|work,7,9", ["home", "work"]) == [[3, 5], [7, 9]]


def test_pandas_own_index_is_taken_for_labels_only_with_a_warning():
    turned = FULL[np.ix_([1, 2, 0], [1, 2, 0])].tolist()
    assert read(pd.DataFrame(FULL, range(1, 4), range(1, 4)), [2, 3, 1]) == turned
    with pytest.warns(se.StochepiWarning, match="The index 0 to 2 is taken as the labels"):
        assert read(pd.DataFrame(FULL), [1, 2, 0]) == turned


def test_a_title_over_a_single_group_is_no_label():
    assert read("Travel|7", ["a"]) == [[7]]


@pytest.mark.parametrize(
    "source",
    [
        SHUFFLED,
        SHUFFLED.T.rename_axis(columns="origin"),
        SHUFFLED.astype(str),
        SHUFFLED.stack(),
        pd.DataFrame(FULL.T).rename_axis("to"),
        pd.DataFrame(FULL.T, columns=["V1", "V2", "V3"]).rename_axis(columns="from"),
        pd.DataFrame(FULL).astype(str),
        xr.DataArray(SHUFFLED),
        xr.DataArray(SHUFFLED.T, dims=["to", "from"]),
        sparse.csr_array(FULL),
    ],
)
def test_square_tables_in_memory(source):
    assert read(source) == FULL.tolist()


def test_repeats_in_a_sparse_matrix_add_up_and_it_is_left_as_it_was():
    given = sparse.coo_array(([0.125, 0.25, 0.375], ([0, 2, 0], [1, 0, 1])), (3, 3))
    assert read(given) == FEW and given.data.tolist() == [0.125, 0.25, 0.375]


@pytest.mark.parametrize(
    "source",
    [
        [("a", "b", 0.5), ("c", "a", 0.25)],
        [(0, 1, 0.5), (2, 0, 0.25)],
        pd.DataFrame([("a", "b", 0.5), ("c", "a", 0.25), ("b", "a", 0)]),
        pd.DataFrame([(0, 1, 0.5), (2, 0, 0.25)], columns=["from", "to", "n"]),
        "a,b,0.5|c,a,0.25",
        "0.5,a,b|0.25,c,a",
        "1,a,b,0.5|2,c,a,0.25",
        "Travel|in 2020|to,place,n|b,a,0.5|a,c,0.25",
        "place,from,n|b,a,0.5|a,c,0.25",
        "To work,2020|a,b,0.5|c,a,0.25",
        "to,from,n|1,b,a,0.5|2,a,c,0.25",
        "from,to,n|0,1,0.5|2,0,0.25",
        "from,to,n,note|a,b,0.5|c,a,0.25,by bus",
    ],
)
def test_lists_of_edges(source):
    assert read(source) == FEW


def test_a_header_over_a_single_edge():
    assert read("Travel|n,note,to,from|0.5,x,b,a")[0] == [0, 0.5, 0]


def test_numbered_groups_in_a_square_table_whose_lines_would_repeat_a_pair():
    assert read("1,2,0.5|1,2,0.25|3,1,4", [1, 2, 3]) == [[1, 2, 0.5], [1, 2, 0.25], [3, 1, 4]]


@pytest.mark.parametrize(
    ("entry", "number", "factor"),
    [
        ("0.3 * travel", 0.3, "travel"),
        ("3 * travel / 4", 0.75, "travel"),
        ("travel * 2^3 / 5**2", 0.32, "travel"),
        ("3 / travel", 3, "1/travel"),
        ("3 * (1 - travel) / 4", 0.75, "(1-travel)"),
        ("3 * travel + 4", 1, "(3*travel+4)"),
        ("3 * travel^2", 3, "travel^2"),
    ],
)
def test_a_formula_is_a_number_times_a_factor(entry, number, factor):
    expected = {factor: [[0, number], [0, 0]], "1": [[0, 0], [7, 0]]}
    for source in ([[0, entry], [7, 0]], f"0,{entry}|7,0", f"from,to,n|a,b,{entry}|b,a,7"):
        assert by_factor(source, ["a", "b"]) == expected


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ([[0, 1, 1], [1, 0, -3], [1, -4, 0]], "has -3 in row b, column c"),
        ([[0, 1, 1], [1, 0, 1], [np.inf, 1, 0]], "has inf in row c, column a"),
        ([[0, np.nan, 1], [1, 0, 1], [1, 1, 0]], "has nan in row a, column b"),
        ([("a", "b", "3 * travel * travl")], "'travl', which is not a parameter. Did you mean"),
        ([[0, 1], [1, 0]], r"shape \(2, 2\), but there are 3 groups"),
        (sparse.eye_array(4), r"shape \(4, 4\), but there are 3 groups"),
        ([[0, 1, 1], [1, 0]], "a square table of numbers, or a list of edges"),
        (["a", "b", "c"], "a square table of numbers, or a list of edges"),
        ([("a", "b", None)], "a square table of numbers, or a list of edges"),
        ([("a", "b", 3), ("b", "z", 4)], "Line 2 .* is for b, z, but the groups are a, b, c"),
        ([(0, 1, 3), (1, 3, 4)], "but the groups are a, b, c"),
        ([(1, 2, 3), (2, 1, 4)], "Line 1 .* is for 1.0, 2.0"),
        ("a,b,3|b,c,4|a,b,5|b,c,6", "Line 3 .* gives a, b a second value"),
        ("from,to|a,b", "Beside from and to, .* and it has none"),
        ("from,to,n,note|a,b,3,x|c,a,NA,y", "Line 3 .* 'NA' is not a number"),
        (",12,13|21,22,23|31,32,33", "Line 1 .* '' is not a number"),
        ("1,2,3|4,5,6|11,12,13|21,22,23|31,32,33", "more than 3 rows of numbers"),
        ("x,y,z|11,12,13|21,22,23|31,32,33", "is labelled x, y, z, but"),
        ("11,12,13|21,22,23", "has 2 rows, but there are 3 groups"),
        ("11,12,13|21,22|31,32,33", "Line 2 .* has 2 cells"),
        ("a,11,12,13|21,22,23|c,31,32,33", "Line 2 .* has 3 cells"),
        ("11,12|21,22|31,32", "Line 1 .* has 2 cells"),
        ("11,12,13,x|21,22,23,y|31,32,33,z", "is labelled x, y, z, but"),
        ("x,11,12,13|7,21,22,23|z,31,32,33", "is labelled x, 7, z, but"),
        ("x,y,z,town|11,12,13,a|21,22,23,b|31,32,33,c", "is labelled x, y, z, but"),
        ("town,x,y,z|a,11,12,13|b,21,22,23|c,31,32,33", "is labelled x, y, z, but"),
        ("a,11,12,13|b,21,22,23|b,31,32,33", "is labelled a, b, b, but"),
    ],
)
def test_what_is_refused(source, message):
    with pytest.raises(se.ModelError, match=message):
        read(source)


@pytest.mark.parametrize(
    ("groups", "suffixes"),
    [
        (3, ["1", "2", "3"]),
        (["0-17", " 18+ "], ["0_17", "18plus"]),
        (["<5", ">5", "0.5-1"], ["under5", "over5", "0p5_to_1"]),
        (["a b", "a/b"], ["a_b_1", "a_b_2"]),
    ],
)
def test_labels_become_distinct_endings_of_names(groups, suffixes):
    assert Labels.of(groups).suffixes == suffixes


@pytest.mark.parametrize("groups", ["abc", [], ["a", " "], ["a", "b", "a"]])
def test_labels_must_be_a_list_of_distinct_ones(groups):
    with pytest.raises(se.ModelError, match="a list of distinct labels"):
        Labels.of(groups)


def test_labels_that_differ_only_in_case_must_be_matched_in_case():
    labels = Labels.of(["a", "A", "b"])
    assert labels.numbers(["A", "a"]) == [1, 0] and labels.numbers(["B"]) is None


@pytest.mark.parametrize(
    "counting",
    ["0 1 2", "1 2 3", "V1 V2 V3", "X0 X1 X2", "X1 X2 X3", "[,1] [,2] [,3]", "[1,] [2,] [3,]"],
)
def test_labels_that_only_count_stand_in_for_none(counting):
    labels = Labels.of(TOWNS)
    assert labels.are_stand_ins(counting.split())
    assert not labels.are_stand_ins(counting.split()[::-1])
