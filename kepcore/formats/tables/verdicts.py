"""The rows of a list of compatibilities that rule their transplant out."""

import re
from collections.abc import Iterator, Sequence

from kepcore.formats import vocabulary as words
from kepcore.formats.import_log import ImportLog, Question
from kepcore.formats.tables import values
from kepcore.formats.tables.details import is_positive
from kepcore.formats.tables.headings import cut_off_in
from kepcore.formats.tables.matrix import POSSIBLE, ask_if_possible, verdict_of
from kepcore.formats.tables.participation import ask_about_row, mark_of
from kepcore.formats.tables.table import InputTable
from kepcore.model.words import count

USUAL_CUT_OFF = "2000"


def ruled_out_rows(
    table: InputTable, weights: Sequence[float | None], complete: bool, log: ImportLog
) -> set[int]:
    """The rows that are no transplant. ``complete`` says that the list has every combination."""
    rows: set[int] = set()
    for column in table.columns("compatible", "incompatible", "mfi"):
        if table.roles[column] == "mfi":
            found = set(_above_the_cut_off(table, column, log))
        else:
            cells = table.cells(column)
            allows = {text: _allows(table, column, text, log) for text in dict.fromkeys(cells)}
            if "" in allows and len(allows) > 1 and not any(allows.values()):
                allows[""] = True
                log.assumed(f"{table.title(column)} marks only the transplants that are ruled out.")
            found = {row for row, text in enumerate(cells) if not allows[text]}
        if found:
            log.left_out(f"{count(len(found), 'row')} that {table.title(column)} rules out.")
        rows |= found
    if not table.exact_ids:
        rows |= {*_by_score(table, weights, complete, rows, log), *_by_marks(table, log)}
    log.require_answers()
    return rows


def ask_for_cut_off(place: str, sample: tuple[str, ...], log: ImportLog) -> float:
    """The MFI at or above which an antibody counts."""
    text = "The file gives no cut-off, and it matters. From which MFI does an antibody count?"
    return float(log.pose(Question("mfi", text, {}, None, "", USUAL_CUT_OFF, place, sample)))


def _above_the_cut_off(table: InputTable, column: int, log: ImportLog) -> Iterator[int]:
    cut_off = log.options.mfi or cut_off_in(table.headings[column])
    cut_off = cut_off or ask_for_cut_off(table.place(column=column), table.sample(column), log)
    strengths = values.intensities(table, column, log)
    return (row for row, mfi in enumerate(strengths) if mfi and mfi >= cut_off)


def _allows(table: InputTable, column: int, text: str, log: ImportLog) -> bool:
    heading, word = table.headings[column], text.lower()
    if table.roles[column] == "incompatible":
        return word in ("", "-", "none") or not is_positive(text)
    if words.says(heading, "stat") and not text:
        return True
    # Under "Crossmatch", a yes could be the bad result or the good one.
    two_ways = re.search("(?i)cross|xm", heading) and word in words.YES | words.NO | {"-"}
    if (verdict := verdict_of(text)) is not None and not two_ways:
        return verdict
    return ask_if_possible(text, table.place(table.cells(column).index(text), column), log)


def _by_score(
    table: InputTable,
    weights: Sequence[float | None],
    complete: bool,
    known: set[int],
    log: ImportLog,
) -> Iterator[int]:
    low = [
        (row, w) for row, w in enumerate(weights) if w is not None and w <= 0 and row not in known
    ]
    zeros = [row for row, weight in low if weight == 0 and complete]
    for about, rows in (("negative", [row for row, weight in low if weight]), ("0", zeros)):
        if rows:
            (column,) = table.columns("weight")
            asked = f"Is a transplant possible whose score is {about}?"
            place, sample = table.place(rows[0], column), (table.rows[rows[0]][column],)
            question = Question("values", asked, POSSIBLE, None, about, "out", place, sample)
            if log.pose(question) == "out":
                log.left_out(f"{count(len(rows), 'row')} whose score is {about}.")
                yield from rows


def _by_marks(table: InputTable, log: ImportLog) -> Iterator[int]:
    for row in range(len(table.rows)) if table.sheet.struck or table.sheet.hidden_rows else ():
        if mark := mark_of(table, row):
            text, certain = mark
            asked = f"{text} Is its transplant possible?"
            if ask_about_row(table, row, asked, POSSIBLE, log, "out" if certain else None) == "out":
                log.left_out(f"rows of {table.place()} that are struck through or hidden.")
                yield row
