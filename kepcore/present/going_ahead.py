"""What is expected to go ahead, pair by pair and under each limit on chains."""

from functools import partial

from kepcore import views
from kepcore.analysis.going_ahead import GOING_AHEAD, ChainLimit, ChainLimits, GoAhead, limit_title
from kepcore.model.table import AVERAGE, WHOLE, Write
from kepcore.model.words import natural_order, percent
from kepcore.present import palette
from kepcore.present.chances import AHEAD, MOST_NAMED
from kepcore.present.notebook import Frame, View, data_frame
from kepcore.present.parts import Caption, Figure, Lead, Part, Table, caveats
from kepcore.present.theme import Plot, chance_axis, figure, label, shorten, themed

_PALE = palette.translucent(palette.PRIMARY, 0.3)
_LOWEST = "Lowest chance"


def going_ahead_parts(ahead: GoAhead) -> list[Part]:
    """A lottery's planned transplants beside those that are expected to go ahead."""
    sentence = ahead.sentence()
    return [
        Lead(sentence, "A failure cancels its cycle, or the rest of its chain."),
        Figure("going-ahead", partial(_pairs_figure, ahead), sentence),
        *caveats([*ahead.lottery.caveats, *ahead.caveats]),
    ]


def chain_limit_parts(limits: ChainLimits) -> list[Part]:
    """What the limit on chains costs in transplants planned and going ahead, and in chances."""
    if not limits.steps:
        return list(caveats(limits.caveats))
    sentence = _best_limit(limits)
    note = "The lowest chance is among the pairs within reach, who differ from limit to limit."
    if not all(step.proved for step in limits.steps):
        note += " A lottery marked * was stopped before its proof."
    return [
        Lead(sentence),
        Figure("chain-limits", partial(_limits_figure, limits), sentence),
        Caption(note),
        _limits_table(limits),
        *caveats(limits.caveats),
    ]


@views.register
def _view(ahead: GoAhead) -> View:
    def data() -> Frame:
        selected = ahead.lottery.probabilities
        rows = [(pair, selected[pair], ahead.probabilities[pair]) for pair in selected]
        return data_frame(rows, ["pair", "chance", "go_ahead"], index="pair")

    summary = f"about {ahead.expected_transplants:.1f} transplants"
    return View(summary, going_ahead_parts(ahead), data)


@views.register
def _limits_view(limits: ChainLimits) -> View:
    data = partial(data_frame, limits.steps, ChainLimit._fields)
    return View(f"{len(limits.steps)} limits", chain_limit_parts(limits), data)


def _pairs_figure(ahead: GoAhead) -> Plot:
    """For each pair, a pale bar for the chance of being selected, and a dark one within it."""
    selected = ahead.lottery.probabilities
    happens = ahead.probabilities
    pairs = [pair for pair, chance in selected.items() if chance]
    pairs.sort(key=lambda pair: (round(selected[pair], 6), happens[pair], natural_order(pair)))
    places = list(range(1, len(pairs) + 1))
    hovers = [
        label(
            f"Pair {pair}: selected {percent(selected[pair])}, goes ahead {percent(happens[pair])}"
        )
        for pair in pairs
    ]
    chart = figure("Pairs with a chance", "Chance", 340)
    series = (("Selected", selected, _PALE), (GOING_AHEAD, happens, palette.PRIMARY))
    for name, chances, colour in series:
        chart.add_bar(
            x=places,
            y=[chances[pair] for pair in pairs],
            name=name,
            marker={"color": colour, "line_width": 0},
            hovertext=hovers,
            hoverinfo="text",
        )
    chart.update_layout(barmode="overlay", bargap=0.2 if len(pairs) <= 100 else 0, showlegend=True)
    if len(pairs) <= MOST_NAMED:
        chart.update_xaxes(tickvals=places, ticktext=[label(shorten(pair)) for pair in pairs])
    return chart.update_yaxes(**chance_axis())


def _best_limit(limits: ChainLimits) -> str:
    if len(limits.steps) == 1:
        return "There is no other limit on chains to compare: a chain needs an altruist."
    best = max(limits.steps, key=lambda step: round(step.go_ahead, 1))
    own = [step for step in limits.steps if step.max_chain == limits.lottery.rules.max_chain]
    if not own:
        return f"{_figures(best)}."
    if round(own[0].go_ahead, 1) == round(best.go_ahead, 1):
        return f"{_figures(own[0])}. No other limit here does better."
    return (
        f"{_figures(best)}, against {own[0].go_ahead:.1f} of {_planned(own[0])} as the rules stand."
    )


def _figures(step: ChainLimit) -> str:
    limit = "no limit on chains" if step.max_chain is None else limit_title(step.max_chain).lower()
    return (
        f"With {limit}, about {step.go_ahead:.1f} of {_planned(step)} planned transplants go ahead"
    )


def _planned(step: ChainLimit) -> str:
    return f"{round(step.planned, 1):g}"


def _title(step: ChainLimit) -> str:
    return limit_title(step.max_chain) + ("" if step.proved else "*")


def _limits_table(limits: ChainLimits) -> Table:
    columns: dict[str, Write] = {"Limit": str, "Planned transplants": AVERAGE, AHEAD: AVERAGE}
    columns |= {_LOWEST: percent, "Pairs within reach": WHOLE}
    rows = (
        (_title(step), step.planned, step.go_ahead, step.lowest, step.within_reach)
        for step in limits.steps
    )
    return Table(columns, tuple(rows), name="chain-limits")


def _limits_figure(limits: ChainLimits) -> Plot:
    """Bars of transplants, above a line of lowest chances. Each has its own scale."""
    from plotly.subplots import make_subplots

    steps = limits.steps
    titles = [_title(step).replace(" ", "<br>", 1) for step in steps]  # to fit a phone
    panels = make_subplots(2, 1, shared_xaxes=True, row_heights=[0.72, 0.28], vertical_spacing=0.04)
    chart = themed(panels, height=330)
    bars = {"textposition": "outside", "cliponaxis": False, "hoverinfo": "skip"}
    chart.add_bar(
        x=titles,
        y=[step.planned for step in steps],
        text=[_planned(step) for step in steps],
        name="Planned",
        marker_color=_PALE,
        **bars,
    )
    chart.add_bar(
        x=titles,
        y=[step.go_ahead for step in steps],
        texttemplate="%{y:.1f}",
        name=AHEAD,
        marker_color=palette.PRIMARY,
        **bars,
    )
    chart.add_scatter(
        x=titles,
        y=[step.lowest for step in steps],
        text=["" if step.lowest is None else label(percent(step.lowest)) for step in steps],
        name=_LOWEST,
        mode="lines+markers+text",
        textposition="top center",
        line_color=palette.HIGHLIGHT,
        cliponaxis=False,
        hoverinfo="skip",
        row=2,
        col=1,
    )
    most = max(step.planned for step in steps) or 1
    highest = max(step.lowest or 0 for step in steps) or 1
    chart.update_yaxes(title_text="Transplants", range=[0, 1.15 * most], row=1)
    chart.update_yaxes(visible=False, range=[0, 1.7 * highest], row=2)
    return chart.update_layout(showlegend=True, bargap=0.3)
