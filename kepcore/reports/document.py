"""The frame of every HTML report: one file that needs no network and prints well."""

import tomllib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from importlib.resources import files
from itertools import count
from typing import TypeAlias

import jinja2
import pandas as pd
import plotly.graph_objects as go
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from kepcore.model.assets import APP_ROOT
from kepcore.model.words import DISCLAIMER

WIDTH = 680  # pixels of text, which fit both A4 and Letter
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
class Note:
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


Block: TypeAlias = str | Lead | Heading | Note | Cards | Facts | pd.DataFrame | go.Figure


@dataclass(frozen=True)
class Section:
    """A titled run of blocks. A string is a paragraph, and all text is shown as it is written."""

    title: str
    blocks: Sequence[Block]


def document(
    title: str, subtitle: str, sections: Iterable[Section], caveats: Iterable[str] = ()
) -> str:
    """A whole HTML page, with the caveats and the disclaimer under its title."""
    sections, numbers = list(sections), count(1)
    has_charts = any(isinstance(b, go.Figure) for section in sections for b in section.blocks)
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
        version=own_version(),
        width=WIDTH,
        font=FONT,
        plotly=Markup(get_plotlyjs()) if has_charts else "",
        kind=lambda block: type(block).__name__,
        chart=lambda figure: _chart(figure, next(numbers)),
        table=_table,
    )
    return page


def own_version() -> str:
    """The version of kepcore, which may be running from a checkout that was never installed."""
    project = APP_ROOT / "pyproject.toml"
    if project.exists():
        return str(tomllib.loads(project.read_text("utf-8"))["project"]["version"])
    return version("kepcore")


def _chart(figure: go.Figure, number: int) -> Markup:
    # A fixed width, since a chart is not drawn again for the printer.
    fixed = go.Figure(figure).update_layout(
        template="plotly_white", width=WIDTH, font={"size": 12, "family": FONT}
    )
    options = {"div_id": f"chart-{number}", "config": {"displayModeBar": False}}
    return Markup(fixed.to_html(full_html=False, include_plotlyjs=False, **options))


def _table(frame: pd.DataFrame) -> tuple[list[bool], list[list[str]]]:
    """Which columns hold numbers, and the cells as text."""
    rows = [[_cell(value) for value in row] for row in frame.itertuples(index=False)]
    numeric = [
        index > 0 and all(row[index].lstrip("+-−<>–")[:1] in "0123456789" for row in rows)
        for index in range(len(frame.columns))
    ]
    return numeric, rows


def _cell(value: object) -> str:
    if value is None or value is pd.NA or value != value:
        return "–"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return str(value)
