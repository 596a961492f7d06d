"""The look that all figures share. Text, grid and background colours are left to the page."""

import html
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from kepcore.model.frozen import Floats
from kepcore.present.palette import SERIES

if TYPE_CHECKING:
    import plotly.graph_objects as go

Plot: TypeAlias = "go.Figure"  # by name, so that a topic need not import Plotly

_TITLE_WIDTH = 48  # characters of an axis title that fit across a phone
_FOOTNOTE_WIDTH = 160
SAVE_IMAGE = Path(__file__).with_name("save_image.js").read_text("utf-8")
# Plotly's own buttons include a link to its makers and one that uploads the chart.
PLOTLY_CONFIG = {
    "displaylogo": False,
    "showSendToCloud": False,
    "modeBarButtonsToRemove": ["select2d", "lasso2d", "zoomIn2d", "zoomOut2d", "autoScale2d"],
}


def figure(x: str = "", y: str = "", height: int = 360) -> Plot:
    """An empty figure with these axis titles."""
    import plotly.graph_objects as go

    return themed(go.Figure(), x, y, height)


def themed(figure: Plot, x: str = "", y: str = "", height: int = 360) -> Plot:
    """Give the shared look to a figure made elsewhere, such as one with subplots."""
    figure.update_layout(
        height=height,
        colorway=SERIES,
        margin={"l": 8, "r": 8, "t": 32, "b": 8},
        legend={"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "title": None},
        hoverlabel={"namelength": -1},
        dragmode=False,  # so that a finger on a chart scrolls the page
    )
    x = "<br>".join(line for part in x.split("<br>") for line in textwrap.wrap(part, _TITLE_WIDTH))
    figure.update_xaxes(automargin=True, **({"title_text": x} if x else {}))
    figure.update_yaxes(automargin=True, **({"title_text": y} if y else {}))
    return figure


def band(x: Floats, low: Floats, high: Floats, group: str, fill: str) -> "go.Scatter":
    """The area between two curves, which is shown and hidden with its legend group."""
    import plotly.graph_objects as go

    return go.Scatter(
        x=np.append(x, x[::-1]),
        y=np.append(high, low[::-1]),
        fill="toself",
        fillcolor=fill,
        mode="none",
        legendgroup=group,
        showlegend=False,
        hoverinfo="skip",
    )


def chance_axis() -> dict[str, Any]:
    """Settings for an axis from 0% to 100%."""
    return {"range": [0, 1.03], "tickformat": ".0%", "dtick": 0.25}


def label(text: object) -> str:
    """Users' text for a Plotly label, which would otherwise render tags and fill in templates."""
    return html.escape(str(text), quote=False).replace("%{", "%&#123;").replace("$", "&#36;")


def footnote(notes: Iterable[str]) -> list[str]:
    """Notes as the lines under a saved image."""
    return [label(line) for line in textwrap.wrap(" ".join(notes), _FOOTNOTE_WIDTH)]


def shorten(text: str, most: int = 12) -> str:
    """An id cut in the middle to fit under a bar or a node."""
    return text if len(text) <= most else f"{text[: most - 7]}…{text[-6:]}"
