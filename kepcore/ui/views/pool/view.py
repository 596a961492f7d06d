"""The Pool page: where the pool comes from, who is in it, and its cut-off."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from kepcore.clinical import editing
from kepcore.clinical.antibodies import cutoff, strengths
from kepcore.clinical.summary import Reach, reach
from kepcore.model import Pool, Rules
from kepcore.present import pool as topic
from kepcore.present.network import Network
from kepcore.present.parts import Figure
from kepcore.ui import page, show, state, widgets
from kepcore.ui.export import export_panel, remembered_answers
from kepcore.ui.text import safe
from kepcore.ui.views.pool import editor, sources, upload

_SOURCES = {
    "Upload a file": upload.upload_panel,
    "Pick an example": sources.example_panel,
    "Generate": sources.generator_panel,
}
_CUT_OFFS = (500, 1_000, 1_500, 2_000, 3_000, 4_000, 5_000, 7_500, 10_000)


@dataclass
class _Drawn:
    pool: Pool | None = None
    network: Network | None = None


@dataclass
class _Curve:
    """The reach at each cut-off tried, while ``basis`` holds, and the cut-off before this one."""

    basis: object = None
    points: dict[float, Reach] = field(default_factory=dict)
    previous: float | None = None


def render() -> None:
    remembered_answers()  # takes in the last edit, while its pool is still the current one
    if upload.is_under_review():
        page.header("Pool", "Check how your file was read.", uses_pool=False)
        upload.review()
        return
    page.header("Pool", "Who is in the pool, and who can give to whom.", pool=state.listed_pool())
    pool = state.listed_pool()
    show.parts([topic.lead(pool)])
    with st.container(border=True):
        _source_panel(pool)
    _cut_off_panel(pool)
    tabs = {"Overview": _overview, "Check a match": editor.match_panel, "Edit": editor.edit_panel}
    page.tabs("pool.tab", {title: partial(panel, pool) for title, panel in tabs.items()})
    if pool.notes:
        with st.expander("How this pool was made"):
            page.notes(pool.notes)


def _source_panel(pool: Pool) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        source = widgets.remembered(st.segmented_control, "pool.source")(
            "Where the pool comes from",
            _SOURCES,
            default="Upload a file",
            required=True,
            label_visibility="collapsed",
        )
        st.space("stretch")
        saving = st.popover(
            "Save the pool", icon=":material/save:", key="pool.save", on_change="rerun"
        )
        if saving.open:
            with saving:
                export_panel(pool)
        if st.button("See each pair's chance", type="primary", icon=page.PAGES["lottery"]):
            page.go("lottery")
    _SOURCES[source]()
    editor.undo_button("top")


def _overview(pool: Pool) -> None:
    if charts := topic.make_up(pool):
        cards = st.grid(len(charts), min_column_width=220, border=True)
        for title, figure in charts.items():
            _titled(cards, title, figure)
    drawn = state.local(_Drawn)
    if drawn.pool is not pool or drawn.network is None:
        with st.spinner("Laying out the graph"):
            drawn.network = topic.network(pool)
            drawn.pool = pool
    with st.container(border=True):
        over_graph = _heading("**Who can give to whom** (the compatibility graph)")
        show.legend(drawn.network.key)
        if clicked := show.graph(
            drawn.network, "pool", height=560 if len(pool.pairs) > 15 else 380, caveats=_notes()
        ):
            state.set_pair(clicked)
    over_table = _heading("**Pairs**")
    chosen = show.table(topic.pairs_table(pool), search=True, select=True, caveats=_notes())
    if chosen is not None and clicked is None:
        state.set_pair(pool.pairs[chosen])
    _patient_link(over_graph, "Click a pair to look into it.")
    _patient_link(over_table, "Tick a row to look into that pair.")
    st.markdown("**Donors and altruists**")
    show.table(topic.donors_table(pool), search=True, caveats=_notes())


def _notes() -> list[str]:
    return show.about(pool=state.listed_pool())


def _titled(place: DeltaGenerator, title: str, figure: Figure) -> None:
    with place.container(gap=None):
        st.markdown(f"**{title}**")
        show.chart(figure.build(), figure.name, alt=title, caveats=_notes())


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


def _cut_off_panel(pool: Pool) -> None:
    """Draw the card, if any antibody has an MFI."""
    if not any(map(strengths, pool.patients)):
        return
    rules = state.rules()
    chosen = _chosen(pool)
    with st.spinner("Trying other cut-offs"):
        curve = _curve(pool, rules)
    curve.points[chosen] = reach(pool, rules)
    with st.container(border=True):
        controls, *places = st.columns([5, 3, 3], gap="medium")
        with controls:
            widgets.bound(st.slider, "pool.mfi", chosen, _move)(
                "**MFI cut-off**",
                0.0,
                max(float(_CUT_OFFS[-1]), chosen),
                step=100.0,
                format="%,.0f",
                help="An antibody counts at or above this mean fluorescence intensity. Each "
                "laboratory sets its own; 1,000 to 3,000 is usual.",
            )
            widgets.bound(st.radio, "pool.antibodies", pool.decisions.antibodies, _take_by)(
                "Take antibodies",
                ("antigen", "allele"),
                format_func="By {}".format,
                horizontal=True,
                help="By antigen, an antibody to one allele rules out its whole antigen. By "
                "allele, it spares the alleles of that antigen whose own beads were negative.",
            )
            st.markdown(safe(topic.cut_off_sentences(pool, curve.points, chosen, curve.previous)))
        charts = topic.cut_off_charts(
            {mfi: curve.points[mfi] for mfi in (*_CUT_OFFS, chosen)}, chosen
        )
        for place, (title, figure) in zip(places, charts.items(), strict=True):
            _titled(place, title, figure)


def _chosen(pool: Pool) -> float:
    """Until a cut-off is chosen every listed antigen counts, as at 0."""
    has_beads = any(patient.beads for patient in pool.patients)
    return float(cutoff(pool.decisions) if has_beads else pool.decisions.mfi or 0)


def _curve(pool: Pool, rules: Rules) -> _Curve:
    curve = state.local(_Curve)
    decisions = replace(pool.decisions, mfi=None, withheld=())
    basis = pool.patients, pool.donors, decisions, rules.max_cycle, rules.max_chain
    if curve.basis != basis:
        curve.points = {mfi: reach(pool, rules, mfi) for mfi in _CUT_OFFS}
        curve.basis = basis
        curve.previous = None
    return curve


def _move(mfi: float) -> None:
    pool = state.listed_pool()
    state.local(_Curve).previous = _chosen(pool)
    state.set_pool(editing.set_cutoff(pool, mfi, pool.decisions.antibodies), edited=True)


def _take_by(antibodies: Literal["antigen", "allele"]) -> None:
    pool = state.listed_pool()
    state.set_pool(editing.set_cutoff(pool, pool.decisions.mfi, antibodies), edited=True)
