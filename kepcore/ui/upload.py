"""Uploading a pool or a workspace, with the account of what was read."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import streamlit as st

from kepcore.formats import ReadOptions, Source
from kepcore.formats.reading import Attempt, attempt
from kepcore.formats.tables.template import csv_template, excel_template
from kepcore.formats.workspace import Workspace
from kepcore.model import InputError, Pool
from kepcore.model.words import listing
from kepcore.ui import jobs, page, show, state
from kepcore.ui.export import restore_workspace
from kepcore.ui.text import safe
from kepcore.ui.upload_choices import Choices

_KEY, _UPLOADER = "upload.import", "upload.files"
_QUICK_BYTES = 60_000  # read at once, without waiting for a worker


@dataclass
class _Import:
    """The files last uploaded. They outlive the uploader, which empties on a change of page."""

    sources: tuple[Source, ...]
    serial: str
    options: ReadOptions = field(default_factory=ReadOptions)
    tried: Attempt | None = None
    pool_after: Pool | None = None

    def change(self, **changes: Any) -> None:
        self.options, self.tried = replace(self.options, **changes), None


def upload_panel() -> None:
    """The whole import. The visitor's pool changes only when the files have been read in full."""
    files = st.file_uploader(
        "A spreadsheet of pairs, a list or matrix of compatibilities, a benchmark file or a saved "
        "workspace. Drop files that belong together at the same time.",
        accept_multiple_files=True,
        key=_UPLOADER,
        on_change=_take_files,
        help="Recognised by content: Excel, ODS, CSV and TSV; UK JSON, XML and YAML; PrefLib; "
        "Trimble, Porto and Canadian instances; KPDGUI; GraphML; and any of them compressed.",
    )
    current: _Import | None = st.session_state.get(_KEY)
    if current and not files and current.tried and current.pool_after is not state.pool():
        current = st.session_state[_KEY] = None  # the visitor has moved on to another pool
    if current is not None:
        _show(current)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption("No file yet? Fill in the template:", width="content")
        show.download("Excel template", excel_template, "pool-template.xlsx", quiet=True)
        show.download("CSV template", csv_template, "pool-template.csv", quiet=True)


def _take_files() -> None:
    files = st.session_state[_UPLOADER]
    sources = tuple(Source(file.name, file.getvalue()) for file in files)
    serial = "".join(file.file_id for file in files)
    st.session_state[_KEY] = _Import(sources, serial) if files else None
    jobs.stop("upload")


def _show(current: _Import) -> None:
    if current.tried is None:
        task = partial(attempt, current.sources, current.options)
        if sum(len(source.data) for source in current.sources) <= _QUICK_BYTES:
            current.tried = task()
        else:
            current.tried = jobs.run("upload", task, label="Reading the pool").value
        if current.tried is None:
            return
        _use(current)
        st.rerun()
    tried = current.tried
    choices = Choices(tried.account, current.serial, current.change)
    if tried.error:
        page.problem(f"{tried.error}\nThe pool that was loaded before is still in use.")
    elif tried.found is None:
        choices.open_question()
    elif current.pool_after is not state.pool():
        st.button("Use these files again", on_click=_use, args=(current,), icon=":material/replay:")
    else:
        _account(current, tried.found)
    choices.corrections(expanded=bool(tried.error))


def _use(current: _Import) -> None:
    found = current.tried.found if current.tried else None
    if isinstance(found, Pool):
        state.set_pool(found)
    elif current.tried and found is not None:
        try:
            restore_workspace(found)
        except InputError as error:
            current.tried = Attempt(
                current.tried.account, error=f"{current.sources[0].name}: {error}"
            )
    current.pool_after = state.pool()


def _account(current: _Import, found: Pool | Workspace) -> None:
    names = listing([source.name for source in current.sources])
    if isinstance(found, Workspace):
        parts = ["pool", "rules", "objective", *["lottery"] * bool(found.lottery), *found.results]
        first, rest = f"Reopened the workspace with its {listing(parts, 9)}.", []
    else:
        first, *rest = found.notes
    st.success(f"**{safe(names)}** · {safe(first)}", icon=":material/check_circle:")
    lines = []
    for note in rest:
        label, _, text = note.partition(": ")
        labelled = label in ("Assumed", "Left out")
        lines.append(f"- **{label}:** {safe(text)}" if labelled else f"- {safe(note)}")
    if lines:
        st.markdown("\n".join(lines))
