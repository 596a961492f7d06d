"""A compatibility matrix: donors down the side, patients across the top."""

import re
from collections.abc import Iterator

from kepcore.formats.import_log import ImportLog
from kepcore.formats.tables.headings import squashed
from kepcore.formats.tables.table import Table
from kepcore.formats.tables.values import BLANKS, NO, YES, number_reader
from kepcore.model import InputError
from kepcore.model.errors import PlacedError, at, placed, quoted

# A negative crossmatch is the good result.
_SUITS = YES | {"compatible", "ok", "neg", "negative"}
_DOES_NOT = NO | BLANKS | {"incompatible", "pos", "positive", "self", "own"}
_NUMBER = re.compile(r"[-+−]?[\d.,]*\d([eE][-+]?\d+)?")


def is_matrix_cell(text: str) -> bool:
    """Whether a cell could stand in the body of a matrix."""
    word = text.lower()
    return word in _SUITS or word in _DOES_NOT or word == "+" or bool(_NUMBER.fullmatch(text))


def suits(text: str) -> bool:
    """Whether a word in a column such as "Compatible" or "Crossmatch" allows the transplant."""
    if text == "+":
        raise InputError("'+' could mean a positive crossmatch or a good match. Use yes and no.")
    if text.lower() not in _SUITS | _DOES_NOT:
        raise InputError(f"{quoted(text)} does not say whether they are compatible. Use yes or no.")
    return text.lower() in _SUITS


class Matrix:
    """The ids along a matrix's two sides, and its possible transplants."""

    def __init__(self, table: Table, log: ImportLog) -> None:
        self.table, self._account = table, log
        self._left = min(
            next(c for c, text in enumerate(row) if text) for row in table.rows or [["-"]]
        )
        self.down = table.cells(self._left)
        self.across = table.headings[self._left + 1 :]
        self.turned = False
        for side, ids in (("row", self.down), ("column", self.across)):
            seen = set()
            for index, name in enumerate(ids):
                if not name or name in seen:
                    fault = f"Two {side}s have the id {quoted(name)}." if name else "It has no id."
                    cell = (index, None) if side == "row" else (None, self._left + 1 + index)
                    raise PlacedError(f"{fault} Give each {side} its own.", table.place(*cell))
                seen.add(name)

    @property
    def donors(self) -> list[str]:
        return self.across if self.turned else self.down

    @property
    def patients(self) -> list[str]:
        return self.down if self.turned else self.across

    def orient(self, ids_look_turned: bool) -> None:
        """Decide which side holds the donors, from the ids and the corner's label."""
        corner = squashed(self.table.headings[self._left]) if self.table.headings else ""
        says_turned = bool(re.match("patient|recipient|candidate", corner))
        choices = {"donor-first": "Donors", "patient-first": "Patients"}
        default = "patient-first" if ids_look_turned or says_turned else "donor-first"
        with at(self.table.place()):
            side = self._account.ask("direction", "Who is down the side?", choices, default)
        self.turned = side == "patient-first"
        down, across = ("patients", "donors") if self.turned else ("donors", "patients")
        self._account.assumed(
            f"the matrix has {down} down and {across} across, and 0 or an empty cell means "
            "incompatible."
        )

    def links(self) -> Iterator[tuple[int, str, str, float]]:
        """The row, donor, patient and weight of each possible transplant."""
        start, rows = self._left + 1, self.table.rows
        texts = sorted({text for row in rows for text in set(row[start:])})
        read = number_reader(self.table, texts, self._account)
        weights: dict[str, float] = {}
        crossed_out = self._crosses_mean_no(texts)
        for text in texts:
            word = text.lower()
            try:
                if word == "x" and crossed_out:
                    weights[text] = 0.0
                elif word == "nan" and "0" in texts and self._off_diagonal(text):
                    raise InputError(
                        "NaN is no weight. Use a finite number, or 0 for incompatible."
                    )
                else:
                    weights[text] = read(text) if re.search(r"\d", text) else float(suits(text))
                if word in BLANKS and word.strip("-–—."):
                    self._account.assumed(f"{quoted(text)} in the matrix means incompatible.")
                if weights[text] < 0:
                    self._account.assumed("a negative number is a weight, so they are compatible.")
            except InputError as error:
                index = next(index for index, cells in enumerate(rows) if text in cells[start:])
                raise placed(
                    error, self.table.place(index, rows[index].index(text, start))
                ) from None
        for index, (down, row) in enumerate(zip(self.down, rows, strict=True)):
            for across, text in zip(self.across, row[start:], strict=False):
                if weight := weights[text]:
                    yield (
                        (index, across, down, weight)
                        if self.turned
                        else (index, down, across, weight)
                    )

    def _off_diagonal(self, text: str) -> bool:
        """Whether a cell holds ``text`` other than where a pair meets itself."""
        return any(
            cell == text and down != across and row != column
            for row, (down, cells) in enumerate(zip(self.down, self.table.rows, strict=True))
            for column, (across, cell) in enumerate(
                zip(self.across, cells[self._left + 1 :], strict=False)
            )
        )

    def _crosses_mean_no(self, texts: list[str]) -> bool:
        """An X marks a match only where nothing else does."""
        words = {text.lower() for text in texts}
        if "x" not in words:
            return False
        crossed_out = bool(words - _DOES_NOT - {"x"})
        self._account.assumed(f"X in the matrix means {'in' * crossed_out}compatible.")
        return crossed_out
