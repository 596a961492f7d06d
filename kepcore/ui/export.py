"""Downloading the pool, and saving and reopening the whole workspace."""

import re
from dataclasses import replace
from functools import partial

import streamlit as st

from kepcore.formats import export
from kepcore.formats.workspace import Workspace, workspace_bytes
from kepcore.formats.writing import FORMATS, losses
from kepcore.model import InputError, Pool
from kepcore.model.words import listing
from kepcore.ui import page, show, state
from kepcore.ui.text import safe
from kepcore.ui.workspace import from_workspace, to_workspace

_ABOUT = {
    ".xlsx": "A sheet of pairs and a sheet of possible transplants, to edit and upload again.",
    ".csv": "One table, with a row for each possible transplant.",
    ".json": "Schema 1, which the UK programme's tools and many research codes read.",
    ".wmd": "A .wmd file and its .dat, in one zip.",
    ".graphml": "For networkx, Gephi and other graph tools.",
}


def export_panel(pool: Pool) -> None:
    """The pool in a format of the visitor's choice, beside the workspace."""
    stem = re.sub(r"[^\w-]+", "-", pool.name).strip("-")[:60] or "pool"
    left, right = st.columns(2, border=True)
    with left:
        _pool_download(pool, stem)
    with right:
        _workspace_download(stem)


def _pool_download(pool: Pool, stem: str) -> None:
    st.markdown("**The pool**, for a spreadsheet or another program")
    suffix = st.segmented_control(
        "Format",
        list(_ABOUT),
        default=".xlsx",
        required=True,
        format_func=FORMATS.__getitem__,
        label_visibility="collapsed",
        key="export.format",
        persist_state="session",
    )
    try:
        lost = losses(pool, suffix)
    except InputError as error:
        page.problem(error)
        return
    st.caption(_ABOUT[suffix] + ("" if lost else " It holds everything about this pool."))
    if lost:
        st.warning("\n".join(f"- {safe(loss)}" for loss in lost))
    name = stem + suffix + ".zip" * (suffix == ".wmd")
    show.download("Download pool", lambda: export(pool, name).files[name], name)


def _workspace_download(stem: str) -> None:
    results = replace(state.results())
    records = [r for r in state.session().records if r.choices == results.choices]
    record = records[-1] if records else None
    held = {
        "priorities": results.choices.priorities,
        "floors": results.choices.floors,
        "lottery": results.lottery or record,
        "comparison": results.comparison,
        "published tickets": record,
        "draw": record and record.draw,
    }
    parts = ["pool", "rules", "objective", *(name for name in held if held[name])]
    st.markdown("**The workspace**, to carry on later")
    st.caption(
        f"One file with the {listing(parts, 9)}. Upload it to pick up where you left off. "
        "Like the pool, it holds every patient's details."
    )
    if state.session().records and not record:
        st.warning("Your published tickets are for other choices. Save them on the Draw page.")
    content = partial(to_workspace, results, record)
    show.download("Download workspace", lambda: workspace_bytes(content()), f"{stem}.kepcore")


def restore_workspace(workspace: Workspace) -> None:
    """Make a saved workspace the visitor's. If any part is faulty, nothing changes."""
    results, record = from_workspace(workspace)
    session = state.session()
    session.load(results.choices)
    session.cached.append(results)
    if record:
        session.publish(record)
