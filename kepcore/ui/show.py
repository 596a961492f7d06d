"""Charts and tables, each with a download that carries its caveats."""

import html
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from mimetypes import guess_type
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from kepcore.analysis import tables
from kepcore.charts.downloads import figure_html, noted_csv
from kepcore.charts.theme import PLOTLY_CONFIG
from kepcore.model.words import count, percent
from kepcore.ui import state

Content = str | bytes | Callable[[], str | bytes]
_BAR = partial(st.column_config.ProgressColumn, min_value=0, max_value=1)
_FORMATS = {percent: "percent", tables.AVERAGE: "%.2f", tables.FINE: "%.3f"}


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
    download: bool = True,
) -> None:
    """Draw a figure."""
    st.plotly_chart(figure, key=f"chart-{name}", config=PLOTLY_CONFIG, alt=alt)
    if download:
        content = partial(figure_html, figure, caveats_or_pool(caveats))
        _download("Download chart", content, f"{name}.html", quiet=True)


def table(
    frame: pd.DataFrame,
    name: str,
    *,
    caveats: Sequence[str] | None = None,
    columns: Mapping[str, Any] | None = None,
    bars: Sequence[str] = (),
    percents: Sequence[str] = (),
    search: bool = False,
    select: bool = False,
) -> Any:
    """
    Draw a table without its index. With ``select``, returns the index label of the chosen row.

    The columns named in ``bars`` and ``percents`` hold chances. The download holds every row
    and every digit, whatever is being searched for.
    """
    shown = _search(frame, name) if search else frame
    columns = dict(columns or {})
    for title in (*bars, *percents):
        decimals = _decimals(frame[title])
        # Streamlit cuts digits off where it should round, so they are rounded here first.
        shown = shown.assign(**{title: _rounded(shown[title], decimals)})
        look = {"format": "percent", "step": 10**-decimals}
        kind = _BAR if title in bars else st.column_config.NumberColumn
        columns[title] = kind(**look, help=columns.get(title, {}).get("help"))
    options: dict[str, Any] = {"column_config": columns, "hide_index": True, "placeholder": "–"}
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


def figures(
    result: tables.Table,
    name: str,
    caveats: Sequence[str] | None = None,
    meanings: Mapping[str, str] | None = None,
    *,
    search: bool = False,
) -> None:
    """Draw an analysis's table with its numbers formatted, and each heading's meaning on hover."""
    frame = pd.DataFrame(list(result.rows), columns=list(result.columns))
    frame = frame.astype({h: float for h, write in result.columns.items() if write in _FORMATS})
    columns: dict[str, Any] = {
        heading: st.column_config.NumberColumn(
            format=_FORMATS.get(write),
            help=(meanings or {}).get(heading),
        )
        for heading, write in result.columns.items()
        if write is not str
    }
    # Streamlit would keep the width that the first rows needed, while longer names stream in.
    longest = max((len(str(row[0])) for row in result.rows), default=0)
    columns[next(iter(result.columns))] = st.column_config.Column(
        width=min(max(70, 24 + 6 * longest), 260), pinned=True
    )
    percents = [heading for heading, write in result.columns.items() if write is percent]
    table(frame.round(9), name, caveats=caveats, columns=columns, percents=percents, search=search)


def _decimals(chances: "pd.Series[float]") -> int:
    """As many as the sentences have, unless that would round a chance to 0% or 100%."""
    return 6 if any(percent(chance)[0] in "<>" for chance in chances.dropna()) else 3


def _rounded(chances: "pd.Series[float]", decimals: int) -> "pd.Series[float]":
    # By way of the text, so that a half rounds as it does in a sentence.
    return chances.astype(float).map(lambda c: float(f"{100 * c:.{decimals - 2}f}") / 100 + 1e-12)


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
    return noted_csv(map(str, frame.columns), rows, caveats)


def legend(colours: Mapping[str, str]) -> None:
    """A key of coloured dots, by label."""
    items = "".join(
        f'<span><span style="color: {colour}">●</span> {html.escape(label)}</span>'
        for label, colour in colours.items()
    )
    st.html(f'<div style="display: flex; flex-wrap: wrap; gap: 0 1.2em">{items}</div>')
