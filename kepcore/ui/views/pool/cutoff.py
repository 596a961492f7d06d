"""The MFI cut-off: a slider, and what it does to the arcs and to who can be selected."""

from dataclasses import dataclass, field, replace
from typing import Literal

import streamlit as st

from kepcore.charts.cutoff import cutoff_figure
from kepcore.clinical import editing
from kepcore.clinical.antibodies import cutoff, strengths
from kepcore.clinical.cutoff import Reach, reach
from kepcore.model import Pool, Rules
from kepcore.model.words import count, listing, natural_order
from kepcore.ui import show, state, widgets
from kepcore.ui.text import safe

_TRIED = (500, 1_000, 1_500, 2_000, 3_000, 4_000, 5_000, 7_500, 10_000)
_TAKEN_BY = ("antigen", "allele")


@dataclass
class _Curve:
    """The reach at each cut-off tried, while ``basis`` holds, and the cut-off before this one."""

    basis: object = None
    points: dict[float, Reach] = field(default_factory=dict)
    previous: float | None = None


def cutoff_panel(pool: Pool) -> None:
    """Draw the card, if any antibody has an MFI."""
    if not any(map(strengths, pool.patients)):
        return
    rules, chosen = state.rules(), _chosen(pool)
    with st.spinner("Trying other cut-offs"):
        curve = _curve(pool, rules)
    now = curve.points[chosen] = reach(pool, rules)
    with st.container(border=True):
        controls, left, right = st.columns([5, 3, 3], gap="medium")
        with controls:
            widgets.bound(st.slider, "pool.mfi", chosen, _move)(
                "**MFI cut-off**",
                0.0,
                max(float(_TRIED[-1]), chosen),
                step=100.0,
                format="%,.0f",
                help="An antibody counts at or above this mean fluorescence intensity. Each "
                "laboratory sets its own; 1,000 to 3,000 is usual.",
            )
            widgets.bound(st.radio, "pool.antibodies", pool.decisions.antibodies, _take_by)(
                "Take antibodies",
                _TAKEN_BY,
                format_func="By {}".format,
                horizontal=True,
                help="By antigen, an antibody to one allele rules out its whole antigen. By "
                "allele, it spares the alleles of that antigen whose own beads were negative.",
            )
            st.markdown(safe(" ".join([*_moved(curve, chosen), _standing(pool, now)])))
        for column, title, counts in (
            (left, "Possible transplants", {mfi: at.arcs for mfi, at in curve.points.items()}),
            (right, "Pairs in an exchange", {m: len(at.pairs) for m, at in curve.points.items()}),
        ):
            with column, st.container(gap=None):
                st.markdown(f"**{title}**")
                shown = {mfi: counts[mfi] for mfi in (*_TRIED, chosen)}
                name = title.lower().replace(" ", "-") + "-by-cut-off"
                show.chart(cutoff_figure(shown, chosen, title.lower()), name, alt=title)


def _chosen(pool: Pool) -> float:
    """Until a cut-off is chosen every listed antigen counts, as at 0."""
    has_beads = any(patient.beads for patient in pool.patients)
    return float(cutoff(pool.decisions) if has_beads else pool.decisions.mfi or 0)


def _curve(pool: Pool, rules: Rules) -> _Curve:
    curve, decisions = state.local(_Curve), replace(pool.decisions, mfi=None, withheld=())
    basis = pool.patients, pool.donors, decisions, rules.max_cycle, rules.max_chain
    if curve.basis != basis:
        curve.points = {mfi: reach(pool, rules, mfi) for mfi in _TRIED}
        curve.basis, curve.previous = basis, None
    return curve


def _move(mfi: float) -> None:
    pool = state.pool()
    state.local(_Curve).previous = _chosen(pool)
    state.set_pool(editing.set_cutoff(pool, mfi, pool.decisions.antibodies), edited=True)


def _take_by(antibodies: Literal["antigen", "allele"]) -> None:
    pool = state.pool()
    state.set_pool(editing.set_cutoff(pool, pool.decisions.mfi, antibodies), edited=True)


def _standing(pool: Pool, now: Reach) -> str:
    outside = sorted(set(pool.pairs) - now.pairs, key=natural_order)
    if not outside:
        return "At this cut-off every pair is in at least one exchange that the rules allow."
    return (
        f"At this cut-off {count(len(outside), 'pair is', 'pairs are')} in no exchange that the "
        f"rules allow, and cannot be selected: {listing(outside)}."
    )


def _moved(curve: _Curve, chosen: float) -> list[str]:
    if curve.previous is None or curve.previous == chosen or curve.previous not in curve.points:
        return []
    before, now = curve.points[curve.previous], curve.points[chosen]
    gained = chosen > curve.previous
    arcs = count(abs(now.arcs - before.arcs), "possible transplant")
    text = f"The move from {curve.previous:,g} {'added' if gained else 'removed'} {arcs}"
    if pairs := sorted(before.pairs ^ now.pairs, key=natural_order):
        text += f", and {'brought in' if gained else 'shut out'} {listing(pairs)}"
    return [f"{text}."]
