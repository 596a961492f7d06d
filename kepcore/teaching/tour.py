"""What the tour shows: the usual solver beside the lottery, in pictures made for a projector."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import NamedTuple

import plotly.graph_objects as go

from kepcore.analysis.compare.algorithms import baseline_plan
from kepcore.fairness import solve
from kepcore.model import Lottery, Packing, Pool, Rules
from kepcore.model.words import natural_order
from kepcore.present import palette, theme


@dataclass(frozen=True)
class Contrast:
    """The usual solver's plans, from repeated runs on one file, beside the leximin lottery."""

    plans: tuple[Packing, ...]
    lottery: Lottery
    reseeded: tuple[Packing, ...] = ()  # from runs that each have a new seed, as in compare

    @property
    def passed_over(self) -> list[str]:
        """The pairs that are in some acceptable plan, but that no run picked."""
        missed = self.lottery.coverable.difference(*(plan.pairs for plan in self.plans))
        return sorted(missed, key=natural_order)

    @property
    def passed_over_by_any_seed(self) -> list[str]:
        """Those that the ``reseeded`` runs never picked either."""
        picked = {pair for plan in self.reseeded for pair in plan.pairs}
        return [pair for pair in self.passed_over if pair not in picked]

    @property
    def giving_way(self) -> list[str]:
        """The pairs that every run picked, but that the lottery does not make certain."""
        always = frozenset.intersection(*(plan.pairs for plan in self.plans))
        return sorted((p for p in always if self.lottery.probabilities[p] < 1), key=natural_order)


def contrast(pool: Pool, rules: Rules, runs: int, reseeded: int = 0) -> Contrast:
    """Run the usual solver as a programme does, with the same file and settings every time."""
    fixed = tuple(baseline_plan(pool, rules) for _ in range(runs))
    varied = tuple(baseline_plan(pool, rules, run=run) for run in range(reseeded))
    return Contrast(fixed, solve(pool, rules), varied)


class Brick(NamedTuple):
    """A pair's tile, filled from the bottom up to ``fill``, with ``note`` under its name."""

    pair: str
    colour: str
    fill: float = 0
    note: str = ""


def wall_html(bricks: Sequence[Brick]) -> str:
    """The tiles in the order given. ``assets/lessons/tour.css`` lays them out."""

    def tile(brick: Brick) -> str:
        full, pale = (palette.translucent(brick.colour, alpha) for alpha in (0.55, 0.1))
        fill = f"linear-gradient(to top, {full} {brick.fill:.1%}, {pale} {brick.fill:.1%})"
        style = f"border-color: {brick.colour}; background: {fill}"
        return f'<div style="{style}">{escape(brick.pair)} <b>{escape(brick.note)}</b></div>'

    return f'<div class="wall">{"".join(map(tile, bricks))}</div>'


def recap_html(rows: Mapping[str, tuple[object, object]]) -> str:
    """Some figures under the one usual plan and under the lottery, side by side."""
    titles = {"implicit": "Usual plan", "leximin": "Fair lottery"}
    head = "".join(
        f'<th style="border-bottom: 4px solid {palette.algorithm_colour(name)}">{title}</th>'
        for name, title in titles.items()
    )
    body = "".join(
        f"<tr><th>{escape(what)}</th><td>{escape(str(usual))}</td><td>{escape(str(fair))}</td></tr>"
        for what, (usual, fair) in rows.items()
    )
    return f'<table class="recap"><tr><th></th>{head}</tr>{body}</table>'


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
    ticks = places[4::5]
    figure.update_xaxes(tickvals=[-1, *ticks], ticktext=["Usual<br>plan", *ticks], **large)
    figure.update_xaxes(tickangle=0).update_yaxes(**large)
    return figure.update_layout(showlegend=False, font_size=18, barmode="overlay")


def dice_seed(typed: str) -> str:
    """The seed for what a presenter typed. Dice count alike however they are spaced."""
    digits = re.sub(r"[\s,]", "", typed)
    return digits if digits.isdecimal() else typed.strip()
