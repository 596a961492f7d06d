"""Draw: which plan do we carry out, what came of it, and what is on record?"""

import datetime
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import streamlit as st

from kepcore.clinical.joining import join
from kepcore.clinical.policy import Policy
from kepcore.fairness import solve
from kepcore.generate import MODELS, generate_pool
from kepcore.model import InputError, Lottery, Pool
from kepcore.present import programme as topic
from kepcore.present import tickets as tickets_topic
from kepcore.programme.record import Programme
from kepcore.programme.runs import Intake, Run, Step, counted_to
from kepcore.ui import jobs, page, show, state
from kepcore.ui.export import remembered_answers
from kepcore.ui.lottery import current_lottery
from kepcore.ui.session import Choices
from kepcore.ui.views.draw import tabs
from kepcore.ui.views.draw.programmes import act, choose, new_name, toolbar
from kepcore.ui.widgets import remembered

_FIRST_DAY = datetime.date(2000, 1, 1)


@dataclass
class _NextRun:
    """The intake that was last worked out, and what from. It is too slow for every click."""

    given: object = None
    intake: Intake | None = None
    same_people_after: str = ""


def render() -> None:
    programme = state.session().programme
    run = programme.open_run if programme else None
    purpose = "Draw one plan in a way that anyone can check, and keep the record."
    page.header("Draw", purpose, pool=run.pool if run else None)
    with st.container():
        toolbar()
    if programme and run:
        views = _open_run(programme, run)
    else:
        views = _next_run(programme or Programme.new(state.policy(), new_name()))
    if programme and programme.runs:
        views["The record"] = partial(tabs.record, programme)
    if views:
        page.tabs(f"draw.tab.{len(views)}", views)


def _open_run(programme: Programme, run: Run) -> dict[str, Callable[[], object]]:
    step = run.latest
    with st.container():
        if state.session().run_under(state.choices()) != run:
            st.warning(f"Run {run.number} has another pool or policy than the one in the sidebar.")
            _other_pool()
        st.caption(topic.stage(run))
    if step.is_empty:
        _nothing_to_draw(lambda: programme)
    else:
        show.parts(
            tickets_topic.answer(step.tickets, step.draw), show.about(step.lottery, run.pool)
        )
        _cards(step, run.pool, lambda: programme, published=True)
    views: dict[str, Callable[[], object]] = {}
    if step.draw:
        views["The plan"] = partial(tabs.plan, programme, run)
    else:
        _cancel(programme)
    return views | {"The tickets": partial(tabs.tickets, step, run.intake)}


def _other_pool() -> None:
    """The two ways on when the sidebar's choices are not the programme's."""
    with st.container(horizontal=True):
        label = state.session().programme_label
        st.button("Go back to this programme's pool", on_click=choose, args=(label,))
        st.button("Start another programme", on_click=choose, args=("",))


def _next_run(programme: Programme) -> dict[str, Callable[[], object]]:
    """The run that the sidebar's pool and policy would start, which is not yet on record."""
    last = programme.runs[-1] if programme.runs else None
    if last and not _has_export(programme, last):
        return {}
    answer = st.container()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if not state.session().programme:
            typed = remembered(st.text_input, "draw.name")(
                "Name of the programme", placeholder=programme.name, width=300
            )
            programme = Programme.new(state.policy(), typed.strip() or programme.name)
        date = _date(last)
        if last and _policy(programme) != programme.policy:
            back = partial(state.set_policy, programme.policy)
            st.button("Go back to the programme's policy", on_click=back)
    try:
        intake = _intake(programme, date)
    except InputError as error:
        page.problem(error)
        return {}
    if last:
        lead, *details = topic.changes(intake, last)
        with answer:
            show.parts([lead])
        with st.container():
            show.parts(details, show.about(None, intake.pool))
    lottery = _lottery(intake)
    if lottery is None:
        return {}
    step = Step(lottery)
    start = partial(programme.publish, intake, lottery)
    if step.is_empty:
        _nothing_to_draw(start)
        page.no_exchange()
        return {}
    with st.container() if last else answer:
        show.parts(tickets_topic.answer(step.tickets), show.about(lottery, intake.pool))
    _cards(step, intake.problem.pool, start, published=False)
    return {"The tickets": partial(tabs.tickets, step, intake)}


def _has_export(programme: Programme, last: Run) -> bool:
    """Whether there is a pool for the next run. If not, say how the last ended, and ask for one."""
    pending = state.local(_NextRun)
    if state.listed_pool().synthetic != last.pool.synthetic:
        st.warning("Made-up people and real ones cannot share a programme.")
        _other_pool()
        return False
    if (
        state.listed_pool() != last.intake.pool
        or pending.same_people_after == programme.fingerprint
    ):
        return True
    show.parts(topic.outcome(last))
    with st.container(border=True):
        st.markdown(
            f"**Start run {last.number + 1}.** Upload the centre's whole current export. Whoever "
            "was transplanted or withdrew is kept out, and failed transplants stay ruled out."
        )
        with st.container(horizontal=True, vertical_alignment="center"):
            page.link("pool", "Upload the export")
            if st.button("Go on with the same people"):
                pending.same_people_after = programme.fingerprint
                st.rerun()
            if last.pool.synthetic or programme.is_rehearsal:
                _generated_arrivals(last.intake.pool)
    return False


def _generated_arrivals(pool: Pool) -> None:
    with st.popover("Add made-up arrivals"):
        model = remembered(st.selectbox, "draw.model")(
            "Generator", list(MODELS), format_func=str.upper
        )
        pairs = remembered(st.number_input, "draw.pairs")("New pairs", 1, 1000, 20)
        altruists = remembered(st.number_input, "draw.altruists")("New altruists", 0, 100, 1)
        if st.button("Add them"):
            seed = int(pool.fingerprint[:6], 16)  # other people in every run
            arrivals = generate_pool(model, pairs, altruists, seed)
            state.set_pool(join(pool, arrivals, pool, "simulated"), edited=True)
            st.rerun()


def _date(last: Run | None) -> datetime.date:
    earliest = last.date if last else _FIRST_DAY
    date: datetime.date = remembered(st.date_input, f"draw.date.{earliest}")(
        f"Date of run {last.number + 1 if last else 1}",
        max(earliest, datetime.date.today()),
        min_value=earliest,
        format="YYYY-MM-DD",
        width=160,
        help="Waits are counted up to this day.",
    )
    return date


def _policy(programme: Programme) -> Policy:
    """The sidebar's policy. A new upload drops the groups that name pairs, which here carry on."""
    chosen = state.policy()
    return programme.policy if chosen == programme.policy.naming_only(()) else chosen


def _intake(programme: Programme, date: datetime.date) -> Intake:
    pending = state.local(_NextRun)
    given = (programme.runs and programme.fingerprint, state.choices(), date)
    if pending.intake is None or pending.given != given:
        export = state.listed_pool()
        policy = _policy(programme)
        answers = None if export.synthetic else remembered_answers()
        sources = state.session().uploads.get("export")
        if sources and any(patient.cells for patient in export.patients):
            export = counted_to(date, export, sources, answers, policy)
        pending.intake = programme.take_in(export, date, policy, answers)
        pending.given = given
    return pending.intake


def _lottery(intake: Intake) -> Lottery | None:
    """The lottery of the run to come. If the record changes nothing, every page has shown it."""
    if Choices(intake.pool, intake.policy) == state.session().entering:
        lottery: Lottery | None = current_lottery()
    else:
        lottery = jobs.run(
            "next-run", partial(solve, intake.problem), label="Finding the lottery"
        ).value
    return lottery and tabs.arranged(intake.pool, lottery)


def _nothing_to_draw(published: Callable[[], Programme]) -> None:
    page.headline("No transplant can be planned, so there is nothing to draw.")
    if st.button("Record that, and close the run", type="primary"):
        act(lambda: published().close())


def _cards(step: Step, pool: Pool, issue: Callable[[], Programme], *, published: bool) -> None:
    """The two steps of a draw. ``issue`` gives the programme with these tickets on record."""
    if step.draw:
        with st.expander("The ticket list, its fingerprint and the seed"):
            show.code(step.tickets.fingerprint, "fingerprint")
            show.code(step.draw.seed, "seed")
            tabs.downloads(step, pool)
        return
    first, second = st.columns(2, border=True)
    with first:
        st.markdown("**1. Publish the tickets**")
        st.markdown(
            "Announce this fingerprint, and hand out the ticket list, before anyone knows the "
            "seed. The list has codes in place of ids."
        )
        show.code(step.tickets.fingerprint, "fingerprint")
        if published:
            tabs.downloads(step, pool)
        elif st.button("Publish these tickets", type="primary", key=step.tickets.fingerprint):
            act(issue)
    with second:
        st.markdown("**2. Draw with a public seed**")
        st.markdown(
            "Use something that nobody could know or choose, such as ten dice rolled in the room. "
            "A run is drawn once."
        )
        # Named for the tickets on show, so that a tab that is out of date cannot draw from others.
        with st.form(f"draw.{step.tickets.fingerprint}", border=False):
            example = "For example: 3 6 1 4 4 2 5 1 6 2"
            seed = st.text_input("Seed", placeholder=example, label_visibility="collapsed")
            if st.form_submit_button(
                "Draw the ticket", type="primary" if published else "secondary"
            ):
                act(lambda: issue().draw(seed.strip()))


def _cancel(programme: Programme) -> None:
    menu = st.popover("Take these tickets back", type="tertiary", icon=":material/undo:")
    with menu, st.form(f"draw.cancel.{programme.fingerprint}", border=False):
        reason = st.text_input("Reason, for the record")
        if st.form_submit_button("Take them back"):
            act(partial(programme.cancel, reason))
