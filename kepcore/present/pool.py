"""A pool as Parts: who is in it, how it was read, and what its cut-off does."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from kepcore import views
from kepcore.clinical import CPRA_BANDS, cpra_band
from kepcore.clinical.antibodies import read_serum
from kepcore.clinical.summary import Reach, arc_counts, describe
from kepcore.generate.sampling import random_part
from kepcore.model import BLOOD_GROUPS, Donor, Patient, Pool
from kepcore.model.table import NUMBER, WHOLE, Cell, Write
from kepcore.model.words import count, listing, natural_order
from kepcore.present import palette, theme
from kepcore.present.network import Network, pool_network
from kepcore.present.notebook import Frame, View, data_frame
from kepcore.present.parts import Figure, Lead, Table, caveats
from kepcore.present.theme import Plot

_HEIGHT = 240
_CHOICE_BANDS = {0: "0", 1: "1–2", 3: "3–9", 10: "10–29", 30: "30–99", 100: "100+"}
_MOST_NODES = 600
_MOST_ARCS = 15_000


def lead(pool: Pool) -> Lead:
    """The pool's size, and who is hard to match."""
    return Lead(*describe(pool))


def make_up(pool: Pool) -> dict[str, Figure]:
    """The charts for which the pool has data, by title."""
    charts = {}
    if any(patient.blood_group for patient in pool.patients):
        charts["Blood groups"] = Figure("blood-groups", partial(_blood_group_figure, pool))
    if any(patient.cpra is not None for patient in pool.patients):
        charts["Sensitisation"] = Figure("cpra", partial(_cpra_figure, pool))
    if charts or len(pool.pairs) > 30:
        charts["Choice of donors"] = Figure("compatible-donors", partial(_choice_figure, pool))
    return charts


def network(pool: Pool) -> Network:
    """The pool's graph, or that of a random part of it if a browser could not draw the whole."""
    groups = {patient.blood_group for patient in pool.patients}
    key = {
        f"Group {g} patient": colour for g, colour in palette.BLOOD_GROUPS.items() if g in groups
    }
    if any(groups) and None in groups:
        key["Group not known"] = palette.NEUTRAL
    if pool.altruists:
        key["Altruist"] = palette.ALTRUIST
    nodes = len(pool.pairs) + len(pool.altruists)
    share = min(_MOST_NODES / max(nodes, 1), (_MOST_ARCS / max(len(pool.arcs), 1)) ** 0.5)
    if share >= 1:
        return replace(pool_network(pool), key=key)
    part = random_part(pool, share)
    note = (
        f"The pool is too large to draw. This shows a random {len(part.pairs):,} of its "
        f"{count(len(pool.pairs), 'pair')}, and the possible transplants among them."
    )
    return replace(pool_network(part), key=key, note=note)


def pairs_table(pool: Pool) -> Table:
    """A row for each pair, with whatever details the pool has."""
    incoming, _ = arc_counts(pool)
    rows = [
        {
            "Pair": patient.id,
            "Patient's group": patient.blood_group,
            "Donor's group": ", ".join(d.blood_group or "" for d in pool.donors_of(patient.id)),
            "cPRA (%)": patient.cpra,
            "Compatible donors": incoming[patient.id],
            "Days waiting": patient.waiting_days,
            "Priority points": patient.weight or None,
            **_details(patient),
            "Antibodies": " ".join(a.text for a in read_serum(patient, pool.decisions).antibodies),
            "Also cleared for": ", ".join(patient.acceptable_blood_groups),
            "Youngest donor": patient.min_donor_age,
            "Oldest donor": patient.max_donor_age,
            "Refused donors": ", ".join(patient.refused_donors),
            "Compatible pair": {True: "Yes", False: "No", None: None}[patient.compatible_pair],
        }
        for patient in pool.patients
    ]
    return _table("pairs", rows, pool.patients)


def donors_table(pool: Pool) -> Table:
    """A row for each altruist, and then for each other donor."""
    _, outgoing = arc_counts(pool)
    donors = sorted(pool.donors, key=lambda donor: donor.patient is not None)
    rows = [
        {
            "Donor": donor.id,
            "Role": "Altruist" if donor.patient is None else f"Came with {donor.patient}",
            "Blood group": donor.blood_subtype or donor.blood_group,
            "Compatible patients": outgoing[donor.id],
            **_details(donor),
        }
        for donor in donors
    ]
    return _table("donors", rows, donors)


def _details(person: Patient | Donor) -> dict[str, Cell]:
    return {"Age": person.age, "Hospital": person.hospital, "HLA": " ".join(person.hla)}


def _table(name: str, rows: list[dict[str, Cell]], people: Sequence[Patient | Donor]) -> Table:
    """The rows with the people's own further columns, less the columns that are empty."""
    for row, person in zip(rows, people, strict=True):
        row |= {f"{k} (from the file)" if k in row else k: text for k, text in person.extra.items()}
    columns: dict[str, Write] = {}
    for heading in dict.fromkeys(heading for row in rows for heading in row):
        cells = [row[heading] for row in rows if row.get(heading) not in (None, "")]
        if cells:
            columns[heading] = {str: str, int: WHOLE}.get(type(cells[0]), NUMBER)
    filled = ([row.get(heading) for heading in columns] for row in rows)
    return Table(
        columns, tuple(tuple(None if c == "" else c for c in row) for row in filled), name=name
    )


def receipt(before: Pool, changed: Pool) -> str:
    """What an edit did."""
    if changed == before:
        return "Nothing changed."
    done = changed.notes[-1].removeprefix("Edited: ")
    text = done[0].upper() + done[1:]
    # As in the page's headline, a donor who suits their own patient is not counted.
    old, new = (len(pool.arcs) - len(pool.own_matches) for pool in (before, changed))
    return text if old == new else f"{text} Possible transplants went from {old:,} to {new:,}."


def cut_off_sentences(
    pool: Pool, reaches: Mapping[float, Reach], chosen: float, previous: float | None
) -> str:
    """What the last move of the cut-off did, and who is in no exchange now."""
    now = reaches[chosen]
    outside = sorted(set(pool.pairs) - now.pairs, key=natural_order)
    standing = "At this cut-off every pair is in at least one exchange that the rules allow."
    if outside:
        standing = (
            f"At this cut-off {count(len(outside), 'pair is', 'pairs are')} in no exchange that "
            f"the rules allow, and cannot be selected: {listing(outside)}."
        )
    if previous is None or previous == chosen or previous not in reaches:
        return standing
    before = reaches[previous]
    arcs = count(abs(now.arcs - before.arcs), "possible transplant")
    move = f"The move from {previous:,g} {'added' if chosen > previous else 'removed'} {arcs}"
    if pairs := sorted(before.pairs ^ now.pairs, key=natural_order):
        move += f", and {'brought in' if chosen > previous else 'shut out'} {listing(pairs)}"
    return f"{move}. {standing}"


def cut_off_charts(reaches: Mapping[float, Reach], chosen: float) -> dict[str, Figure]:
    """What each cut-off leaves, by title."""
    counts = {
        "Possible transplants": {mfi: reach.arcs for mfi, reach in reaches.items()},
        "Pairs in an exchange": {mfi: len(reach.pairs) for mfi, reach in reaches.items()},
    }
    return {
        title: Figure(
            f"{title.lower().replace(' ', '-')}-by-cut-off",
            partial(_cut_off_figure, own, chosen, title.lower()),
        )
        for title, own in counts.items()
    }


def _cut_off_figure(counts: Mapping[float, int], chosen: float, noun: str) -> Plot:
    """The count at each cut-off that was tried, with the chosen one marked."""
    figure = theme.figure(x="MFI cut-off", height=210)
    cutoffs = sorted(counts)
    figure.add_scatter(
        x=cutoffs,
        y=[counts[mfi] for mfi in cutoffs],
        mode="lines+markers+text",
        line_color=palette.NEUTRAL,
        marker={
            "color": [palette.PRIMARY if mfi == chosen else palette.NEUTRAL for mfi in cutoffs],
            "size": [13 if mfi == chosen else 5 for mfi in cutoffs],
            "opacity": 1,
            "line_width": 0,
        },
        text=[f"{counts[mfi]:,}" if mfi == chosen else "" for mfi in cutoffs],
        textposition="bottom right",  # the counts rise, so the line is never there
        cliponaxis=False,
        hovertemplate=f"MFI %{{x:,}}: %{{y:,}} {noun}<extra></extra>",
    )
    figure.update_xaxes(tickformat=",d")
    figure.update_yaxes(range=[0, 1.15 * max(counts.values()) or 1], tickformat=",d", nticks=4)
    return figure.update_layout(margin_t=16)


def _blood_group_figure(pool: Pool) -> Plot:
    """Patients beside donors, by blood group."""
    figure = theme.figure(x="People", height=_HEIGHT)
    patients = Counter[str](patient.blood_group or "Unknown" for patient in pool.patients)
    donors = Counter[str](donor.blood_group or "Unknown" for donor in pool.donors)
    groups = [*BLOOD_GROUPS, *{"Unknown"} & {*patients, *donors}]
    colours = [palette.BLOOD_GROUPS.get(group, palette.NEUTRAL) for group in groups]
    for role, counts, alpha in (("Patients", patients, 1.0), ("Donors", donors, 0.45)):
        fills = [palette.translucent(colour, alpha) for colour in colours]
        _add_bars(figure, groups, [counts[group] for group in groups], fills, role.lower())
        # The bars have four colours, so the key shows the two strengths in grey.
        key = {"color": palette.translucent(palette.NEUTRAL, alpha), "symbol": "square", "size": 12}
        figure.add_scatter(x=[None], y=[None], mode="markers", marker=key, name=role)
    figure.update_layout(legend={"itemclick": False, "itemdoubleclick": False, "x": -0.15})
    return _finished(figure, "")


def _cpra_figure(pool: Pool) -> Plot:
    bands = [cpra_band(patient.cpra) for patient in pool.patients]
    return _patients_by(bands, [*CPRA_BANDS, *{"Unknown"} & set(bands)], "cPRA")


def _choice_figure(pool: Pool) -> Plot:
    starts = list(_CHOICE_BANDS)
    names = list(_CHOICE_BANDS.values())
    bands = [bisect_right(starts, donors) - 1 for donors in arc_counts(pool)[0].values()]
    shown = names[: max([2, *bands]) + 1]
    return _patients_by((names[band] for band in bands), shown, "Compatible donors")


def _patients_by(bands: Iterable[str], shown: Sequence[str], title: str) -> Plot:
    counts = Counter(bands)
    colours = [palette.NEUTRAL if band == "Unknown" else palette.PRIMARY for band in shown]
    figure = theme.figure(x="Patients", height=_HEIGHT)
    _add_bars(figure, shown, [counts[band] for band in shown], colours, "patients")
    return _finished(figure, title)


def _add_bars(
    figure: Plot, names: Sequence[str], lengths: list[int], colours: list[str], who: str
) -> None:
    figure.add_bar(
        x=lengths,
        y=names,
        orientation="h",
        marker_color=colours,
        showlegend=False,
        texttemplate="%{x:,}",
        textposition="outside",
        constraintext="none",
        cliponaxis=False,
        hovertemplate=f"%{{y}}: %{{x:,}} {who}<extra></extra>",
    )


def _finished(figure: Plot, title: str) -> Plot:
    figure.update_yaxes(type="category", title_text=title, autorange="reversed", showgrid=False)
    # Room for the figure at the end of the longest bar.
    longest = max(max(bars.x) for bars in figure.select_traces({"type": "bar"}))
    figure.update_xaxes(showticklabels=False, showgrid=False, range=[0, 1.25 * longest or 1])
    return figure.update_layout(margin_r=16, dragmode=False)


@views.register
def _view(pool: Pool) -> View:
    def data() -> Frame:
        incoming, _ = arc_counts(pool)
        facts = ("blood_group", "cpra", "waiting_days", "age", "hospital")
        rows = [
            (p.id, *(getattr(p, fact) for fact in facts), len(pool.donors_of(p.id)), incoming[p.id])
            for p in pool.patients
        ]
        frame = data_frame(rows, ["pair", *facts, "donors", "compatible_donors"], index="pair")
        return frame.astype(dict.fromkeys(("cpra", "waiting_days", "age"), float))

    graph = Figure("pool", partial(network, pool), "Who can give to whom")
    return View(pool.name, [lead(pool), graph, pairs_table(pool), *caveats(pool.caveats)], data)
