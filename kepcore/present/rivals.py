"""Who competes with whom, and for whose kidneys."""

from collections.abc import Mapping
from dataclasses import asdict
from functools import partial
from typing import Any

from kepcore import views
from kepcore.analysis.competition import UNKNOWN_GROUP, Competition, Rivals
from kepcore.analysis.rivals import PairRivals
from kepcore.clinical.blood import HIGHLY_SENSITISED, can_give
from kepcore.model import BLOOD_GROUPS, Lottery, Pool
from kepcore.model.table import NUMBER, WHOLE, Write
from kepcore.model.tolerances import NOTICEABLE
from kepcore.model.words import count, listing, percent
from kepcore.present import palette
from kepcore.present.chances import CHANCE
from kepcore.present.notebook import Frame, View, data_frame
from kepcore.present.parts import Caption, Figure, Heading, Lead, Part, Table, caveats
from kepcore.present.theme import Plot, figure

STANDINGS = {
    "always": "In every best plan",
    "contested": "Contested",
    "left-out": "Left out of every best plan",
    "no-exchange": "In no exchange",
}
_FEW = 4  # donors, who are then named
_MOST = 2 / 3  # of a group's patients: what so many share is told as the group's difficulty
_LISTED = 12  # pairs named on one line


def answer(competition: Competition) -> list[Part]:
    """Who competes, what the worst off are short of, and the picture."""
    if not competition.groups:
        return [competition_lead(competition)]
    picture = Figure("rivals", partial(rivals_figure, competition), headline(competition))
    reading = Caption(
        "Each row is a group of pairs with one chance. On the left are the kidneys that reach it "
        "from outside in an average plan, and on the right the patients who share them."
    )
    return [competition_lead(competition), picture, reading, *_small_print(competition)]


def competition_lead(competition: Competition) -> Lead:
    """Who competes, and what the worst off are short of."""
    sentences = _difficulties(competition, competition.groups[0]) if competition.groups else []
    return Lead(headline(competition), " ".join([*sentences, standings_sentence(competition)]))


def group_parts(pool: Pool, competition: Competition, group: Rivals) -> list[Part]:
    """One group's story, and its pairs."""
    table = _pairs_table(pool, competition.lottery, group.pairs, "group")
    return [_story(competition, group), table]


def every_group(competition: Competition) -> list[Part]:
    """Each group's story, with its pairs in a line."""
    parts: list[Part] = []
    for group in competition.groups:
        parts.append(Heading(f"{name(competition, group)}: {listing(group.pairs, _LISTED)}"))
        parts.append(_story(competition, group))
    return [*parts, *_small_print(competition)]


def pair_rivals(pool: Pool, lottery: Lottery, rivals: PairRivals) -> list[Part]:
    """The pairs whose leaving would raise one pair's chance."""
    if not rivals.pairs:
        return ["No rivals were found whose leaving the pool would raise this pair's chance."]
    they = "they" if rivals.pairs[1:] else "it"
    sentence = (
        f"This pair competes with {count(len(rivals.pairs), 'other pair')}. If {they} left the "
        f"pool, its chance would rise from {percent(rivals.chance)} to "
        f"{percent(rivals.chance_without)}. That was tested by solving again."
    )
    return [sentence, _pairs_table(pool, lottery, rivals.pairs, "rivals")]


def standings_table(pool: Pool, competition: Competition) -> Table:
    """Each pair's standing, chance and group."""
    pairs = tuple(competition.standings)
    numbers = _group_numbers(competition)
    table = _pairs_table(pool, competition.lottery, pairs, "standings")
    table = table.with_column(
        1, "Standing", str, map(STANDINGS.get, competition.standings.values())
    )
    return table.with_column(2, "Group", WHOLE, map(numbers.get, pairs))


def competition_keys(competition: Competition) -> dict[str, Any]:
    """The groups and standings, as a command's JSON holds them."""
    groups = [
        {key: dict(value) if isinstance(value, Mapping) else value for key, value in fields.items()}
        for fields in map(asdict, competition.groups)
    ]
    standings = dict(competition.standings)
    return {"groups": groups, "standings": standings, "rivals_tested": competition.tested}


def name(competition: Competition, group: Rivals) -> str:
    """A group's name: its number from the worst off up."""
    return f"Group {competition.groups.index(group) + 1}"


def headline(competition: Competition) -> str:
    """Who competes, in one sentence."""
    groups = competition.groups
    if not groups:
        return "Under these rules no pair is left to chance, so nobody competes in the lottery."
    if len(groups) == 1:
        return f"{_share(groups[0])}, with a chance of {percent(groups[0].chance)} each."
    size = sum(len(group.pairs) for group in groups)
    return (
        f"{count(size, 'pair')} compete in {count(len(groups), 'group')}. "
        f"Where the chance is lowest, {_share(groups[0])}."
    )


def standings_sentence(competition: Competition) -> str:
    """How many pairs have each standing."""
    parts = [
        f"{size:,} {'is' if size == 1 else 'are'} {title.lower()}"
        for standing, title in STANDINGS.items()
        if (size := len(competition.with_standing(standing)))
    ]
    return f"Of {count(len(competition.standings), 'pair')}, {listing(parts)}." if parts else ""


def _story(competition: Competition, group: Rivals) -> str:
    """A group's places, its bottleneck and its rivals."""
    sentences = (
        places_sentence(group),
        *_difficulties(competition, group),
        _kidneys_sentence(group),
        _rivals_sentence(competition, group),
    )
    return " ".join(filter(None, sentences))


def places_sentence(group: Rivals) -> str:
    """What a group shares, and whether that alone accounts for its chance."""
    size = len(group.pairs)
    chance = percent(group.chance)
    if group.fills_its_places:
        return f"These {_share(group)}. The lottery leaves none empty, so each has {chance}."
    if size == 1:
        return f"This pair's chance is {chance}: the plans that include it leave others out."
    if size == group.at_most:
        everyone = "both pairs" if size == 2 else f"all {size} pairs"
        return f"One plan could include {everyone}, but it leaves others out. Each has {chance}."
    filled = f"{size * group.chance:.1f}".removesuffix(".0")
    return f"These {_share(group)}, and fill {filled} on average. Each has {chance}."


def _difficulties(competition: Competition, group: Rivals) -> list[str]:
    """What most of a group's patients have in common that makes them hard to match."""
    sentences = []
    size = len(group.pairs)
    commonest, sharing = next(iter(group.patients.items()))
    suits = [donor for donor in BLOOD_GROUPS if can_give(donor, commonest)]  # type: ignore[arg-type]
    donors = sum(competition.donors.get(blood_group, 0) for blood_group in suits)
    patients = competition.patients[commonest]
    known = UNKNOWN_GROUP not in (commonest, *competition.donors)
    if known and sharing >= _MOST * size and (size > 2 or donors < patients):
        sentence = f"{_of(sharing, size)} of blood group {commonest}"
        if donors < patients:
            sentence += (
                f", and the pool has only {count(donors, 'donor')} of group "
                f"{listing(tuple(suits), last='or')} for its {patients:,} such patients"
            )
        sentences.append(f"{sentence}.")
    if group.sensitised >= _MOST * size:
        sentences.append(
            f"{_of(group.sensitised, size)} highly sensitised (cPRA of {HIGHLY_SENSITISED:g}% or "
            f"more), and {count(group.suitable, 'outside donor suits', 'outside donors suit')} "
            f"{'any of the group' if size > 1 else 'them'}."
        )
    return sentences


def _kidneys_sentence(group: Rivals) -> str:
    donors = list(group.bottleneck)
    if not donors:
        return "They give only to each other, so no outside donor limits them."
    if len(donors) <= _FEW:
        who = f"{'donors' if donors[1:] else 'donor'} {listing(donors)}"
        return f"In this lottery, every kidney from outside the group comes from {who}."
    total = f"{sum(group.kidneys.values()):.1f}".removesuffix(".0")
    known = UNKNOWN_GROUP not in group.kidneys
    source = f", all from donors of group {listing([*group.kidneys], last='or')}" if known else ""
    kidneys = "kidney reaches" if total == "1" else "kidneys reach"
    return f"In an average plan, {total} {kidneys} them from outside{source}."


def _rivals_sentence(competition: Competition, group: Rivals) -> str:
    def without(positions: list[int]) -> str:
        chances = [f"{percent(group.chance_without[p])} without group {p + 1}" for p in positions]
        return listing(chances, 6)

    if not competition.tested or len(competition.groups) == 1:
        return ""
    rivals = list(group.competes_with)
    sentence = "No other group is its rival."
    if rivals:
        numbers = listing([str(position + 1) for position in rivals], 8)
        sentence = (
            f"Its {'rivals are groups' if rivals[1:] else 'rival is group'} {numbers}: its average "
            f"chance would be {without(rivals)}."
        )
    one_way = [
        position
        for position, chance in enumerate(group.chance_without)
        if chance > group.chance + NOTICEABLE and position not in rivals
    ]
    if one_way:
        sentence += (
            f" It would have {without(one_way)}, but {'those' if one_way[1:] else 'that group'} "
            "would gain nothing on average if this one left."
        )
    return sentence


def rivals_figure(competition: Competition) -> Plot:
    """For each group, the kidneys that reach it set against its patients, both by blood group."""
    groups = competition.groups
    rows = list(range(len(groups)))
    chart = figure(height=120 + 46 * len(groups))
    for blood_group in (*BLOOD_GROUPS, UNKNOWN_GROUP):
        kidneys = [group.kidneys.get(blood_group, 0.0) for group in groups]
        patients = [group.patients.get(blood_group, 0) for group in groups]
        if not any(kidneys + patients):
            continue
        known = blood_group != UNKNOWN_GROUP
        style = {
            "y": rows,
            "orientation": "h",
            "width": 0.62,
            "name": f"Blood group {blood_group}" if known else "Blood group not recorded",
            "legendgroup": blood_group,
            "marker_color": palette.BLOOD_GROUPS.get(blood_group, palette.NEUTRAL),
        }
        chart.add_bar(x=patients, hovertemplate="%{x} patients", **style)
        chart.add_bar(
            x=[-amount for amount in kidneys],
            customdata=kidneys,
            hovertemplate="%{customdata:.2~f} kidneys",
            marker_pattern={"shape": "/", "solidity": 0.65},
            showlegend=False,
            **style,
        )
    supply = [sum(group.kidneys.values()) for group in groups]
    for row, group in enumerate(groups):
        beside = {"y": row, "showarrow": False}
        kidneys_text = f"{round(supply[row], 2):g}"
        chart.add_annotation(x=-supply[row], text=kidneys_text, xanchor="right", **beside)
        chart.add_annotation(x=len(group.pairs), text=len(group.pairs), xanchor="left", **beside)
    for text, side in (("← Kidneys ", "right"), (" Patients →", "left")):
        chart.add_annotation(
            x=0, y=0, yref="paper", yanchor="top", text=text, xanchor=side, showarrow=False
        )
    widest = max((len(group.pairs) for group in groups), default=1)
    left = max([0.25 * widest, *supply]) + 0.15 * widest
    chart.update_xaxes(range=[-left, 1.15 * widest], showticklabels=False, showgrid=False)
    chart.update_yaxes(
        tickvals=rows,
        ticktext=[_row_label(competition, group) for group in groups],
        range=[len(groups) - 0.5, -0.5],
        showgrid=False,
        zeroline=False,
    )
    return chart.update_layout(barmode="relative", showlegend=True, margin_b=32)


@views.register
def _view(competition: Competition) -> View:
    def data() -> Frame:
        numbers = _group_numbers(competition)
        places = {pair: group.at_most for group in competition.groups for pair in group.pairs}
        chances = competition.lottery.probabilities
        rows = (
            (pair, standing, chances[pair], numbers.get(pair), places.get(pair))
            for pair, standing in competition.standings.items()
        )
        frame = data_frame(rows, ["pair", "standing", "chance", "group", "at_most"], index="pair")
        return frame.astype({"group": "Int64", "at_most": "Int64"})

    parts = answer(competition)
    if not competition.groups:
        parts += [Figure("rivals", partial(rivals_figure, competition)), *_small_print(competition)]
    return View(count(len(competition.groups), "group"), parts, data)


def _small_print(competition: Competition) -> list[Part]:
    notes = list(competition.lottery.caveats)
    if any(group.competes_with for group in competition.groups):
        notes.append(
            "Two groups are rivals if taking either out of the pool raises the other's average "
            "chance. That was tested by solving again."
        )
    if len(competition.groups) > 1 and not competition.tested:
        notes.append("Which groups are rivals has not been tested, so none are named.")
    elif len(competition.groups) > 1 and not competition.lottery.unique:
        notes.append("This objective can have many optima, so another may have other rivals.")
    return [*caveats(notes)]


def _row_label(competition: Competition, group: Rivals) -> str:
    title = f"<b>{name(competition, group)}: {percent(group.chance)}</b>"
    if not group.competes_with:
        return title
    numbers = listing([str(position + 1) for position in group.competes_with], 4)
    return f"{title}<br>rival of {numbers}"


def _pairs_table(pool: Pool, lottery: Lottery, pairs: tuple[str, ...], title: str) -> Table:
    columns: dict[str, Write] = {"Pair": str, CHANCE: percent, "Blood group": str}
    columns |= {"cPRA (%)": NUMBER, "Donor's blood group": str}
    rows = []
    for pair in pairs:
        patient = pool.patient(pair)
        donors = ", ".join(donor.blood_group or "?" for donor in pool.donors_of(pair))
        details = patient.blood_group, patient.cpra, donors if donors.strip("?, ") else None
        rows.append((pair, lottery.probabilities[pair], *details))
    table = Table(columns, tuple(rows), name=title, bars=(CHANCE,))
    return table.without_empty(*list(columns)[2:])


def _group_numbers(competition: Competition) -> dict[str, int]:
    return {pair: n for n, group in enumerate(competition.groups, 1) for pair in group.pairs}


def _of(some: int, size: int) -> str:
    """The start of a sentence about some of a group's patients."""
    if size == 1:
        return "The patient is"
    if some == size:
        return "Both patients are" if size == 2 else f"All {size:,} patients are"
    return f"{some:,} of these {size:,} patients are"


def _share(group: Rivals) -> str:
    verb = "has" if len(group.pairs) == 1 else "share"
    return f"{count(len(group.pairs), 'pair')} {verb} at most {count(group.at_most, 'place')}"
