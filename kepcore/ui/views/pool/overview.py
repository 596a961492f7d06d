"""Looking at the pool: its charts, its graph and its tables."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from kepcore.charts.pool import blood_group_figure, choice_figure, cpra_figure, overview_network
from kepcore.clinical.antibodies import read_serum
from kepcore.clinical.summary import arc_counts
from kepcore.model import Donor, Patient, Pool
from kepcore.present import palette
from kepcore.present.network import Network
from kepcore.ui import page, show, state
from kepcore.ui.show import graph
from kepcore.ui.text import safe


@dataclass
class _Drawn:
    pool: Pool | None = None
    network: Network | None = None


def overview(pool: Pool) -> None:
    """The charts for which the pool has data, then its graph."""
    groups = {patient.blood_group for patient in pool.patients}
    charts = {}
    if any(groups):
        charts["blood-groups"] = "Blood groups", blood_group_figure(pool)
    if any(patient.cpra is not None for patient in pool.patients):
        charts["cpra"] = "Sensitisation", cpra_figure(pool)
    if charts or len(pool.pairs) > 30:
        charts["compatible-donors"] = "Choice of donors", choice_figure(pool)
        cards = st.grid(len(charts), min_column_width=220, border=True)
        for name, (title, figure) in charts.items():
            with cards.container(gap=None):
                st.markdown(f"**{title}**")
                show.chart(figure, name, alt=title)

    with st.container(border=True):
        offer = _heading("**Who can give to whom** (the compatibility graph)")
        key = {f"Group {g} patient": c for g, c in palette.BLOOD_GROUPS.items() if g in groups}
        if any(groups) and None in groups:
            key["Group not known"] = palette.NEUTRAL
        show.legend(key | ({"Altruist": palette.ALTRUIST} if pool.altruists else {}))
        if clicked := graph(_network(pool), "pool", height=560 if len(pool.pairs) > 15 else 380):
            state.set_pair(clicked)
        _patient_link(offer, "Click a pair to look into it.")


def _network(pool: Pool) -> Network:
    drawn = state.local(_Drawn)
    if drawn.pool is not pool or drawn.network is None:
        with st.spinner("Laying out the graph"):
            drawn.pool, drawn.network = pool, overview_network(pool)
    return drawn.network


def people(pool: Pool) -> None:
    """The table of pairs, and that of donors and altruists."""
    incoming, outgoing = arc_counts(pool)
    offer = _heading("**Pairs**")
    rows = (
        {
            "Pair": patient.id,
            "Patient's group": patient.blood_group,
            "Donor's group": ", ".join(
                d.blood_group or "?" for d in pool.donors_of(patient.id)
            ).strip("?")
            or None,
            "cPRA (%)": patient.cpra,
            "Compatible donors": incoming[patient.id],
            "Days waiting": patient.waiting_days,
            "Weight": patient.weight or None,
            **_details(patient),
            "Antibodies": " ".join(a.text for a in read_serum(patient, pool.decisions).antibodies)
            or None,
            "Also cleared for": ", ".join(patient.acceptable_blood_groups) or None,
            "Youngest donor": patient.min_donor_age,
            "Oldest donor": patient.max_donor_age,
            "Refused donors": ", ".join(patient.refused_donors) or None,
            "Compatible pair": {True: "Yes", False: "No", None: None}[patient.compatible_pair],
        }
        for patient in pool.patients
    )
    chosen = show.table(_frame(rows, pool.patients), "pairs", search=True, select=True)
    if chosen is not None:
        state.set_pair(pool.pairs[chosen])
    _patient_link(offer, "Tick a row to look into that pair.")
    st.markdown("**Donors and altruists**")
    donors = sorted(pool.donors, key=lambda donor: donor.patient is not None)
    rows = (
        {
            "Donor": donor.id,
            "Role": "Altruist" if donor.patient is None else f"Came with {donor.patient}",
            "Blood group": donor.blood_subtype or donor.blood_group,
            "Compatible patients": outgoing[donor.id],
            **_details(donor),
        }
        for donor in donors
    )
    show.table(_frame(rows, donors), "donors", search=True)


def _details(person: Patient | Donor) -> dict[str, str | float | None]:
    return {"Age": person.age, "Hospital": person.hospital, "HLA": " ".join(person.hla) or None}


def _frame(rows: Iterable[Mapping[str, object]], who: Sequence[Patient | Donor]) -> pd.DataFrame:
    """The rows with the people's own further columns, less the columns that are empty."""
    frame = pd.DataFrame(list(rows)).dropna(axis="columns", how="all")
    extra = pd.DataFrame([dict(person.extra) for person in who])
    return frame.join(extra.rename(columns={name: f"{name} (from the file)" for name in frame}))


def _heading(title: str) -> DeltaGenerator:
    """A title, on a row with room at its end for what is known only further down."""
    row = st.container(horizontal=True, vertical_alignment="center")
    row.markdown(title, width="stretch")
    return row


def _patient_link(row: DeltaGenerator, hint: str) -> None:
    with row:
        if (pair := state.pair()) is None:
            st.caption(hint, width="content")
        else:
            page.link("patient", f"Look into pair {safe(pair)}")
