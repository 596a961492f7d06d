"""Chances by group, and the price of fairness, as charts."""

from itertools import groupby

import plotly.graph_objects as go
from plotly.subplots import make_subplots

from kepcore.analysis.equity import Equity
from kepcore.analysis.trade_offs import PriceOfFairness
from kepcore.charts.comparison import colours
from kepcore.model.words import count, percent
from kepcore.present import palette
from kepcore.present.theme import chance_axis, figure, label, shorten, themed

MOST_GROUPS = 12


def equity_figure(equity: Equity, height: int = 380) -> go.Figure:
    """Each group's average chance under each outcome, below a line at its share within reach."""
    largest = sorted(equity.groups, key=lambda group: -group.size)[:MOST_GROUPS]
    groups = [group for group in equity.groups if group in largest]
    cut = f" (the {len(groups)} largest of {len(equity.groups):,} groups)"
    title = label(equity.title) + (cut if len(groups) < len(equity.groups) else "")
    chart, colour = (
        figure(title, "Average chance of being selected", height),
        colours(equity.outcomes),
    )
    places = list(range(len(groups)))
    fits = 22 / (height - 110)  # the lowest bar that can hold a line of text
    for outcome in equity.outcomes:
        chances = [group.chance(outcome) for group in groups]
        roomy = len(groups) * len(equity.outcomes) <= 24
        chart.add_bar(
            x=places,
            y=chances,
            name=label(outcome.title),
            marker_color=colour[outcome.name],
            text=[label(percent(chance)) for chance in chances] if roomy else None,
            # At the foot of the bar, clear of the dotted line that may run just above its top.
            textposition=["inside" if chance >= fits else "outside" for chance in chances],
            insidetextanchor="start",
            cliponaxis=False,
            textangle=0,
            hovertext=[
                f"{label(g.label)}: {g.selected[outcome.name]:.2f} of {count(g.size, 'pair')}"
                for g in groups
            ],
            hovertemplate="%{hovertext} selected on average",
        )
    chart.add_scatter(
        x=[x for place in places for x in (place - 0.38, place + 0.38, None)],
        y=[y for g in groups for y in (g.within_reach / g.size, g.within_reach / g.size, None)],
        mode="lines",
        line={"color": palette.NEUTRAL, "dash": "dot", "width": 2},
        name="Share of the group within reach",
        hovertemplate="%{y:.0%} within reach<extra></extra>",
    )
    ticks = [
        f"<b>{label(shorten(group.label, 24))}</b><br>{count(group.size, 'pair')}"
        for group in groups
    ]
    chart.update_layout(barmode="group", bargap=0.3, bargroupgap=0.06, margin_t=48, legend_y=1.06)
    return chart.update_xaxes(tickvals=places, ticktext=ticks).update_yaxes(**chance_axis())


def price_figure(price: PriceOfFairness, height: int = 360) -> go.Figure:
    """The pairs with any chance, and the least of their chances, against planned transplants."""
    chart = make_subplots(1, 2, horizontal_spacing=0.08)
    # Steps that change nothing fall on one point, and share its label.
    runs = groupby(price.steps, key=lambda step: [round(value, 6) for value in step[1:4]])
    points = [list(steps) for _, steps in runs]
    slacks = [f"{p[0].slack}–{p[-1].slack}" if p[1:] else str(p[0].slack) for p in points]
    sizes, least, pairs = zip(*(point[0][1:4] for point in points), strict=True)
    hovers = [
        f"Slack {slack}: {size:.2f} planned transplants<br>"
        f"{count(number, 'pair')} with a chance, the least {label(percent(chance))}"
        for slack, size, chance, number in zip(slacks, sizes, least, pairs, strict=True)
    ]
    for column, values in enumerate((pairs, least), 1):
        chart.add_scatter(
            x=sizes,
            y=values,
            mode="lines+markers+text",
            text=[f"Slack {slacks[0]}", *slacks[1:]],
            textposition="top left" if column == 1 else "top center",
            line={"color": palette.PRIMARY, "width": 2},
            marker_size=9,
            hovertext=hovers,
            hovertemplate="%{hovertext}<extra></extra>",
            cliponaxis=False,
            row=1,
            col=column,
        )
    themed(chart, "Planned<br>transplants", height=height).update_layout(showlegend=False)
    room = max(0.25, (max(sizes) - min(sizes)) * 0.15)
    chart.update_xaxes(range=[max(sizes) + 1.5 * room, min(sizes) - room])
    spread = price.in_some_exchange - pairs[0]
    chart.update_yaxes(
        title_text="Pairs with any chance",
        range=[pairs[0] - 1 - spread / 8, price.in_some_exchange + 1 + spread / 8],
        dtick=max(1, round(spread / 5)),
        col=1,
    )
    top = min(1.05, max(least) * 1.3) or 1
    return chart.update_yaxes(
        title_text="Their least chance", tickformat=".0%", range=[0, top], side="right", col=2
    )
