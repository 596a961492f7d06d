"""A picture or a table as a file of its own, which says what it is of and carries its caveats."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from kepcore.model import Lottery, Pool, Rules
from kepcore.model.table import Table
from kepcore.model.words import DISCLAIMER, count, listing
from kepcore.present.network import Network
from kepcore.present.parts import Figure, Section
from kepcore.present.theme import Plot

if TYPE_CHECKING:
    from kepcore.model.comparison import Comparison


def rules_text(lottery: Lottery) -> str:
    """A lottery's rules in words."""
    if lottery.own_oracle:
        return "Those of the user's own oracle, which kepcore does not know"
    return lottery.rules.describe()


def provenance(pool: Pool, result: "Lottery | Comparison | Rules | None" = None) -> list[str]:
    """The pool, rules and objective that a result is of, each in a sentence."""
    size = f"{count(len(pool.pairs), 'pair')}, fingerprint {pool.fingerprint[:12]}"
    lines = [f"Pool: {pool.name or 'unnamed'} ({size})."]
    if isinstance(result, Rules):
        lines.append(f"Rules: {result.describe()}.")
    elif isinstance(result, Lottery):
        lines += [f"Rules: {rules_text(result)}.", f"Objective: {result.label}."]
        lines += [f"Floor: {floor.least:g} for {floor.name}." for floor in result.floors]
    elif result is not None:
        all_rules = dict.fromkeys(outcome.rules for outcome in result.outcomes)
        for rules in all_rules:
            titles = [f"“{outcome.title}”" for outcome in result.outcomes if outcome.rules == rules]
            whose = f" for {listing(titles, 99)}" if len(all_rules) > 1 else ""
            lines.append(f"Rules{whose}: {rules.describe()}.")
        lines.append(f"Compared: {listing([outcome.title for outcome in result.outcomes], 99)}.")
    return lines


def picture_html(
    picture: "Plot | Network", title: str, notes: Iterable[str], *, plotly: str = ""
) -> str:
    """A figure or a graph as a page. ``plotly`` names a copy of Plotly that lies beside it."""
    from kepcore.present.html import document

    section = Section("", [Figure(title, lambda: picture)])
    return document(title, "", [section], notes, wide=True, plotly=plotly)


def table_csv(table: Table, notes: Iterable[str], delimiter: str = ",") -> bytes:
    """A table's unrounded values as CSV that a spreadsheet opens safely."""
    from kepcore.formats.cells import csv_bytes

    # A column, since lines above or below the table would be read back as rows.
    note = " ".join([*notes, DISCLAIMER])
    rows = table.rows or [(None,) * len(table.columns)]
    noted = ([*row, None if index else note] for index, row in enumerate(rows))
    return csv_bytes([[*table.columns, "Notes"], *noted], delimiter)
