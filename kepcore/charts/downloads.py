"""A picture or a table as a file of its own, which carries its caveats and the disclaimer."""

import html
from collections.abc import Iterable

import plotly.graph_objects as go

from kepcore.charts.theme import PLOTLY_CONFIG
from kepcore.formats.cells import csv_bytes
from kepcore.model.words import DISCLAIMER


def with_footer(page: str, caveats: Iterable[str]) -> str:
    """An HTML page with the caveats and the disclaimer at its foot."""
    text = html.escape(" ".join([*caveats, DISCLAIMER]))
    footer = f'<p style="font: 13px sans-serif; color: #556; margin: 12px">{text}</p>'
    start, _, end = page.rpartition("</body>")
    return f"{start}{footer}</body>{end}"


def figure_html(figure: go.Figure, caveats: Iterable[str] = ()) -> str:
    """A figure as a page of its own that needs no network."""
    alone = go.Figure(figure).update_layout(template="plotly_white", height=None)
    page = alone.to_html(include_plotlyjs=True, config=PLOTLY_CONFIG, default_height="88vh")
    return with_footer(page, caveats)


def noted_csv(
    headings: Iterable[str], rows: Iterable[Iterable[str | float | None]], caveats: Iterable[str]
) -> bytes:
    """A table as CSV that a spreadsheet opens safely."""
    # A column, since lines above or below the table would be read back as rows.
    note = " ".join([*caveats, DISCLAIMER])
    noted = ([*row, None if index else note] for index, row in enumerate(rows))
    return csv_bytes([[*headings, "Notes"], *noted])
