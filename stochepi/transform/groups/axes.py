"""What people call the rows and the columns of a matrix, so that a table is read by its header."""

from dataclasses import dataclass

from ..cells import words_of


@dataclass(frozen=True)
class Axes:
    matrix: str
    header: str  # of its long form, as we would write it
    of_rows: str  # words, parted by spaces
    of_columns: str

    def side(self, heading: object) -> int:
        """1 if a heading names the rows, -1 if the columns, and 0 if it does not say."""
        words = words_of(heading)
        names_rows, names_columns = (
            not words.isdisjoint(own.split()) for own in (self.of_rows, self.of_columns)
        )
        return names_rows - names_columns

    def are_turned(self, first: object, second: object = "") -> bool:
        """Whether two headings say that the columns come first."""
        return self.side(first) < self.side(second)


MOVEMENT = Axes(
    "movement matrix",
    "from,to,rate",
    of_rows="from origin origins orig o source src start home residence departure sender row i",
    of_columns="to destination destinations dest dst d target end work workplace arrival receiver "
    "col column j",
)
CONTACTS = Axes(
    "contact matrix",
    "susceptible,source,value",
    of_rows="from susceptible infectee recipient participant part respondent contactor ego row i",
    of_columns="to source infector infectious contact cnt contactee contacted alter col column j",
)
