"""A chart that is plain enough to be drawn alike on a page and, natively, on a slide."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from kepcore.present.theme import Plot, chance_axis, figure, label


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
