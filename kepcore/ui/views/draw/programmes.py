"""Which programme the Draw page shows: choosing, opening, rehearsing and discarding one."""

import datetime
from collections.abc import Callable

import streamlit as st

from kepcore.clinical.policy import Policy
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.formats import Source
from kepcore.model import InputError, KepcoreError, Lottery
from kepcore.present.programme import REHEARSAL
from kepcore.programme.record import Programme
from kepcore.storage.programme import is_record
from kepcore.ui import page, show, state
from kepcore.ui.export import remember
from kepcore.ui.text import file_stem, safe
from kepcore.ui.widgets import bound
from kepcore.verification.saved import SavedLottery

_ANOTHER = "A new programme"


def act(step: Callable[[], Programme]) -> None:
    """Record a step and show the page afresh, or else say why it cannot be taken."""
    try:
        _record(step())
    except KepcoreError as error:
        page.problem(error)
    else:
        st.rerun()


def _record(programme: Programme) -> None:
    before = state.listed_pool()
    state.session().record(programme)
    # What the record rules out must not pass for rulings by hand.
    if state.listed_pool() is not before:
        remember(programme.answers)


def toolbar() -> None:
    """The programme on show, with what can be done to its record as a whole."""
    session = state.session()
    programme = session.programme
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if session.programmes:
            # The browser answers with a label, so a box whose labels have changed must be new.
            box = f"draw.programme.{hash(tuple(session.programmes))}"
            bound(st.selectbox, box, session.programme_label or _ANOTHER, choose)(
                "Programme", [*session.programmes, _ANOTHER], width=300
            )
        if programme:
            stem = file_stem(session.programme_label) or "programme"
            show.download("Download the record", programme.to_bytes, f"{stem}.db", quiet=True)
        if not (programme and programme.is_rehearsal):
            about = "Practise on a copy, which changes nothing on record."
            if st.button("Rehearse", type="tertiary", icon=":material/replay:", help=about):
                session.add((programme or Programme.new(state.policy(), new_name())).rehearsal())
                st.rerun()
        _open_file()
        if programme and st.button("Discard", type="tertiary", icon=":material/delete:"):
            _confirm_discard(session.programme_label)
    if programme and programme.is_rehearsal:
        st.info(REHEARSAL, icon=":material/replay:")


def new_name() -> str:
    """What a programme is called unless its user says otherwise."""
    return state.policy().name or state.listed_pool().name or "Programme"


def choose(label: str) -> None:
    """Show a programme, whose pool, policy and answers then apply on every page."""
    session = state.session()
    session.programme_label = label if label in session.programmes else ""
    if session.programme:
        name = state.listed_pool().name
        session.take_up(session.programme)
        if state.listed_pool().name != name:
            session.uploads.pop("export", None)  # its dates are another pool's
        remember(session.programme.answers)


@st.dialog("Discard this record?")
def _confirm_discard(label: str) -> None:
    st.markdown(
        f"Every run of **{safe(label)}** will be gone from this browser for good. "
        "A real draw stands, so download the record first."
    )
    with st.container(horizontal=True):
        if st.button("No, keep it", type="primary"):
            st.rerun()
        if st.button("Yes, discard it"):
            state.session().programmes.pop(label, None)
            choose(next(reversed(state.session().programmes), ""))
            st.rerun()


def _open_file() -> None:
    session = state.session()
    key = f"draw.open.{session.revision}"
    with st.popover("Open a file", type="tertiary", icon=":material/upload:", key=key):
        file = st.file_uploader(
            "A programme's record, or a lottery whose fingerprint was announced", key=f"{key}.file"
        )
        if not file:
            return
        source = Source(file.name, file.getvalue())
        try:
            if is_record(source):
                session.add(Programme.from_bytes(source.data, source.name))
                choose(session.programme_label)
            else:
                _record(_with_lottery(SavedLottery.read(source).checked()))
        except KepcoreError as error:
            page.problem(error)
        else:
            st.rerun()


def _with_lottery(lottery: Lottery) -> Programme:
    """The programme with a saved lottery of the visitor's pool as its next tickets."""
    if lottery.objective not in OBJECTIVES or lottery.own_oracle:
        raise InputError("The dashboard cannot open a lottery with your own objective or oracle.")
    programme = state.session().programme or Programme.new(None, new_name())
    if lottery.follows:
        return programme.publish_repair(lottery)
    pool = state.listed_pool()
    SavedLottery(lottery).for_pool(lottery.scored(pool))
    date = max([datetime.date.today(), *(run.date for run in programme.runs)])
    return programme.publish(programme.take_in(pool, date, Policy.of(lottery, pool)), lottery)
