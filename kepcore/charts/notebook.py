"""
How each type of result shows itself in a notebook, through the dashboard's charts.

A frame's column names are public, so they are given here and do not follow the pages' headings.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, singledispatch
from html import escape

import pandas as pd
import plotly.graph_objects as go

from kepcore.analysis.compare.outcome import Comparison, Outcome
from kepcore.analysis.competition import Competition
from kepcore.analysis.equity import Equity
from kepcore.analysis.explain.explanation import Explanation
from kepcore.analysis.explain.what_if import WhatIf
from kepcore.analysis.going_ahead import GoAhead
from kepcore.analysis.trade_offs import PriceOfFairness, Step
from kepcore.charts import palette
from kepcore.charts.blocks import blocks_figure
from kepcore.charts.chances import chances_figure
from kepcore.charts.committee import finding_figure
from kepcore.charts.comparison import overview_figure, sorted_figure
from kepcore.charts.competition import rivals_figure
from kepcore.charts.draw import tickets_figure
from kepcore.charts.equity import equity_figure, price_figure
from kepcore.charts.going_ahead import going_ahead_figure
from kepcore.charts.patient import change_figure, icon_array
from kepcore.charts.plan import plan_network
from kepcore.charts.pool import overview_network
from kepcore.charts.still import captioned, checks_figure, network_figure
from kepcore.charts.waits import unmatched_figure
from kepcore.clinical.summary import arc_counts, describe
from kepcore.matching.structure import Structure
from kepcore.model import Donor, Lottery, Packing, Patient, Pool
from kepcore.model.words import count, listing, natural_order, percent
from kepcore.programme.tickets import Draw, Tickets
from kepcore.studies.simulation import SimulationResult
from kepcore.verification.findings import Check, Verification
from kepcore.wording import committee, competition, explanation
from kepcore.wording.chances import chances_sentence, outlook, outlook_title
from kepcore.wording.comparison import verdict

MOST_ROWS = 20


@dataclass(frozen=True)
class ResultView:
    """A few words for ``repr``, the answer in sentences, and how to build the table and figure."""

    summary: str
    headline: str
    table: Callable[[], pd.DataFrame]
    figure: Callable[[], go.Figure]
    caveats: Sequence[str] = ()

    def frame(self) -> pd.DataFrame:
        frame = self.table()
        frame.attrs["caveats"] = [str(caveat) for caveat in self.caveats]
        return frame

    def plot(self) -> go.Figure:
        return captioned(self.figure(), self.caveats)

    def html(self) -> str:
        frame = self.table()
        cut = len(frame) > MOST_ROWS
        table = frame.to_html(max_rows=MOST_ROWS, border=0, na_rep="", show_dimensions=cut)
        caveats = "".join(f"<p><small>{escape(caveat)}</small></p>" for caveat in self.caveats)
        # Jupyter would typeset whatever stands between two dollar signs in ids.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(self.headline)}</b></p>'
            f"{table}{caveats}</div>"
        )


@singledispatch
def view(result: object) -> ResultView:
    """The view of a pool or a result."""
    raise TypeError(f"{type(result).__name__} has no view.")


@view.register
def _pool(pool: Pool) -> ResultView:
    def table() -> pd.DataFrame:
        compatible = arc_counts(pool)[0]
        facts = ("blood_group", "cpra", "waiting_days", "age", "hospital")
        rows = [
            [*(getattr(p, fact) for fact in facts), len(pool.donors_of(p.id)), compatible[p.id]]
            for p in pool.patients
        ]
        frame = pd.DataFrame(rows, _index(pool.pairs), [*facts, "donors", "compatible_donors"])
        return frame.astype(dict.fromkeys(("cpra", "waiting_days", "age"), float))

    def figure() -> go.Figure:
        groups = {patient.blood_group for patient in pool.patients}
        key = {f"Patient's group {g}": c for g, c in palette.BLOOD_GROUPS.items() if g in groups}
        return network_figure(overview_network(pool), key)

    return ResultView(pool.name, " ".join(describe(pool)), table, figure, pool.caveats)


@view.register
def _packing(packing: Packing) -> ResultView:
    # A packing does not hold its pool, but its transplants are all the pool that it needs.
    altruists = {exchange[0].donor for exchange in packing.exchanges[len(packing.cycles) :]}
    given = [transplant for exchange in packing.exchanges for transplant in exchange]
    pool = Pool(
        [Patient(t.patient) for t in given],
        [Donor(t.donor, None if t.donor in altruists else t.giver) for t in given],
        [(t.donor, t.patient) for t in given],
    )

    def table() -> pd.DataFrame:
        rows = [
            (number, "cycle" if number <= len(packing.cycles) else "chain", *transplant)
            for number, exchange in enumerate(packing.exchanges, 1)
            for transplant in exchange
        ]
        return pd.DataFrame(rows, columns=["exchange", "kind", "giver", "donor", "patient"])

    summary = count(len(given), "transplant")
    headline = f"{summary} in {count(len(packing.exchanges), 'exchange')}."
    return ResultView(
        summary, headline, table, lambda: network_figure(plan_network(pool, packing), {})
    )


@view.register
def _lottery(lottery: Lottery) -> ResultView:
    def table() -> pd.DataFrame:
        rows = [
            (lottery.probabilities[pair], outlook_title(outlook(lottery, pair), lottery))
            for pair in lottery.pairs
        ]
        return pd.DataFrame(rows, _index(lottery.pairs), ["chance", "outlook"])

    headline = chances_sentence(lottery)
    return ResultView(
        lottery.status, headline, table, lambda: chances_figure(lottery), lottery.caveats
    )


@view.register
def _go_ahead(ahead: GoAhead) -> ResultView:
    chances = {"chance": ahead.lottery.probabilities, "go_ahead": ahead.probabilities}

    def table() -> pd.DataFrame:
        return pd.DataFrame({name: dict(one) for name, one in chances.items()}).rename_axis("pair")

    summary = f"about {ahead.expected_transplants:.1f} transplants"
    caveats = [*ahead.lottery.caveats, *ahead.caveats]
    return ResultView(summary, ahead.sentence(), table, lambda: going_ahead_figure(ahead), caveats)


@view.register
def _outcome(outcome: Outcome) -> ResultView:
    def table() -> pd.DataFrame:
        chances, intervals = outcome.probabilities, outcome.intervals
        frame = pd.DataFrame({"chance": list(chances.values())}, _index(list(chances)))
        if intervals:
            frame[["low", "high"]] = [intervals[pair] for pair in chances]
        return frame

    def figure() -> go.Figure:
        pairs = frozenset(outcome.probabilities)
        alone = Comparison(outcomes=(outcome,), coverable=pairs, pool_fingerprint="")
        return sorted_figure(alone).update_xaxes(title_text="All pairs, lowest chance first")

    summary = f"{outcome.name}, {count(len(outcome.probabilities), 'pair')}"
    return ResultView(summary, outcome.title, table, figure, _bases([outcome]))


@view.register
def _comparison(comparison: Comparison) -> ResultView:
    def table() -> pd.DataFrame:
        pairs = comparison.pairs
        chances = {o.name: [o.probabilities[pair] for pair in pairs] for o in comparison.outcomes}
        return pd.DataFrame(chances, _index(pairs))

    names = listing([outcome.name for outcome in comparison.outcomes])
    summary = f"{names} on {count(len(comparison.pairs), 'pair')}"
    caveats = [*comparison.caveats, *_bases(comparison.outcomes)]
    headline = verdict(comparison).headline
    return ResultView(summary, headline, table, lambda: overview_figure(comparison), caveats)


@view.register
def _equity(equity: Equity) -> ResultView:
    def table() -> pd.DataFrame:
        rows = [(g.size, g.within_reach, *map(g.chance, equity.outcomes)) for g in equity.groups]
        columns = ["pairs", "within_reach", *(outcome.name for outcome in equity.outcomes)]
        return pd.DataFrame(rows, _index([g.label for g in equity.groups], "group"), columns)

    summary = f"{equity.title}, {count(len(equity.groups), 'group')}"
    caveats = [*equity.caveats, *_bases(equity.outcomes)]
    return ResultView(summary, equity.sentence(), table, lambda: equity_figure(equity), caveats)


@view.register
def _price(price: PriceOfFairness) -> ResultView:
    def table() -> pd.DataFrame:
        return pd.DataFrame(price.steps, columns=Step._fields).set_index("slack")

    summary = count(len(price.steps), "slack")
    return ResultView(summary, price.sentence(), table, lambda: price_figure(price), price.caveats)


@view.register
def _structure(structure: Structure) -> ResultView:
    def table() -> pd.DataFrame:
        pairs = sorted(structure.chances, key=natural_order)
        rows = [
            (float(structure.chances[p]), structure.classes.get(p), structure.block_number.get(p))
            for p in pairs
        ]
        frame = pd.DataFrame(rows, _index(pairs), ["chance", "class", "block"])
        return frame.astype({"block": "Int64"})

    summary = f"{count(len(structure.blocks), 'block')}, {count(len(structure.chances), 'pair')}"
    caveats = [*structure.caveats, "These are the chances with swaps alone."]
    return ResultView(
        summary, structure.summary(), table, lambda: blocks_figure(structure), caveats
    )


@view.register
def _competition(found: Competition) -> ResultView:
    def table() -> pd.DataFrame:
        groups = {pair: (n, g.at_most) for n, g in enumerate(found.groups, 1) for pair in g.pairs}
        rows = [
            (standing, found.lottery.probabilities[pair], *groups.get(pair, (None, None)))
            for pair, standing in found.standings.items()
        ]
        frame = pd.DataFrame(
            rows, _index([*found.standings]), ["standing", "chance", "group", "at_most"]
        )
        return frame.astype({"group": "Int64", "at_most": "Int64"})

    summary, headline = count(len(found.groups), "group"), competition.headline(found)
    return ResultView(summary, headline, table, lambda: rivals_figure(found), found.lottery.caveats)


@view.register
def _explanation(found: Explanation) -> ResultView:
    def table() -> pd.DataFrame:
        pairs = [found.pair, *found.competitors]
        roles = ["explained"] + ["competitor"] * len(found.competitors)
        chances = [found.lottery.probabilities[pair] for pair in pairs]
        return pd.DataFrame({"chance": chances, "role": roles}, _index(pairs))

    summary = f"pair {found.pair!r}, {found.standing}, chance {percent(found.chance)}"
    headline = " ".join([explanation.headline(found), *explanation.reasons(found)])
    return ResultView(summary, headline, table, lambda: icon_array(found), found.lottery.caveats)


@view.register
def _what_if(outcome: WhatIf) -> ResultView:
    def table() -> pd.DataFrame:
        lotteries = {"before": outcome.before, "after": outcome.after}
        frame = pd.DataFrame({name: dict(one.probabilities) for name, one in lotteries.items()})
        return frame.assign(change=frame["after"] - frame["before"]).rename_axis("pair")

    def figure() -> go.Figure:
        if outcome.moves:
            return change_figure(outcome, "")
        return chances_figure(outcome.after).update_xaxes(title_text="No pair's chance moves")

    moved = count(len(outcome.moves), "chance moves", "chances move")
    summary = f"{count(len(outcome.changes), 'change')}, {moved}"
    headline = " ".join([*outcome.changes, f"{moved}."])
    return ResultView(summary, headline, table, figure, outcome.caveats)


@view.register
def _tickets(tickets: Tickets) -> ResultView:
    def table() -> pd.DataFrame:
        plans = enumerate(zip(tickets.ranges, tickets.counts, strict=True), 1)
        rows = [(n, run[0], run[-1], held / tickets.total) for n, (run, held) in plans if held]
        columns = ["plan", "first_ticket", "last_ticket", "probability"]
        return pd.DataFrame(rows, columns=columns).set_index("plan")

    summary = f"{count(tickets.total, 'ticket')} for {count(len(tickets.counts), 'plan')}"
    headline = f"{summary}. Their fingerprint is {tickets.fingerprint}."
    return ResultView(
        summary, headline, table, lambda: tickets_figure(tickets), tickets.lottery.caveats
    )


@view.register
def _draw(drawn: Draw) -> ResultView:
    return ResultView(
        f"ticket {drawn.ticket:,} of {drawn.tickets.total:,}, plan {drawn.plan}",
        drawn.sentence(),
        drawn.packing.to_frame,
        lambda: tickets_figure(drawn.tickets, drawn),
        drawn.tickets.lottery.caveats,
    )


@view.register
def _verification(verification: Verification) -> ResultView:
    def table() -> pd.DataFrame:
        frame = pd.DataFrame(verification.checks, columns=Check._fields)
        return frame.set_index("title").rename_axis("check")

    summary = verification.summary
    return ResultView(summary, summary, table, lambda: checks_figure(verification))


@view.register
def _simulation(result: SimulationResult) -> ResultView:
    histories = result.histories

    def table() -> pd.DataFrame:
        names, measures = histories.algorithms, histories.measures
        rows = [[histories.average(name, measure) for measure in measures] for name in names]
        return pd.DataFrame(rows, _index(names, "algorithm"), measures)

    summary = f"{listing(histories.algorithms)}, {count(histories.orderings, 'ordering')}"
    headline = histories.verdict()[0]
    return ResultView(summary, headline, table, lambda: unmatched_figure(histories), result.caveats)


@view.register
def _finding(found: committee.Finding) -> ResultView:
    told = committee.answer(found)
    table, figure = partial(pd.DataFrame, told.rows), partial(finding_figure, found)
    summary = count(len(told.rows), "row") + ", unfinished" * (not found.finished)
    return ResultView(summary, told.headline, table, figure, [told.method, *found.caveats])


def _index(labels: Sequence[str], name: str = "pair") -> "pd.Index[str]":
    return pd.Index(list(labels), name=name)


def _bases(outcomes: Sequence[Outcome]) -> list[str]:
    """A sentence for each basis, other than a proof, that some of the outcomes rest on."""
    names: dict[str, list[str]] = {}
    for outcome in outcomes:
        if outcome.runs or not outcome.proved:
            names.setdefault(outcome.basis, []).append(outcome.name)
    return [f"The chances under {listing(these)} are {basis}." for basis, these in names.items()]
