"""Pictures for places that have no dashboard around them: a graph, a list of checks, a caption."""

import textwrap
from collections import defaultdict
from collections.abc import Mapping, Sequence

import plotly.graph_objects as go

from kepcore.charts import palette
from kepcore.charts.network import SPACING, Edge, Network
from kepcore.charts.theme import figure, label
from kepcore.verification.findings import Verification

MOST_NAMED = 80  # nodes that can each have a label
_CHECK_MARKS = {
    "passed": ("circle", palette.GAIN),
    "failed": ("x", palette.LOSS),
    "not proved": ("circle-open", palette.NEUTRAL),
    "unfinished": ("circle-open", palette.NEUTRAL),
}
_CAPTION_WIDTH, _CAPTION_LINE = 110, 15  # characters, pixels


def network_figure(network: Network, key: Mapping[str, str]) -> go.Figure:
    """A network drawn by Plotly, with a legend of the colours named in ``key``."""
    nodes, named = network.nodes, len(network.nodes) <= MOST_NAMED
    places = {node.id: (node.x, node.y) for node in nodes}
    by_colour: dict[str, list[Edge]] = defaultdict(list)
    faint = palette.translucent(palette.NEUTRAL, 0.7 if len(network.edges) < 200 else 0.2)
    for edge in network.edges:
        by_colour[edge.colour or faint].append(edge)
    chart = figure(height=480)
    size = 16 if named else 7
    for colour, edges in by_colour.items():
        # One trace for all the lines, with a gap after each; only a line's end has a marker.
        points = [p for e in edges for p in (places[e.source], places[e.target], (None, None))]
        heads = [head for edge in edges for head in (0, 0.6 * size * edge.arrow, 0)]
        chart.add_scatter(
            x=[x for x, _ in points],
            y=[y for _, y in points],
            mode="lines+markers",
            line={"color": colour, "width": 1.2},
            marker={"symbol": "arrow", "angleref": "previous", "standoff": size / 2, "size": heads},
            marker_opacity=1,
            marker_line_width=0,
            hoverinfo="skip",
        )
    chart.add_scatter(
        x=[node.x for node in nodes],
        y=[node.y for node in nodes],
        mode="markers+text" if named else "markers",
        marker_color=[node.colour for node in nodes],
        marker_symbol=[node.shape.replace("dot", "circle") for node in nodes],
        marker_size=size,
        text=[label(node.label) for node in nodes],
        textposition="bottom center",
        hovertext=[label(node.hover).replace("\n", "<br>") for node in nodes],
        hoverinfo="text",
    )
    rows = [node.y for node in nodes] or [0]
    upright = [max(rows) + SPACING / 2, min(rows) - SPACING / 2]
    chart.update_traces(showlegend=False).update_xaxes(visible=False)
    for name, colour in key.items():
        chart.add_scatter(x=[None], y=[None], mode="markers", marker_color=colour, name=name)
    if network.note:
        chart.add_annotation(text=network.note, xref="paper", yref="paper", y=0, showarrow=False)
    return chart.update_yaxes(visible=False, scaleanchor="x", range=upright)


def checks_figure(verification: Verification) -> go.Figure:
    """The checks from first to last, each with its outcome."""
    checks = verification.checks
    chart = figure(height=60 + 36 * len(checks))
    chart.add_scatter(
        x=[0] * len(checks),
        y=[label(check.title) for check in checks],
        mode="markers+text",
        marker_symbol=[_CHECK_MARKS[check.outcome][0] for check in checks],
        marker_color=[_CHECK_MARKS[check.outcome][1] for check in checks],
        marker_size=14,
        text=[f" {check.outcome}" for check in checks],
        textposition="middle right",
        hovertext=[label(check.detail) for check in checks],
        hoverinfo="text",
    )
    chart.update_xaxes(visible=False, range=[-0.05, 1])
    return chart.update_yaxes(autorange="reversed", showgrid=False)


def captioned(chart: go.Figure, caveats: Sequence[str]) -> go.Figure:
    """A figure on white, with the caveats under it in an annotation named ``"caveats"``."""
    chart.update_layout(template="plotly_white")
    lines = textwrap.wrap(" ".join(caveats), _CAPTION_WIDTH)
    if not lines:
        return chart
    # Plotly makes room for an axis's labels, which may stand upright, but not for annotations.
    axis = chart.layout.xaxis
    longest = min(max(map(len, axis.ticktext or [""])), 12)
    below = 8 if axis.visible is False else 56 + 6 * max(longest - 2, 0)
    room = below + _CAPTION_LINE * len(lines) + 8
    chart.add_annotation(
        name="caveats",
        text="<br>".join(map(label, lines)),
        font={"size": 11, "color": "#556"},
        align="left",
        showarrow=False,
        **{"xref": "paper", "x": 0, "xanchor": "left"},
        **{"yref": "paper", "y": 0, "yanchor": "top", "yshift": -below},
    )
    return chart.update_layout(margin_b=room, height=chart.layout.height + room - below)
