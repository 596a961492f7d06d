"""A compatibility matrix: donors down the side, patients across the top."""

import re
from collections import Counter
from collections.abc import Iterator

from kepcore.formats import vocabulary as words
from kepcore.formats.import_log import ImportLog, Question
from kepcore.formats.tables.table import InputTable
from kepcore.formats.tables.values import number_reader
from kepcore.formats.vocabulary import BLANKS, NO, YES, spaced, squashed
from kepcore.model import InputError
from kepcore.model.errors import PlacedError, at, placed, quoted
from kepcore.storage.limits import MAX_ARCS, at_most

POSSIBLE = {"out": "No: it is ruled out", "in": "Yes: it is possible"}
# A negative crossmatch is the good result.
_SUITS = re.compile(
    r"[ck]ompatib(le|el|il[ei])|compativel|ok|neg(atie?[vf][eo]?)?|suitable|possible"
)
_DOES_NOT = re.compile(
    r"(in|un|not |non )([ck]ompat|suitab|possib)\w+|pos(itie?[vf][eo]?)?|self|own"
)
_NUMBER = re.compile(r"[-+−]?[\d.,]*\d([eE][-+]?\d+)?")


def is_matrix_cell(text: str) -> bool:
    """Whether a cell could stand in the body of a matrix."""
    return bool(_NUMBER.fullmatch(text)) or text == "+" or _plain_verdict(text) is not None


def _plain_verdict(text: str) -> bool | None:
    word = text.lower()
    if word in YES or _SUITS.fullmatch(word):
        return True
    return False if word in NO or word in BLANKS or _DOES_NOT.fullmatch(word) else None


def verdict_of(text: str) -> bool | None:
    """Whether a word under "Compatible" or "Status" allows a transplant; ``None`` if unknown."""
    if (verdict := _plain_verdict(text)) is not None:
        return verdict
    if words.says_active(text):
        return True
    return False if words.says(text, words.LEFT) else _plain_verdict(spaced(text) or text)


def ask_if_possible(text: str, place: str, log: ImportLog) -> bool:
    """Whether the user says that a transplant with this verdict is possible."""
    two_ways = text in ("+", "-") or text.lower() in YES | NO
    doubt = "could mean a positive crossmatch or a good match" if two_ways else "is not understood"
    asked = f"{quoted(text)} {doubt}. Is a transplant that is marked so possible?"
    return log.pose(Question("values", asked, POSSIBLE, None, text, "out", place)) == "in"


class Matrix:
    """The ids along a matrix's two sides, and its possible transplants."""

    def __init__(self, table: InputTable, log: ImportLog) -> None:
        self.table, self._log = table, log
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
            side = self._log.ask("direction", "Who is down the side?", choices, default)
        self.turned = side == "patient-first"
        down, across = ("patients", "donors") if self.turned else ("donors", "patients")
        self._log.assumed(
            f"the matrix has {down} down and {across} across, and 0 or an empty cell means "
            "incompatible."
        )

    def links(self) -> Iterator[tuple[int, str, str, float]]:
        """The row, donor, patient and weight of each possible transplant."""
        start, rows = self._left + 1, self.table.rows
        cells = Counter(text for row in rows for text in row[start:])
        weights = self._weights(sorted(cells))
        with at(self.table.place()):
            at_most(
                MAX_ARCS,
                sum(n for text, n in cells.items() if weights[text]),
                "possible transplants",
            )
        struck = self._struck()
        for index, down, across, text in self._cells():
            if weights[text] and not (
                struck and struck & {(down, across), (down, ""), ("", across)}
            ):
                donor, patient = (across, down) if self.turned else (down, across)
                yield index, donor, patient, weights[text]

    def _cells(self) -> Iterator[tuple[int, str, str, str]]:
        """Each cell's row, its two ids and its text."""
        for index, (down, row) in enumerate(zip(self.down, self.table.rows, strict=True)):
            for across, text in zip(self.across, row[self._left + 1 :], strict=False):
                yield index, down, across, text

    def _weights(self, texts: list[str]) -> dict[str, float]:
        """The weight that each text stands for, or 0 for no transplant."""
        read = number_reader(self.table, texts, self._log)
        crossed_out = self._crosses_mean_no(texts)
        weights: dict[str, float] = {}
        for text in texts:
            word = text.lower()
            try:
                if word == "nan" and "0" in texts and self._off_diagonal(text):
                    raise InputError(
                        "NaN is no weight. Use a finite number, or 0 for incompatible."
                    )
                if re.search(r"\d", text) or re.fullmatch("[-+]?inf(inity)?", word):
                    weights[text] = read(text)
                else:
                    weights[text] = float(self._allows(text) and not (word == "x" and crossed_out))
            except InputError as error:
                raise placed(error, self._place(text)) from None
            if word in BLANKS and word.strip("-–—."):
                self._log.assumed(f"{quoted(text)} in the matrix means incompatible.")
        negatives = [text for text in texts if weights[text] < 0]
        if negatives and self._negatives_mean_no(negatives):
            weights |= dict.fromkeys(negatives, 0.0)
        self._log.require_answers()
        return weights

    def _allows(self, text: str) -> bool:
        if (verdict := verdict_of(text)) is not None:
            return verdict
        return ask_if_possible(text, self._place(text), self._log)

    def _negatives_mean_no(self, negatives: list[str]) -> bool:
        """One negative number, which also stands where each pair meets itself, surely does."""
        own = {text for _, down, across, text in self._cells() if across == down}
        default = "out" if own == set(negatives) and len(own) == 1 else None
        asked = "Is a transplant possible whose score is negative?"
        place, sample = self._place(negatives[0]), tuple(negatives[:4])
        question = Question("values", asked, POSSIBLE, default, "negative", "out", place, sample)
        ruled_out = self._log.pose(question) == "out"
        self._log.assumed(f"a negative number in the matrix means {'in' * ruled_out}compatible.")
        return ruled_out

    def _struck(self) -> set[tuple[str, str]]:
        """The cells that are marked by hand, with an empty id for a whole row or column."""
        sheet, ids = self.table.sheet, dict(enumerate(["", *self.across], self._left))
        down = dict(zip(self.table.numbers, self.down, strict=True))
        found = {
            (down.get(n, ""), ids[c])
            for n, columns in sheet.struck.items()
            for c in columns & ids.keys()
        }
        found |= {(down[number], "") for number in sheet.hidden_rows & down.keys()}
        if found:
            self._log.left_out(f"the cells of {sheet.place} that are struck through or hidden.")
        return found

    def _place(self, text: str) -> str:
        start, rows = self._left + 1, self.table.rows
        index = next(index for index, cells in enumerate(rows) if text in cells[start:])
        return self.table.place(index, rows[index].index(text, start))

    def _off_diagonal(self, text: str) -> bool:
        """Whether a cell holds ``text`` other than where a pair meets itself."""
        return any(
            cell == text and down != across and [across] != self.across[row : row + 1]
            for row, down, across, cell in self._cells()
        )

    def _crosses_mean_no(self, texts: list[str]) -> bool:
        """An X marks a match only where nothing else does."""
        used = {text.lower() for text in texts}
        if "x" not in used:
            return False
        crossed_out = any(_plain_verdict(text) is not False for text in used - {"x"})
        self._log.assumed(f"X in the matrix means {'in' * crossed_out}compatible.")
        return crossed_out
