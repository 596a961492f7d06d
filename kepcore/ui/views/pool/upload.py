"""Uploading a pool or a workspace: the review of its doubts, and the account of what was read."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from typing import Any
from uuid import uuid4

import pandas as pd
import streamlit as st

from kepcore.formats import ReadOptions, Source, spreadsheets
from kepcore.formats.answers import answers_of, holds_answers, with_saved
from kepcore.formats.catalogue import format_names
from kepcore.formats.gather import may_belong_together, recognise
from kepcore.formats.import_log import Preview, Question
from kepcore.formats.reading import Attempt, attempt
from kepcore.formats.tables.mapping import IDS, KINDS, ROLES, letter, roles_of
from kepcore.formats.workspace import Workspace
from kepcore.model import InputError, Pool
from kepcore.model.notes import Note, NoteKind
from kepcore.model.words import count, listing
from kepcore.ui import jobs, page, show, state, widgets
from kepcore.ui.export import remember, remembered_answers, restore_workspace
from kepcore.ui.text import safe

_QUICK_BYTES = 60_000  # read at once, without waiting for a worker
_MOST_ASKED = 100  # on one screen
_MARKED = "background-color: rgba(255, 180, 0, 0.35)"
_READ_AS = "font-style: italic; background-color: rgba(128, 128, 128, 0.15)"


@dataclass
class _Import:
    """
    The files last uploaded. The uploader is emptied, so that the next upload replaces them.

    Parameters
    ----------
    pool
        The visitor's pool as this import left it. Once that changes, the import is forgotten.
    earlier
        The upload before this one, which may belong with it.
    serial
        Differs from upload to upload, so that no widget's value carries over.
    """

    sources: tuple[Source, ...]
    pool: Pool
    options: ReadOptions
    earlier: "_Import | None" = None
    serial: str = field(default_factory=lambda: uuid4().hex)
    tried: Attempt | None = None

    @property
    def names(self) -> str:
        return listing([source.name for source in self.sources])

    def answer(self, answers: Iterable[tuple[Question, object]]) -> None:
        """Read the files again, with these further answers."""
        options = self.tried.log.options if self.tried else self.options
        for question, answer in answers:
            if question.option == "file":  # another file has other sheets and columns
                options = replace(options, sheets={}, columns={})
            if answer is not None:
                try:
                    options = options.with_answer(question.option, question.about, answer)
                except InputError as error:  # such as a cut-off of 0; the question stays open
                    st.toast(safe(str(error)))
        self.options = options
        self.tried = None


@dataclass
class _Upload:
    """The import on show, which outlasts a reload."""

    current: _Import | None = None


def _current() -> _Import | None:
    upload = state.local(_Upload)
    if upload.current is not None and upload.current.pool is not state.listed_pool():
        upload.current = None
    return upload.current


def upload_panel() -> None:
    """The uploader, and what came of it. The pool changes only when files are read in full."""
    current = _current()
    uploader = f"upload.files.{current.serial if current else ''}"
    st.file_uploader(
        "A spreadsheet of pairs, a benchmark file or a saved workspace. Drop a laboratory's "
        "export with it.",
        accept_multiple_files=True,
        key=uploader,
        on_change=_take_files,
        args=(uploader, current),
        help=f"Recognised by content, compressed or not: {format_names()}.",
    )
    if current is not None and current.tried is None:
        _read(current)
    elif current is not None and current.tried is not None:
        if current.tried.found is None:
            page.problem(f"{current.tried.error}\nThe pool that was loaded before is still in use.")
        else:
            _account(current, current.tried.found)
        with st.container(horizontal=True):
            _other_ways(current)
        _corrections(current, current.tried)
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption("Starting from scratch? Fill in the template:", width="content")
        show.download(
            "Excel template", spreadsheets.excel_template, "pool-template.xlsx", quiet=True
        )
        show.download("CSV template", spreadsheets.csv_template, "pool-template.csv", quiet=True)


def _take_files(uploader: str, earlier: _Import | None) -> None:
    if files := st.session_state[uploader]:
        sources = tuple(Source(file.name, file.getvalue()) for file in files)
        _begin(sources, earlier and replace(earlier, earlier=None))


def _begin(
    sources: tuple[Source, ...], earlier: _Import | None = None, afresh: bool = False
) -> None:
    jobs.stop("upload")
    are_tables = all(recognise(each) in (spreadsheets.EXCEL, spreadsheets.CSV) for each in sources)
    remembers = are_tables and not afresh and not any(map(holds_answers, sources))
    options = with_saved(
        ReadOptions(used=tuple(state.policy().columns)), remembered_answers() if remembers else None
    )
    state.local(_Upload).current = _Import(sources, state.listed_pool(), options, earlier)


def _read(current: _Import) -> None:
    task = partial(attempt, current.sources, current.options)
    if sum(len(source.data) for source in current.sources) <= _QUICK_BYTES:
        tried: Attempt | None = task()
    else:
        tried = jobs.run("upload", task, label=f"Reading {current.names}").value
    if tried is None:
        return
    if isinstance(tried.found, Pool):
        state.set_pool(tried.found)
        state.session().uploads["export"] = current.sources  # read again for a run's own date
        if tried.log.previews:
            remember(answers_of(tried.log))
    elif tried.found is not None:
        try:
            restore_workspace(tried.found)
        except InputError as error:
            tried = Attempt(tried.log, error=f"{current.names}: {error}")
    current.tried = tried
    current.pool = state.listed_pool()
    st.rerun()


def _other_ways(current: _Import) -> None:
    earlier = current.earlier
    if earlier and _may_join(earlier.sources, current.sources):
        st.button(
            f"Read it together with {safe(earlier.names)}",
            on_click=_begin,
            args=(earlier.sources + current.sources,),
            icon=":material/library_add:",
        )
    if current.options.seen or current.options.rulings:
        st.button(
            "Read it without my earlier answers",
            on_click=partial(_begin, current.sources, afresh=True),
            type="tertiary",
            icon=":material/restart_alt:",
        )


def _may_join(some: tuple[Source, ...], others: tuple[Source, ...]) -> bool:
    only_answers = all(map(holds_answers, some)) != all(map(holds_answers, others))
    return only_answers or may_belong_together(some, others)


def _account(current: _Import, read: Pool | Workspace) -> None:
    if isinstance(read, Workspace):
        parts = ["pool", "policy", "lottery"] if read.lottery else ["pool", "policy"]
        parts += [name for name in ("comparison", "programme", "answers") if name in read.results]
        first = f"Reopened the workspace with its {listing(parts, 9)}."
        rest = []
    else:
        first, *rest = (note for note in read.notes if note.kind is not NoteKind.UNCONFIRMED)
    summary = f"**{safe(current.names)}** · {safe(first)}"
    # People who lost every transplant change the chances, so that must not look like success.
    if lost := [note for note in rest if note.kind is NoteKind.LEFT_OUT and note.ids]:
        advice = "Correct these in the file, or on the Edit tab, before you rely on the chances:"
        st.warning(f"{summary} {advice}\n{_bullets(lost)}", icon=":material/warning:")
    else:
        st.success(summary, icon=":material/check_circle:")
    if others := [note for note in rest if note not in lost]:
        st.markdown(_bullets(others))


def _bullets(notes: Sequence[Note]) -> str:
    lines = []
    for note in notes:
        label, colon, text = note.partition(": ")
        labelled = colon and note.kind in (NoteKind.ASSUMED, NoteKind.LEFT_OUT)
        lines.append(f"- **{safe(label)}:** {safe(text)}" if labelled else f"- {safe(note)}")
    return "\n".join(lines)


def is_under_review() -> bool:
    """Whether the last upload has questions that are still open."""
    current = _current()
    tried = current and current.tried
    return bool(tried and tried.found is None and not tried.error)


def review() -> None:
    """One screen with the sheets as they were read, and every doubt marked and put to the user."""
    current = _current()
    assert current is not None
    assert current.tried is not None
    log = current.tried.log
    questions = log.open_questions[:_MOST_ASKED]
    size = "One thing" if len(log.open_questions) == 1 else count(len(log.open_questions), "thing")
    page.headline(
        f"{size} to check in {current.names}.",
        "Your answers are remembered, so next month's file asks only about what has changed.",
    )
    in_doubt = {spot.table for question in questions for spot in question.spots}
    for preview in [each for each in log.previews if each.name in in_doubt] or log.previews[:1]:
        _sheet(preview, questions)
    with st.form(
        f"upload.{current.serial}.{hash(str(questions))}", border=False, enter_to_submit=False
    ):
        given = [_doubt(current, number, each) for number, each in enumerate(questions, 1)]
        with st.container(horizontal=True, vertical_alignment="center", key="review-buttons"):
            confirmed = st.form_submit_button("Confirm", type="primary")
            dismissed = any(
                q.harmless and not q.suggested for q in questions
            ) and st.form_submit_button("Confirm, and treat the unanswered as harmless")
    if dismissed:
        given = [answer or each.harmless for answer, each in zip(given, questions, strict=True)]
    if confirmed or dismissed:
        if unanswered := given.count(None):
            st.toast(f"{count(unanswered, 'question needs', 'questions need')} an answer.")
        current.answer(zip(questions, given, strict=True))
        st.rerun()
    with st.container(horizontal=True, vertical_alignment="center"):
        if st.button("Cancel the upload", type="tertiary", icon=":material/close:"):
            state.local(_Upload).current = None
            st.rerun()
        _other_ways(current)
    _corrections(current, current.tried)


def _doubt(current: _Import, number: int, question: Question) -> object:
    with st.container(border=True):
        text, control = st.columns([3, 2], vertical_alignment="center")
        with text.container(gap=None):
            st.markdown(f":orange-badge[{number}] {safe(question.text)}")
            cells = "; ".join(cell[:100] for cell in question.sample)
            st.caption(safe(" · ".join(filter(None, [question.place, cells]))))
        with control:
            key = f"upload.{current.serial}.ask.{question.option}.{question.about}"
            return _control(question, question.suggested, key=key, label_visibility="collapsed")


def _control(question: Question, shown: str | None, **binding: Any) -> object:
    """The widget that answers a question."""
    label = safe(question.text)
    if "label_visibility" in binding:  # then it is only read aloud, as it stands
        label = re.sub(r"[^\w ]", "", question.text)
    if not question.choices and not question.typed:
        return st.number_input(label, value=float(shown) if shown else None, format="%g", **binding)
    titles = dict(question.choices)
    if question.suggested in titles:
        titles[question.suggested] += " (suggested)"
    if shown:
        titles.setdefault(shown, shown)  # an answer that was typed
    typed = question.typed.lower().replace("ids", "donors").replace("-", " ")
    return st.selectbox(
        label,
        titles,
        list(titles).index(shown) if shown else None,
        lambda choice: titles.get(choice, choice),
        placeholder=f"Choose, or type {typed}" if typed else "Choose",
        accept_new_options=bool(typed),
        **binding,
    )


def _sheet(preview: Preview, questions: Sequence[Question] = ()) -> None:
    """A table as it was read. What is in doubt comes first, and bears its questions' numbers."""
    marks: dict[tuple[int | None, int | None], list[int]] = defaultdict(list)
    for number, question in enumerate(questions, 1):
        for table, row, column in question.spots:
            if table == preview.name:
                marks[row, column].append(number)
    width = len(preview.headings)
    cells = {
        n: [*row, *[""] * width][:width]
        for n, row in zip(preview.numbers, preview.rows, strict=True)
    }
    columns = [
        c for c in range(width) if preview.headings[c] or any(row[c] for row in cells.values())
    ]
    named = [c for c, role in enumerate(preview.roles) if role in IDS]
    in_doubt = {column for _, column in marks}
    columns.sort(key=lambda column: bool(marks) and column not in {*named, *in_doubt})
    doubts: dict[int | None, set[int]] = defaultdict(set)
    for (row, column), numbers in marks.items():
        if row is not None or column is not None:
            doubts[row].update(numbers)

    def badge(row: int | None) -> str:
        return ", ".join(map(str, sorted(doubts.get(row, ()))))

    def style(row: int | None, column: int) -> str:
        if (row, column) in marks or (row and ((row, None) in marks or (None, column) in marks)):
            return _MARKED
        return "" if row else _READ_AS

    order: list[int | None] = [*sorted(cells, key=lambda row: row not in doubts)]
    lines = [[badge(row), str(row), *(cells[row][c] for c in columns)] for row in order if row]
    if preview.roles:
        roles = [_read_as(preview.roles[c], (None, c) in marks) for c in columns]
        lines.insert(0, [badge(None), "Read as", *roles])
        order.insert(0, None)
    titles = [
        "Doubt",
        "Row",
        *(f"{letter(c)} · {preview.headings[c]}".strip(" ·") for c in columns),
    ]
    styles = [
        [_MARKED if badge(row) else "", "", *(style(row, c) for c in columns)] for row in order
    ]
    frame = pd.DataFrame(lines, columns=titles)
    shown = f"{len(cells):,} of " if len(cells) < preview.size else ""
    about = (
        f"{preview.name} · {KINDS[preview.kind].partition(':')[0]}"
        if preview.kind != "skip"
        else preview.name
    )
    with st.container(gap=None):
        first = ", with what is in doubt first" if doubts else ""
        st.caption(safe(f"{about} · {shown}{count(preview.size, 'row')}{first}"))
        st.dataframe(
            frame.style.apply(lambda _: pd.DataFrame(styles, columns=titles), axis=None),
            hide_index=True,
            height=min(28 * len(lines) + 38, 262),
            row_height=28,
            column_order=titles if doubts else titles[1:],
            column_config={title: {"pinned": True, "width": 64} for title in titles[:2]},
        )


def _read_as(role: str, is_in_doubt: bool) -> str:
    unused = {"extra": "Kept", "skip": "Left out", "remarks": "Remarks"}
    return "?" if is_in_doubt else unused.get(role, ROLES[role].title)


def _corrections(current: _Import, tried: Attempt) -> None:
    """Everything that was decided, by a rule or by the user, and can be changed."""
    log = tried.log
    answered = [q for q in log.questions.values() if q.answer is not None and q.option != "sheets"]
    if not (answered or log.previews):
        return
    title = "Check or correct how it was read"
    with st.expander(title, expanded=bool(tried.error), icon=":material/table_edit:"):
        for question in answered[:_MOST_ASKED]:
            placed = replace(question, text=f"{question.text} {question.place}", suggested=None)
            bound = _bound(current, question.option, question.about, question.answer)
            _control(placed, question.answer, **bound)
        with st.container(horizontal=True, gap="large"):
            _settings(current, tried)
        previews = {preview.name: preview for preview in log.previews}
        name = next(iter(previews), None)
        if len(previews) > 1:
            name = widgets.remembered(st.selectbox, "upload.table")("Table", previews, width=320)
        if name is not None:
            _table(current, previews[name])


def _bound(current: _Import, option: str, about: str, shown: object) -> dict[str, Any]:
    """A widget's key and callback. The key holds the value, which other answers can change."""
    key = f"upload.{current.serial}.{option}.{about}.{shown}"
    question = Question(option, "", {}, about=about)
    return {"key": key, "on_change": lambda: current.answer([(question, st.session_state[key])])}


def _settings(current: _Import, tried: Attempt) -> None:
    log = tried.log
    if log.maybe_altruists:
        st.multiselect(
            "These ids have a donor but show no patient. Which are altruists?",
            log.maybe_altruists,
            log.altruists,
            placeholder="None: all are pairs",
            width=420,
            **_bound(current, "altruists", "", log.altruists),
        )
    if log.dated:
        st.date_input(
            "Count waiting times up to",
            log.options.as_of or date.today(),
            min_value=date(1950, 1, 1),
            max_value=date(2200, 1, 1),
            width=200,
            **_bound(current, "as_of", "", ""),
        )
    if log.seeded:
        label = "Seed of the simulated crossmatches"
        st.number_input(
            label, 0, value=log.options.seed, width=240, **_bound(current, "seed", "", "")
        )


def _table(current: _Import, preview: Preview) -> None:
    bound = _bound(current, "sheets", preview.name, preview.kind)
    st.selectbox(
        "This table is",
        KINDS,
        list(KINDS).index(preview.kind),
        KINDS.__getitem__,
        width=320,
        **bound,
    )
    _sheet(preview)
    roles = roles_of(preview.kind)
    with st.container(horizontal=True):
        for column, role in enumerate(preview.roles):
            heading = preview.headings[column][:34]
            if heading or any(any(row[column : column + 1]) for row in preview.rows):
                st.selectbox(
                    f"{letter(column)} · {safe(heading)}"
                    if heading
                    else f"Column {letter(column)}",
                    roles,
                    roles.index(role if role in roles else "skip"),
                    lambda name: ROLES[name].title,
                    width=220,
                    **_bound(current, "columns", preview.keys[column], role),
                )
