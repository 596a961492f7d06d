"""A grid of text, before anything is known about what it means."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field

_SPACES = " \t\r\n\xa0\u202f\u2007\u2009\u3000\u200b\u200e\u200f\ufeff"


@dataclass
class Sheet:
    """
    The rows of a text file or of one sheet of a workbook, without the empty ones.

    Parameters
    ----------
    name
        The sheet's name, or the text file's.
    place
        How a message names it.
    delimiter
        Of a text file; empty for a workbook.
    ragged
        Whether a line of a text file has more separators than the line before it.
    rows, numbers
        Trimmed cells, up to the last that holds anything, and each row's number in the file.
    title
        The line over this part of a sheet that holds several tables.
    struck, hidden_rows
        By row number: the columns that are struck through, and the rows hidden by hand.
    comments
        The row number and the text of each comment on a cell.
    spans
        For the row number and column of a cell that is merged across, its last column.
    """

    name: str
    place: str
    delimiter: str = ""
    ragged: bool = False
    rows: list[list[str]] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)
    title: str = ""
    hidden: bool = False
    struck: dict[int, set[int]] = field(default_factory=dict)
    hidden_rows: set[int] = field(default_factory=set)
    comments: list[tuple[int, str]] = field(default_factory=list)
    spans: dict[tuple[int, int], int] = field(default_factory=dict)

    def add(self, number: int, cells: Iterable[str]) -> None:
        row = list(cells)
        while row and not row[-1]:
            row.pop()
        if row:
            self.rows.append(row)
            self.numbers.append(number)


def trimmed(text: str) -> str:
    """``text`` without the spaces around it, the invisible kinds too, in one Unicode form."""
    return unicodedata.normalize("NFC", text).strip(_SPACES).strip()


def letter(column: int) -> str:
    """A column's letter in a spreadsheet: A for 0, AA for 26."""
    return (letter(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
