"""The button that checks a lottery with a second, independent model."""

from functools import partial

import streamlit as st

from kepcore.model import InputError, Lottery
from kepcore.present.verification import verification_parts
from kepcore.ui import jobs, page, show, state
from kepcore.ui.widgets import uploads
from kepcore.verification.checks import verify
from kepcore.verification.saved import SavedLottery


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
    verification = jobs.run("verify", task, label="Verifying", button=button).value
    if verification is None:
        return
    if not file:
        state.results().verification = lottery, verification
    _, *checks = verification_parts(verification)
    if verification.faults:
        st.error(verification.summary, icon=":material/cancel:")
    elif verification.optimal:
        st.success(verification.summary, icon=":material/check_circle:")
    else:
        st.warning(verification.summary, icon=":material/help:")
    show.parts(checks)
