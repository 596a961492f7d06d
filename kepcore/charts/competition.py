"""Groups of rivals as a picture: a row for each group, with a cell for each of its pairs."""

import numpy as np
import plotly.graph_objects as go

from kepcore.analysis.competition import Competition, Rivals
from kepcore.model.words import count, listing, percent
from kepcore.present import palette, theme
from kepcore.wording.competition import name

_MOST_CELLS = 80  # in a row; more would be too thin to see
_PARTS = {
    "Selected, on average": palette.PRIMARY,
    "Places that go to rivals": palette.STANDINGS["left-out"],
    "More pairs than places": palette.translucent(palette.NEUTRAL, 0.35),
}


def rivals_figure(found: Competition, chosen: Rivals | None = None) -> go.Figure:
    """The worst off are at the top. Curves lead from the chosen group to those it competes with."""
    groups, rows = found.groups, list(range(len(found.groups)))
    widest = max((len(group.pairs) for group in groups), default=1)
    figure = theme.figure(x="Pairs", height=120 + 44 * len(groups))
    sizes = [
        (len(g.pairs) * g.chance, g.at_most - len(g.pairs) * g.chance, len(g.pairs) - g.at_most)
        for g in groups
    ]
    hovers = [_hover(found, group) for group in groups]
    steady = {"marker": {"opacity": 1}}
    for (title, colour), widths in zip(_PARTS.items(), zip(*sizes, strict=True), strict=False):
        figure.add_bar(
            x=np.round(widths, 4),
            y=rows,
            orientation="h",
            name=title,
            marker_color=colour,
            width=0.62,
            hovertext=hovers,
            hoverinfo="text",
            showlegend=max(widths) > 1e-3,
            unselected=steady,
        )
    if widest <= _MOST_CELLS:
        edges = [(x, row) for row, group in enumerate(groups) for x in range(1, len(group.pairs))]
        figure.add_scatter(
            x=[value for x, _ in edges for value in (x, x, None)],
            y=[value for _, row in edges for value in (row - 0.31, row + 0.31, None)],
            mode="lines",
            line={"color": "rgba(255,255,255,0.8)", "width": 1.5},
            hoverinfo="skip",
            showlegend=False,
        )
    for row, group in enumerate(groups):
        text = f"<b>{percent(group.chance)}</b> each"
        figure.add_annotation(
            x=len(group.pairs), y=row, text=text, xanchor="left", xshift=4, showarrow=False
        )
    if chosen:
        _mark(figure, groups.index(chosen), chosen, widest)
    labels = [
        f"<b>{name(found, g)}</b><br>{count(len(g.pairs), 'pair')}, "
        + "≤" * (not g.fills_its_places)
        + count(g.at_most, "place")
        for g in groups
    ]
    figure.update_yaxes(
        tickvals=rows,
        ticktext=labels,
        range=[len(groups) - 0.5, -0.5],
        showgrid=False,
        zeroline=False,
    )
    ticks = list(range(0, widest + 1, max(1, widest // 8)))
    figure.update_xaxes(range=[-0.07 * widest, 1.3 * widest], tickvals=ticks, zeroline=False)
    figure.update_xaxes(fixedrange=True).update_yaxes(fixedrange=True)  # a click, never a drag
    return figure.update_layout(barmode="stack", legend_traceorder="normal")


def _mark(figure: go.Figure, row: int, group: Rivals, widest: int) -> None:
    line = {"color": palette.HIGHLIGHT, "width": 2}
    figure.add_shape(
        type="rect", x0=0, x1=len(group.pairs), y0=row - 0.36, y1=row + 0.36, line=line
    )
    for rival in group.competes_with:
        bend = -0.08 * widest
        path = f"M 0,{row} C {bend},{row} {bend},{rival} 0,{rival}"
        figure.add_shape(type="path", path=path, line=line)


def _hover(found: Competition, group: Rivals) -> str:
    lines = [f"<b>{name(found, group)}</b>", theme.label(listing(group.pairs, 6))]
    if group.bottleneck:
        lines.append(theme.label(f"Kidneys from {listing([*group.bottleneck], 3)}"))
    return "<br>".join(lines)
