"""How chances fall across groups of patients."""

from collections.abc import Mapping
from functools import partial
from itertools import cycle
from typing import Any

from kepcore import views
from kepcore.analysis.equity import SMALL_GROUP, Equity
from kepcore.model.table import AVERAGE, WHOLE, Cell, Write
from kepcore.model.words import count, percent
from kepcore.present import palette
from kepcore.present.notebook import View, data_frame
from kepcore.present.parts import Caption, Caveat, Figure, Lead, Part, Table, caveats
from kepcore.present.theme import Plot, chance_axis, figure, label, shorten

MOST_GROUPS = 12  # in the chart
WITHIN_REACH = (
    "A pair is within reach if some plan that the rules accept includes it. Averages count every "
    "pair of a group, so no way of choosing a plan can raise a group above its share within reach."
)


def equity_parts(equity: Equity) -> list[Part]:
    """The gap between the groups, in a sentence, a chart and a table."""
    sentence = equity.sentence()
    parts: list[Part] = [
        Lead(sentence),
        Figure("equity", partial(equity_figure, equity), sentence),
        equity_table(equity),
        Caption(WITHIN_REACH),
    ]
    if any(group.size < SMALL_GROUP for group in equity.groups):
        parts.append(
            Caption(f"A group of under {SMALL_GROUP} pairs says little of others like it.")
        )
    for outcome in equity.outcomes:
        if outcome.runs or not outcome.proved:
            parts.append(Caveat(f"The chances under {outcome.title} are {outcome.basis}."))
    return [*parts, *caveats(equity.caveats)]


def groups_document(equities: Mapping[str, Equity]) -> dict[str, Any]:
    """The key ``groups`` of a command's JSON: for each column, each group's figures."""
    document: dict[str, dict[str, Any]] = {column: {} for column in equities}
    for column, equity in equities.items():
        for group in equity.groups:
            document[column][group.label] = {
                "pairs": group.size,
                "within_reach": group.within_reach,
                "selected": dict(group.selected),
                "chance": {outcome.name: group.chance(outcome) for outcome in equity.outcomes},
            }
    return {"groups": document}


def equity_table(equity: Equity) -> Table:
    """A row for each group: its size, and its average chance under each outcome."""
    columns: dict[str, Write] = {"Group": str, "Pairs": WHOLE, "Within reach": WHOLE}
    rows = _rows(equity)
    if len(equity.outcomes) > 1:
        columns |= {outcome.title: percent for outcome in equity.outcomes}
        return Table(columns, rows, name="equity")
    pairs = sum(group.size for group in equity.groups)
    total = equity.subject.expected_transplants
    columns |= {
        "Average chance": percent,
        "Selected on average": AVERAGE,
        "Share of the pool": percent,
        "Share of transplants": percent,
    }
    longer = []
    for row, group in zip(rows, equity.groups, strict=True):
        selected = group.selected[equity.subject.name]
        longer.append((*row, selected, group.size / pairs, selected / total if total else None))
    return Table(columns, tuple(longer), name="equity")


@views.register
def _view(equity: Equity) -> View:
    columns = ["group", "pairs", "within_reach", *(outcome.name for outcome in equity.outcomes)]
    data = partial(data_frame, _rows(equity), columns, index="group")
    return View(f"{equity.title}, {count(len(equity.groups), 'group')}", equity_parts(equity), data)


def _rows(equity: Equity) -> tuple[tuple[Cell, ...], ...]:
    return tuple(
        (group.label, group.size, group.within_reach, *map(group.chance, equity.outcomes))
        for group in equity.groups
    )


def equity_figure(equity: Equity, height: int = 380) -> Plot:
    """Each group's average chance under each outcome, below a line at its share within reach."""
    largest = sorted(equity.groups, key=lambda group: -group.size)[:MOST_GROUPS]
    groups = [group for group in equity.groups if group in largest]
    cut = f" (the {len(groups)} largest of {len(equity.groups):,} groups)"
    title = label(equity.title) + (cut if len(groups) < len(equity.groups) else "")
    chart = figure(title, "Average chance", height)
    places = list(range(len(groups)))
    fits = 22 / (height - 110)  # the lowest bar that can hold a line of text
    for outcome, spare in zip(equity.outcomes, cycle(palette.SERIES)):
        chances = [group.chance(outcome) for group in groups]
        roomy = len(groups) * len(equity.outcomes) <= 24
        chart.add_bar(
            x=places,
            y=chances,
            name=label(outcome.title),
            marker_color=palette.algorithm_colour(outcome.name, spare),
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
