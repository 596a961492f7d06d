"""The answers to a committee's four questions: each a sentence, a picture and a table."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, TypeAlias

from kepcore import views
from kepcore.analysis.committee.hospitals import HospitalShares, Share
from kepcore.analysis.committee.points import ToleranceCurve, ToleranceStep
from kepcore.analysis.committee.recruiting import Recruit, Recruitment
from kepcore.analysis.committee.replay import Replay
from kepcore.analysis.compare.baselines import BASELINES
from kepcore.analysis.equity import selected
from kepcore.analysis.estimates import Estimate
from kepcore.clinical.points import scoring_of
from kepcore.model.table import AVERAGE, WHOLE, Cell, Write
from kepcore.model.words import DISCLAIMER, count, listing, percent, transplants
from kepcore.present import palette, theme
from kepcore.present.notebook import Frame, View, data_frame
from kepcore.present.parts import Caveat, Figure, Lead, Part, Table, caveats, of_kind
from kepcore.present.theme import Plot
from kepcore.present.trade_offs import points, share_of_points, who_pays
from kepcore.storage.lottery import lottery_to_json

Finding: TypeAlias = ToleranceCurve | Replay | HospitalShares | Recruitment

_USUAL_TOLERANCE = 1.0  # the one that the headline tells of, or the nearest that is proved
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "star", "triangle-down", "cross")


def answer(finding: Finding) -> list[Part]:
    """Any finding's Parts. The first Caveat says how to read the figures."""
    match finding:
        case ToleranceCurve():
            return points_parts(finding)
        case Replay():
            return _replay_parts(finding)
        case HospitalShares():
            return _hospitals_parts(finding)
        case Recruitment():
            return _recruiting_parts(finding)


def finding_document(finding: Finding) -> dict[str, Any]:
    """A finding as the command's JSON."""
    parts = answer(finding)
    key, rows = _rows(finding)
    document = {
        "format": 1,
        "answer": of_kind(Lead, parts)[0].text,
        "finished": finding.finished,
        key: rows,
    }
    match finding:
        case ToleranceCurve():
            document["most_points"] = finding.most_points
        case Replay():
            document["differences"] = [_named(record) for record in finding.differences]
            document["by_pair"] = {
                name: {pair: _named(outcome) for pair, outcome in outcomes.items()}
                for name, outcomes in finding.by_pair.items()
            }
        case HospitalShares():
            protected = finding.with_floors
            document["with_floors"] = lottery_to_json(protected) if protected else None
            document["cost"] = floors_sentence(finding)
        case Recruitment():
            document["worst_off"] = finding.worst_off
    method = of_kind(Caveat, parts)[0].text
    return document | {"method": method, "caveats": finding.caveats, "notice": DISCLAIMER}


@views.register
def _view(finding: Finding) -> View:
    _, rows = _rows(finding)

    def data() -> Frame:
        return data_frame((list(row.values()) for row in rows), rows[0] if rows else ())

    summary = count(len(rows), "row") + ("" if finding.finished else ", unfinished")
    return View(summary, answer(finding), data)


def points_parts(curve: ToleranceCurve, adopted: float | None = None) -> list[Part]:
    """What each tolerance buys and costs. The picture marks the one ``adopted``."""
    detail = (
        "A tolerance lets the lottery draw any plan within that share of the most points, "
        f"{points(curve.most_points)}. {curve.rules.describe()}."
    )
    if len(set(curve.pool.graph.weight.tolist())) == 1:
        detail += " Every transplant in this pool has the same points, so choose some others."
    method = (
        f"Each step is a lottery: {curve.problem.label}. Its plans are arranged so that more go "
        "ahead, which can use some of the tolerance even where nobody gains a chance."
    )
    if narrowest := curve.steps[0].tolerance:
        method += f" The floors cannot be met at any tolerance tried below {narrowest:g}%."
    if stopped := [f"{step.tolerance:g}%" for step in curve.steps if not step.proved]:
        method += (
            f" The search at {listing(stopped, 9)} was stopped before its proof: more pairs may "
            "gain a chance there, and the fairest lottery may give up more or fewer points."
        )
    columns: dict[str, Write] = {"Tolerance (%)": "{:g}".format, "Pairs who gain a chance": WHOLE}
    columns |= {"Pairs left to chance": WHOLE, "Points given up": points}
    columns |= {"Planned transplants": AVERAGE, "Proved": str}
    rows = tuple((*step[:-1], "yes" if step.proved else "no") for step in curve.steps)
    headline = _points_headline(curve)
    return [
        Lead(headline, detail),
        Figure("tolerances", partial(_points_figure, curve, adopted), headline),
        Table(columns, rows, name="tolerances"),
        *caveats([method, *curve.caveats]),
    ]


def _points_headline(curve: ToleranceCurve) -> str:
    first, last = curve.steps[0], curve.steps[-1]
    scheme = scoring_of(curve.pool).name
    opening = f"With {scheme} points alone" if scheme else "With points alone"
    if first.tolerance:
        opening += ", the floors cannot be met"
    elif first.left_to_chance:
        opening += f", {count(first.left_to_chance, 'pair is', 'pairs are')} left to chance"
    else:
        opening += ", no pair is left to chance"
    if gaining := [step for step in curve.steps if step.gain_a_chance]:
        step = min(gaining, key=lambda s: (not s.proved, abs(s.tolerance - _USUAL_TOLERANCE)))
        gives = f"{opening}; a tolerance of {step.tolerance:g}% gives"
        gained = count(step.gain_a_chance, "more pair")
        cost = f"{_share(curve, step)} of the points on average"
        if step.proved:
            return f"{gives} {gained} a chance, for {cost}."
        return f"{gives} at least {gained} a chance, for {cost} in the lottery found so far."
    if not curve.within_reach:
        return "No transplant can be planned under these rules."
    if last is first:
        return f"{opening}."
    verb = "gives" if last.proved else "has so far given"
    return f"{opening}, and a tolerance of up to {last.tolerance:g}% {verb} no other pair a chance."


def _share(curve: ToleranceCurve, step: ToleranceStep) -> str:
    return share_of_points(step.points_given_up, curve.most_points)


def _replay_parts(replay: Replay) -> list[Part]:
    every = "month" if replay.match_every == 1 else f"{replay.match_every} months"
    method = (
        f"Each pair arrives in the month of its listing, and there is a match run every {every}. "
        "A wait runs until the match or until today, and includes the month of arrival. "
        f"{_basis(replay.runs, 'replay')} {replay.rules.describe()}."
    )
    columns: dict[str, Write] = {"Group": str, "Method": str, "Pairs": WHOLE}
    columns |= {"Matched": AVERAGE, "Matched: 95% interval": str}
    columns |= {"Months waited": AVERAGE, "Months: 95% interval": str}
    rows = tuple(
        (r.group, replay.titles[r.algorithm], r.pairs, *_cells(r.matched, r.months_waited))
        for r in replay.records
    )
    lead = _replay_lead(replay)
    return [
        lead,
        Figure("replay", partial(_replay_figure, replay), lead.text),
        Table(columns, rows, name="replay"),
        *caveats([method, *replay.caveats]),
    ]


def _replay_lead(replay: Replay) -> Lead:
    """The first lottery after the first method, against that method."""

    def called(name: str) -> str:
        return BASELINES[name].phrase if name in BASELINES else f"“{replay.titles[name]}”"

    names = list(replay.by_pair)
    name = next((each for each in names[1:] if each not in BASELINES), names[-1])
    own = replay.records[names.index(name)]
    matches = (
        f"Replayed over {count(replay.months, 'month')}, {called(name)} matches "
        f"{own.matched.mean:.1f} of {count(own.pairs, 'pair')}"
    )
    waits = f"Pairs wait {own.months_waited.mean:.1f} months on average"
    if replay.differences:
        theirs = replay.records[0]
        gap = replay.differences[names.index(name) - 1]
        matches += f", against {theirs.matched.mean:.1f} under {called(names[0])}"
        matches += f"{_gap(gap.matched)}."
        waits += f", against {theirs.months_waited.mean:.1f}{_gap(gap.months_waited)}."
        if replay.runs > 1:
            ever = [
                sum(o.matched > 0 for o in replay.by_pair[n].values()) for n in (name, names[0])
            ]
            waits += f" Matched in at least one replay: {ever[0]:,} pairs, against {ever[1]:,}."
    else:
        matches += f"{own.matched.interval('{:.1f}'.format)}."
        waits += f"{own.months_waited.interval('{:.1f}'.format)}."
    if "weight" in replay.rules.criteria and not replay.rules.weight_tolerance:
        waits += " Fine points with no tolerance leave the methods little to choose between."
    return Lead(matches, waits)


def replay_pairs_table(replay: Replay) -> Table:
    """For each pair and method: the share of replays that match it, and its mean wait."""
    columns: dict[str, Write] = {"Pair": str}
    for title in replay.titles.values():
        columns |= {f"{title}: matched": percent, f"{title}: months": AVERAGE}
    methods = list(replay.by_pair.values())
    rows = []
    for pair in methods[0]:
        cells: list[Cell] = [pair]
        for own in methods:
            cells += [own[pair].matched, own[pair].months_waited]
        rows.append(tuple(cells))
    return Table(columns, tuple(rows), name="replay-pairs")


def _hospitals_parts(hospitals: HospitalShares) -> list[Part]:
    shares = hospitals.shares
    together = transplants(hospitals.lottery.expected_transplants)
    total = f"sharing gives {together}, against {sum(share.alone for share in shares):,} apart"
    if losers := [share for share in shares if share.loses]:
        worst = max(losers, key=lambda share: share.alone - share.expected_transplants)
        who = count(len(losers), "hospital does", "hospitals do")
        lead = Lead(
            f"{who} worse than alone: {worst.hospital}{', the worst hit,' if losers[1:] else ''} "
            f"expects {transplants(worst.expected_transplants)}, and could arrange {worst.alone:,} "
            "itself.",
            f"In all, {total}.",
        )
    else:
        lead = Lead(f"No hospital does worse than alone on average: {total}.")
    method = (
        "“Alone” is the most that a hospital's own pairs and altruists could do, within the same "
        "limits on cycles and chains. The rest are averages, so a hospital can do worse in one "
        "draw. Kidneys given and received are those that cross between hospitals, and another "
        "lottery with the same chances could route them differently. "
        f"{hospitals.lottery.label}. {hospitals.lottery.rules.describe()}."
    )
    columns: dict[str, Write] = {"Hospital": str, "Pairs": WHOLE, "Alone": WHOLE}
    columns |= dict.fromkeys(("In the lottery", "Kidneys given", "Kidneys received"), AVERAGE)
    return [
        lead,
        Figure("hospitals", partial(_hospitals_figure, shares), lead.text),
        Table(columns, shares, name="hospitals"),
        *caveats([method, *hospitals.caveats]),
        floors_sentence(hospitals),
    ]


def floors_sentence(hospitals: HospitalShares) -> str:
    """What it takes, and costs, to promise each hospital as much as it has alone."""
    before, after = hospitals.lottery, hospitals.with_floors
    if not any(share.alone for share in hospitals.shares):
        return "No hospital could arrange a transplant alone, so none needs a floor."
    if after is None and hospitals.finished:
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
    return f"{promise}{needs} {who_pays(before, after)}"


def _recruiting_parts(recruiting: Recruitment) -> list[Part]:
    lottery = recruiting.lottery
    method = f"{lottery.label}. {lottery.rules.describe()}."
    if recruiting.worst_off:
        highest = max(lottery.probabilities[pair] for pair in recruiting.worst_off)
        level = f"a chance of {percent(highest)} or less" if highest else "no chance"
        basis = _basis(recruiting.runs, "simulated crossmatch", "simulated crossmatches")
        method = (
            f"The worst off have {level}. A further donor comes with one of them, picked at "
            f"random. {basis} {method}"
        )
    columns: dict[str, Write] = {"Recruit": str}
    columns |= {"Added for the worst off": AVERAGE, "Worst off: 95% interval": str}
    columns |= {"Added in all": AVERAGE, "In all: 95% interval": str}
    rows = tuple(
        (_recruit_title(recruit), *_cells(recruit.for_worst_off, recruit.for_everyone))
        for recruit in recruiting.recruits
    )
    lead = _recruiting_lead(recruiting)
    return [
        lead,
        Figure("recruits", partial(_recruits_figure, recruiting.recruits), lead.text),
        Table(columns, rows, name="recruits"),
        *caveats([method, *recruiting.caveats]),
    ]


def _recruiting_lead(recruiting: Recruitment) -> Lead:
    margin = recruiting.lead
    if margin is None:
        return Lead("No pair is left out, so a recruit could add nothing.")
    best, second = recruiting.recruits[:2]
    gain = best.for_worst_off
    size = len(recruiting.worst_off)
    who = f"the {count(size, 'worst-off pair')}"
    no_chains = ""
    if recruiting.lottery.rules.max_chain == 0:
        no_chains = "These rules allow no chains, so an altruist adds nothing."
    if round(gain.mean, 2) <= 0:
        return Lead(
            f"No single recruit helped {who} in {count(recruiting.runs, 'run')}.", no_chains
        )
    now = selected(recruiting.lottery.probabilities, recruiting.worst_off)
    detail = (
        f"Their average chance rises from {percent(now / size)} to "
        f"{percent((now + gain.mean) / size)}, and the whole pool gains "
        f"{transplants(best.for_everyone.mean)}. The lead over {_recruit(second)} is "
        f"{'clear' if margin.clear else 'not clear'}{margin.interval('{:+.2f}'.format)}."
    )
    return Lead(
        f"A{_recruit(best)[1:]} does most for {who}, adding "
        f"{transplants(gain.mean)} among them{gain.interval()}.",
        f"{detail} {no_chains}".strip(),
    )


def _rows(finding: Finding) -> tuple[str, list[dict[str, Any]]]:
    """What JSON calls a finding's rows, and those rows."""
    keys = {ToleranceCurve: "steps", Replay: "records", HospitalShares: "shares"}
    key = keys.get(type(finding), "recruits")
    return key, [_named(row) for row in getattr(finding, key)]


def _recruit_title(recruit: Recruit) -> str:
    """``"Altruist, group O"``."""
    kind = "Altruist" if recruit.kind == "altruist" else "Further donor"
    return f"{kind}, group {recruit.blood_group}"


def _named(row: Any) -> dict[str, Any]:
    """A result's row by field. An estimate has three: its mean, ``_low`` and ``_high``."""
    cells: dict[str, Any] = {}
    for field, value in row._asdict().items():
        if isinstance(value, Estimate):
            ends = zip((field, f"{field}_low", f"{field}_high"), value, strict=True)
            cells |= {name: None if math.isnan(end) else round(end, 6) for name, end in ends}
        else:
            cells[field] = value
    return cells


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


def _points_figure(curve: ToleranceCurve, adopted: float | None) -> Plot:
    """What each tolerance buys, above what it costs. A stopped search is hatched."""
    from plotly.subplots import make_subplots

    steps = curve.steps
    chart = make_subplots(2, 1, shared_xaxes=True, vertical_spacing=0.06, row_heights=[3, 2])
    gains = [float(step.gain_a_chance) for step in steps]
    costs = [step.points_given_up for step in steps]
    gained = [f"{'' if s.proved else 'at least '}{s.gain_a_chance:,}" for s in steps]
    lost = [f"{_share(curve, s)}{'' if s.proved else ' so far'}" for s in steps]
    panels = (
        ("Pairs who gain<br>a chance", gains, gained, palette.GAIN),
        ("Points given up,<br>on average", costs, lost, palette.LOSS),
    )
    for row, (title, values, texts, colour) in enumerate(panels, 1):
        chart.add_bar(
            y=values,
            text=texts,
            textposition="outside",
            marker={"color": colour, "pattern_shape": ["" if s.proved else "/" for s in steps]},
            unselected={"marker": {"opacity": 1}},
            hoverinfo="none",
            width=0.6,
            row=row,
            col=1,
        )
        top = 1.25 * max(values) or 1
        chart.update_yaxes(title_text=title, range=[0, top], showticklabels=False, row=row)
    tolerances = [step.tolerance for step in steps]
    if adopted in tolerances:
        at = tolerances.index(adopted)
        shade = palette.translucent(palette.NEUTRAL)
        box = {"x0": at - 0.45, "x1": at + 0.45, "y0": 0, "y1": 1, "yref": "paper"}
        chart.add_shape(type="rect", **box, fillcolor=shade, line_width=0, layer="below")
        chart.add_annotation(
            x=at, y=1, yref="paper", yanchor="bottom", text="In use", showarrow=False
        )
    ticks = [f"{tolerance:g}%" for tolerance in tolerances]
    chart.update_xaxes(tickvals=list(range(len(steps))), ticktext=ticks, fixedrange=True)
    chart.update_xaxes(title_text="Tolerance", row=2).update_yaxes(showgrid=False, fixedrange=True)
    return theme.themed(chart, height=400).update_layout(showlegend=False, hovermode="x")


def _replay_figure(replay: Replay) -> Plot:
    names = list(replay.by_pair)
    groups = [f"{r.group} ({r.pairs:,})" for r in replay.records[:: len(names)]]
    chart = _side_by_side(groups, "Matched", "Months waited, on average", 16 + 10 * len(names))
    for number, name in enumerate(names):
        records = replay.records[number :: len(names)]
        shares = [Estimate(*(end / r.pairs for end in r.matched)) for r in records]
        offset = (number - (len(names) - 1) / 2) * 0.66 / len(names)
        colour = palette.algorithm_colour(name)
        panels = (shares, "%{x:.1%}"), ([r.months_waited for r in records], "%{x:.1f} months")
        for column, (values, hover) in enumerate(panels, 1):
            chart.add_scatter(
                **_with_intervals(values, colour),
                y=[row + offset for row in range(len(groups))],
                mode="markers",
                marker={"color": colour, "size": 8, "symbol": _SYMBOLS[number % len(_SYMBOLS)]},
                name=theme.label(replay.titles[name]),
                legendgroup=name,
                showlegend=column == 1,
                hovertemplate=hover,
                row=1,
                col=column,
            )
    for row in range(0, len(groups), 2):
        shade = palette.translucent(palette.NEUTRAL, 0.1)
        chart.add_hrect(row - 0.5, row + 0.5, fillcolor=shade, line_width=0, layer="below")
    return chart.update_xaxes(range=[0, 1.03], tickformat=".0%", col=1)


def _hospitals_figure(shares: Sequence[Share]) -> Plot:
    names = [theme.label(theme.shorten(share.hospital, 28)) for share in shares]
    chart = _side_by_side(names, "Planned transplants", "Kidneys between hospitals", 52)
    bars = (
        (1, "Alone", [share.alone for share in shares], palette.NEUTRAL),
        (1, "In the lottery", [s.expected_transplants for s in shares], palette.GAIN),
        (2, "Given", [share.given for share in shares], palette.SERIES[1]),
        (2, "Received", [share.received for share in shares], palette.SERIES[2]),
    )
    for column, name, values, colour in bars:
        texts = [f"{round(value, 2):g}" for value in values]
        if name == "In the lottery":
            marks = zip(texts, shares, strict=True)
            texts = [f"<b>{text}: worse than alone</b>" if s.loses else text for text, s in marks]
        chart.add_bar(
            x=values,
            orientation="h",
            name=name,
            marker_color=colour,
            text=texts,
            textposition="outside",
            cliponaxis=False,
            hoverinfo="skip",
            row=1,
            col=column,
        )
    return chart.update_layout(bargap=0.3, margin_r=32)


def _recruits_figure(recruits: Sequence[Recruit]) -> Plot:
    chart = theme.figure("Planned transplants added for the worst off", height=360)
    chart.add_bar(
        **_with_intervals([recruit.for_worst_off for recruit in recruits], palette.NEUTRAL),
        y=[_recruit_title(recruit) for recruit in recruits],
        orientation="h",
        marker_color=[palette.BLOOD_GROUPS[recruit.blood_group] for recruit in recruits],
        hovertemplate="%{x:+.2f}<extra></extra>",
    )
    for row, gain in enumerate(recruit.for_worst_off for recruit in recruits):
        end = max(0, gain.mean, gain.high)
        text = f"{round(gain.mean, 2) + 0:.2f}"
        chart.add_annotation(x=end, y=row, text=text, xanchor="left", xshift=4, showarrow=False)
    return chart.update_yaxes(autorange="reversed").update_layout(bargap=0.35)


def _side_by_side(rows: Sequence[str], left: str, right: str, row_height: int) -> Plot:
    from plotly.subplots import make_subplots

    chart = make_subplots(1, 2, shared_yaxes=True, horizontal_spacing=0.07)
    theme.themed(chart, height=110 + row_height * len(rows))
    chart.update_xaxes(title_text=left, col=1).update_xaxes(title_text=right, col=2)
    return chart.update_xaxes(rangemode="tozero").update_yaxes(
        tickvals=list(range(len(rows))),
        ticktext=rows,
        range=[len(rows) - 0.5, -0.5],
        showgrid=False,
        zeroline=False,
    )


def _with_intervals(values: Sequence[Estimate], colour: str) -> dict[str, Any]:
    above, below = [v.high - v.mean for v in values], [v.mean - v.low for v in values]
    bars = {"array": above, "arrayminus": below, "color": colour, "width": 3, "thickness": 1.5}
    return {"x": [value.mean for value in values], "error_x": bars}
