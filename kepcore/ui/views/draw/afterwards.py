"""What became of the plan drawn: its failures, its repair and the next match run."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any
from uuid import uuid4

import streamlit as st

from kepcore.clinical.summary import describe
from kepcore.formats import ReadOptions, Source
from kepcore.formats.reading import Attempt, attempt
from kepcore.generate import MODELS, generate_pool
from kepcore.model import Packing, Pool
from kepcore.model.notes import NoteKind
from kepcore.model.words import listing, natural_order
from kepcore.programme.next_run import DAYS_BETWEEN_RUNS, advance
from kepcore.programme.repair import repair, setback_of
from kepcore.programme.tickets import Draw, issue_tickets
from kepcore.reports.tables import last_donors_table, plan_table
from kepcore.ui import jobs, page, show, state
from kepcore.ui.session import DrawRecord
from kepcore.ui.text import safe
from kepcore.ui.views.pool.sources import GENERATORS
from kepcore.ui.views.pool.upload_choices import UploadChoices as ReadChoices
from kepcore.ui.widgets import remembered, uploads

_NOBODY, _FILE, _GENERATED = "Nobody", "From a file", "Generated"
_UNKNOWN = {"ask": "Stop and ask", "incompatible": "Incompatible", "simulated": "Simulated"}
_FILES = "draw.arrivals"


@dataclass
class _Arrivals:
    """The files of newcomers, with the answers to their questions."""

    sources: tuple[Source, ...] = ()
    old_pairs: tuple[str, ...] = ()
    serial: str = field(default_factory=lambda: uuid4().hex)
    tried: Attempt | None = None

    def read(self, options: ReadOptions) -> None:
        self.tried = attempt(self.sources, options, self.old_pairs)


def afterwards(record: DrawRecord, drawn: Draw) -> None:
    """Mark what went wrong, and then either repair the plan or close the run."""
    pool, lottery = record.choices.pool, record.tickets.lottery
    failed, withdrawn = _marks(record, drawn.packing)
    happened = pool, lottery, drawn.seed, failed, withdrawn
    setback = setback_of(*happened)
    if failed or withdrawn:
        st.markdown(f"**{setback.describe()}**")
    with st.container(border=True):
        st.markdown(
            "**Repair the plan.** Intact exchanges are kept, and so is a chain up to its break. "
            "Everyone else enters a new lottery, with its own tickets and draw."
        )
        if failed or withdrawn:
            _repair(record, happened)
        else:
            st.caption("Mark a failure or a withdrawal above first.")
    with st.container(border=True):
        st.markdown(
            "**Close this run, and start the next.** The transplanted leave with their donors, "
            "and failed transplants stay ruled out."
        )
        _next_run(record, happened, setback.kept)


def _marks(record: DrawRecord, plan: Packing) -> tuple[list[tuple[str, str]], list[str]]:
    pool, key = record.choices.pool, f"draw.{record.tickets.fingerprint[:12]}"
    table = plan_table(pool, plan)
    titles = dict(zip(table.column("Gives to patient"), table.column("Exchange"), strict=True))
    follows = record.tickets.lottery.follows
    gone = {who for each in follows for who in (*each.withdrawn, *each.withdrawn_altruists)}
    left, right = st.columns([3, 2])
    failed = remembered(left.multiselect, f"{key}.failed")(
        "Transplants that failed",
        list(map(str, titles)),
        format_func=lambda pair: f"{plan.donors[pair]} → {pair} ({titles[pair]})",
        placeholder="None",
        wrap=True,
    )
    withdrawn = remembered(right.multiselect, f"{key}.withdrawn")(
        "Pairs and altruists who withdrew",
        sorted({*pool.pairs, *pool.altruists} - gone, key=natural_order),
        placeholder="None",
        wrap=True,
    )
    return [(plan.donors[pair], pair) for pair in failed], withdrawn


def _repair(record: DrawRecord, happened: tuple[Any, ...]) -> None:
    cautious = remembered(st.toggle, "draw.cautious")(
        "Cautious: rematch only among the people of each broken exchange"
    )
    task = partial(repair, *happened, cautious=cautious)
    run = jobs.run("repair", task, label="Repairing", button="Repair the plan")
    if run.value and (run.finished or st.button("Use this unfinished repair")):
        state.session().jobs.pop("repair")  # or discarding the repair would bring it back
        state.session().publish(
            DrawRecord(record.choices, issue_tickets(run.value), earlier=record)
        )
        st.rerun()


def _next_run(record: DrawRecord, happened: tuple[Any, ...], done: Packing) -> None:
    pool, options = record.choices.pool, dict[str, Any]()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        options["days"] = remembered(st.number_input, "draw.days")(
            "Days until the next run", 0, 3650, DAYS_BETWEEN_RUNS, width=200
        )
        source = remembered(st.segmented_control, "draw.joining")(
            "Who joins", [_NOBODY, _FILE, _GENERATED], default=_NOBODY, required=True
        )
    if source != _NOBODY:
        options |= _from_file(pool) if source == _FILE else _generated(pool)
    if done.chains:
        options["bridge_donors"] = stay = remembered(st.toggle, "draw.bridges")(
            "Keep the chains' last donors as bridge donors"
        )
        table = last_donors_table(pool, done, "The next run" if stay else "The waiting list")
        show.table(table, "last-donors", caveats=show.about(record.tickets.lottery, pool))
    if source != _NOBODY and "add" not in options:
        return
    task = partial(advance, *happened, **options)
    if following := jobs.run("advance", task, label="Making the next pool").value:
        news = [note for note in following.notes if note not in pool.notes]
        lines = (f"- {safe(line)}" for line in (*news, describe(following)[0]))
        st.markdown("\n".join(["The next run would start like this:", *lines]))
        if st.button("Start the next run", icon=":material/skip_next:"):
            session, chosen = state.session(), record.choices.on(following, edited=False)
            session.load(replace(chosen, rules=record.choices.on(following, edited=True).rules))
            session.uploads.pop(_FILES, None)
            session.widgets.pop("draw.joining", None)
            page.go("lottery")


def _from_file(pool: Pool) -> dict[str, Any]:
    sources = uploads(_FILES, "The newcomers, in any format of the Pool page", several=True)
    if not sources:
        return {}
    arrivals = state.local(_Arrivals)
    if (arrivals.sources, arrivals.old_pairs) != (sources, pool.pairs):
        arrivals = state.session().views[_Arrivals] = _Arrivals(sources, pool.pairs)
        arrivals.read(ReadOptions())
    if (tried := arrivals.tried) is None:
        return {}
    choices = ReadChoices(tried.log, arrivals.serial, arrivals.read)
    if tried.error:
        page.problem(tried.error)
    elif tried.found is None:
        choices.open_questions(listing([source.name for source in sources]))
    choices.corrections(expanded=bool(tried.error))
    if tried.found is None:
        return {}
    found = tried.found if isinstance(tried.found, Pool) else tried.found.pool
    page.notes(note for note in found.notes if note.kind is not NoteKind.REMARK)
    unknown = remembered(st.selectbox, "draw.unknown")(
        "Matches between old and new people that nothing can tell",
        list(_UNKNOWN),
        format_func=_UNKNOWN.__getitem__,
        width=400,
    )
    return {"add": found, "unknown": None if unknown == "ask" else unknown}


def _generated(pool: Pool) -> dict[str, Any]:
    with st.container(horizontal=True):
        model = remembered(st.selectbox, "draw.model")(
            "Generator", list(MODELS), format_func=GENERATORS.__getitem__, width=240
        )
        pairs = remembered(st.number_input, "draw.pairs")("New pairs", 1, 1000, 20, width=160)
        altruists = remembered(st.number_input, "draw.altruists")(
            "New altruists", 0, 100, 1, width=160
        )
    st.caption("These people are made up, and their matches with the others are simulated.")
    seed = int(pool.fingerprint[:6], 16)  # other people in every run
    return {"add": generate_pool(model, pairs, altruists, seed), "unknown": "simulated"}
