"""Charts and tables, each with a download that carries its caveats."""

import html
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from mimetypes import guess_type
from typing import Any, Literal

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from kepcore.charts.theme import PLOTLY_CONFIG, figure_html
from kepcore.formats.cells import csv_bytes
from kepcore.model.words import DISCLAIMER, count
from kepcore.ui import state

Content = str | bytes | Callable[[], str | bytes]


def caveats_or_pool(caveats: Sequence[str] | None) -> Sequence[str]:
    """The caveats given, or else those of the visitor's pool."""
    return state.pool().caveats if caveats is None else caveats


def download(label: str, data: Content, file_name: str, *, quiet: bool = False) -> None:
    """A download button. A callable is run on the click, outside the session."""
    st.download_button(
        label,
        data,
        file_name,
        mime=guess_type(file_name)[0] or "application/octet-stream",
        key=f"download-{label}-{file_name}",
        on_click="ignore",
        type="tertiary" if quiet else "secondary",
        icon=":material/download:",
    )


_download = download


def chart(
    figure: go.Figure,
    name: str,
    *,
    alt: str | None = None,
    caveats: Sequence[str] | None = None,
    select: bool = False,
    download: bool = True,
) -> list[dict[str, Any]]:
    """Draw a figure. With ``select``, returns the points that the user has clicked."""
    options: dict[str, Any] = {"key": f"chart-{name}", "config": PLOTLY_CONFIG, "alt": alt}
    points = []
    if select:
        event = st.plotly_chart(figure, on_select="rerun", selection_mode="points", **options)
        points = [dict(point) for point in event["selection"]["points"]]
    else:
        st.plotly_chart(figure, **options)
    if download:
        content = partial(figure_html, figure, caveats_or_pool(caveats))
        _download("Download chart", content, f"{name}.html", quiet=True)
    return points


def table(
    frame: pd.DataFrame,
    name: str,
    *,
    caveats: Sequence[str] | None = None,
    columns: Mapping[str, Any] | None = None,
    search: bool = False,
    select: bool = False,
    height: int | Literal["auto", "content"] = "auto",
) -> Any:
    """
    Draw a table without its index. With ``select``, returns the index label of the chosen row.

    The download holds every row, whatever is being searched for.
    """
    shown = _search(frame, name) if search else frame
    options: dict[str, Any] = {"column_config": columns, "hide_index": True, "height": height}
    options["placeholder"] = "–"
    rows = []
    if select:
        # A selection is a position, so it must not outlive the rows that it was made among.
        content = pd.util.hash_pandas_object(shown.iloc[:, :1].astype(str)).to_numpy().tobytes()
        options |= {"key": f"table-{name}-{hash(content)}", "selection_mode": "single-row"}
        rows = st.dataframe(shown, on_select="rerun", **options)["selection"]["rows"]
    else:
        st.dataframe(shown, **options)
    content_of = partial(table_csv, frame, caveats_or_pool(caveats))
    download("Download CSV", content_of, f"{name}.csv", quiet=True)
    return shown.index[rows[0]] if rows else None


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


def table_csv(frame: pd.DataFrame, caveats: Sequence[str]) -> bytes:
    """A table as CSV that a spreadsheet opens safely, with its caveats and the disclaimer."""
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    # A column, since lines above or below the table would be read back as rows.
    notes = [" ".join([*caveats, DISCLAIMER]), *[None] * len(rows)]
    noted = ([*row, note] for row, note in zip(rows, notes, strict=False))
    return csv_bytes([[*map(str, frame.columns), "Notes"], *noted])


def chance_column(title: str) -> Any:
    """A table column that shows chances from 0 to 1 as bars."""
    return st.column_config.ProgressColumn(title, format="percent", min_value=0, max_value=1)


def legend(colours: Mapping[str, str]) -> None:
    """A key of coloured dots, by label."""
    items = "".join(
        f'<span><span style="color: {colour}">●</span> {html.escape(label)}</span>'
        for label, colour in colours.items()
    )
    st.html(f'<div style="display: flex; flex-wrap: wrap; gap: 0 1.2em">{items}</div>')
