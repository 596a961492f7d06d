"""Every pair of a pool as one large tile, for a projector."""

from collections.abc import Sequence
from typing import NamedTuple

import plotly.graph_objects as go

from kepcore.charts import palette, theme
from kepcore.model import Lottery

ACROSS = 12
_TALL, _WIDE = 0.88, 0.92  # of the room that a tile has


class Brick(NamedTuple):
    """A pair's tile, filled from the bottom up to ``fill``, with ``note`` under its name."""

    pair: str
    colour: str
    fill: float = 0
    note: str = ""


def wall_figure(bricks: Sequence[Brick], height: int = 400) -> go.Figure:
    """The tiles in rows, in the order given."""
    figure = theme.figure(height=height)
    x = [place % ACROSS for place in range(len(bricks))]
    y = [-(place // ACROSS) for place in range(len(bricks))]
    bars = {"x": x, "base": y, "width": _WIDE, "hoverinfo": "skip"}
    pale = [palette.translucent(brick.colour, 0.13) for brick in bricks]
    edge = {"color": [palette.translucent(brick.colour, 0.8) for brick in bricks], "width": 1.5}
    figure.add_bar(y=[_TALL] * len(bricks), marker={"color": pale, "line": edge}, **bars)
    full = {"color": [palette.translucent(brick.colour, 0.6) for brick in bricks], "line_width": 0}
    figure.add_bar(y=[_TALL * brick.fill for brick in bricks], marker=full, **bars)
    texts = [theme.label(b.pair) + (b.note and f"<br><b>{theme.label(b.note)}</b>") for b in bricks]
    figure.update_layout(
        annotations=[
            {"x": across, "y": up + _TALL / 2, "text": text, "showarrow": False, "font_size": 18}
            for across, up, text in zip(x, y, texts, strict=True)
        ],
        barmode="overlay",
        showlegend=False,
        margin={"l": 0, "r": 0, "t": 0, "b": 0},
    )
    figure.update_xaxes(visible=False, fixedrange=True, range=[-0.5, ACROSS - 0.5])
    return figure.update_yaxes(visible=False, fixedrange=True, range=[min(y) - 0.05, _TALL + 0.05])


def sizes_figure(usual: int, lottery: Lottery, height: int = 400) -> go.Figure:
    """The planned transplants of the usual solver's plan, then of every plan in the lottery."""
    figure = theme.figure("The plans of the lottery", "Planned transplants", height)
    sizes = [len(plan.pairs) for plan in lottery.packings]
    places = list(range(1, len(sizes) + 1))
    for name, x, y in (("implicit", [-1], [usual]), (lottery.objective, places, sizes)):
        figure.add_bar(
            x=x,
            y=y,
            text=y,
            width=0.85,
            textposition="outside",
            cliponaxis=False,
            marker_color=palette.algorithm_colour(name),
            hoverinfo="skip",
        )
    large = {"tickfont_size": 16, "title_font_size": 18, "fixedrange": True}
    figure.update_xaxes(tickvals=[-1, *places], ticktext=["Usual<br>plan", *places], **large)
    figure.update_xaxes(tickangle=0).update_yaxes(**large)
    return figure.update_layout(showlegend=False, font_size=18, barmode="overlay")
