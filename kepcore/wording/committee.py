"""The answers to a committee's four questions: a sentence, what lies behind it, and a table."""

import math
from collections.abc import Sequence
from functools import singledispatch
from typing import Any, NamedTuple, TypeAlias

from kepcore.analysis.compare.baselines import BASELINES
from kepcore.analysis.compare.outcome import ALGORITHMS
from kepcore.analysis.equity import selected
from kepcore.analysis.trade_offs.priorities import who_pays
from kepcore.clinical.points import scoring_of
from kepcore.model.table import AVERAGE, WHOLE, Cell, Table, Write
from kepcore.model.words import count, listing, percent, transplants
from kepcore.studies.committee.hospitals import HospitalShares
from kepcore.studies.committee.points import ToleranceCurve, ToleranceStep
from kepcore.studies.committee.recruiting import Recruit, Recruitment
from kepcore.studies.committee.replay import Replay
from kepcore.studies.histories import in_prose
from kepcore.studies.waits import Estimate

Finding: TypeAlias = ToleranceCurve | Replay | HospitalShares | Recruitment
_USUAL_TOLERANCE = 1.0  # the one that the headline tells of, or the nearest that is proved


class Answer(NamedTuple):
    """``method`` says how to read the figures. ``rows`` are the table's, under lasting names."""

    headline: str
    detail: str
    method: str
    table: Table
    rows: Sequence[dict[str, Any]]


@singledispatch
def answer(found: Finding) -> Answer:
    """A finding in words and figures."""
    raise TypeError(f"{type(found).__name__} answers no question.")


@answer.register
def _points(curve: ToleranceCurve) -> Answer:
    first, gaining = curve.steps[0], [step for step in curve.steps if step.gain_a_chance]
    left = (
        count(first.left_to_chance, "pair is", "pairs are")
        if first.left_to_chance
        else "no pair is"
    )
    scheme = scoring_of(curve.pool).name
    opening = f"With {f'{scheme} points' if scheme else 'points'} alone, {left} left to chance"
    if gaining:
        step = min(gaining, key=lambda s: (not s.proved, abs(s.tolerance - _USUAL_TOLERANCE)))
        headline = f"{opening}; {_step_sentence(curve, step)}"
    elif not first.expected_transplants:
        headline = "No transplant can be planned under these rules."
    elif curve.steps[1:]:
        tried = f"a tolerance of up to {curve.steps[-1].tolerance:g}%"
        verb = "gives" if curve.steps[-1].proved else "has so far given"
        headline = f"{opening}, and {tried} {verb} no other pair a chance."
    else:
        headline = f"{opening}."
    detail = (
        "A tolerance lets the lottery draw any plan within that share of the most points, "
        f"{curve.most_points:,.6g}. {curve.rules.describe()}."
    )
    if len(set(curve.pool.graph.weight.tolist())) == 1:
        detail += " Every transplant in this pool has the same weight, so choose some points."
    method = "Each step is a leximin lottery with no priorities or floors."
    if stopped := [f"{step.tolerance:g}%" for step in curve.steps if not step.proved]:
        method += (
            f" The search at {listing(stopped, 9)} was stopped before its proof: more pairs may "
            "gain a chance there, and the fairest lottery may give up more or fewer points."
        )
    columns: dict[str, Write] = {"Tolerance (%)": "{:g}".format, "Pairs who gain a chance": WHOLE}
    columns |= {"Pairs left to chance": WHOLE, "Points given up": AVERAGE}
    columns |= {"Planned transplants": AVERAGE, "Proved": str}
    rows = tuple((*step[:-1], "yes" if step.proved else "no") for step in curve.steps)
    return Answer(headline, detail, method, Table(columns, rows), _named(curve.steps))


def _step_sentence(curve: ToleranceCurve, step: ToleranceStep) -> str:
    gained = count(step.gain_a_chance, "more pair")
    cost = f"{share_given_up(curve, step):.2g}% of the points on average"
    opening = f"a tolerance of {step.tolerance:g}% gives"
    if step.proved:
        return f"{opening} {gained} a chance, for {cost}."
    return f"{opening} at least {gained} a chance, for {cost} in the lottery found so far."


def share_given_up(curve: ToleranceCurve, step: ToleranceStep) -> float:
    """In percent of the most points."""
    return 100 * step.points_given_up / abs(curve.most_points or 1)


@answer.register
def _history(found: Replay) -> Answer:
    names = list(found.by_pair)
    name = next((each for each in names[1:] if each not in BASELINES), names[-1])
    own, theirs = (found.records[names.index(each)] for each in (name, names[0]))
    opening = (
        f"Replayed over {count(found.months, 'month')}, {in_prose(name)} matches "
        f"{own.matched.mean:.1f} of {count(own.pairs, 'pair')}"
    )
    waits = f"Pairs wait {own.months_waited.mean:.1f} months on average"
    if found.differences:
        gap, other = found.differences[names.index(name) - 1], in_prose(names[0])
        headline = f"{opening}, against {theirs.matched.mean:.1f} under {other}{_gap(gap.matched)}."
        detail = f"{waits}, against {theirs.months_waited.mean:.1f}{_gap(gap.months_waited)}."
        ever = [sum(f.matched > 0 for f in found.by_pair[n].values()) for n in (name, names[0])]
        if found.runs > 1:
            detail += " Matched in at least one replay: {:,} pairs, against {:,}.".format(*ever)
    else:
        headline = f"{opening}{own.matched.interval('{:.1f}'.format)}."
        detail = f"{waits}{own.months_waited.interval('{:.1f}'.format)}."
    if "weight" in found.rules.criteria and not found.rules.weight_tolerance:
        detail += " Fine points with no tolerance leave the methods little to choose between."
    every = "month" if found.match_every == 1 else f"{found.match_every} months"
    method = (
        f"Each pair arrives in the month of its listing, and there is a match run every {every}. "
        "A wait runs until the match or until today, and includes the month of arrival. "
        f"{_basis(found.runs, 'replay')} {found.rules.describe()}."
    )
    columns: dict[str, Write] = {"Group": str, "Method": str, "Pairs": WHOLE}
    columns |= {"Matched": AVERAGE, "Matched: 95% interval": str}
    columns |= {"Months waited": AVERAGE, "Months: 95% interval": str}
    rows = tuple(
        (r.group, ALGORITHMS[r.algorithm].title, r.pairs, *_cells(r.matched, r.months_waited))
        for r in found.records
    )
    return Answer(headline, detail, method, Table(columns, rows), _named(found.records))


def fortunes_table(found: Replay) -> Table:
    """For each pair and method: the share of replays that match it, and its mean wait."""
    columns: dict[str, Write] = {"Pair": str}
    for name in found.by_pair:
        columns |= {f"{name.title()}: matched": percent, f"{name.title()}: months": AVERAGE}
    each = found.by_pair.values()
    cells = {pair: [cell for own in each for cell in own[pair]] for pair in next(iter(each))}
    return Table(columns, tuple((pair, *row) for pair, row in cells.items()))


@answer.register
def _hospitals(found: HospitalShares) -> Answer:
    shares = found.shares
    losers = [share for share in shares if share.loses]
    together = transplants(found.lottery.expected_transplants)
    total = f"sharing gives {together}, against {sum(share.alone for share in shares):,} apart"
    if losers:
        worst = max(losers, key=lambda share: share.alone - share.expected_transplants)
        who = count(len(losers), "hospital does", "hospitals do")
        headline = (
            f"{who} worse than alone: {worst.hospital}{', the worst hit,' * bool(losers[1:])} "
            f"expects {transplants(worst.expected_transplants)}, and could arrange {worst.alone:,} "
            "itself."
        )
        detail = f"In all, {total}."
    else:
        headline, detail = f"No hospital does worse than alone on average: {total}.", ""
    method = (
        "“Alone” is the most that a hospital's own pairs and altruists could do, within the same "
        "limits on cycles and chains. The rest are averages, so a hospital can do worse in one "
        "draw. Kidneys given and received are those that cross between hospitals, and another "
        "lottery with the same chances could route them differently. "
        f"{found.lottery.rules.describe()}."
    )
    columns: dict[str, Write] = {"Hospital": str, "Pairs": WHOLE, "Alone": WHOLE}
    columns |= dict.fromkeys(("In the lottery", "Kidneys given", "Kidneys received"), AVERAGE)
    return Answer(headline, detail, method, Table(columns, shares), _named(shares))


def floors_sentence(found: HospitalShares) -> str:
    """What it takes, and costs, to promise each hospital as much as it has alone."""
    before, after = found.lottery, found.with_floors
    if not any(share.alone for share in found.shares):
        return "No hospital could arrange a transplant alone, so none needs a floor."
    if after is None and found.finished:
        return (
            "No lottery gives every hospital that much and also keeps your other floors and the "
            "pairs that must be selected. Remove some of those."
        )
    if after is None:
        return "The cost of floors that protect every hospital has not been found yet."
    needs = (
        "" if after.rules == before.rules else f" They need looser rules: {after.rules.describe()}."
    )
    promise = "Floors promise each hospital, on average, as much as it could do alone."
    return f"{promise}{needs} {who_pays(after, before)}"


@answer.register
def _recruiting(found: Recruitment) -> Answer:
    columns: dict[str, Write] = {"Recruit": str}
    columns |= {"Added for the worst off": AVERAGE, "Worst off: 95% interval": str}
    columns |= {"Added in all": AVERAGE, "In all: 95% interval": str}
    rows = tuple((recruit_title(r), *_cells(*r[2:])) for r in found.recruits)
    figures = Table(columns, rows), _named(found.recruits)
    if (lead := found.lead) is None:
        return Answer("No pair is left out, so a recruit could add nothing.", "", "", *figures)
    (best, second), size = found.recruits[:2], len(found.worst_off)
    who, gain = f"the {count(size, 'worst-off pair')}", best.for_worst_off
    chances = found.lottery.probabilities
    if round(gain.mean, 2) <= 0:
        headline, detail = f"No single recruit helped {who} in {count(found.runs, 'run')}.", ""
    else:
        headline = (
            f"A{_recruit(best)[1:]} does most for {who}, adding "
            f"{transplants(gain.mean)} among them{gain.interval()}."
        )
        now = selected(chances, found.worst_off)
        detail = (
            f"Their average chance rises from {percent(now / size)} to "
            f"{percent((now + gain.mean) / size)}, and the whole pool gains "
            f"{transplants(best.for_everyone.mean)}. The lead over {_recruit(second)} is "
            f"{'clear' if lead.clear else 'not clear'}{lead.interval('{:+.2f}'.format)}."
        )
    if found.lottery.rules.max_chain == 0:
        detail = f"{detail} These rules allow no chains, so an altruist adds nothing.".lstrip()
    highest = max(chances[pair] for pair in found.worst_off)
    level = f"a chance of {percent(highest)} or less" if highest else "no chance"
    method = (
        f"The worst off have {level}. A further donor comes with one of them, picked at random. "
        f"{_basis(found.runs, 'simulated crossmatch', 'simulated crossmatches')} "
        f"{found.lottery.rules.describe()}."
    )
    return Answer(headline, detail, method, *figures)


def recruit_title(recruit: Recruit) -> str:
    """``"Altruist, group O"``."""
    kind = "Altruist" if recruit.kind == "altruist" else "Further donor"
    return f"{kind}, group {recruit.blood_group}"


def named(row: Any) -> dict[str, Any]:
    """A result's row by field. An estimate has three: its mean, ``_low`` and ``_high``."""
    cells: dict[str, Any] = {}
    for field, value in row._asdict().items():
        if isinstance(value, Estimate):
            ends = zip((field, f"{field}_low", f"{field}_high"), value, strict=True)
            cells |= {name: None if math.isnan(end) else round(end, 6) for name, end in ends}
        else:
            cells[field] = value
    return cells


def _named(rows: Sequence[Any]) -> list[dict[str, Any]]:
    return [named(row) for row in rows]


def _recruit(recruit: Recruit) -> str:
    kind = "an altruist" if recruit.kind == "altruist" else "a further donor"
    return f"{kind} of blood group {recruit.blood_group}"


def _gap(gap: Estimate) -> str:
    if math.isnan(gap.low):
        return ", in a single replay"
    verdict = f"a difference of {gap.mean:+.2f}" if gap.clear else "no clear difference"
    return f": {verdict}{gap.interval('{:+.2f}'.format)}"


def _basis(runs: int, noun: str, plural: str | None = None) -> str:
    over = count(runs, noun, plural)
    return f"Intervals are 95%, over {over}." if runs > 1 else f"{over} gives no interval."


def _cells(*estimates: Estimate) -> list[Cell]:
    spans = (None if math.isnan(e.low) else f"{e.low:.2f} to {e.high:.2f}" for e in estimates)
    return [cell for e, span in zip(estimates, spans, strict=True) for cell in (e.mean, span)]
