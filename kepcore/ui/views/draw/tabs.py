"""The tabs of the Draw page: the plan and what came of it, the tickets, and the record."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import streamlit as st

from kepcore.formats.cells import csv_bytes
from kepcore.model import Lottery, Pool
from kepcore.model.words import natural_order
from kepcore.packing.arranging import arrange
from kepcore.present import board
from kepcore.present import programme as topic
from kepcore.present import tickets as tickets_topic
from kepcore.present.chances import IN_LOTTERY, by_outlook
from kepcore.present.parts import Heading, Table, of_kind
from kepcore.present.verification import verification_parts
from kepcore.programme.audit import verify_programme
from kepcore.programme.period import period_of
from kepcore.programme.record import Programme
from kepcore.programme.runs import Intake, Marks, Run, Step
from kepcore.runtime.context import OnProgress, RunContext
from kepcore.ui import jobs, page, show, state
from kepcore.ui.lottery import lottery_download
from kepcore.ui.panels.plan import plan_panel
from kepcore.ui.views.draw.programmes import act
from kepcore.ui.widgets import remembered


@dataclass
class _Practice:
    series: int = 1


def downloads(step: Step, pool: Pool) -> None:
    """The ticket list to publish, and the two private files that go with it."""
    issued = step.tickets
    with st.container(horizontal=True, vertical_alignment="center"):
        show.download("Ticket list", partial(issued.public_list, pool), "tickets.json")
        key = "Key to its codes (private)"
        show.download(key, lambda: csv_bytes(issued.key(pool)), "key.csv", quiet=True)
        lottery_download("Lottery file (private)", step.lottery)


def arranged(pool: Pool, lottery: Lottery) -> Lottery | None:
    """A lottery whose plans are final. One that was cancelled has yet to have them arranged."""
    if lottery.arranged:
        return lottery
    return jobs.run("arrange-tickets", partial(_arrange, pool, lottery), label="Arranging").value


def _arrange(pool: Pool, lottery: Lottery, progress: OnProgress) -> Lottery:
    return arrange(pool, lottery, RunContext(None, progress))


def plan(programme: Programme, run: Run) -> None:
    """The plan that was drawn, what has gone wrong with it, and the two ways on."""
    controls = plan_panel(run.pool, topic.as_printed(programme, run), run.setbacks[-1].kept)
    with controls.container(border=True):
        st.markdown("**What came of it?** Whatever you mark here goes on record at once.")
        marks = _marks(run, f"draw.marks.{programme.fingerprint}")
        if {*marks.failed, *marks.withdrawn} != {*run.marks.failed, *run.marks.withdrawn}:
            act(partial(programme.mark, *marks))
        if run.marks != Marks():
            st.markdown(f"**{run.setbacks[-1].describe()}**")
        left, right = st.columns(2)
        with left:
            _repair(programme, run)
        with right:
            _close(programme, run)


def _marks(run: Run, key: str) -> Marks:
    """Two boxes that start from the marks on record. ``key`` changes whenever those do."""
    drawn = run.setbacks[-1].plan
    earlier = run.latest.lottery.follows
    gone = {name for each in earlier for name in (*each.withdrawn, *each.withdrawn_altruists)}
    left, right = st.columns(2)
    failed = left.multiselect(
        "Transplants that failed",
        sorted(drawn.donors, key=natural_order),
        default=[pair for _, pair in run.marks.failed],
        format_func=lambda pair: f"{drawn.donors[pair]} → {pair}",
        placeholder="None",
        key=f"{key}.failed",
        wrap=True,
        select_all=False,
    )
    withdrawn = right.multiselect(
        "Pairs and altruists who withdrew",
        sorted(
            {*run.pool.pairs, *run.pool.altruists, *run.marks.withdrawn} - gone, key=natural_order
        ),
        default=list(run.marks.withdrawn),
        placeholder="None",
        key=f"{key}.withdrawn",
        wrap=True,
        select_all=False,
    )
    return Marks(tuple((drawn.donors[pair], pair) for pair in failed), tuple(withdrawn))


def _repair(programme: Programme, run: Run) -> None:
    st.markdown("**Repair the plan.** What holds is kept, and everyone else enters a new draw.")
    if run.marks == Marks():
        st.caption("Mark a failure or a withdrawal first.")
        return
    cautious = remembered(st.toggle, "draw.cautious")("Rematch only within each broken exchange")
    task = partial(Programme.solve_repair, programme, cautious=cautious)
    job = jobs.run("repair", task, label="Repairing", button="Repair the plan")
    lottery = job.value and arranged(run.pool, job.value)
    if lottery and (job.finished or st.button("Use this unfinished repair")):
        state.session().jobs.pop("repair", None)
        act(partial(programme.publish_repair, lottery))


def _close(programme: Programme, run: Run) -> None:
    st.markdown("**Close the run,** once the rest of the plan has gone ahead.")
    done = run.setbacks[-1].kept
    bridge_donors = False
    if done.chains:
        bridge_donors = remembered(st.toggle, "draw.bridges")("Keep the chains' last donors")
    label = topic.closing_label(run)
    if st.button(label, icon=":material/check:", key=f"draw.close.{programme.fingerprint}"):
        act(partial(programme.close, bridge_donors=bridge_donors))


def tickets(step: Step, intake: Intake) -> None:
    """Whom carry-over favours, practice draws, each plan's tickets, and how to check the draw."""
    notes = show.about(step.lottery, intake.pool)
    show.parts(topic.carry_over(intake, step.lottery), notes)
    if by_outlook(step.lottery)[IN_LOTTERY]:
        series = state.local(_Practice)
        with st.container(horizontal=True, vertical_alignment="bottom"):
            sizes = [10, 100, 1000, 10_000, 100_000]
            draws = remembered(st.segmented_control, "draw.practice")(
                "Practice draws", sizes, default=1000, format_func="{:,}".format, required=True
            )
            series.series += st.button("Practise again", icon=":material/replay:")
        parts = tickets_topic.practice(step.tickets, step.tickets.practise(draws, series.series))
        show.parts([part for part in parts if part not in of_kind(Table, parts)], notes)
    with st.expander("Who holds which tickets"):
        issued = step.tickets
        show.parts(
            [tickets_topic.tickets_table(issued), tickets_topic.holdings_table(issued)], notes
        )
    with st.expander("Check the draw without kepcore"):
        st.markdown("Save the ticket list as `tickets.json`, and run this Python beside it.")
        show.code(tickets_topic.recipe(step.tickets, step.seed), "program")
        st.markdown(
            "The fingerprint must be the one that was announced. The plan drawn is the one whose "
            "tickets, from `first` to `last`, include the ticket printed."
        )


def record(programme: Programme) -> None:
    """Every run, one run, one patient, or the board's report."""
    views: dict[str, Callable[[Programme], None]] = {
        "Every run": _every_run,
        "One run": _one_run,
        "One patient": _one_patient,
        "Report": _report,
    }
    chosen = remembered(st.segmented_control, "draw.record")(
        "Show", list(views), default="Every run", required=True, label_visibility="collapsed"
    )
    views[chosen](programme)


def _every_run(programme: Programme) -> None:
    show.parts(topic.overview(programme), topic.source(programme))
    _readmit(programme)
    task = partial(verify_programme, programme)
    job = jobs.run("verify-record", task, label="Verifying", button="Verify the record")
    if job.value:
        show.parts(verification_parts(job.value))


def _readmit(programme: Programme) -> None:
    ledger = programme.ledger
    people = sorted(ledger.withdrawn | ledger.withdrawn_altruists, key=natural_order)
    if not people and not ledger.failed:
        return
    panel = st.expander("Readmit someone, or allow a failed transplant again")
    with panel, st.form(f"draw.readmit.{programme.fingerprint}", border=False):
        left, right = st.columns(2)
        back = left.multiselect("Who comes back", people, placeholder="Nobody")
        allowed = right.multiselect(
            "Transplants to allow",
            sorted(ledger.failed),
            format_func=" → ".join,
            placeholder="None",
        )
        reason = st.text_input("Reason, for the record")
        if st.form_submit_button("Readmit from the next run"):
            act(partial(programme.readmit, back, allowed, reason=reason))


def _one_run(programme: Programme) -> None:
    labels = {f"Run {run.number}, {run.date}": run for run in reversed(programme.runs)}
    run = labels[remembered(st.selectbox, "draw.run")("Run", list(labels), width=300)]
    show.parts(topic.whole_run(programme, run), show.about(run.lottery, run.pool))
    with st.container(horizontal=True, vertical_alignment="center"):
        for number, step in enumerate(run.steps):
            label = f"Tickets: {topic.step_title(number).lower()}"
            content = partial(step.tickets.public_list, run.pool)
            show.download(label, content, f"run-{run.number}-tickets-{number}.json", quiet=True)
        key = partial(run.latest.tickets.key, run.pool)
        show.download(
            "Key (private)", lambda: csv_bytes(key()), f"run-{run.number}-key.csv", quiet=True
        )
        if run.latest.draw:
            content = partial(topic.plan_file, programme, run, ".html")
            show.download("Its plan", content, f"run-{run.number}-plan.html", quiet=True)
    if run.ending:
        _correct(programme, run)


def _correct(programme: Programme, run: Run) -> None:
    key = f"draw.correct.{run.number}.{programme.fingerprint}"
    with st.expander("Correct how this run ended"), st.form(key, border=False):
        marks = _marks(run, key)
        bridge_donors = bool(run.ending and run.ending.bridge_donors)
        if run.setbacks[-1].plan.chains:
            bridge_donors = st.toggle("The chains' last donors stay", bridge_donors)
        reason = st.text_input("Reason, for the record")
        if st.form_submit_button("Record the correction"):
            act(
                partial(
                    programme.correct,
                    run.number,
                    *marks,
                    bridge_donors=bridge_donors,
                    reason=reason,
                )
            )


def _one_patient(programme: Programme) -> None:
    pairs = sorted(
        {pair for run in programme.runs for pair in run.lottery.pairs}, key=natural_order
    )
    if pair := remembered(st.selectbox, "draw.pair")("Pair", pairs, width=300):
        notes = [f"Pair {pair}.", *topic.source(programme)]
        show.parts(topic.pair_history(programme.runs, pair), notes)


def _report(programme: Programme) -> None:
    runs = programme.runs
    with st.container(horizontal=True, vertical_alignment="bottom"):
        start = st.date_input("From", runs[0].date, format="YYYY-MM-DD", width=160)
        end = st.date_input("To", runs[-1].date, format="YYYY-MM-DD", width=160)
        content = partial(board.programme_report, programme, start, end)
        period = period_of(programme, start, end)
        show.download("Download the report", content, "programme-report.html")
    notes = board.notes(programme, period)
    page.notes(notes)
    for section in board.sections(programme, period):
        show.parts([Heading(section.title), *section.parts], [*topic.source(programme), *notes])
