"""Downloading the pool, saving and reopening the workspace, and the import's answers."""

import json
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from kepcore.formats import ReadOptions, export
from kepcore.formats.answers import answers_file, as_read, with_edits, with_saved
from kepcore.formats.catalogue import FORMATS
from kepcore.formats.workspace import FORMAT as WORKSPACE
from kepcore.formats.workspace import Workspace, workspace_bytes
from kepcore.model import InputError, Pool
from kepcore.model.words import listing
from kepcore.ui import page, show, state
from kepcore.ui.text import safe
from kepcore.ui.workspace import from_workspace, to_workspace


def export_panel(pool: Pool) -> None:
    """The pool in a format of the visitor's choice, beside the workspace."""
    stem = re.sub(r"[^\w-]+", "-", pool.name).strip("-")[:60] or "pool"
    _workspace_download(stem)
    st.divider()
    _pool_download(pool, stem)
    if answers := remembered_answers():
        st.divider()
        st.markdown("**Your answers and rulings**, to use with another computer's next upload")
        show.download("Download answers", partial(answers_file, answers), "answers.json")


def remember(answers: Mapping[str, Any] | None) -> None:
    """Keep the answers that the current pool was read with, for the next upload."""
    if answers:
        kept = {"answers": answers, "as_read": as_read(state.listed_pool()), "now": answers}
        state.session().files["answers"] = json.dumps(kept).encode()


def remembered_answers() -> dict[str, Any] | None:
    """The last upload's answers, with the cut-off and the rulings that were set by hand since."""
    files = state.session().files
    if "answers" not in files:
        return None
    kept = json.loads(files["answers"])
    if as_read(state.listed_pool())["pool"] == kept["as_read"]["pool"]:
        kept["now"] = with_edits(kept["answers"], kept["as_read"], state.listed_pool())
        files["answers"] = json.dumps(kept).encode()
    return dict(kept["now"])


def _pool_download(pool: Pool, stem: str) -> None:
    st.markdown("**The pool**, for a spreadsheet or another program")
    offered = {f.extensions[0]: f for f in FORMATS if f.write and f is not WORKSPACE}
    suffix = st.segmented_control(
        "Format",
        list(offered),
        default=".xlsx",
        required=True,
        format_func=lambda extension: offered[extension].name,
        label_visibility="collapsed",
        key="export.format",
        persist_state="session",
    )
    chosen = offered[suffix]
    try:
        lost = chosen.losses(pool)
    except InputError as error:
        page.problem(error)
        return
    st.caption(chosen.about + ("" if lost else " It holds everything about this pool."))
    if lost:
        st.warning("\n".join(f"- {safe(loss)}" for loss in lost))
    name = stem + suffix + ".zip" * bool(chosen.companions)
    show.download("Download pool", lambda: export(pool, name).files[name], name)


def _workspace_download(stem: str) -> None:
    results = replace(state.results())
    session = state.session()
    programme = session.programme if session.run_under(results.choices) else None
    held = {
        "lottery": results.lottery,
        "comparison": results.comparison,
        "programme's record": programme,
    }
    parts = ["pool", "policy", *(name for name in held if held[name])]
    st.markdown("**The workspace**, to carry on later")
    st.caption(
        f"One file with the {listing(parts, 9)}. Upload it to pick up where you left off. "
        "Like the pool, it holds every patient's details."
    )
    if session.programmes and not programme:
        st.warning("It holds no programme's record. Download that on the Draw page.")
    answers = remembered_answers()

    def content() -> bytes:
        workspace = to_workspace(results, programme)
        more = {"answers": answers} if answers else {}
        return workspace_bytes(replace(workspace, results={**workspace.results, **more}))

    show.download("Download workspace", content, f"{stem}.kepcore")


def restore_workspace(workspace: Workspace) -> None:
    """Make a saved workspace the visitor's. If any part is faulty, nothing changes."""
    results, programme = from_workspace(workspace)
    answers = workspace.results.get("answers")
    with_saved(ReadOptions(), answers)  # refuses faulty ones
    session = state.session()
    session.reopen(results)
    remember(answers)
    if programme:
        session.add(programme)
