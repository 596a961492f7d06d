"""KPDGUI's CSV: a table of pairs in which some headings have a meaning of their own."""

from kepcore.formats.tables.table import InputTable
from kepcore.formats.vocabulary import squashed

_ROLES = {
    "includeinmatchhrun": "donor-include",
    "includeinmatchrun": "donor-include",
    "hla1": "unacceptable",  # not the patient's own typing
    "hla2": "unacceptable",
}


def is_kpdgui(table: InputTable) -> bool:
    """Whether a table has KPDGUI's headings."""
    headings = set(map(squashed, table.headings))
    return {"hla1", "hla2"} <= headings and bool(headings & {"candidatepra", "candidatebt"})


def apply_conventions(table: InputTable) -> None:
    """Give KPDGUI's columns their roles, and empty the cells that say NA."""
    for column, heading in enumerate(table.headings):
        table.roles[column] = _ROLES.get(squashed(heading), table.roles[column])
    table.cpra_unit = "percent"
    table.rows = [["" if text == "NA" else text for text in row] for row in table.rows]
