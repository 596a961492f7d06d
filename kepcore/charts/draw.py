"""Tickets and practice draws as charts."""

import numpy as np
import plotly.graph_objects as go

from kepcore.model.words import count, percent
from kepcore.present import palette
from kepcore.present.chances import IN_LOTTERY, by_outlook
from kepcore.present.theme import chance_axis, figure, label
from kepcore.programme.tickets import Draw, Tickets

MOST_LINES = 5


def tickets_figure(tickets: Tickets, drawn: Draw | None = None) -> go.Figure:
    """The tickets as one strip that is cut into plans, with the drawn ticket marked."""
    chart = figure("Ticket number", height=140)
    runs = {plan: run for plan, run in enumerate(tickets.ranges, 1) if run}
    sizes = {plan: tickets.counts[plan - 1] for plan in runs}
    shades = [
        palette.HIGHLIGHT
        if drawn and plan == drawn.plan
        else palette.translucent(palette.PRIMARY, (1, 0.75)[row % 2])
        for row, plan in enumerate(runs)
    ]
    chart.add_bar(
        x=list(sizes.values()),
        y=[0] * len(runs),
        base=[run.start for run in runs.values()],
        orientation="h",
        marker={"color": shades, "line_width": 0},
        text=[f"Plan {plan}" * (size > 0.07 * tickets.total) for plan, size in sizes.items()],
        textposition="inside",
        insidetextanchor="middle",
        textangle=0,
        textfont_color="white",
        customdata=[(plan, run[0], run[-1]) for plan, run in runs.items()],
        hovertemplate="Plan %{customdata[0]}: tickets %{customdata[1]:,} to %{customdata[2]:,}"
        "<extra></extra>",
    )
    if drawn:
        side = "left" if drawn.ticket < tickets.total / 2 else "right"
        text = f"<b>Ticket {drawn.ticket:,}</b>"
        arrow = {"ax": 0, "ay": -16, "arrowhead": 2, "arrowcolor": palette.HIGHLIGHT}
        chart.add_annotation(x=drawn.ticket + 0.5, y=0.4, text=text, xanchor=side, **arrow)
    chart.update_xaxes(range=[0, tickets.total], tickformat=",", showgrid=False)
    return chart.update_yaxes(visible=False, range=[-0.45, 0.45])


def practice_figure(tickets: Tickets, plans: list[int], height: int = 380) -> go.Figure:
    """How often a few pairs have been selected as the draws go on, against their chances."""
    lottery, draws = tickets.lottery, np.arange(1, len(plans) + 1)
    chart = figure("Practice draws so far", "Share of draws that select the pair", height)
    contested = by_outlook(lottery)[IN_LOTTERY]
    levels = list({round(lottery.probabilities[p], 2): p for p in reversed(contested)}.values())
    spread = np.linspace(0, len(levels) - 1, min(len(levels), MOST_LINES)).round().astype(int)
    shown = np.unique(np.geomspace(1, len(plans), 400).round().astype(int)) - 1
    for index, colour in zip(spread, palette.SERIES, strict=False):
        pair = levels[index]
        chance = lottery.probabilities[pair]
        includes = np.array([pair in plan.pairs for plan in lottery.packings])
        shares = np.cumsum(includes[np.array(plans) - 1]) / draws
        chart.add_hline(chance, line={"color": colour, "dash": "dot", "width": 1.5})
        chart.add_scatter(
            x=draws[shown],
            y=shares[shown],
            mode="lines",
            line_color=colour,
            name=f"Pair {label(pair)}: chance {label(percent(chance))}",
            hovertemplate="%{y:.1%} after %{x:,}",
        )
    chart.update_layout(showlegend=True).update_xaxes(type="log", dtick=1, tickformat=",")
    chart.update_xaxes(range=[0, np.log10(len(plans)) * 1.02])
    return chart.update_yaxes(**chance_axis())


def practice_sentence(tickets: Tickets, plans: list[int]) -> str:
    """How near the frequencies have come to the chances."""
    chances = tickets.lottery.probabilities
    gap = max(abs(share - chances[pair]) for pair, share in tickets.frequencies(plans).items())
    return (
        f"After {count(len(plans), 'practice draw')}, the widest gap between how often a pair was "
        f"selected and its chance is {100 * gap:.1f} percentage points."
    )
