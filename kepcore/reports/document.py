"""The frame of every HTML report: one file that needs no network and prints well."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import count
from typing import TypeAlias

import jinja2
import plotly.graph_objects as go
from markupsafe import Markup
from plotly.offline import get_plotlyjs

import kepcore
from kepcore.charts.network import Network, vis_script
from kepcore.charts.plain import Chart
from kepcore.charts.theme import PLOTLY_CONFIG, SAVE_IMAGE, footnote
from kepcore.model.table import Table
from kepcore.model.words import DISCLAIMER

_IMAGE_BUTTONS = """
for (const format of ["svg", "png"]) {
  const chart = document.getElementById("{plot_id}"), button = document.createElement("button");
  button.textContent = `Save as ${format.toUpperCase()}`;
  button.style.marginRight = "0.5rem";
  button.onclick = () => saveImage(chart, format, document.title, %s);
  chart.parentElement.before(button);
}"""
WIDTH = 680  # pixels of text, which fit both A4 and Letter
MOST_COLUMNS = 8  # that fit beside a table's first
FONT = "Helvetica, Arial, sans-serif"
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("kepcore.reports", "templates"),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
)


@dataclass(frozen=True)
class Lead:
    """An answer in one sentence, in large type."""

    text: str


@dataclass(frozen=True)
class Heading:
    """A heading within a section."""

    text: str


@dataclass(frozen=True)
class Caption:
    """A caption or a remark, in small type."""

    text: str


@dataclass(frozen=True)
class Cards:
    """A row of headline figures, by label."""

    items: Mapping[str, str]


@dataclass(frozen=True)
class Facts:
    """A list of labelled values."""

    items: Mapping[str, str]


@dataclass(frozen=True)
class Steps:
    """A list, with numbers or with bullets."""

    items: Sequence[str]
    numbered: bool = True


Block: TypeAlias = (
    str | Lead | Heading | Caption | Cards | Facts | Steps | Table | Chart | go.Figure | Network
)


@dataclass(frozen=True)
class Section:
    """A titled run of blocks. A string is a paragraph, and all text is shown as it is written."""

    title: str
    blocks: Sequence[Block]


def document(
    title: str,
    subtitle: str,
    sections: Iterable[Section],
    caveats: Iterable[str] = (),
    *,
    wide: bool = False,
    plotly: str = "",
    layout: str = "document",
    data: object = None,
) -> str:
    """
    A whole HTML page, with the caveats and the disclaimer under its title.

    Parameters
    ----------
    wide
        Fill the window, and not the width of a printed page.
    plotly
        The file name of a copy of Plotly beside the page. Without it, the page holds its own.
    layout, data
        The name of a template that extends ``document.html``, and whatever else that needs.
    """
    sections, caveats, numbers = list(sections), list(caveats), count(1)
    kinds = {type(block) for section in sections for block in section.blocks}
    scripts = [get_plotlyjs()] if kinds & {go.Figure, Chart} and not plotly else []
    scripts += [vis_script()] if Network in kinds else []
    page: str = _TEMPLATES.get_template(f"{layout}.html").render(
        data=data,
        title=title,
        subtitle=subtitle,
        sections=sections,
        caveats=caveats,
        disclaimer=DISCLAIMER,
        version=kepcore.__version__,
        width="none" if wide else f"{WIDTH}px",
        font=FONT,
        scripts=list(map(Markup, scripts)),
        plotly=plotly,
        kind=lambda block: type(block).__name__,
        chart=lambda figure, fluid: _chart(figure, next(numbers), wide, fluid, caveats),
        is_number=lambda write: write is not str,
        parts=_parts,
    )
    return page


def dated(*parts: str) -> str:
    """A subtitle that ends in today's date."""
    today = datetime.now(UTC)
    return " · ".join(filter(None, [*parts, f"{today.day} {today:%B %Y}"]))


def _chart(figure: go.Figure, number: int, wide: bool, fluid: bool, notes: list[str]) -> Markup:
    shown = go.Figure(figure).update_layout(template="plotly_white", font_family=FONT)
    if wide:
        shown.update_layout(height=max(figure.layout.height or 0, 560), dragmode="zoom")
    elif not fluid:  # a fixed width, since a chart is not drawn again for the printer
        shown.update_layout(width=WIDTH, font_size=12)
    config = PLOTLY_CONFIG if wide else {"displayModeBar": False}
    options = {"div_id": f"chart-{number}", "config": config}
    if wide:
        options["post_script"] = SAVE_IMAGE + _IMAGE_BUTTONS % json.dumps(footnote(notes))
    return Markup(shown.to_html(full_html=False, include_plotlyjs=False, **options))


def _parts(table: Table) -> list[Table]:
    """A table that is too wide for the page in two halves, each led by the first column."""
    first, *rest = table.columns
    if len(rest) <= MOST_COLUMNS:
        return [table]
    half = (len(rest) + 1) // 2
    return [table.select([first, *rest[:half]]), table.select([first, *rest[half:]])]
