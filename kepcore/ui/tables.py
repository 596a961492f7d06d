"""
A Table on a page.

A short one is HTML, written as in a report, which wraps and fits a phone. A long one is a grid,
which can be sorted and searched; a phone, where a grid would cut columns off, gets HTML for it too.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from kepcore.model.table import AVERAGE, FINE, FINER, SHARE, WHOLE, Table, Write
from kepcore.model.tolerances import NOISE, SAME_LEVEL
from kepcore.model.words import count, percent
from kepcore.present.html import page_table

MOST_WRITTEN = 15  # rows of a short table
MOST_ON_A_PHONE = 300  # rows; beyond this a phone has the grid
SEARCHED_FROM = 30  # rows
_BAR = partial(st.column_config.ProgressColumn, min_value=0, max_value=1)
_FORMATS: dict[Write, dict[str, Any]] = {
    WHOLE: {"format": "localized"},
    AVERAGE: {"format": "%.2f"},
    FINE: {"format": "%.3f"},
    FINER: {"format": "%.4f"},
    SHARE: {"format": "percent", "step": 1e-6},
}


def draw(table: Table, *, search: bool = False, select: bool = False) -> int | None:
    """Draw a table. With ``select``, returns the position of the chosen row."""
    if len(table.rows) <= MOST_WRITTEN and not (search or select):
        st.html(page_table(table))
        return None
    frame = pd.DataFrame(list(table.rows), columns=list(table.columns))
    shown = frame
    if search or len(frame) > SEARCHED_FROM:
        shown = _search(frame, table.name)
    if select or len(shown) > MOST_ON_A_PHONE:
        return _grid(table, shown, select=select)
    with st.container(key=f"grid-or-html-{table.name}", gap=None):  # page.css shows one of the two
        _grid(table, shown, select=False)
        st.html(page_table(replace(table, rows=tuple(table.rows[row] for row in shown.index))))
    return None


def _grid(table: Table, shown: pd.DataFrame, *, select: bool) -> int | None:
    columns = {}
    for heading, write in table.columns.items():
        kind: Any = _BAR if heading in table.bars else st.column_config.NumberColumn
        look = _FORMATS.get(write, {})
        if write is percent:
            # Streamlit cuts digits off where it should round, so they are rounded here first.
            decimals = _decimals(shown[heading])
            shown = shown.assign(**{heading: _rounded(shown[heading], decimals)})
            look = {"format": "percent", "step": 10**-decimals}
        elif look:
            shown = shown.assign(**{heading: shown[heading].astype(float).round(9)})
        elif write is str:
            kind = st.column_config.Column
        columns[heading] = kind(**look, help=table.meanings.get(heading))
    # Streamlit would keep the width that the first rows needed, while longer names stream in.
    longest = max((len(str(row[0])) for row in table.rows), default=0)
    for first in shown.columns[:1]:
        columns[first]["width"] = min(max(70, 24 + 7 * longest), 260)
    options: dict[str, Any] = {"column_config": columns, "hide_index": True, "placeholder": "–"}
    if select:
        # A selection is a position, so it must not outlive the rows that it was made among.
        key = f"table-{table.name}-{hash(tuple(str(table.rows[row][0]) for row in shown.index))}"
        options |= {"key": key, "selection_mode": "single-row", "on_select": "rerun"}
    drawn: Any = st.dataframe(shown, **options)
    rows: list[int] = drawn["selection"]["rows"] if select else []
    return int(shown.index[rows[0]]) if rows else None


def _decimals(chances: "pd.Series[float]") -> int:
    """As many as the sentences have, or the fewest that round no chance to 0% or 100%."""
    margins = (min(chance, 1 - chance) for chance in chances.dropna())
    nearest = min((margin for margin in margins if margin > SAME_LEVEL), default=1)
    return next((places for places in (3, 4, 5) if nearest >= 0.5 * 10**-places), 6)


def _rounded(chances: "pd.Series[float]", decimals: int) -> "pd.Series[float]":
    # By way of the text, so that a half rounds as it does in a sentence.
    return chances.astype(float).map(lambda c: float(f"{100 * c:.{decimals - 2}f}") / 100 + NOISE)


def _search(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    typed = st.text_input(
        "Search the table",
        key=f"search-{name}",
        placeholder="Search, then press Enter",
        icon=":material/search:",
        label_visibility="collapsed",
    )
    if not (wanted := typed.strip().casefold()):
        return frame
    cells = frame.select_dtypes(exclude="number").astype(str).fillna("")
    matches = frame[cells.map(lambda cell: wanted in cell.casefold()).any(axis=1)]
    st.caption(f"{len(matches):,} of {count(len(frame), 'row')}")
    return matches
