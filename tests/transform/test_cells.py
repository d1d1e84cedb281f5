"""The cells of a table, and the numbers in them."""

import pytest

import stochepi as se
from stochepi.transform.cells import Row, numbers, rows_of


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Rates, by day\n0;0,5", [["Rates, by day"], ["0", "0,5"]]),
        ('a,b\n"x;y",3', [["a", "b"], ["x;y", "3"]]),
        ("a;b\n3;4\n5", [["a", "b"], ["3", "4"], ["5"]]),
        ("Title\nMore\na|b\n3|4\n5", [["Title"], ["More"], ["a", "b"], ["3", "4"], ["5"]]),
        ("Title\na;b\n3,4", [["Title"], ["a;b"], ["3", "4"]]),
        ("a   b\n3   4", [["a", "b"], ["3", "4"]]),
    ],
)
def test_the_last_whole_line_shows_the_delimiter(text, expected):
    assert [row.cells for row in rows_of(text, "table")] == expected


def test_rows_know_their_lines_and_their_empty_cells():
    rows = rows_of("# a note\n\n,a,,b,,\n,,,\n#N/A,3\n\u00a0,", "table")
    assert rows == [Row(3, ["", "a", "", "b"], 2), Row(5, ["#N/A", "3"], 0), Row(6, [], 2)]
    with pytest.raises(se.ModelError, match="The table has 0 rows"):
        rows_of("# a note\n;;\n", "table")


@pytest.mark.parametrize(
    ("cells", "expected"),
    [(["1,500", "0,25", "7"], [1.5, 0.25, 7]), (["1.500", "-3e-2"], [1.5, -0.03])],
)
def test_one_cell_can_show_that_commas_are_decimal(cells, expected):
    assert numbers([Row(1, cells)], "table") == [expected]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["7", "1,500"], "'1,500' could have a decimal comma or a thousands separator"),
        (["0,5", "2.5"], "'0,5' could have a decimal comma"),
        (["7", "3.4.2020"], "'3.4.2020' is a date"),
        (["7", "3%"], "'3%' is not a number"),
    ],
)
def test_cells_that_are_no_plain_numbers(cells, message):
    with pytest.raises(se.ModelError, match=f"Line 9 of the table: {message}"):
        numbers([Row(9, cells)], "table")
