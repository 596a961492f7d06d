"""Forms that add, change and remove people and possible transplants."""

from dataclasses import replace

import streamlit as st

from kepcore.clinical import editing
from kepcore.generate.sampling import density, sub_pool, thin_to_density
from kepcore.model import Donor, Patient, Pool
from kepcore.ui import widgets
from kepcore.ui.views.pool.changes import commit, errors_in_place, show_receipt
from kepcore.ui.views.pool.fields import donor_fields, patient_fields
from kepcore.ui.views.pool.match import choose_donor, match_panel


def edit_panel(pool: Pool) -> None:
    """Choose a kind of edit, and make it."""
    panels = {
        "Pairs": _pair_form,
        "Donors and altruists": _donor_form,
        "Possible transplants": _arc_form,
        "Sample or thin": _sampling_forms,
    }
    kind = widgets.remembered(st.radio, "pool.edit")(
        "What to edit", panels, horizontal=True, label_visibility="collapsed"
    )
    with errors_in_place():
        panels[kind](pool)
    show_receipt()


def _arc_form(pool: Pool) -> None:
    if (checked := match_panel(pool)) is None:
        return
    donor, patient, found = checked
    against = [] if found.possible else editing.findings_against(pool, donor, patient)
    confirmed = not against or st.checkbox(
        "Their details rule this transplant out. I confirm that it is possible all the same.",
        key=f"pool.despite-{donor, patient}",
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        weight = st.number_input(
            "Weight",
            value=found.weight,
            step=1.0,
            format="%g",
            placeholder="By points" if pool.decisions.scoring else "The usual",
            width=160,
            key=f"pool.weight-{donor, patient}-{found.weight}",
        )
        by_hand = None
        if weight is not None and weight != found.weight:
            by_hand = weight - pool.patient(patient).weight
        if st.button("Save the weight" if found.possible else "Rule it in", disabled=not confirmed):
            commit(editing.set_arc(pool, donor, patient, by_hand, despite=True))
        if found.possible and st.button("Rule it out"):
            commit(editing.remove_arc(pool, donor, patient))
    st.caption(
        "A transplant that you rule out stays out, whatever else changes. One that you rule in "
        "stays until a later edit gives a new reason against it."
    )


def _pair_form(pool: Pool) -> None:
    pair = widgets.remembered(st.selectbox, "pool.pair")(
        "Pair", ("", *pool.pairs), format_func=lambda pair: pair or "A new pair"
    )
    start = pool.patient(pair) if pair else Patient(editing.free_id(pool, "P"))
    with st.form(f"pool.patient-{hash(start)}", enter_to_submit=False):
        patient = patient_fields(pool, start, new=not pair)
        donor = None if pair else donor_fields(Donor(editing.free_id(pool, "D")), new=True)
        seed = _seed(pool, new=not pair)
        save, remove = _buttons("pair", new=not pair)
    if remove:
        commit(editing.remove_pair(pool, pair))
    if save and donor:
        editing.require_details(pool, patient(), donor())
        commit(editing.add_pair(pool, patient(), [donor()], seed=seed))
    if save:
        commit(editing.change_patient(pool, patient(), seed=seed))


def _donor_form(pool: Pool) -> None:
    name = choose_donor(pool, "Donor or altruist", "donor", "A new donor or altruist")
    start = pool.donor(name) if name else Donor(editing.free_id(pool, "Alt"))
    with st.form(f"pool.donor-{hash(start)}", enter_to_submit=False):
        options = ("", *pool.pairs)
        pair = st.selectbox(
            "Comes with",
            options,
            options.index(start.patient or ""),
            format_func=lambda pair: f"Patient {pair}" if pair else "Nobody: an altruist",
            key=f"pool.with-{hash(start)}",
        )
        donor = replace(donor_fields(start, new=not name)(), patient=pair or None)
        seed = _seed(pool, new=not name)
        save, remove = _buttons("donor", new=not name)
    if remove:
        commit(editing.remove_donor(pool, name))
    if save and name:
        commit(editing.change_donor(pool, donor, seed=seed))
    if save:
        editing.require_details(pool, donor)
        commit(editing.add_donor(pool, donor, seed=seed))


def _seed(pool: Pool, *, new: bool) -> int | None:
    """Say where this person's arcs will come from. Gives a seed if any may be simulated."""
    if pool.decisions.crossmatch:
        st.caption("The pool is crossmatched again. Your answers, rulings and points all hold.")
        return None
    gains = "a newcomer gets those that the details prove" if new else "a change only removes some"
    st.caption(
        f"This pool came with its possible transplants, so {gains}. You can rule others in under "
        "*Possible transplants*."
    )
    if any(patient.blood_group for patient in pool.patients) and st.checkbox(
        "Also simulate the crossmatches that the details leave open",
        pool.synthetic or pool.simulated,
        help="They are drawn at random from the cPRA, and the pool is marked as simulated.",
    ):
        return pool.decisions.seed
    return None


def _buttons(noun: str, *, new: bool) -> tuple[bool, bool]:
    with st.container(horizontal=True):
        save = st.form_submit_button(f"{'Add' if new else 'Save'} the {noun}", type="primary")
        return save, not new and st.form_submit_button(f"Remove the {noun}")


def _sampling_forms(pool: Pool) -> None:
    left, right = st.columns(2)
    with left, st.form("pool.sample", height="stretch"):
        st.markdown("**Sample a smaller pool**")
        st.caption(
            "Keeps random pairs, and turns the donors of further pairs into the only "
            "altruists, as the paper made its KEP1 pools."
        )
        pairs = st.number_input("Pairs to keep", 1, value=max(1, len(pool.pairs) // 2))
        altruists = st.number_input("Pairs to turn into altruists", 0, value=len(pool.pairs) // 40)
        seed = st.number_input("Seed of the sample", 0, value=1)
        sample = st.form_submit_button("Sample")
    with right, st.form("pool.thin", height="stretch"):
        now = 100 * density(pool)
        st.markdown("**Thin the possible transplants**")
        st.caption(
            f"Drops some at random. Of all couples of a donor and another's patient, "
            f"{now:.1f}% are compatible now."
        )
        percent = st.number_input(
            "Density to reach (%)", 0.0, 100.0, round(now / 2, 1), 0.5, format="%g"
        )
        thinning_seed = st.number_input("Seed of the thinning", 0, value=1)
        thin = st.form_submit_button("Thin")
    if sample:
        commit(sub_pool(pool, pairs, altruists, seed))
    if thin:
        commit(thin_to_density(pool, percent, thinning_seed))
