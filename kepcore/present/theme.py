"""The look that all figures share, and the plain chart that a slide can draw too."""

import html
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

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


@dataclass(frozen=True)
class Chart:
    """
    A value of each series for each category.

    Parameters
    ----------
    kind
        ``"rows"`` is one series, with a colour for each category. ``"columns"`` are
        averages side by side, and ``"chances"`` are in rank order; both have a colour a series.
    """

    title: str
    kind: Literal["rows", "columns", "chances"]
    categories: Sequence[str]
    series: Mapping[str, Sequence[float]]
    colours: Sequence[str]
    axis: str = ""

    @property
    def has_lines(self) -> bool:
        """Whether there are too many chances for each to have a bar."""
        return self.kind == "chances" and len(self.categories) > 16

    def figure(self) -> Plot:
        names = list(map(label, self.categories))
        bars = {"textposition": "outside", "cliponaxis": False}
        top = 1.15 * max((v for values in self.series.values() for v in values), default=0) or 1
        if self.kind == "rows":
            (values,) = self.series.values()
            chart = figure(height=12 + 26 * len(names)).update_layout(margin_t=4)
            rows = {"orientation": "h", "marker_color": self.colours, "texttemplate": "%{x:,}"}
            chart.add_bar(x=values, y=names, **rows, **bars)
            chart.update_xaxes(visible=False, range=[0, top])
            return chart.update_yaxes(autorange="reversed", ticklabelstandoff=8)
        chart = figure(label(self.axis), height=250 if self.kind == "chances" else 260)
        for (name, values), colour in zip(self.series.items(), self.colours, strict=True):
            trace = {"x": names, "y": values, "name": label(name), "marker_color": colour}
            if self.has_lines:
                chart.add_scatter(**trace, mode="lines", line={"shape": "hvh", "width": 2.5})
            else:
                figures = "%{y:.1f}" if self.kind == "columns" else "%{y:.0%}"
                roomy = len(names) <= 8
                chart.add_bar(**trace, **bars, texttemplate=figures * roomy)
        chart.update_layout(showlegend=True, bargap=0.3, legend_y=1.08)
        chart.update_xaxes(showgrid=False, title_standoff=10, title_font_size=12)
        if self.kind == "chances":
            chart.update_xaxes(type="linear" if self.has_lines else "category")
            return chart.update_yaxes(**chance_axis() | {"range": [-0.02, 1.03]})
        return chart.update_xaxes(type="category").update_yaxes(visible=False, range=[0, top])
