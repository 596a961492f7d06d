"""What each table is for, once the other tables are known."""

import re

from kepcore.formats.import_log import ImportLog, quoted
from kepcore.formats.tables.headings import squashed
from kepcore.formats.tables.layout import chosen_kind, chosen_role, is_bare
from kepcore.formats.tables.roles import holds_verdicts, sheet_side
from kepcore.formats.tables.table import Table
from kepcore.formats.tables.values import GONE

_PEOPLE_SHEET = "pair|people|person|patient|donor|recipient|candidate|altruist|ndd|node"
_LINK_SHEET = "compatib|arcs|edges|match|links|transplants"
_PAST_SHEET = re.compile(f"{GONE.pattern}|archived?")


def settle(tables: list[Table], log: ImportLog) -> None:
    """Fix the roles that depend on each table's kind, and so on the other tables."""
    _set_aside_the_past(tables, log)
    used = [table for table in tables if table.kind != "skip"]
    bare = [table for table in used if table.kind == "pairs" and is_bare(table)]
    linked = any(table.kind != "pairs" or table.columns("gives-to", "takes-from") for table in used)
    if bare and not linked:
        # Nothing else says who can give to whom, so "donor, recipient" must.
        names = [squashed(table.sheet.name) for table in bare]
        likely = [t for t, name in zip(bare, names, strict=True) if re.search(_LINK_SHEET, name)]
        likely = likely or [t for t in bare if len(used) == 1 or not _names_people(t)]
        if likely and chosen_kind(likely[-1].sheet, log) is None:
            likely[-1].kind = "compatibilities"
    for table in used:
        if table.kind == "compatibilities":
            swaps = {"patient": "gives-to", "priority": "weight", "pair": "donor"}
            for old, new in swaps.items():
                if new not in table.roles:
                    table.roles = [new if role == old else role for role in table.roles]
            for column in table.columns("extra"):
                chosen = chosen_role(table, column, log.options.columns)
                if not chosen and holds_verdicts(table, column):
                    table.roles[column] = "compatible"
        elif table.kind == "pairs" and not table.columns("gives-to"):
            for column in table.columns("weight", "compatible"):
                if table.roles[column] == "weight":
                    log.assumed(
                        f"the column {table.title(column)} is no priority, as it may be a body "
                        "weight. To use it as one, head it 'Priority points'."
                    )
                table.roles[column] = "extra"


def _set_aside_the_past(tables: list[Table], log: ImportLog) -> None:
    """Skip a sheet such as "Transplanted", if there is another to read."""
    used = [table for table in tables if table.kind != "skip"]
    past = [
        table
        for table in used
        if not table.sheet.delimiter and chosen_kind(table.sheet, log) is None
        if _PAST_SHEET.fullmatch(re.sub(rf"({_PEOPLE_SHEET})s?|\d", "", squashed(table.sheet.name)))
    ]
    for table in past if len(past) < len(used) else ():
        table.kind = "skip"
        log.assumed(f"the sheet {quoted(table.sheet.name)} lists people who have left.")


def _names_people(table: Table) -> bool:
    name = table.sheet.name
    return bool(sheet_side(name) or re.search(_PEOPLE_SHEET, squashed(name)))
