"""Pictures of who is in a pool."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

import plotly.graph_objects as go

from kepcore.clinical import CPRA_BANDS, cpra_band
from kepcore.clinical.summary import arc_counts
from kepcore.generate.sampling import random_part
from kepcore.model import BLOOD_GROUPS, Donor, Patient, Pool
from kepcore.model.words import count
from kepcore.present import palette, theme
from kepcore.present.network import Network, pool_network

_HEIGHT = 240
_CHOICE_BANDS = {0: "0", 1: "1–2", 3: "3–9", 10: "10–29", 30: "30–99", 100: "100+"}
_MOST_NODES, _MOST_ARCS = 600, 15_000


def blood_group_figure(pool: Pool) -> go.Figure:
    """Patients beside donors, by blood group."""
    figure = theme.figure(x="People", height=_HEIGHT)
    everyone: dict[str, Sequence[Patient | Donor]] = {
        "Patients": pool.patients,
        "Donors": pool.donors,
    }
    counts: dict[str, Counter[str]] = {
        role: Counter(p.blood_group or "Unknown" for p in people)
        for role, people in everyone.items()
    }
    groups = [*BLOOD_GROUPS, *(["Unknown"] if any("Unknown" in c for c in counts.values()) else [])]
    colours = [palette.BLOOD_GROUPS.get(group, palette.NEUTRAL) for group in groups]
    for role, alpha in (("Patients", 1.0), ("Donors", 0.45)):
        lengths = [counts[role][group] for group in groups]
        fills = [palette.translucent(colour, alpha) for colour in colours]
        figure.add_trace(_bars(groups, lengths, fills, role.lower()))
        # The bars have four colours, so the key shows the two strengths in grey.
        key = {"color": palette.translucent(palette.NEUTRAL, alpha), "symbol": "square", "size": 12}
        figure.add_scatter(x=[None], y=[None], mode="markers", marker=key, name=role)
    figure.update_layout(legend={"itemclick": False, "itemdoubleclick": False, "x": -0.15})
    return _finished(figure, "")


def cpra_figure(pool: Pool) -> go.Figure:
    """Patients by band of sensitisation."""
    bands = [cpra_band(patient.cpra) for patient in pool.patients]
    shown = [*CPRA_BANDS, *(["Unknown"] if "Unknown" in bands else [])]
    return _patients_by(bands, shown, "cPRA")


def choice_figure(pool: Pool) -> go.Figure:
    """Patients by how many donors can give to them."""
    starts, names = list(_CHOICE_BANDS), list(_CHOICE_BANDS.values())
    bands = [bisect_right(starts, donors) - 1 for donors in arc_counts(pool)[0].values()]
    shown = names[: max([2, *bands]) + 1]
    return _patients_by((names[band] for band in bands), shown, "Compatible donors")


def overview_network(pool: Pool) -> Network:
    """The pool's graph, or that of a random part of it if a browser could not draw the whole."""
    nodes = len(pool.pairs) + len(pool.altruists)
    share = min(_MOST_NODES / max(nodes, 1), (_MOST_ARCS / max(len(pool.arcs), 1)) ** 0.5)
    if share >= 1:
        return pool_network(pool)
    part = random_part(pool, share)
    note = (
        f"The pool is too large to draw. This shows a random {len(part.pairs):,} of its "
        f"{count(len(pool.pairs), 'pair')}, and the possible transplants among them."
    )
    return replace(pool_network(part), note=note)


def _patients_by(bands: Iterable[str], shown: Sequence[str], title: str) -> go.Figure:
    counts = Counter(bands)
    colours = [palette.NEUTRAL if band == "Unknown" else palette.PRIMARY for band in shown]
    figure = theme.figure(x="Patients", height=_HEIGHT)
    figure.add_trace(_bars(shown, [counts[band] for band in shown], colours, "patients"))
    return _finished(figure, title)


def _bars(names: Sequence[str], lengths: list[int], colours: list[str], who: str) -> go.Bar:
    return go.Bar(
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


def _finished(figure: go.Figure, title: str) -> go.Figure:
    figure.update_yaxes(type="category", title_text=title, autorange="reversed", showgrid=False)
    # Room for the figure at the end of the longest bar.
    longest = max(max(bars.x) for bars in figure.select_traces({"type": "bar"}))
    figure.update_xaxes(showticklabels=False, showgrid=False, range=[0, 1.25 * longest or 1])
    return figure.update_layout(margin_r=16, dragmode=False)
