"""The button that checks a lottery with a second, independent model."""

from functools import partial

import streamlit as st

from kepcore.model import InputError, Lottery
from kepcore.ui import jobs, page, state
from kepcore.ui.text import safe
from kepcore.ui.widgets import uploads
from kepcore.verification.checks import verify
from kepcore.verification.findings import Verification
from kepcore.verification.saved import SavedLottery

_MARKS = {
    "passed": ":green[:material/check_circle:]",
    "failed": ":red[:material/cancel:]",
    "not proved": ":orange[:material/help:]",
    "unfinished": ":orange[:material/pause_circle:]",
}


def verify_panel(lottery: Lottery) -> None:
    """Verify the lottery on show, or a saved one, against the visitor's pool."""
    st.markdown(
        "A second opinion, from a plain model that shares no logic with the one that found the "
        "lottery. It checks every plan against the pool and the rules, and then the proof of "
        "fairness. On a large pool it can take minutes."
    )
    subject: Lottery | SavedLottery = lottery
    held = "verify.file" in state.session().uploads
    with st.expander("Check a saved lottery instead", held):
        file = uploads("verify.file", "A lottery file for this pool")
    if file:
        try:
            subject = SavedLottery.read(file[0])
        except InputError as error:
            page.problem(error)
            return
    task = partial(verify, state.pool(), subject, optimality=True)
    button = "Verify the saved lottery" if file else "Verify this lottery"
    found = jobs.run("verify", task, label="Verifying", button=button).value
    if found is None:
        return
    if not file:
        state.results().verification = lottery, found
    show_verification(found)


def show_verification(found: Verification) -> None:
    alert = st.error if found.faults else st.success if found.optimal else st.warning
    alert(found.summary)
    for title, outcome, detail in found.checks:
        st.markdown(f"{_MARKS[outcome]} **{title}: {outcome}.** {safe(detail)}")
