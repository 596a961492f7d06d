"""Free text that may rule someone out, in a column of notes, a comment, an id or a footnote."""

import re
from collections.abc import Iterator

from kepcore.formats import vocabulary as words
from kepcore.formats.import_log import ImportLog, Question
from kepcore.formats.tables.content import antigens_in, is_unmistakably_hla
from kepcore.formats.tables.roles import IDS
from kepcore.formats.tables.table import InputTable
from kepcore.formats.vocabulary import says
from kepcore.model.errors import quoted

_ANTIBODY = rf"{words.ANTIBODY}|anti\b|dsa|mfi|abs?\b|uas?\b|reacts?|against"
_LEFT = rf"{words.LEFT}|do not (use|match|include)|no longer"
_REFUSAL = rf"{words.NEGATION}|avoid|no\b|never|cannot"
_CHOICES = {
    "antibodies": "The patient has antibodies to the antigens that it names",
    "refuses": "The patient refuses the donors whom it names",
    "donor-out": "The donor has left",
    "out": "The pair has left",
    "in": "It rules nothing out",
}


def ask_about_remarks(table: InputTable, columns: list[int], ids: set[str], log: ImportLog) -> None:
    """Ask what each alarming remark means, and keep the answers in ``table.remarks``."""
    telling = {name for name in ids if not name.isdecimal()}
    for row, text, place in _remarks(table, columns, telling):
        if meanings := _meanings(text, telling):
            choices = {key: _CHOICES[key] for key in (*meanings, "donor-out", "out", "in")}
            asked = f"What does the remark {quoted(text, 120)} mean?"
            answer = log.pose(Question("values", asked, choices, None, text, meanings[0], place))
            table.remarks.setdefault(table.numbers[row], []).append((answer, text))


def _remarks(
    table: InputTable, columns: list[int], ids: set[str]
) -> Iterator[tuple[int, str, str]]:
    """Each remark with the row that it is about, and its own place."""
    for column in columns:
        for row, text in enumerate(table.cells(column)):
            if text:
                yield row, text, table.place(row, column)
    for column in table.columns(*IDS):
        for row, text in enumerate(table.cells(column)):
            if re.search(r"[ (]", text) and re.search(r"\d", text) and says(text, _LEFT):
                yield row, text, table.place(row, column)
    for number, text in table.sheet.comments:
        if number in table.numbers:
            row = table.numbers.index(number)
            yield row, text, f"{table.place(row)}, a comment"
    for number, text in table.outside.items():
        named = [word for word in re.findall(r"[\w-]+", text) if word in ids]
        for row, own in enumerate(zip(*map(table.ids, IDS), strict=True)) if named else ():
            if set(own) & set(named if says(text, _LEFT) else named[:1]):
                yield row, text, f"{table.sheet.place}, row {number}"


def _meanings(text: str, ids: set[str]) -> list[str]:
    found = []
    if antigens_named(text) and (says(text, _ANTIBODY) or is_unmistakably_hla(text)):
        found.append("antibodies")
    if says(text, _LEFT):
        found.append("donor-out" if says(text, rf"({words.DONOR})\b") else "out")
    if says(text, _REFUSAL) and ids.intersection(re.findall(r"[\w-]+", text)):
        found.append("refuses")
    return found


def is_alarming(text: str, ids: set[str]) -> bool:
    """Whether some prose may rule out one of these people, or a transplant."""
    return bool(_meanings(text, ids))


def antigens_named(text: str) -> list[str]:
    """The antigens that some prose names, as in ``"anti-A2 (weak)."``."""
    found = re.findall(r"[A-Za-z]+\d[\w*:]*|[A-Za-z]+\*[\w:]+", text)
    return [name for word in found for name in antigens_in(word)]
