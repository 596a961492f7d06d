"""Uploading a pool or a workspace, with the account of what was read."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from uuid import uuid4

import streamlit as st

from kepcore.formats import ReadOptions, Source
from kepcore.formats.answers import answers_file, answers_of, holds_answers
from kepcore.formats.catalogue import format_names
from kepcore.formats.gather import may_belong_together
from kepcore.formats.reading import Attempt, attempt
from kepcore.formats.spreadsheets import csv_template, excel_template
from kepcore.formats.workspace import Workspace
from kepcore.model import InputError, Pool
from kepcore.model.notes import Note, NoteKind
from kepcore.model.words import listing
from kepcore.ui import jobs, page, show, state
from kepcore.ui.export import restore_workspace
from kepcore.ui.text import safe
from kepcore.ui.views.pool.upload_choices import UploadChoices

_QUICK_BYTES = 60_000  # read at once, without waiting for a worker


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
    """

    sources: tuple[Source, ...]
    pool: Pool
    earlier: "_Import | None" = None
    serial: str = field(default_factory=lambda: uuid4().hex)
    options: ReadOptions = field(default_factory=ReadOptions)
    tried: Attempt | None = None

    @property
    def names(self) -> str:
        return listing([source.name for source in self.sources])

    def change(self, options: ReadOptions) -> None:
        self.options, self.tried = options, None


@dataclass
class _Upload:
    """The import on show, which outlasts a reload."""

    current: _Import | None = None


def upload_panel() -> None:
    """The whole import. The visitor's pool changes only when the files have been read in full."""
    upload = state.local(_Upload)
    if upload.current is not None and upload.current.pool is not state.pool():
        upload.current = None
    current = upload.current
    uploader = f"upload.files.{current.serial if current else ''}"
    st.file_uploader(
        "A spreadsheet of pairs, a benchmark file or a saved workspace. Drop a laboratory's "
        "export or your saved answers with it.",
        accept_multiple_files=True,
        key=uploader,
        on_change=_take_files,
        args=(uploader, current),
        help=f"Recognised by content, compressed or not: {format_names()}.",
    )
    if current is not None:
        _show(current)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption("Starting from scratch? Fill in the template:", width="content")
        show.download("Excel template", excel_template, "pool-template.xlsx", quiet=True)
        show.download("CSV template", csv_template, "pool-template.csv", quiet=True)


def _take_files(uploader: str, earlier: _Import | None) -> None:
    if files := st.session_state[uploader]:
        sources = tuple(Source(file.name, file.getvalue()) for file in files)
        _begin(sources, earlier and replace(earlier, earlier=None))


def _begin(sources: tuple[Source, ...], earlier: _Import | None = None) -> None:
    jobs.stop("upload")
    state.local(_Upload).current = _Import(sources, state.pool(), earlier)


def _show(current: _Import) -> None:
    if current.tried is None:
        task = partial(attempt, current.sources, current.options)
        if sum(len(source.data) for source in current.sources) <= _QUICK_BYTES:
            current.tried = task()
        else:
            current.tried = jobs.run("upload", task, label=f"Reading {current.names}").value
        if current.tried is None:
            return
        _use(current)
        st.rerun()
    tried = current.tried
    choices = UploadChoices(tried.log, current.serial, current.change)
    if tried.error:
        page.problem(f"{tried.error}\nThe pool that was loaded before is still in use.")
    elif tried.found is None:
        choices.open_questions(current.names)
    else:
        _summary(current, tried.found)
    with st.container(horizontal=True, vertical_alignment="center"):
        if (earlier := current.earlier) and _may_join(earlier.sources, current.sources):
            st.button(
                f"Read it together with {safe(earlier.names)}",
                on_click=_begin,
                args=(earlier.sources + current.sources,),
                icon=":material/library_add:",
            )
        if isinstance(tried.found, Pool):
            saved = partial(answers_file, answers_of(tried.log))
            show.download("Save these answers for next time", saved, "answers.json", quiet=True)
    choices.corrections(expanded=bool(tried.error))


def _may_join(some: tuple[Source, ...], others: tuple[Source, ...]) -> bool:
    only_answers = all(map(holds_answers, some)) != all(map(holds_answers, others))
    return only_answers or may_belong_together(some, others)


def _use(current: _Import) -> None:
    found = current.tried.found if current.tried else None
    if isinstance(found, Pool):
        state.set_pool(found)
    elif current.tried and found is not None:
        try:
            restore_workspace(found)
        except InputError as error:
            current.tried = Attempt(current.tried.log, error=f"{current.names}: {error}")
    current.pool = state.pool()


def _summary(current: _Import, found: Pool | Workspace) -> None:
    if isinstance(found, Workspace):
        parts = ["pool", "rules", "objective", *["lottery"] * bool(found.lottery), *found.results]
        first, rest = f"Reopened the workspace with its {listing(parts, 9)}.", []
    else:
        first, *rest = (note for note in found.notes if note.kind is not NoteKind.UNCONFIRMED)
    read = f"**{safe(current.names)}** · {safe(first)}"
    # People who lost every transplant change the chances, so that must not look like success.
    if lost := [note for note in rest if note.kind is NoteKind.LEFT_OUT and note.ids]:
        advice = "Correct these in the file, or on the Edit tab, before you rely on the chances:"
        st.warning(f"{read} {advice}\n{_bullets(lost)}", icon=":material/warning:")
    else:
        st.success(read, icon=":material/check_circle:")
    if others := [note for note in rest if note not in lost]:
        st.markdown(_bullets(others))


def _bullets(notes: Sequence[Note]) -> str:
    lines = []
    for note in notes:
        label, colon, text = note.partition(": ")
        labelled = colon and note.kind in (NoteKind.ASSUMED, NoteKind.LEFT_OUT)
        lines.append(f"- **{safe(label)}:** {safe(text)}" if labelled else f"- {safe(note)}")
    return "\n".join(lines)
