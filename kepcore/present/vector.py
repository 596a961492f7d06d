"""
A figure as SVG or PDF, with no browser.

Plotly needs a browser to draw, so Matplotlib draws the figure again from its traces. It knows what
kepcore's own figures use: lines, bands, points, bars, rules, notes and grids of panels.
"""

import html
import io
import re
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np

from kepcore.model import InputError
from kepcore.model.arguments import checked
from kepcore.model.display import Displayed
from kepcore.model.frozen import Floats
from kepcore.model.words import DISCLAIMER
from kepcore.present.palette import SERIES
from kepcore.runtime.files import as_path, save

KINDS = ("svg", "pdf")
_WIDTH = 7.0  # inches: the text of a printed page
_PIXELS = 100  # of the Plotly figure, to an inch
_NOTE_WIDTH = 150  # characters
_DASHES = {"dash": "--", "dot": ":", "dashdot": "-.", "longdash": (0, (8, 3))}
_STYLE = {
    "font.size": 8,
    "text.parse_math": False,  # an id with a dollar sign stays text
    "svg.fonttype": "none",  # text stays text, so that it can be searched and edited
    "svg.hashsalt": "kepcore",  # the same figure is the same file
    "pdf.fonttype": 42,  # as journals ask
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e6ebf0",
}
_UNDATED: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


@checked
def save_figure(figure: Any, path: str | PathLike[str]) -> None:
    """
    Save a figure as SVG or PDF, with its caveats underneath. No browser is needed.

    Parameters
    ----------
    figure
        A result, such as a lottery or a study, or the figure that its ``plot`` returned.
    path
        A name that ends in ``.svg`` or ``.pdf``.

    Raises
    ------
    InputError
        If the name has another ending, or the figure is not made of lines, points and bars.

    Examples
    --------
    >>> import kepcore
    >>> save_figure(kepcore.solve(kepcore.example("figure-1a")), "chances.svg")
    """
    from plotly.graph_objects import Figure

    path = as_path(path)
    kind = path.suffix.lower().removeprefix(".")
    if kind not in KINDS:
        raise InputError(f"{path}: a figure is saved as .svg or .pdf. Change the name's ending.")
    plot = figure.plot() if isinstance(figure, Displayed) else figure
    if not isinstance(plot, Figure):
        raise InputError(f"This takes a result or its plot(), not {type(figure).__name__}.")
    save(path, vector_images(plot, (), [kind])[kind])


def vector_images(
    plot: Any, notes: Iterable[str], kinds: Sequence[str] = KINDS
) -> dict[str, bytes]:
    """A Plotly figure as a file of each kind, with these notes and any caption of its own."""
    from matplotlib import rc_context

    captions = [
        _plain(note.text, " ") for note in plot.layout.annotations if note.name == "caveats"
    ]
    caption = textwrap.fill(" ".join([*notes, *captions, DISCLAIMER]), _NOTE_WIDTH)
    images = {}
    with rc_context(_STYLE):  # type: ignore[arg-type]
        page = _redraw(plot, caption)
        extent = page.get_tightbbox().padded(0.1)
        for kind in kinds:
            file = io.BytesIO()
            page.savefig(file, format=kind, metadata=_UNDATED[kind], bbox_inches=extent)
            images[kind] = file.getvalue()
    return images


def _redraw(plot: Any, caption: str) -> Any:
    from matplotlib.figure import Figure

    layout = plot.layout
    height = (layout.height or 400) - (layout.margin.b or 0)
    page = Figure(figsize=(_WIDTH, max(height, 200) / _PIXELS * 0.85))
    traces = defaultdict(list)
    for trace in plot.data:
        if trace.type not in ("scatter", "scattergl", "bar"):
            raise InputError(f"A {trace.type} chart can be saved only from a browser.")
        traces[trace.xaxis or "x", trace.yaxis or "y"].append(trace)
    panels = {axes: _Panel(page, layout, *axes) for axes in traces}
    for panel in panels.values():
        panel.share_scales(panels)
    for axes, panel in panels.items():
        panel.draw(traces[axes])
    for note in layout.annotations:
        if note.name != "caveats" and note.xref == "paper" and note.yref == "paper":
            page.text(
                note.x, note.y + 0.005, _plain(note.text), ha=note.xanchor or "center", va="bottom"
            )

    key = {name: artist for panel in panels.values() for name, artist in panel.key.items()}
    if key and layout.showlegend is not False:
        above = (
            1.03 if any(note.yref == "paper" and note.y > 0.9 for note in layout.annotations) else 1
        )
        page.legend(
            key.values(), key, loc="lower left", bbox_to_anchor=(0, above), ncols=4, frameon=False
        )
    lowest = min((panel.axes.get_tightbbox().y0 for panel in panels.values()), default=0)
    page.text(0, lowest / page.bbox.height - 0.03, caption, size=6, color="#566370", va="top")
    return page


class _Panel:
    """One pair of axes. Categories are numbered from 0, in the order in which they appear."""

    def __init__(self, page: Any, layout: Any, x: str, y: str) -> None:
        self._layout = layout
        self._names = {"x": x, "y": y}
        self._axis = {side: layout[f"{side}axis{name[1:]}"] for side, name in self._names.items()}
        self._categories: dict[str, dict[str, int]] = {"x": {}, "y": {}}
        left, right = self._axis["x"].domain or (0, 1)
        bottom, top = self._axis["y"].domain or (0, 1)
        self.axes = page.add_axes((left, bottom, right - left, top - bottom))
        self.key: dict[str, Any] = {}

    def share_scales(self, panels: Mapping[tuple[str, str], "_Panel"]) -> None:
        for (x, y), other in panels.items():
            if self._axis["x"].matches == x:
                self.axes.sharex(other.axes)
            if self._axis["y"].matches == y:
                self.axes.sharey(other.axes)

    def draw(self, traces: Sequence[Any]) -> None:
        bars = [trace for trace in traces if trace.type == "bar"]
        stacked: dict[float, float] = defaultdict(float)
        for number, trace in enumerate(traces):
            colour = SERIES[number % len(SERIES)]
            if trace.type == "bar":
                artist = self._bars(trace, colour, bars, stacked)
            else:
                artist = self._line(trace, colour, number - (len(traces) - 1) / 2)
            if trace.name and trace.showlegend is not False:
                self.key[_plain(trace.name)] = artist
        for shape in self._layout.shapes:
            if shape.type == "line" and shape.yref == self._names["y"] and shape.y0 == shape.y1:
                self.axes.axhline(shape.y0, color=_colour(shape.line.color), linewidth=0.7)
            elif shape.type == "line" and shape.xref == self._names["x"] and shape.x0 == shape.x1:
                self.axes.axvline(shape.x0, color=_colour(shape.line.color), linewidth=0.7)
        self._dress("x", self.axes.xaxis)
        self._dress("y", self.axes.yaxis)

    def _line(self, trace: Any, colour: str, rank: float) -> Any:
        y = self._numbers("y", trace.y)
        x = np.arange(len(y)) if trace.x is None else self._numbers("x", trace.x)
        colour = trace.line.color or trace.marker.color or colour
        mode = trace.mode or "lines"
        if self._layout.scattermode == "group":
            y = y + 0.2 * rank
        if trace.fill == "toself":
            return self.axes.fill(x, y, color=_colour(trace.fillcolor), linewidth=0)[0]
        artist = None
        if trace.error_x.array is not None:
            reach = np.array(trace.error_x.array, dtype=float)
            self.axes.errorbar(x, y, xerr=reach, fmt="none", color=_colour(colour), linewidth=1)
        if "markers" in mode:
            artist = self.axes.scatter(
                x, y, 14, color=_colour(trace.marker.color or colour), clip_on=False, zorder=3
            )
        if "lines" in mode:
            (artist,) = self.axes.plot(
                x,
                y,
                color=_colour(colour),
                linewidth=0.65 * (trace.line.width or 2),
                linestyle=_DASHES.get(trace.line.dash, "-"),
                drawstyle={"hv": "steps-post", "hvh": "steps-mid"}.get(trace.line.shape, "default"),
            )
        if "text" in mode and not isinstance(trace.text, str | None):
            for *point, text in zip(x, y, trace.text, strict=True):
                self.axes.annotate(
                    _plain(text), point, (0, 4), textcoords="offset points", ha="center"
                )
        return artist

    def _bars(
        self, trace: Any, colour: str, bars: Sequence[Any], stacked: dict[float, float]
    ) -> Any:
        across = trace.orientation == "h"
        places = self._numbers("y", trace.y) if across else self._numbers("x", trace.x)
        sizes = self._numbers("x", trace.x) if across else self._numbers("y", trace.y)
        width = np.asarray(trace.width or 0.8)
        starts = np.zeros(len(places))
        if self._layout.barmode in ("stack", "relative"):
            starts = np.array([stacked[place] for place in places])
            stacked.update(zip(places, starts + sizes, strict=True))
        elif self._layout.barmode != "overlay":
            width = width / len(bars)
            rank = [other is trace for other in bars].index(True)
            places = places + width * (rank - (len(bars) - 1) / 2)
        own = trace.marker.color
        draw = self.axes.barh if across else self.axes.bar
        return draw(places, sizes, width, starts, color=_colour(colour if own is None else own))

    def _numbers(self, side: str, values: Sequence[Any]) -> Floats:
        if not any(isinstance(value, str) for value in values):
            return np.array(values, dtype=float)
        known = self._categories[side]
        return np.array([known.setdefault(value, len(known)) for value in values], dtype=float)

    def _dress(self, side: str, drawn: Any) -> None:
        """Give an axis its title, range and ticks."""
        from matplotlib.ticker import MultipleLocator, PercentFormatter

        axis = self._axis[side]
        if axis.visible is False:
            drawn.set_visible(False)
            self.axes.spines["bottom" if side == "x" else "left"].set_visible(False)
        drawn.set_label_text(_plain(axis.title.text or "", " "))
        if categories := self._categories[side]:
            drawn.set_ticks(list(categories.values()), list(map(_plain, categories)))
        elif axis.tickvals is not None and axis.ticktext is not None:
            upright = side == "x" and len(axis.tickvals) > 12
            drawn.set_ticks(axis.tickvals, list(map(_plain, axis.ticktext)), rotation=90 * upright)
        elif isinstance(axis.dtick, int | float):
            drawn.set_major_locator(MultipleLocator(axis.dtick))
        if str(axis.tickformat).endswith("%"):
            drawn.set_major_formatter(PercentFormatter(1))
        if axis.range:
            self.axes.set(**{f"{side}lim": axis.range})
        elif axis.rangemode == "tozero":
            self.axes.set(**{f"{side}lim": (0, None)})
        if axis.autorange == "reversed":
            drawn.set_inverted(True)
        if axis.showticklabels is False:
            drawn.set_tick_params(label1On=False, tick1On=False)
        drawn.grid(side == "y" and axis.showgrid is not False)


def _plain(text: str, line_break: str = "\n") -> str:
    return html.unescape(re.sub(r"<[^>]*>", "", str(text).replace("<br>", line_break)))


def _colour(colour: Any) -> Any:
    """A Plotly colour, or a list of them, as Matplotlib takes it."""
    if not isinstance(colour, str):
        return None if colour is None else [_colour(one) for one in colour]
    if not colour.startswith("rgb"):
        return colour
    red, green, blue, *alpha = map(float, re.findall(r"[\d.]+", colour))
    return (red / 255, green / 255, blue / 255, *alpha)
