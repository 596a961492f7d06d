"""A grid of text, before anything is known about what it means."""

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
    rows, numbers
        Trimmed cells, up to the last that holds anything, and each row's number in the file.
    """

    name: str
    place: str
    delimiter: str = ""
    rows: list[list[str]] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)

    def add(self, number: int, cells: Iterable[str]) -> None:
        row = list(cells)
        while row and not row[-1]:
            row.pop()
        if row:
            self.rows.append(row)
            self.numbers.append(number)


def trimmed(text: str) -> str:
    """``text`` without the spaces around it, the invisible kinds included."""
    return text.strip(_SPACES).strip()


def letter(column: int) -> str:
    """A column's letter in a spreadsheet: A for 0, AA for 26."""
    return (letter(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
