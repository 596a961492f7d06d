"""The frame of every HTML report: one file that needs no network and prints well."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from itertools import count
from typing import TypeAlias

import jinja2
import plotly.graph_objects as go
from markupsafe import Markup
from plotly.offline import get_plotlyjs

import kepcore
from kepcore.analysis.tables import Table
from kepcore.charts.network import Network, vis_script
from kepcore.charts.theme import PLOTLY_CONFIG
from kepcore.model.words import DISCLAIMER

WIDTH = 680  # pixels of text, which fit both A4 and Letter
MOST_COLUMNS = 8  # that fit beside a table's first
FONT = "Helvetica, Arial, sans-serif"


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


Block: TypeAlias = str | Lead | Heading | Caption | Cards | Facts | Table | go.Figure | Network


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
) -> str:
    """
    A whole HTML page, with the caveats and the disclaimer under its title.

    Parameters
    ----------
    wide
        Fill the window, and not the width of a printed page.
    plotly
        The file name of a copy of Plotly beside the page. Without it, the page holds its own.
    """
    sections, numbers = list(sections), count(1)
    kinds = {type(block) for section in sections for block in section.blocks}
    scripts = [get_plotlyjs()] if go.Figure in kinds and not plotly else []
    scripts += [vis_script()] if Network in kinds else []
    template = jinja2.Template(
        files(__package__).joinpath("document.html").read_text("utf-8"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page: str = template.render(
        title=title,
        subtitle=subtitle,
        sections=sections,
        caveats=list(caveats),
        disclaimer=DISCLAIMER,
        version=kepcore.__version__,
        width="none" if wide else f"{WIDTH}px",
        font=FONT,
        scripts=list(map(Markup, scripts)),
        plotly=plotly,
        kind=lambda block: type(block).__name__,
        chart=lambda figure: _chart(figure, next(numbers), wide),
        is_number=lambda write: write is not str,
        parts=_parts,
    )
    return page


def _chart(figure: go.Figure, number: int, wide: bool) -> Markup:
    shown = go.Figure(figure).update_layout(template="plotly_white", font_family=FONT)
    if wide:
        shown.update_layout(height=max(figure.layout.height or 0, 560), dragmode="zoom")
    else:  # a fixed width, since a chart is not drawn again for the printer
        shown.update_layout(width=WIDTH, font_size=12)
    config = PLOTLY_CONFIG if wide else {"displayModeBar": False}
    options = {"div_id": f"chart-{number}", "config": config}
    return Markup(shown.to_html(full_html=False, include_plotlyjs=False, **options))


def _parts(table: Table) -> list[Table]:
    """A table that is too wide for the page in two halves, each led by the first column."""
    first, *rest = table.columns
    if len(rest) <= MOST_COLUMNS:
        return [table]
    half = (len(rest) + 1) // 2
    return [table.select([first, *rest[:half]]), table.select([first, *rest[half:]])]
