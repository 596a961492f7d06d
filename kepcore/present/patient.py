"""Why one pair's chance is what it is, for the programme's staff."""

from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from kepcore import views
from kepcore.analysis.explain import Bottleneck, Exchange, Explanation
from kepcore.analysis.going_ahead import GoAhead
from kepcore.clinical.points import Scoring
from kepcore.model import Pool
from kepcore.model.table import WHOLE
from kepcore.model.tolerances import SAME_LEVEL
from kepcore.model.words import count, percent
from kepcore.present import palette
from kepcore.present.chances import CHANCE
from kepcore.present.network import (
    SPACING,
    Edge,
    Network,
    Node,
    altruist_node,
    exchange_key,
    pair_hover,
)
from kepcore.present.notebook import View, data_frame
from kepcore.present.parts import Caption, Figure, Heading, Lead, Part, Steps, Table, caveats
from kepcore.present.plan import must_succeed
from kepcore.present.rivals import STANDINGS, pair_rivals
from kepcore.present.theme import Plot, figure

MOST_DRAWN = 6  # exchanges
MOST_STEPS = 9  # of an exchange that is drawn
OUTCOMES = {
    "no-chance": "No plan included the pair",
    "not-drawn": "Not drawn",
    "cancelled": "Selected, but it did not go ahead",
}
_FORBIDDEN = "That is without the transplants that the policy forbids."
_GAP = (
    "Some of its transplants could not be assessed, because details are missing or unreadable. "
    "They were left out, so the chance may change once those are filled in."
)


def lead(explanation: Explanation, ahead: GoAhead | None) -> Lead:
    """The chance of being selected, and beside it the chance of that transplant going ahead."""
    offer = "Being selected means an offer of a transplant. Not every offer goes ahead."
    if ahead and explanation.chance:
        offer += (
            " The chance of being selected and of that transplant going ahead is about "
            f"{percent(ahead.probabilities[explanation.pair])}: an estimate, from assumed failure "
            f"rates. {must_succeed(ahead.lottery.packings, explanation.pair)}"
        )
    return Lead(headline(explanation), offer)


def picture(explanation: Explanation) -> Figure:
    """The chance, as a hundred draws."""
    return Figure("chance", partial(icon_array, explanation), frequency(explanation.chance))


def why(explanation: Explanation) -> list[Part]:
    """The pair's standing, and the reasons for its chance."""
    return [
        Heading(f"Why: {STANDINGS[explanation.standing].lower()}"),
        Steps(reasons(explanation), numbered=False),
        Caption(f"The rules: {explanation.lottery.rules.describe()}."),
    ]


def rivals(pool: Pool, explanation: Explanation) -> list[Part]:
    """Who the pair competes with, if that was tested and its chance could be higher."""
    if explanation.rivals is None or explanation.chance >= 1 - SAME_LEVEL:
        return []
    return [Heading("Rivals"), *pair_rivals(pool, explanation.lottery, explanation.rivals)]


def exchanges(pool: Pool, explanation: Explanation) -> list[Part]:
    """The cycles and chains that the pair could be in."""
    parts: list[Part] = [Heading("Possible exchanges"), exchanges_sentence(explanation)]
    listed = sorted(explanation.options.exchanges, key=lambda exchange: len(exchange.members))
    if not listed:
        return parts
    if drawn := _drawn_exchanges(explanation):
        alt = f"{count(len(drawn), 'exchange')} of this pair, one on each line"
        parts.append(Figure("exchanges", partial(exchanges_network, pool, explanation), alt))
    rows = tuple((exchange.kind, exchange.describe()) for exchange in listed)
    return [
        *parts,
        Table({"Exchange": str, "Order of giving": str}, rows, name="exchanges"),
        Caption(
            "The shortest come first, and a chain may go on past this pair. An exchange can be "
            "possible and yet be part of no plan that the rules accept."
        ),
    ]


def earlier_runs(pool: Pool, pair: str) -> list[Part]:
    """The pair's earlier match runs, if it has had any."""
    runs = [past for past in pool.decisions.history if past.pair == pair]
    if not runs:
        return []
    columns = {"Match run": WHOLE, CHANCE: percent, "What happened": str}
    rows = tuple((past.run, past.chance, OUTCOMES[past.outcome]) for past in runs)
    return [Heading("Earlier runs"), Table(columns, rows, name="earlier-runs")]


@views.register
def _view(explanation: Explanation) -> View:
    chances = explanation.lottery.probabilities
    rows = [(explanation.pair, explanation.chance, "explained")]
    rows += [(pair, chances[pair], "competitor") for pair in explanation.competitors]
    parts = [lead(explanation, None), picture(explanation), *why(explanation)]
    return View(
        f"pair {explanation.pair!r}, {explanation.standing}, chance {percent(explanation.chance)}",
        [*parts, *caveats(explanation.lottery.caveats)],
        partial(data_frame, rows, ["pair", "chance", "role"], index="pair"),
    )


def headline(explanation: Explanation) -> str:
    """The pair's chance in one sentence."""
    start = f"Pair {explanation.pair}"
    if explanation.lottery.status == "stopped":
        start = f"So far, pair {explanation.pair}"
    if explanation.chance >= 1 - SAME_LEVEL:
        return f"{start} is certain to be selected in this run."
    if explanation.chance <= SAME_LEVEL:
        return f"{start} has no chance of being selected in this run."
    return f"{start}'s chance of being selected in this run is {percent(explanation.chance)}."


def in_a_hundred(chance: float) -> int:
    """A chance in whole hundredths, never rounded to none or to all."""
    if chance <= SAME_LEVEL or chance >= 1 - SAME_LEVEL:
        return round(100 * chance)
    return min(99, max(1, round(100 * chance)))


def frequency(chance: float) -> str:
    """A chance as a count of draws."""
    hits = in_a_hundred(chance)
    if hits in (0, 100):
        return f"Selected in {'every' if hits else 'no'} draw."
    roughly = "about"
    if chance < 0.005:
        roughly = "fewer than"
    elif chance > 0.995:
        roughly = "more than"
    return f"Selected in {roughly} {hits} of every 100 draws."


def reasons(explanation: Explanation) -> list[str]:
    """Why the chance is what it is, the main reason first."""
    gaps = [_GAP] if explanation.gaps else []
    scoring = explanation.lottery.scoring
    forbidden = [_FORBIDDEN] if isinstance(scoring, Scoring) and scoring.forbid else []
    if explanation.standing == "no-exchange":
        return [*gaps, *_no_exchange(explanation), *forbidden]
    said = [_standing(explanation), *_cost(explanation)]
    if explanation.bottleneck:
        said += _bottleneck(explanation, explanation.bottleneck)
    priority = explanation.lottery.priorities.get(explanation.pair, 1)
    if priority != 1 and explanation.standing == "contested":
        said.append(f"It has a priority of {priority:g}, where the default is 1.")
    if explanation.standing == "contested" and not explanation.lottery.unique:
        said.append("This objective can have many optima: another may give it a different chance.")
    return [*said, _compatibility(explanation), *forbidden, *gaps]


def exchanges_sentence(explanation: Explanation) -> str:
    """How many exchanges the pair could be in."""
    options = explanation.options
    ways = []
    if options.cycles:
        number = count(len(options.cycles), "swap or cycle", "swaps or cycles")
        ways.append(f"at least {number}" if options.more_cycles else number)
    if options.chains:
        ways.append(f"chains from {count(options.altruists, 'altruist')}")
    return f"Within the limits, it could be in {', and in '.join(ways) or 'no exchange'}."


def _standing(explanation: Explanation) -> str:
    if explanation.standing == "always":
        return "Every plan that the rules accept includes it, so no way of breaking ties matters."
    if explanation.standing == "left-out":
        return "It could be in an exchange, but no plan that the rules accept includes it."
    if explanation.chance >= 1 - SAME_LEVEL:
        return "Some plans that the rules accept leave it out, but this lottery uses none of them."
    if explanation.chance > SAME_LEVEL:
        return "Some plans that the rules accept include it, and others leave it out."
    return "Some plans that the rules accept include it, but this lottery uses none of them."


def _cost(explanation: Explanation) -> list[str]:
    cost = explanation.cost
    most = explanation.most
    if cost and most:
        return [
            f"Including it costs {count(cost, 'planned transplant')}: the largest plan with it "
            f"has {most - cost:,}, against {most:,} without it."
        ]
    if cost is None:
        return ["Every exchange that includes it would break a cap."]
    if explanation.standing == "left-out":
        return ["A plan with the most transplants could include it: the other rules leave it out."]
    return []


def _bottleneck(explanation: Explanation, bottleneck: Bottleneck) -> list[str]:
    """What the proof of fairness says. It counts nobody: who competes is for ``rivals`` to say."""
    ways = []
    if bottleneck.others:
        allowing = " for their priority" if explanation.lottery.priorities else ""
        ways.append(f"at the expense of a pair who is no better off{allowing}")
    if bottleneck.floors:
        ways.append("by missing a floor")
    if bottleneck.total:
        ways.append("by planning fewer transplants")
    if not ways:
        return []
    return [f"Under these rules its chance could rise only {', or '.join(ways)}."]


def _compatibility(explanation: Explanation) -> str:
    suit = f"{count(len(explanation.givers), 'donor')} in the pool can give to this patient"
    if not explanation.has_donor:
        return f"{suit}. With no donor of their own, the patient can only end a chain."
    takers = (
        count(len(explanation.takers), "other patient") if explanation.takers else "nobody else"
    )
    return f"{suit}, and the pair can give to {takers}."


def _no_exchange(explanation: Explanation) -> list[str]:
    options = explanation.options
    rules = explanation.lottery.rules
    if not explanation.givers:
        can = "is known to be able to" if explanation.gaps else "can"
        return [f"No altruist, and no other pair's donor, {can} give to this patient."]
    if not explanation.has_donor:
        cycle = "The patient has no donor, so no swap or cycle can include them."
    elif not explanation.takers:
        cycle = "The pair can give to no other patient, so no swap or cycle can include it."
    elif options.shortest_cycle is None:
        cycle = "No run of gifts that starts with this pair leads back to it, so it is in no cycle."
    else:
        cycle = (
            f"The shortest cycle through it has {options.shortest_cycle} pairs, and the rules "
            f"allow {rules.max_cycle}."
        )
    if options.shortest_chain is None:
        chain = "No chain from an altruist can reach it."
    else:
        chain = (
            f"The shortest chain that reaches it has {count(options.shortest_chain, 'transplant')}"
            f", and the rules allow {rules.max_chain or 'no chains'}."
        )
    return [cycle, chain, _compatibility(explanation)] if explanation.takers else [cycle, chain]


def icon_array(explanation: Explanation, height: int = 290) -> Plot:
    """A hundred draws as dots, filled for those that select the pair."""
    hits = in_a_hundred(explanation.chance)
    chart = figure(height=height)
    kinds = (
        ("Selected", range(hits), palette.STANDINGS[explanation.standing]),
        ("Not selected", range(hits, 100), palette.translucent(palette.NEUTRAL, 0.25)),
    )
    # Outlines, since markers would not shrink with the chart. NaN ends each one.
    ring = np.append(0.4 * np.exp(2j * np.pi * np.linspace(0, 1, 25)), complex(np.nan, np.nan))
    for name, draws, colour in kinds:
        points = np.add.outer([complex(draw % 10, -(draw // 10)) for draw in draws], ring).ravel()
        look = {"mode": "none", "fill": "toself", "fillcolor": colour, "hoverinfo": "skip"}
        chart.add_scatter(x=points.real, y=points.imag, name=name, **look)
    hidden = {"visible": False, "fixedrange": True, "constrain": "domain"}
    chart.update_layout(showlegend=True, legend={"x": 0.5, "xanchor": "center", "y": 1})
    chart.add_annotation(
        text=frequency(explanation.chance),
        x=0.5,
        y=0,
        yshift=-24,
        xref="paper",
        yref="paper",
        showarrow=False,
    )
    chart.update_layout(margin_b=30)
    chart.update_xaxes(range=[-0.5, 9.5], **hidden)
    return chart.update_yaxes(range=[-9.5, 0.5], scaleanchor="x", **hidden)


def _drawn_exchanges(explanation: Explanation) -> list[Exchange]:
    """The few shortest exchanges, with cycles and chains both shown where there are both."""
    cycles, chains = (
        [exchange for exchange in kind if len(exchange.members) <= MOST_STEPS]
        for kind in (explanation.options.cycles, explanation.options.chains)
    )
    chains = chains[: max(2, MOST_DRAWN - len(cycles))]
    return cycles[: MOST_DRAWN - len(chains)] + chains


def exchanges_network(pool: Pool, explanation: Explanation) -> Network:
    """Each of the shortest exchanges on a line of its own that ends with the pair's patient."""
    nodes: list[Node] = []
    edges: list[Edge] = []
    drawn = _drawn_exchanges(explanation)
    for row, exchange in enumerate(drawn):
        walk = exchange.members if exchange.is_chain else exchange.members + exchange.members[:1]
        colour = palette.CHAIN if exchange.is_chain else palette.CYCLE
        line = []
        for step, name in enumerate(walk):
            key = f"{row} {step}"
            place = (step - len(walk)) * 1.3 * SPACING, row * 0.7 * SPACING
            if exchange.is_chain and not step:
                line.append(replace(altruist_node(pool, name, *place), id=key))
                continue
            shade = palette.HIGHLIGHT if name == explanation.pair else colour
            hover = pair_hover(pool, name)
            line.append(Node(key, name, *place, colour=shade, hover=hover, clickable=False))
        nodes += line
        edges += [Edge(a.id, b.id, colour=colour, width=2.5) for a, b in pairwise(line)]
    return Network(nodes, edges, key=exchange_key(nodes), height=80 + 55 * len(drawn))
