"""Everyone's chance before and after a change."""

from functools import partial

from kepcore import views
from kepcore.analysis.what_if import WhatIf
from kepcore.model.table import AVERAGE, Write
from kepcore.model.words import count, natural_order, percent
from kepcore.present import palette
from kepcore.present.chances import CHANCE, chances_figure
from kepcore.present.notebook import Frame, View, data_frame
from kepcore.present.parts import Figure, Lead, Part, Source, Table, caveats
from kepcore.present.theme import Plot, chance_axis, figure, label, shorten

MOST_MOVES = 30  # pairs in the chart
_AFTER = {
    palette.GAIN: "After: gains",
    palette.LOSS: "After: loses",
    palette.NEUTRAL: "After: the same",
}


def what_if_parts(outcome: WhatIf, pair: str) -> list[Part]:
    """What the changes do to one pair, and to everyone else."""
    parts: list[Part] = [Source(outcome.changes), Lead(*outcome.sentences(pair))]
    if outcome.moves:
        alt = "Chances before and after the change"
        parts.append(Figure("what-if", partial(change_figure, outcome, pair), alt))
        parts.append(change_table(outcome))
    return [*parts, *caveats(outcome.caveats)]


def change_table(outcome: WhatIf) -> Table:
    """Everyone's chance before and after, the biggest move first."""
    before = outcome.before.probabilities
    after = outcome.after.probabilities
    moves = outcome.moves
    rows = []
    for pair in (*moves, *sorted(before.keys() - moves.keys(), key=natural_order)):
        change = 100 * moves.get(pair, 0) if pair in after else None
        rows.append((pair, before[pair], after.get(pair), change))
    columns: dict[str, Write] = {
        "Pair": str,
        "Before": percent,
        "After": percent,
        "Change (% points)": AVERAGE,
    }
    return Table(columns, tuple(rows), name="what-if", bars=("Before", "After"))


@views.register
def _view(outcome: WhatIf) -> View:
    def data() -> Frame:
        after = outcome.after.probabilities
        rows = [(p, chance, after.get(p)) for p, chance in outcome.before.probabilities.items()]
        frame = data_frame(rows, ["pair", "before", "after"], index="pair").astype(float)
        return frame.assign(change=frame["after"] - frame["before"])

    def picture() -> Plot:
        if outcome.moves:
            return change_figure(outcome, "")
        return chances_figure(outcome.after).update_xaxes(title_text="No pair's chance moves")

    moved = count(len(outcome.moves), "chance moves", "chances move")
    lead = Lead(" ".join([*outcome.changes, f"{moved}."]))
    parts: list[Part] = [
        lead,
        Figure("what-if", picture),
        change_table(outcome),
        *caveats(outcome.caveats),
    ]
    return View(f"{count(len(outcome.changes), 'change')}, {moved}", parts, data)


def change_figure(outcome: WhatIf, pair: str, height: int = 340) -> Plot:
    """The pair's chance before and after, then those that move most, from gain to loss."""
    before = outcome.before.probabilities
    after = outcome.after.probabilities
    moves = outcome.moves
    others = [name for name in moves if name != pair]
    pairs = sorted(others[:MOST_MOVES], key=lambda name: -round(moves[name], 6))
    title = "Pair"
    if len(others) > MOST_MOVES:
        title = f"The {MOST_MOVES} pairs that move most, of {len(others):,} that move"
    if pair in after:
        pairs.insert(0, pair)
    places = list(range(len(pairs)))
    shades = [_shade(moves.get(name, 0)) for name in pairs]
    hovers = [label(f"Pair {p}: {percent(before[p])} → {percent(after[p])}") for p in pairs]

    chart = figure(title, CHANCE, height)
    chart.add_bar(
        x=places,
        y=[after[name] - before[name] for name in pairs],
        base=[before[name] for name in pairs],
        width=min(0.2, 0.008 * len(pairs)),
        marker_color=[palette.translucent(shade, 0.45) for shade in shades],
        showlegend=False,
        hoverinfo="skip",
    )
    dots = [("Before", places, before, {"color": palette.NEUTRAL, "symbol": "circle-open"})]
    for shade in dict.fromkeys(shades):
        shaded = [place for place in places if shades[place] == shade]
        dots.append((_AFTER[shade], shaded, after, {"color": shade}))
    for name, shown, chances, marker in dots:
        chart.add_scatter(
            x=shown,
            y=[chances[pairs[n]] for n in shown],
            mode="markers",
            marker={"size": 11, **marker},
            name=name,
            hovertext=[hovers[n] for n in shown],
            hovertemplate="%{hovertext}<extra></extra>",
            cliponaxis=False,
        )
    ticks = [f"<b>{label(shorten(p))}</b>" if p == pair else label(shorten(p)) for p in pairs]
    chart.update_xaxes(tickvals=places, ticktext=ticks, range=[-0.7, len(pairs) - 0.3])
    chart.update_xaxes(tickangle=90 if len(pairs) > 20 else None)
    return chart.update_yaxes(**chance_axis() | {"range": [-0.03, 1.03]})


def _shade(move: float) -> str:
    if not move:
        return palette.NEUTRAL
    return palette.GAIN if move > 0 else palette.LOSS
