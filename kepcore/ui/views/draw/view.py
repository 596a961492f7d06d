"""Draw: which plan do we carry out, and how can anyone check the draw?"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import streamlit as st

from kepcore.clinical.policy import Policy
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.formats import Source
from kepcore.formats.cells import csv_bytes
from kepcore.formats.workspace import workspace_bytes
from kepcore.model import InputError, Lottery
from kepcore.model.words import count
from kepcore.present.chances import chances_sentence
from kepcore.present.downloads import provenance
from kepcore.present.tickets import repair_sentence, rounding_sentence, tickets_figure
from kepcore.programme.tickets import issue_tickets
from kepcore.ui import page, show, state
from kepcore.ui.lottery import current_lottery, lottery_download
from kepcore.ui.panels.report import report_panel
from kepcore.ui.session import Choices, DrawRecord, Results
from kepcore.ui.text import safe
from kepcore.ui.views.draw import tabs
from kepcore.ui.views.draw.afterwards import afterwards
from kepcore.ui.workspace import repaired, to_workspace
from kepcore.verification.saved import SavedLottery


def render() -> None:
    records = state.session().open_records
    pool = records[-1].choices.pool if records else state.pool()
    page.header("Draw", "Pick the plan to carry out, in a way that anyone can check.", pool=pool)
    with st.container():
        _earlier_runs()
    record = latest = records[-1] if records else _proposed()
    with st.container():
        if records:
            _standing(latest)
            record = _choose_step(latest)
            page.notes(note for note in record.tickets.lottery.caveats if note not in pool.caveats)
    _answer(record)
    first, second = st.columns(2, border=True)
    with first:
        _publish(record, published=bool(records))
    with second:
        _pick(record)
        _open_saved()
    views: dict[str, Callable[[], object]] = {}
    if record.draw:
        views["The plan drawn"] = partial(tabs.plan, record)
        if record is latest:
            views["Failures, repair and the next run"] = partial(afterwards, record, record.draw)
    views |= {
        "Practice": partial(tabs.practice, record),
        "The tickets": partial(tabs.tickets, record),
        "Check the draw": partial(tabs.how_to_check, record),
        "Report": partial(report_panel, record.choices, record.tickets.lottery),
    }
    page.tabs(f"draw.tab.{bool(record.draw)}", views)


def _earlier_runs() -> None:
    session = state.session()
    if closed := [record for record in session.records if record not in session.open_records]:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption("Earlier runs, with their pools, draws and repairs:", width="content")
            for record in closed:
                run = (
                    session.choices.pool.decisions.past_draws.index(record.tickets.fingerprint) + 1
                )
                show.download(
                    f"Run {run}", partial(_saved, record), f"run-{run}.kepcore", quiet=True
                )


def _saved(record: DrawRecord) -> bytes:
    return workspace_bytes(to_workspace(Results(record.choices), record))


def _choose_step(latest: DrawRecord) -> DrawRecord:
    if not latest.earlier:
        return latest
    steps = {f"Repair {n}" if n else "First draw": step for n, step in enumerate(latest.steps)}
    key = f"draw.step.{latest.tickets.fingerprint}"
    shown = st.segmented_control(
        "Show",
        list(steps),
        default=list(steps)[-1],
        required=True,
        key=key,
        label_visibility="collapsed",
    )
    if steps[shown] is not latest:
        st.warning("A repair has replaced this plan. It is shown, and reported, as a record.")
    return steps[shown]


def _proposed() -> DrawRecord:
    """Tickets for the current choices, which are not yet published."""
    lottery = current_lottery()
    if lottery.status == "optimal" and not lottery.coverable:
        page.headline(chances_sentence(lottery), "So there is nothing to draw.")
        page.no_exchange()
        st.stop()
    return DrawRecord(state.choices(), issue_tickets(lottery))


def _standing(record: DrawRecord) -> None:
    """Say what the record is of, and offer to save or discard it."""
    session, lottery = state.session(), record.tickets.lottery
    about = safe(" ".join(provenance(record.choices.pool, lottery)))
    current = record.choices == session.choices
    if current:
        st.success(f"**Published.** These tickets stay until you discard them. {about}")
    else:
        st.warning(f"**Published under other choices than those in the sidebar.** {about}")
    with st.container(horizontal=True):
        if not current:
            st.button("Go back to these choices", on_click=session.load, args=(record.choices,))
        show.download("Save this record", partial(_saved, record), "draw.kepcore")
        if (several := len(session.open_records)) > 1 and st.button(f"Next of {several} records"):
            session.records.remove(record)
            session.records.insert(0, record)
            st.rerun()
        if st.button(f"Discard {_noun(record)}", icon=":material/delete:"):
            _confirm_discard(record)


def _noun(record: DrawRecord) -> str:
    if record.earlier:
        return "this repair"
    return "this draw" if record.draw else "these tickets"


@st.dialog("Discard the record?")
def _confirm_discard(record: DrawRecord) -> None:
    st.markdown(
        f"Discarding {_noun(record)} cannot be undone. It is meant for rehearsals: a real draw is "
        "made once, from the tickets that were announced, and stands."
    )
    with st.container(horizontal=True):
        if st.button("No, keep it", type="primary"):
            st.rerun()
        if st.button("Yes, discard it"):
            session = state.session()
            session.records = [other for other in session.records if other is not record]
            session.records += filter(None, [record.earlier])
            st.rerun()


def _answer(record: DrawRecord) -> None:
    tickets, drawn = record.tickets, record.draw
    plans = sum(map(bool, tickets.counts))
    if drawn:
        page.headline(drawn.sentence(), "Anyone with the ticket list and the seed gets the same.")
    elif plans == 1:
        page.headline("The lottery has a single plan, so every seed picks it.")
    else:
        page.headline(
            f"{tickets.total:,} numbered tickets are shared among {count(plans, 'plan')}. "
            "A public seed picks one.",
            rounding_sentence(tickets),
        )
    if tickets.lottery.follows:
        st.markdown(safe(repair_sentence(tickets.lottery, drawn.packing if drawn else None)))
    alt = "The tickets in a row, cut into plans"
    show.chart(tickets_figure(tickets, drawn), "ticket-strip", alt=alt, download=False)


def _publish(record: DrawRecord, *, published: bool) -> None:
    tickets = record.tickets
    publish = None if published else partial(state.session().publish, record)
    st.markdown("**1. Publish the fingerprint**")
    st.markdown(
        "It fixes the pool, the rules and the tickets. Announce it, and hand out the ticket list, "
        "before anyone knows the seed. To draw on another day or computer, save the lottery file."
    )
    show.code(tickets.fingerprint, "fingerprint")
    pool = record.choices.pool
    content = partial(tickets.public_list, pool)
    with st.container(horizontal=True):
        if publish:
            about = "They then stay here, whatever else you change. A download does the same."
            st.button("Publish these tickets", type="primary", on_click=publish, help=about)
        show.download("Ticket list", content, "tickets.json", on_click=publish)
        lottery_download("Lottery file", tickets.lottery, publish)
        show.download("Key to its codes", lambda: csv_bytes(tickets.key(pool)), "tickets-key.csv")


def _pick(record: DrawRecord) -> None:
    st.markdown("**2. Draw with a public seed**")
    st.markdown(
        "Use something that nobody could know or choose, such as ten dice rolled in the room. "
        "A seed that the organiser picks proves nothing."
    )
    if record.draw:
        show.code(record.draw.seed, "seed")
        return
    # Named for the tickets on show, so that a tab that is out of date cannot draw from others.
    with st.form(f"draw.{record.tickets.fingerprint}", border=False):
        example = "For example: 3 6 1 4 4 2 5 1 6 2"
        seed = st.text_input("Seed", placeholder=example, label_visibility="collapsed")
        if st.form_submit_button("Draw the ticket", type="primary"):
            try:
                state.session().publish(replace(record, draw=record.tickets.draw(seed.strip())))
                st.rerun()
            except InputError as error:
                page.problem(error)


def _open_saved() -> None:
    key = f"draw.open.{len(state.session().records)}"
    with st.popover(
        "Use a lottery saved earlier", type="tertiary", icon=":material/upload:", key=key
    ):
        file = st.file_uploader("The lottery whose fingerprint was announced", type="json")
        if file and st.button("Use this lottery"):
            try:
                saved = SavedLottery.read(Source(file.name, file.getvalue()))
                if not saved.lottery.follows:
                    _adopt(saved.for_pool(state.pool()))
                elif records := state.session().open_records:
                    state.session().publish(repaired(records[-1], saved))
                else:
                    raise InputError(
                        "This is a repair. Open the lottery before it, and draw first."
                    )
                st.rerun()
            except InputError as error:
                page.problem(error)


def _adopt(lottery: Lottery) -> None:
    """Take up a saved lottery, proved or stopped, with its choices."""
    if lottery.objective not in OBJECTIVES or lottery.own_oracle:
        raise InputError(
            "The dashboard cannot open a lottery with your own objective or oracle. "
            "Draw from this one with: kepcore draw FILE --seed TEXT"
        )
    session = state.session()
    session.load(Choices(state.pool(), Policy.of(lottery, state.pool())))
    session.results().lottery, session.results().lottery_reopened = lottery, True
    session.publish(DrawRecord(session.choices, issue_tickets(lottery)))
