"""Parts on a page. Each download says what it is of, and carries the caveats."""

import html
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from mimetypes import guess_type
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from kepcore.model import Lottery, Pool, Rules
from kepcore.model.comparison import Comparison
from kepcore.model.notes import for_a_picture
from kepcore.model.table import Table
from kepcore.present.downloads import picture_html, provenance, table_csv
from kepcore.present.network import Network, exchange_key
from kepcore.present.parts import (
    Caption,
    Caveat,
    Facts,
    Figure,
    Heading,
    Lead,
    Number,
    Numbers,
    Part,
    Source,
    Steps,
    download_notes,
    of_kind,
)
from kepcore.present.theme import PLOTLY_CONFIG, Chart
from kepcore.ui import page, scripts, state, tables
from kepcore.ui.text import safe

Content = str | bytes | Callable[[], str | bytes]
MOST_COPIED = 5000  # rows; the copy is sent with the page


def parts(answer: Sequence[Part], notes: Sequence[str] = (), *, of: Lottery | None = None) -> None:
    """
    Draw any Parts.

    Each download carries the Parts' own sources and caveats, and ``notes``. With no notes and no
    Source, it is taken to be of the visitor's pool and rules.

    Parameters
    ----------
    of
        The lottery at the head of the page, if the Parts are of it. Downloads then name it, and
        its caveats, which the page has given already, are not given again.
    """
    said: set[str] = set(state.pool().caveats)
    if of is not None:
        notes = [*about(of), *notes]
        said.update(of.caveats)
    elif not notes and not of_kind(Source, answer):
        notes = about(state.rules())
    notes = list(dict.fromkeys([*notes, *download_notes(answer)]))
    for part in answer:
        if not (isinstance(part, Caveat) and part.text in said):
            _part(part, notes)


def standalone(answer: Sequence[Part]) -> None:
    """Draw Parts that are not of the visitor's pool. Their source and caveats follow the lead."""
    lead, *rest = answer
    notes = download_notes(answer)
    for part in (lead, Caption(" ".join(notes)), *rest):
        if not isinstance(part, Caveat):
            _part(part, notes)


def _part(part: Part, notes: Sequence[str]) -> None:
    match part:
        case str():
            st.markdown(safe(part))
        case Lead(text, detail):
            page.headline(text, detail)
        case Heading(text):
            st.markdown(f"##### {safe(text)}", anchors=False)
        case Caption(text) | Caveat(text):
            st.caption(safe(text))
        case Numbers(numbers):
            _cards(numbers)
        case Facts(facts):
            st.markdown("  \n".join(f"**{safe(k)}:** {safe(v)}" for k, v in facts.items()))
        case Steps(steps, numbered):
            mark = "1." if numbered else "-"
            st.markdown("\n".join(f"{mark} {safe(step)}" for step in steps))
        case Table():
            table(part, caveats=notes)
        case Figure():
            _figure(part, notes)


def _cards(numbers: Sequence[Number]) -> None:
    cards = st.grid(len(numbers), min_column_width=150)
    for number in numbers:
        cards.metric(
            safe(number.label),
            safe(number.text),
            delta=safe(number.beside) or None,
            delta_color="off",
            delta_arrow="off",
            help=safe(number.meaning) or None,
            border=True,
            height="stretch",
        )


def _figure(figure: Figure, notes: Sequence[str]) -> None:
    picture = figure.build()
    with st.container(border=True, gap=None):
        if isinstance(picture, Network):
            legend(picture.key)
            graph(picture, figure.name, height=picture.height, alt=figure.alt, caveats=notes)
        else:
            plot = picture.figure() if isinstance(picture, Chart) else picture
            chart(plot, figure.name, alt=figure.alt or None, caveats=notes)


def about(
    result: Lottery | Comparison | Rules | None = None, pool: Pool | None = None
) -> list[str]:
    """The notes for a download of a result: what it is of, then its caveats and the pool's."""
    pool = pool or state.pool()
    own = result.caveats if isinstance(result, Lottery | Comparison) else ()
    return list(dict.fromkeys([*provenance(pool, result), *pool.caveats, *own]))


def download(
    label: str,
    data: Content,
    file_name: str,
    *,
    quiet: bool = False,
    on_click: Callable[[], None] | None = None,
) -> None:
    """A download button. A callable ``data`` is run on the click, outside the session."""
    st.download_button(
        label,
        data,
        file_name,
        mime=guess_type(file_name)[0] or "application/octet-stream",
        key=f"download-{label}-{file_name}",
        on_click=on_click or "ignore",
        type="tertiary" if quiet else "secondary",
        icon=":material/download:",
    )


def chart(
    figure: go.Figure,
    name: str,
    *,
    alt: str | None = None,
    caveats: Sequence[str] | None = None,
    download: bool = True,
    on_click: Callable[[int], object] | None = None,
) -> None:
    """
    Draw a figure. The default ``caveats`` are those of the visitor's pool.

    ``on_click`` is given the position, within its trace, of a bar or a point that is clicked.
    """
    key = f"chart-{name}"

    def clicked() -> None:
        if on_click and (points := st.session_state[key].selection.points):
            on_click(points[0]["point_index"])

    selecting: Any = {"on_select": clicked, "selection_mode": "points"} if on_click else {}
    st.plotly_chart(figure, key=key, config=PLOTLY_CONFIG, alt=alt, **selecting)
    if download:
        caveats = for_a_picture(about() if caveats is None else caveats)
        menu = st.popover("Download chart", icon=":material/download:", type="tertiary")
        with menu, st.container(horizontal=True, vertical_alignment="center"):
            picture_download("Web page", figure, name, caveats)
            scripts.image_buttons(key, name, caveats)


def graph(
    network: Network,
    name: str,
    *,
    height: int = 480,
    alt: str = "",
    caveats: Sequence[str] | None = None,
    download: bool = True,
) -> str | None:
    """Draw a graph. Returns the id of the node that was just clicked, for one rerun."""
    clicked = scripts.graph(
        network, name, height, alt or "A graph of pairs and possible transplants"
    )
    page.notes(filter(None, [network.note]))
    if download:
        picture_download("Download graph", network, name, caveats)
    return clicked


def exchange_legend(network: Network) -> None:
    """The key to a graph of cycles and chains."""
    legend(exchange_key(network.nodes))


def picture_download(label: str, picture: Any, name: str, caveats: Sequence[str] | None) -> None:
    title, notes = name.replace("-", " ").capitalize(), about() if caveats is None else caveats
    download(label, partial(picture_html, picture, title, notes), f"{name}.html", quiet=True)


def table(
    content: Table | pd.DataFrame,
    name: str = "",
    *,
    caveats: Sequence[str] | None = None,
    meanings: Mapping[str, str] | None = None,
    bars: Sequence[str] = (),
    search: bool = False,
    select: bool = False,
) -> int | None:
    """
    Draw a table. With ``select``, returns the position of the chosen row.

    ``meanings`` explain headings, and the chances named in ``bars`` are drawn as bars. The
    download holds every row and every digit, whatever is being searched for.
    """
    whole = content if isinstance(content, Table) else _from_frame(content)
    name = name or whole.name
    whole = replace(
        whole, name=name, bars=tuple(bars) or whole.bars, meanings=meanings or whole.meanings
    )
    chosen = tables.draw(whole, search=search, select=select)
    as_csv = partial(table_csv, whole, about() if caveats is None else caveats)
    with st.container(horizontal=True, vertical_alignment="center"):
        download("Download CSV", as_csv, f"{name}.csv", quiet=True)
        if len(whole.rows) <= MOST_COPIED:
            scripts.copy_button("Copy the table", as_csv("\t").decode("utf-8-sig"), name)
    return chosen


def _from_frame(frame: pd.DataFrame) -> Table:
    rows = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    return Table(dict.fromkeys(map(str, frame.columns), str), tuple(rows))


def code(text: str, noun: str) -> None:
    """Text of which every character counts, with a button that copies it."""
    with st.container(gap="xsmall"):
        st.code(text, language=None, wrap_lines=True)
        scripts.copy_button(f"Copy the {noun}", text, noun)


def legend(colours: Mapping[str, str]) -> None:
    """A key of coloured dots, by label."""
    dot = '<span aria-hidden="true" class="dot" style="background: {}"></span>'.format
    items = (
        f"<span>{dot(colour)} {html.escape(label)}</span>" for label, colour in colours.items()
    )
    st.html(f'<div class="legend-dots">{"".join(items)}</div>')
