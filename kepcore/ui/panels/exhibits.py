"""A part of a study or a simulation on a page."""

from collections.abc import Sequence
from functools import partial
from itertools import groupby

import streamlit as st

from kepcore.charts.exhibits import Exhibit, Part
from kepcore.model.table import Table
from kepcore.present.downloads import table_csv
from kepcore.ui import page, show


def part_view(part: Part, caveats: Sequence[str]) -> None:
    """The answer, then each exhibit in a card; small ones stand two abreast."""
    page.headline(part.headline, part.detail)
    page.notes([" ".join(caveats)])
    for half, run in groupby(part.exhibits, lambda exhibit: exhibit.half):
        exhibits, across = list(run), 1 + half
        for first in range(0, len(exhibits), across):
            row = exhibits[first : first + across]
            if row[0].listed and isinstance(row[0].content, Table):
                data = partial(table_csv, row[0].content, caveats)
                show.download(f"{row[0].title} (CSV)", data, f"{row[0].name}.csv", quiet=True)
                continue
            for card, exhibit in zip(st.columns(len(row), border=True), row, strict=True):
                with card:
                    _exhibit(exhibit, caveats)


def _exhibit(exhibit: Exhibit, caveats: Sequence[str]) -> None:
    with st.container(gap=None):
        st.markdown(f"**{exhibit.title}**")
        page.notes(filter(None, [exhibit.note]))
    if isinstance(exhibit.content, Table):
        show.table(exhibit.content, exhibit.name, caveats=caveats)
    else:
        show.chart(exhibit.content, exhibit.name, alt=exhibit.title, caveats=caveats)
