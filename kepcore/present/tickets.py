"""Tickets, the draw and practice draws, as Parts."""

from dataclasses import replace
from functools import partial

import numpy as np

from kepcore import views
from kepcore.model import Lottery, Packing
from kepcore.model.table import SHARE, WHOLE, Write, chances_by_pair
from kepcore.model.words import count, exchange_title, listing, natural_order, percent, transplants
from kepcore.present import palette
from kepcore.present.chances import IN_LOTTERY, by_outlook
from kepcore.present.notebook import Frame, View, data_frame
from kepcore.present.parts import Caption, Figure, Lead, Part, Table, caveats
from kepcore.present.theme import Plot, chance_axis, figure, label
from kepcore.programme.tickets import EXACT, RECIPE, Draw, Tickets

MOST_LINES = 5
_MOST_NAMED = 12


def answer(tickets: Tickets, drawn: Draw | None = None) -> list[Part]:
    """The tickets, and the one that was drawn, in a sentence and a picture."""
    plans = sum(map(bool, tickets.counts))
    if drawn:
        lead = Lead(drawn.sentence(), "Anyone with the ticket list and the seed gets the same.")
    elif plans == 1:
        lead = Lead("The lottery has a single plan, so every seed picks it.")
    else:
        lead = Lead(
            f"{tickets.total:,} numbered tickets are shared among {count(plans, 'plan')}. "
            "A public seed picks one.",
            rounding_sentence(tickets),
        )
    parts: list[Part] = [lead]
    if tickets.lottery.follows:
        parts.append(repair_sentence(tickets.lottery, drawn.packing if drawn else None))
    strip = partial(tickets_figure, tickets, drawn)
    parts.append(Figure("ticket-strip", strip, "The tickets in a row, cut into plans"))
    return [*parts, *caveats(tickets.lottery.caveats)]


def in_full(tickets: Tickets, drawn: Draw | None = None) -> list[Part]:
    """The answer, with the plan drawn or else every plan's tickets, and the fingerprint."""
    fingerprint = f"Fingerprint of the {tickets.total:,} tickets: {tickets.fingerprint}"
    if drawn is None:
        advice = (
            "Publish the ticket list (-o FILE.json) and the fingerprint first. "
            "Then draw, with --seed TEXT."
        )
        return [*answer(tickets), tickets_table(tickets), fingerprint, advice]
    parts = [*answer(tickets, drawn), gifts_table(drawn.packing)]
    if ends := [f"pair {chain[-1]}" for chain in drawn.packing.chains]:
        parts.append(
            f"The last donor of each chain, that of {listing(ends, len(ends))}, gives to the "
            "waiting list, or stays for the next run with --bridge-donors."
        )
    return [*parts, fingerprint]


def recipe(tickets: Tickets, seed: str | None) -> str:
    """Five lines of Python that redo the draw from the list that names nobody."""
    lines = RECIPE.replace("SEED", repr(seed or "the seed"))
    if tickets.lottery.is_coded:
        return lines
    return lines.replace(
        "hashlib.sha256(published).hexdigest()", 'json.loads(published)["fingerprint"]', 1
    )


def taken_as_done(drawn: Draw, done: Packing) -> list[Part]:
    """What a seed that was typed again is taken to mean, so that a slip in it shows."""
    names = listing(sorted(done.pairs, key=natural_order), len(done.pairs)) or "nobody"
    return [
        Lead(drawn.sentence(), "If that is not the ticket that was drawn, correct the seed."),
        f"Taken as transplanted: {names}.",
    ]


def practice(tickets: Tickets, plans: list[int]) -> list[Part]:
    """How near the shares of some practice draws come to the chances."""
    chances = tickets.lottery.probabilities
    said = practice_sentence(tickets, plans)
    pairs = sorted(chances, key=lambda pair: (chances[pair], natural_order(pair)))
    selected = f"Selected in {len(plans):,} practice draws"
    table = chances_by_pair(pairs, {"Chance": chances, selected: tickets.frequencies(plans)})
    return [
        said,
        Figure("practice", partial(practice_figure, tickets, plans), said),
        Caption("Practice uses the real rule with made-up seeds."),
        replace(table, name="practice-by-pair"),
    ]


@views.register
def _tickets(tickets: Tickets) -> View:
    def data() -> Frame:
        rows = [row[:4] for row in tickets_table(tickets).rows]
        columns = ["plan", "first_ticket", "last_ticket", "probability"]
        return data_frame(rows, columns, index="plan")

    summary = f"{count(tickets.total, 'ticket')} for {count(len(tickets.counts), 'plan')}"
    return View(summary, [*answer(tickets), f"Their fingerprint is {tickets.fingerprint}."], data)


@views.register
def _draw(drawn: Draw) -> View:
    summary = f"ticket {drawn.ticket:,} of {drawn.tickets.total:,}, plan {drawn.plan}"
    return View(summary, answer(drawn.tickets, drawn), drawn.packing.to_frame)


def rounding_sentence(tickets: Tickets) -> str:
    """What turning chances into whole tickets does to them."""
    if tickets.rounding_error < EXACT:
        return "Every pair's share of the tickets is exactly its chance."
    points = f"{100 * tickets.rounding_error + 5e-5:.4f}"  # rounded up
    return (
        f"Rounding to whole tickets moves no pair's chance by more than {points} percentage "
        "points, and every pair with a chance has a ticket."
    )


def repair_sentence(repair: Lottery, drawn: Packing | None) -> str:
    """The repair beside the plan that it follows: its size and, once drawn, whom it changes."""
    before = repair.follows[-1].plan.donors
    against = f"against {len(before):,} before."
    if drawn is None:
        size = transplants(repair.expected_transplants)
        if len({len(plan.pairs) for plan in repair.packings}) > 1:
            size += " on average"
        return f"The repair gives {size}, {against}"
    after = drawn.donors
    changes = {
        "With another donor": [p for p in after if p in before and after[p] != before[p]],
        "Newly selected": [p for p in after if p not in before],
        "No longer selected": [p for p in before if p not in after],
    }
    said = [f"The repaired plan has {count(len(after), 'planned transplant')}, {against}"]
    said += [
        f"{title}: {listing(sorted(pairs, key=natural_order), _MOST_NAMED)}."
        for title, pairs in changes.items()
        if pairs
    ]
    return " ".join(said)


def practice_sentence(tickets: Tickets, plans: list[int]) -> str:
    """How near the frequencies have come to the chances."""
    chances = tickets.lottery.probabilities
    gap = max(abs(share - chances[pair]) for pair, share in tickets.frequencies(plans).items())
    return (
        f"After {count(len(plans), 'practice draw')}, the widest gap between how often a pair was "
        f"selected and its chance is {100 * gap:.1f} percentage points."
    )


def tickets_table(tickets: Tickets) -> Table:
    """A row for each plan that has a ticket."""
    plans = enumerate(zip(tickets.lottery.packings, tickets.ranges, strict=True), 1)
    rows = tuple(
        (number, run[0], run[-1], (run.stop - run.start) / tickets.total, len(plan.pairs))
        for number, (plan, run) in plans
        if run
    )
    columns: dict[str, Write] = {
        "Plan": WHOLE,
        "First ticket": WHOLE,
        "Last ticket": WHOLE,
        "Chance of being drawn": SHARE,
        "Planned transplants": WHOLE,
    }
    return Table(columns, rows, name="tickets")


def holdings_table(tickets: Tickets) -> Table:
    """A row for each pair: its tickets beside its chance."""
    chances = tickets.lottery.probabilities
    rows = tuple(
        (pair, tickets.held[pair], tickets.held[pair] / tickets.total, chances[pair])
        for pair in sorted(chances, key=natural_order)
    )
    columns: dict[str, Write] = {
        "Pair": str,
        "Tickets": WHOLE,
        "Share of the tickets": SHARE,
        "Chance": SHARE,
    }
    return Table(columns, rows, name="tickets-by-pair")


def gifts_table(plan: Packing) -> Table:
    """Who gives to whom, as far as a plan tells without its pool."""
    walks = [
        (exchange_title(cycle, number), cycle + cycle[:1], "Pair")
        for number, cycle in enumerate(plan.cycles, 1)
    ]
    walks += [(f"Chain {n}", chain, "Altruist") for n, chain in enumerate(plan.chains, 1)]
    rows = tuple(
        (title, plan.donors.get(taker, "?"), f"{'Pair' if step else role} {walk[step]}", taker)
        for title, walk, role in walks
        for step, taker in enumerate(walk[1:])
    )
    headings = ("Exchange", "Donor", "From", "Gives to patient")
    return Table(dict.fromkeys(headings, str), rows, name="plan")


def tickets_figure(tickets: Tickets, drawn: Draw | None = None) -> Plot:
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
        text=[
            f"Plan {plan}" if size > 0.07 * tickets.total else "" for plan, size in sizes.items()
        ],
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


def practice_figure(tickets: Tickets, plans: list[int], height: int = 380) -> Plot:
    """How often a few pairs have been selected as the draws go on, against their chances."""
    lottery = tickets.lottery
    draws = np.arange(1, len(plans) + 1)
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
