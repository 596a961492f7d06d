"""Checking one match: the verdict, and the rule and the cells behind it."""

import streamlit as st

from kepcore.clinical import ArcExplanation, explain_arc
from kepcore.model import Pool
from kepcore.ui import widgets
from kepcore.ui.text import safe

_BADGES = {
    "allows": ":green-badge[:material/check: Allows]",
    "rules out": ":red-badge[:material/block: Rules out]",
    "cannot tell": ":orange-badge[:material/help: Cannot tell]",
    "assumed": ":orange-badge[:material/warning: Assumed]",
}


def match_panel(pool: Pool) -> tuple[str, str, ArcExplanation] | None:
    """Choose a donor and a patient, and see why one can or cannot give to the other."""
    if not pool.donors or not pool.pairs:
        st.caption("This needs a donor and a patient in the pool.")
        return None
    left, right = st.columns(2)
    with left:
        donor = choose_donor(pool, "Donor", "giver")
    with right:
        second = min(1, len(pool.pairs) - 1)
        patient = widgets.remembered(st.selectbox, "pool.taker")("Patient", pool.pairs, second)
    found = explain_arc(pool, donor, patient)
    weight = "" if found.weight in (None, 1) else f" Its weight is {found.weight:,.8g}."
    icon = ":material/check_circle:" if found.possible else ":material/block:"
    st.info(safe(found.verdict + weight), icon=icon)
    for check in found.checks:
        rule, outcome, finding = st.columns([3, 2, 11])
        rule.markdown(f"**{check.rule}**")
        outcome.markdown(_BADGES[check.outcome])
        with finding.container(gap=None):
            st.markdown(safe(check.finding))
            if check.cells:
                st.caption(safe(f"From {'; '.join(check.cells)}"))
    return donor, patient, found


def choose_donor(pool: Pool, label: str, key: str, new: str = "") -> str:
    """A donor's id. With ``new``, the first choice bears that label and gives ``""``."""

    def name(donor: str) -> str:
        if not donor:
            return new
        pair = pool.donor(donor).patient
        return f"{donor} ({'altruist' if pair is None else f'came with {pair}'})"

    options = ("", *pool.arcs.donor_ids) if new else pool.arcs.donor_ids
    return widgets.remembered(st.selectbox, f"pool.{key}")(label, options, format_func=name)
