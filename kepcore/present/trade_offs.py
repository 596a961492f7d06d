"""What a choice costs, and who pays: a slack, a tolerance, a priority or floor, or a rule."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from itertools import groupby

from kepcore import views
from kepcore.analysis.compare.comparison import side_by_side
from kepcore.analysis.equity import selected
from kepcore.analysis.trade_offs import (
    Agreement,
    Favours,
    Losses,
    PriceOfFairness,
    RuleEffects,
    Step,
    WeightCost,
    by_priority,
    find_favours,
)
from kepcore.fairness.coverage import loss_bound
from kepcore.model import Lottery, Pool
from kepcore.model.arguments import checked
from kepcore.model.problem import objective_title
from kepcore.model.table import AVERAGE, FINER, WHOLE, Write
from kepcore.model.tolerances import NASH_ACCURACY, NOTICEABLE, SAME_CHANCE, SAME_LEVEL, TIE
from kepcore.model.words import count, listing, natural_order, percent, transplants
from kepcore.present import palette
from kepcore.present.comparison import pairs_table
from kepcore.present.comparison_figures import pairs_figure
from kepcore.present.notebook import View, data_frame
from kepcore.present.parts import Caption, Caveat, Figure, Lead, Part, Table, caveats
from kepcore.present.theme import Plot, figure, label, themed
from kepcore.runtime.context import OnProgress

_STOPPED = "This is not final: a search was stopped."


def price_parts(price: PriceOfFairness) -> list[Part]:
    """What giving up transplants buys, slack by slack."""
    detail = (
        "Slack is how many transplants short of the most a plan may fall. "
        f"Each step is a lottery: {price.label}. {price.rules.describe()}."
    )
    columns: dict[str, Write] = {"Slack": WHOLE, "Planned transplants": AVERAGE}
    columns |= {"Lowest chance": percent, "Pairs with any chance": WHOLE, "Proved": str}
    rows = tuple((*step[:-1], "yes" if step.proved else "no") for step in price.steps)
    notes = list(price.caveats)
    if price.steps[0].slack:
        notes.append(f"The floors need a slack of at least {price.steps[0].slack}.")
    if not price.steps[-1].proved:
        notes.append(_STOPPED)
    return [
        Lead(price.sentence(), detail),
        Figure("price-of-fairness", partial(price_figure, price), price.sentence()),
        Table(columns, rows, name="price-of-fairness"),
        *caveats(notes),
    ]


@views.register
def _price_view(price: PriceOfFairness) -> View:
    data = partial(data_frame, price.steps, Step._fields, index="slack")
    return View(count(len(price.steps), "slack"), price_parts(price), data)


def price_figure(price: PriceOfFairness) -> Plot:
    """The pairs with any chance, and the least of their chances, against planned transplants."""
    from plotly.subplots import make_subplots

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
    themed(chart, "Planned<br>transplants", height=360).update_layout(showlegend=False)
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
        title_text="Their lowest chance", tickformat=".0%", range=[0, top], side="right", col=2
    )


def losses_parts(losses: Losses) -> list[Part]:
    """What it costs to include each pair, and what theory promises for any pool."""
    groups = losses.groups()
    if not groups:
        return ["No pair is in any exchange."]
    costly = sum(len(pairs) for cost, pairs in groups.items() if cost)
    if costly:
        most = count(max(groups), "transplant")
        others = f"any one of the other {costly:,}" if costly > 1 else "the other one"
        summary = (
            f"{count(len(groups[0]), 'pair')} can be included with no transplant lost; including "
            f"{others} costs {'up to ' if len(groups) > 2 else ''}{most}."
        )
    else:
        summary = "Any pair that is in some exchange can be included with no transplant lost."
    longest = losses.limits.max_cycle
    cycles = "swaps" if longest == 2 else f"cycles of up to {longest} pairs"
    theory = (
        f"The paper calls this coverage loss. With {cycles} alone, no pair of any pool costs more "
        f"than ({longest} − 1)² − 1 = {count(loss_bound(longest), 'transplant')}."
    )
    if losses.bound is None:
        theory += " That bound does not cover these rules' chains."
    rows = tuple((pair, lost) for lost in reversed(groups) for pair in groups[lost])
    return [
        f"{summary} Only the limits on cycles and chains count here.",
        Figure("losses", partial(_losses_figure, groups), summary),
        Caption(theory),
        Table({"Pair": str, "Transplants lost": WHOLE}, rows, name="losses"),
    ]


def _losses_figure(groups: dict[int, tuple[str, ...]]) -> Plot:
    costs = range(max([3, *groups]) + 1)
    chart = figure("Transplants lost by the largest plan that includes the pair", "Pairs", 300)
    chart.add_bar(
        x=[str(cost) for cost in costs],
        y=[len(groups.get(cost, ())) for cost in costs],
        text=[count(len(groups[cost]), "pair") if cost in groups else "" for cost in costs],
        hovertext=[label(listing(groups.get(cost, ()), 8)) for cost in costs],
        hoverinfo="text",
        textposition="outside",
        cliponaxis=False,
        width=0.5,
        marker_color=[palette.LOSS if cost else palette.PRIMARY for cost in costs],
    )
    return chart.update_xaxes(type="category")


def tolerance_sentence(cost: WeightCost) -> str:
    """What a lottery's tolerance costs in points."""
    if math.isclose(cost.least, cost.most, rel_tol=TIE):
        return f"The tolerance costs no points: every plan has the most, {points(cost.most)}."
    return (
        f"The best plan has {points(cost.most)} points. The lottery's plans have "
        f"{points(cost.most - cost.expected)} fewer on average "
        f"({share_of_points(cost.most - cost.expected, cost.most)}), and "
        f"{points(cost.most - cost.least)} fewer at worst."
    )


def points(amount: float) -> str:
    """A number of points, to no more places than matter."""
    return f"{round(amount, 1 if abs(amount) >= 10 else 3):,.10g}"


def share_of_points(given_up: float, most: float) -> str:
    """The points given up, as a percentage of the most."""
    return f"{100 * given_up / abs(most or 1):.2g}%"


@checked
def cost_of_favours(
    pool: Pool,
    lottery: Lottery,
    *,
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> tuple[str, ...]:
    """
    Say what a lottery's priorities and floors change, against the same objective without them.

    Parameters
    ----------
    pool, lottery
        A pool, and a lottery that ``solve`` found for it.
    time_limit, progress
        As in ``solve``, for solving again.

    Returns
    -------
    tuple of str
        A sentence for each priority and each floor, then one on who loses.

    Raises
    ------
    InputError
        If the lottery is of another pool, or came from your own oracle or objective.

    Examples
    --------
    >>> from kepcore import Floor, solve
    >>> pool = Pool.from_arcs("abc", ["ab", "ba", "bc", "cb"])
    >>> cost = cost_of_favours(pool, solve(pool, floors=[Floor({"a"}, 1)]))[-1]
    >>> cost.split(". ")[1]
    '1 pair is left with no chance at all: c'
    """
    return favours_sentences(find_favours(pool, lottery, time_limit=time_limit, progress=progress))


def favours_parts(pool: Pool, favours: Favours) -> list[Part]:
    """What priorities and floors give their groups, and who pays, before and after."""
    return [*favours_sentences(favours), *before_and_after(pool, favours.plain, favours.lottery)]


def favours_sentences(favours: Favours) -> tuple[str, ...]:
    """A sentence for each priority and each floor, then one on who loses."""
    lottery = favours.lottery

    def moved(pairs: Iterable[str]) -> str:
        with_them = round(selected(lottery.probabilities, pairs), 2)
        without = round(selected(favours.plain.probabilities, pairs), 2)
        return (
            f"{with_them:g} selected on average, against {without:g} without priorities or floors"
        )

    lines = [
        f"Priority {priority:g}, for {count(len(pairs), 'pair')}: {moved(pairs)}."
        for priority, pairs in by_priority(lottery.priorities).items()
    ]
    for floor, most in zip(lottery.floors, favours.highest_floors, strict=True):
        lines.append(
            f"Floor of {floor.least:g} for {floor.name} ({count(len(floor.pairs), 'pair')}): "
            f"{moved(floor.pairs)}. The most within reach is {most:,}."
        )
    return (*lines, who_pays(favours.plain, lottery))


def who_pays(before: Lottery, after: Lottery) -> str:
    """Who has a lower chance afterwards, what the lowest chance does, and the transplants lost."""
    old, new = before.probabilities, after.probabilities
    losers = [pair for pair in new if new[pair] < old[pair] - NOTICEABLE]
    if not losers:
        return "The cost: none. No pair's chance is lower."
    worst = max(losers, key=lambda pair: round(old[pair] - new[pair], 6))
    sentences = [
        f"The cost: {count(len(losers), 'pair has', 'pairs have')} a lower chance; the largest "
        f"fall is {worst}'s, from {percent(old[worst])} to {percent(new[worst])}."
    ]
    if dropped := sorted((pair for pair in losers if new[pair] < SAME_LEVEL), key=natural_order):
        who = count(len(dropped), "pair is", "pairs are")
        sentences.append(f"{who} left with no chance at all: {listing(dropped)}.")
    was, now = (min(chances[pair] for pair in before.coverable) for chances in (old, new))
    if abs(was - now) > NOTICEABLE:
        way = "falls" if now < was else "rises"
        sentences.append(f"The pool's lowest chance {way} from {percent(was)} to {percent(now)}.")
    lost = before.expected_transplants - after.expected_transplants
    if lost < NOTICEABLE:
        sentences.append("No transplant is lost.")
    else:
        sentences.append(f"It takes {transplants(lost)} on average.")
    if not after.unique:
        sentences.append("This objective has many optima, which may differ as much.")
    if "stopped" in (before.status, after.status):
        sentences.append(_STOPPED)
    return " ".join(sentences)


def before_and_after(pool: Pool, before: Lottery, after: Lottery) -> list[Part]:
    """The pairs whose chance changes, as a picture and a table with the losers first."""
    comparison = side_by_side(pool, {"Before": before, "After": after})
    old, new = comparison.outcomes
    table = pairs_table(pool, comparison, new, old)
    change = table.by_first("Change")
    rows = [row for word in ("Loses", "Gains") for row in table.rows if change[row[0]] == word]
    if not rows:
        return []
    picture = partial(pairs_figure, comparison, new, old, 340)
    return [
        Figure("who-pays", picture, "Each pair's chance before and after."),
        replace(table, rows=tuple(rows), name="who-pays"),
    ]


def effects_sentences(effects: RuleEffects) -> dict[str, str]:
    """A sentence for each of ``include`` and ``own_donors`` that the lottery's rules use."""
    lottery = effects.lottery
    sentences = {}
    if free := effects.unforced:
        included = lottery.rules.include
        lost = free.expected_transplants - lottery.expected_transplants
        cost = transplants(lost) if lost > NASH_ACCURACY else "no planned transplants"
        moves = _moves(free, lottery, [pair for pair in lottery.pairs if pair not in included])
        sentences["include"] = f"Including {listing(included)} costs {cost}. {moves}"
    if lottery.rules.own_donors:
        sentences["own_donors"] = _what_joining_gives(effects)
    return sentences


def agreement_parts(agreement: Agreement) -> list[Part]:
    """Whether the choice of objective matters, with each one's scores."""
    columns: dict[str, Write] = {"Objective": str, "Planned transplants": AVERAGE}
    columns |= {"Lowest chance": percent, "Nash welfare": FINER, "Gini": FINER}
    rows = []
    for name in agreement.lotteries:
        own = agreement.scores(name)
        title = objective_title(name)
        rows.append((title, own.expected_transplants, own.least_chance, own.nash, own.gini))
    table = Table(columns, tuple(rows), name="objectives")
    return [
        agreement_lead(agreement),
        table,
        Caveat("The objectives are compared with no priorities or floors."),
    ]


def agreement_lead(agreement: Agreement) -> Lead:
    """Whether the objectives agree, and the evidence."""
    if not agreement.proved:
        return Lead("Not every objective was solved to a proof.", "Whether they agree is unknown.")
    if parting := agreement.parting:
        evidence = (
            "No lottery is best by every possible measure (none is Lorenz-dominant): the "
            f"{count(parting.pairs, 'worst-off pair')} could share {parting.best:.3f} "
            f"planned transplants, where leximin gives them {parting.leximin:.3f}."
        )
    else:
        evidence = (
            "No lottery gives the worst-off pairs, however many you count, more in total than "
            "leximin does (it is Lorenz-dominant)."
        )
    if not agreement.dissenters:
        return Lead("All objectives agree here: the leximin lottery is best for each.", evidence)
    names = listing([objective_title(name) for name in agreement.dissenters], last="or")
    return Lead(
        f"The objectives part here: under {names}, the chances of "
        f"{count(len(agreement.affected), 'pair')} differ from leximin's.",
        evidence,
    )


def _what_joining_gives(effects: RuleEffects) -> str:
    if not effects.compatible:
        return "No donor in this pool can give to their own patient, so own donors change nothing."
    joining = f"With {count(len(effects.compatible), 'compatible pair')} in the pool"
    alone = effects.without_compatible
    if alone is None:
        return f"{joining}, some plan meets these rules. Without them, none does."
    gets = selected(effects.lottery.probabilities, alone.pairs)
    moves = _moves(alone, effects.lottery, alone.pairs)
    return (
        f"{joining}, the others get {transplants(gets)}, against "
        f"{round(alone.expected_transplants, 2):g} without. {moves}"
    )


def _moves(before: Lottery, after: Lottery, pairs: Iterable[str]) -> str:
    moves = [after.probabilities[pair] - before.probabilities[pair] for pair in pairs]
    gain = sum(move > SAME_CHANCE for move in moves)
    lose = sum(move < -SAME_CHANCE for move in moves)
    sentence = "No other pair's chance changes."
    if gain or lose:
        rises = count(gain, "other pair") if gain else "no other pair"
        sentence = f"The chance rises for {rises}, and falls for {lose or 'none'}."
    return f"{sentence} {_STOPPED}" if before.status == "stopped" else sentence
