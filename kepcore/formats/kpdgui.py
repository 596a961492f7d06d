"""KPDGUI's CSV: a table of pairs whose columns are fixed by position."""

from kepcore.formats.account import PlacedError
from kepcore.formats.tables.headings import squashed
from kepcore.formats.tables.sheet import Sheet
from kepcore.formats.tables.table import Table

_ROLES = (
    *("pair", "donor-include", "altruist"),
    *("skip", "patient-age", "patient-blood"),  # names are left out
    *("skip", "donor-age", "donor-blood"),
    *("cpra", "unacceptable", "unacceptable"),
    *["donor-hla"] * 15,
)


def is_kpdgui(sheet: Sheet) -> bool:
    """Whether a sheet has KPDGUI's headings."""
    return _heading_row(sheet) is not None


def table_in(sheet: Sheet) -> Table | None:
    """The sheet as a table of pairs, if it is KPDGUI's."""
    top = _heading_row(sheet)
    if top is None:
        return None
    headings = sheet.rows[top]
    rows = [["" if text == "NA" else text for text in row] for row in sheet.rows[top + 1 :]]
    roles = [*_ROLES, *["extra"] * (len(headings) - len(_ROLES))]
    table = Table(sheet, "pairs", headings, rows, sheet.numbers[top + 1 :], roles)
    for index, row in enumerate(rows):
        if len(row) > len(headings) or len(row) < _ROLES.index("cpra"):
            fault = f"It has {len(row)} cells for {len(headings)} headings. Correct the row."
            raise PlacedError(fault, table.place(index))
    return table


def _heading_row(sheet: Sheet) -> int | None:
    for index, row in enumerate(sheet.rows[:20]):
        words = [squashed(text) for text in row[: len(_ROLES)]]
        fixed = words[:1] + words[2:3] + words[5:6] + words[8:13]
        expected = ["node", "ndd", "candidatebt", "donorbt", "candidatepra", "hla1", "hla2", "da1"]
        if len(words) == len(_ROLES) and fixed == expected:
            return index
    return None
