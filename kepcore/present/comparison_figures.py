"""A comparison's pictures: sorted chances, pair by pair, and Lorenz curves."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np

from kepcore.analysis.compare.scorecard import changes, lorenz_curve
from kepcore.model.comparison import Comparison, Outcome
from kepcore.model.words import count, natural_order, percent
from kepcore.present import palette
from kepcore.present.chances import CHANCE
from kepcore.present.theme import Plot, band, chance_axis, figure, label, shorten, themed

SMALL_POOL = 12  # pairs that can each have a group of bars
MOST_NAMED = 50  # pairs that can each have a label
_DASHES = ("dash", "dashdot", "longdash", "dot")


def colours(outcomes: Sequence[Outcome]) -> dict[str, str]:
    """A colour for each outcome: an algorithm's own, or the next of the series for a class."""
    series = zip(outcomes, cycle(palette.SERIES))
    return {
        outcome.name: palette.algorithm_colour(outcome.name, spare) for outcome, spare in series
    }


def overview_figure(comparison: Comparison, height: int = 420) -> Plot:
    """The picture that suits the pool: grouped bars if it is small, else sorted chances."""
    small = len(comparison.coverable) <= SMALL_POOL
    return (bars_figure if small else sorted_figure)(comparison, height)


def sorted_figure(comparison: Comparison, height: int = 420) -> Plot:
    """The paper's chart: each outcome's chances from lowest to highest, with 95% bands."""
    size = len(comparison.coverable)
    chart = figure(f"The {count(size, 'pair')} within reach, lowest chance first", CHANCE, height)
    steps = np.repeat(np.arange(size + 1) + 0.5, 2)[1:-1]
    for outcome, style in _curves(comparison):
        pairs = _ranked(comparison, outcome)
        chances = [outcome.probabilities[pair] for pair in pairs]
        if outcome.intervals and outcome is not comparison.resampled:
            low, high = (
                np.repeat([outcome.intervals[pair] for pair in pairs], 2, axis=0).reshape(-1, 2).T
            )
            fill = palette.translucent(style["line"]["color"], 0.14)
            chart.add_trace(band(steps, low, high, outcome.name, fill))
        # The two outer points carry the first and last steps out to their full width.
        chart.add_scatter(
            x=list(range(size + 2)),
            y=chances[:1] + chances + chances[-1:],
            text=["", *(f"{_hover(outcome, pair)}, pair {label(pair)}" for pair in pairs), ""],
            hovertemplate="%{text}",
            line_shape="hvh",
            **style,
        )
    _mark_never_picked(chart, comparison)
    chart.update_layout(hovermode="x unified")
    chart.update_xaxes(range=[0.5, size + 0.5], showgrid=False, unifiedhovertitle_text="Place %{x}")
    return chart.update_yaxes(**chance_axis() | {"range": [-0.015, 1.03]})


def bars_figure(comparison: Comparison, height: int = 420) -> Plot:
    """A group of bars for each pair, with 95% intervals on the estimates."""
    small = len(comparison.pairs) <= SMALL_POOL
    pairs = sorted(comparison.pairs if small else comparison.coverable, key=natural_order)
    chart = figure("Pair", CHANCE, height)
    colour = colours(comparison.outcomes)
    for outcome in comparison.outcomes:
        chances = [outcome.probabilities[pair] for pair in pairs]
        roomy = len(pairs) * len(comparison.outcomes) <= 24
        chart.add_bar(
            x=list(map(label, pairs)),
            y=chances,
            name=label(outcome.title),
            marker_color=colour[outcome.name],
            error_y=_whiskers(outcome, pairs, palette.NEUTRAL, 3),
            # An empty bar has no room for its figure inside, so that one goes above.
            text=[percent(c) if roomy else "" if c else "0" for c in chances],
            textposition=["inside" if chance >= 0.08 else "outside" for chance in chances],
            insidetextanchor="start",
            hovertext=[f"Pair {label(pair)}: {_hover(outcome, pair)}" for pair in pairs],
            hovertemplate="%{hovertext}",
        )
    chart.update_layout(barmode="group", bargap=0.25, bargroupgap=0.06, showlegend=True)
    return chart.update_xaxes(type="category").update_yaxes(**chance_axis())


def pairs_figure(
    comparison: Comparison, subject: Outcome, reference: Outcome, height: int = 420
) -> Plot:
    """A line for each pair, from its chance under ``reference`` to that under ``subject``."""
    new, old = subject.probabilities, reference.probabilities
    gain, lose = changes(comparison, subject, reference)
    certain = {pair for pair in comparison.coverable if min(new[pair], old[pair]) >= 1}
    rest = comparison.coverable - {*gain, *lose} - (certain if gain or lose else set())
    level = sorted(rest, key=lambda pair: (round(old[pair] - new[pair], 6), natural_order(pair)))
    pairs = [*gain, *level, *reversed(lose)]
    place = {pair: number for number, pair in enumerate(pairs, 1)}
    hidden = len(comparison.coverable) - len(pairs)
    left_out = f" ({hidden:,} more at 100% under both)" if hidden else ""
    chart = figure(f"Pairs, from the greatest gain to the greatest loss{left_out}", CHANCE, height)
    kinds = (
        ("Gain", gain, palette.GAIN),
        ("No clear change", level, palette.NEUTRAL),
        ("Lose", lose, palette.LOSS),
    )
    dot = float(np.clip(700 / max(len(pairs), 1), 4, 11))
    for kind, members, shade in kinds:
        if members:
            chart.add_scatter(
                x=[x for pair in members for x in (place[pair], place[pair], None)],
                y=[y for pair in members for y in (old[pair], new[pair], None)],
                mode="lines",
                line={"color": palette.translucent(shade, 0.4), "width": dot * 0.6},
                name=f"{kind} ({len(members):,})",
                legendrank=2000,
                hoverinfo="skip",
            )
    colour = colours(comparison.outcomes)
    for outcome, symbol in ((reference, "diamond"), (subject, "circle")):
        chart.add_scatter(
            x=list(place.values()),
            y=[outcome.probabilities[pair] for pair in pairs],
            mode="markers",
            marker={"color": colour[outcome.name], "size": dot, "symbol": symbol},
            error_y=_whiskers(outcome, pairs, colour[outcome.name], 0),
            name=label(outcome.title),
            text=[f"Pair {label(pair)}: {_hover(outcome, pair)}" for pair in pairs],
            hovertemplate="%{text}",
            cliponaxis=False,
        )
    named = pairs if len(pairs) <= MOST_NAMED else []
    ticks = {
        "tickvals": list(range(1, len(named) + 1)),
        "ticktext": [label(shorten(p)) for p in named],
    }
    chart.update_layout(hovermode="x unified")
    chart.update_xaxes(range=[0.3, len(pairs) + 0.7], unifiedhovertitle_text=" ", **ticks)
    return chart.update_yaxes(**chance_axis() | {"range": [-0.03, 1.03]})


def lorenz_figure(comparison: Comparison, height: int = 420) -> Plot:
    """Lorenz curves, and beside them how far each lies from the subject's, which is easier seen."""
    from plotly.subplots import make_subplots

    chart = make_subplots(1, 2, horizontal_spacing=0.08)
    subject = comparison.subject
    equal = {"line": {"color": palette.NEUTRAL, "width": 1}, "hoverinfo": "skip"}
    chart.add_scatter(x=[0, 1], y=[0, 1], mode="lines", showlegend=False, **equal)
    chart.add_annotation(
        x=0.5, y=0.5, text="Equal chances", xanchor="right", yshift=10, showarrow=False
    )
    own = lorenz_curve(comparison.chances(subject))
    places = np.linspace(0, 1, len(own))
    widest = 0.01
    for outcome, style in _curves(comparison):
        shares = lorenz_curve(comparison.chances(outcome))
        style |= {"x": places, "hovertemplate": "%{y:.1%}", "row": 1}
        chart.add_scatter(y=shares, col=1, **style)
        chart.add_scatter(y=shares - own, col=2, showlegend=False, **style)
        widest = max(widest, float(np.abs(shares - own).max()))
    themed(chart, "The worst-off<br>share of pairs", height=height).update_layout(
        hovermode="x unified"
    )
    axis = {"range": [0, 1.01], "tickformat": ".0%", "dtick": 0.25}
    chart.update_xaxes(unifiedhovertitle_text="The worst-off %{x:.0%}", **axis | {"dtick": 0.5})
    chart.update_yaxes(title_text="Their share of transplants", col=1, **axis)
    # On the outer side, where a narrow page cannot push it over the first panel.
    gap = {
        "side": "right",
        "tickformat": ".1~%",
        "autorangeoptions_include": [-widest, widest / 10],
    }
    return chart.update_yaxes(title_text=f"Difference from {label(subject.title)}", col=2, **gap)


def _curves(comparison: Comparison) -> list[tuple[Outcome, dict[str, Any]]]:
    """Each curve with its style, in drawing order. Dashes keep equal exact curves visible."""
    colour = colours(comparison.outcomes)
    subject = comparison.subject
    dashes = cycle(_DASHES)
    lines = [(subject, {"color": colour[subject.name], "width": 3.5})]
    for outcome in comparison.outcomes:
        if outcome is not subject:
            dash = "solid" if outcome.runs else next(dashes)
            lines.append((outcome, {"color": colour[outcome.name], "width": 2, "dash": dash}))
    if noise := comparison.resampled:
        lines.append((noise, {"color": colour[subject.name], "width": 1.5, "dash": "dot"}))
    styled = [
        (o, {"line": line, "name": label(o.title), "legendgroup": o.name, "legendrank": rank})
        for rank, (o, line) in enumerate(lines, 1)
    ]
    styled.sort(key=lambda curve: curve[0].runs is None)
    return [(outcome, style | {"mode": "lines"}) for outcome, style in styled]


def _mark_never_picked(chart: Plot, comparison: Comparison) -> None:
    reference = comparison.reference
    never = comparison.chances(reference).count(0) if reference.runs else 0
    if never:
        shade = palette.algorithm_colour(reference.name)
        fill = palette.translucent(shade, 0.07)
        chart.add_vrect(0.5, never + 0.5, fillcolor=fill, line_width=0, layer="below")
        runs = count(reference.runs or 0, "run")
        chart.add_annotation(
            text=f"<b>{count(never, 'pair')} never picked</b><br>in {runs}",
            font_color=shade,
            align="left",
            showarrow=False,
            x=0.5,
            xanchor="left",
            xshift=4,
            y=0.98,
            yanchor="top",
        )


def _ranked(comparison: Comparison, outcome: Outcome) -> list[str]:
    chances = outcome.probabilities
    return sorted(comparison.coverable, key=lambda p: (round(chances[p], 6), natural_order(p)))


def _hover(outcome: Outcome, pair: str) -> str:
    """A pair's chance for a tooltip, with any interval."""
    interval = " to ".join(map(percent, outcome.intervals[pair])) if outcome.intervals else ""
    return label(percent(outcome.probabilities[pair]) + (interval and f" ({interval})"))


def _whiskers(
    outcome: Outcome, pairs: Sequence[str], colour: str, width: int
) -> dict[str, object] | None:
    """Error bars for these pairs' estimates."""
    if not outcome.intervals:
        return None
    chances = outcome.probabilities
    intervals = outcome.intervals
    return {
        "array": [intervals[pair][1] - chances[pair] for pair in pairs],
        "arrayminus": [chances[pair] - intervals[pair][0] for pair in pairs],
        "color": colour,
        "thickness": 1.2,
        "width": width,
    }
