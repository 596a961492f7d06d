"""Downloading the pool, and saving and reopening the whole workspace."""

import re
from functools import partial
from typing import Any

import streamlit as st

from kepcore.formats import export
from kepcore.formats.import_log import at
from kepcore.formats.workspace import Workspace, workspace_bytes
from kepcore.formats.writing import FORMATS, losses
from kepcore.model import InputError, Pool
from kepcore.model.words import listing
from kepcore.ui import page, show, state
from kepcore.ui.text import safe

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
    choices = state.choices()
    kept = {name: result for name, result in state.all_kept().items() if result is not None}
    if "draw" in kept and kept["draw"].tickets.lottery != kept.get("lottery"):
        del kept["draw"]  # made from a stopped lottery that has since finished
    parts = ["pool", "rules", "objective"]
    parts += [name for name in ("priorities", "floors") if getattr(choices, name)]
    parts += [name for name in ("lottery", "comparison", "draw") if name in kept]
    st.markdown("**The workspace**, to carry on later")
    st.caption(
        f"One file with the {listing(parts, 9)}. Upload it to pick up where you left off. "
        "Like the pool, it holds every patient's details."
    )
    show.download("Download workspace", partial(workspace_file, choices, kept), f"{stem}.kepcore")


def workspace_file(choices: state.Choices, kept: dict[str, Any]) -> bytes:
    """The content of a workspace file for these choices and kept results."""
    from kepcore.storage.comparison import comparison_to_json

    results: dict[str, Any] = {}
    if "comparison" in kept:
        results["comparison"] = comparison_to_json(kept["comparison"])
    if "draw" in kept:
        results["draw"] = {"seed": kept["draw"].seed}
    settings = choices.rules, choices.objective, choices.priorities, choices.floors
    return workspace_bytes(Workspace(choices.pool, *settings, kept.get("lottery"), results))


def restore_workspace(workspace: Workspace) -> None:
    """Make a saved workspace the visitor's. If any part is faulty, nothing changes."""
    results = _results(workspace)
    state.set_pool(workspace.pool)
    state.set_rules(workspace.rules)
    state.set_objective(workspace.objective)
    state.set_priorities(workspace.priorities)
    state.set_floors(workspace.floors)
    for name, result in results.items():
        state.keep(name, result, of_lottery=True)


def _results(workspace: Workspace) -> dict[str, Any]:
    saved, lottery = workspace.results, workspace.lottery
    results: dict[str, Any] = {} if lottery is None else {"lottery": lottery}
    if "comparison" in saved:
        from kepcore.storage.comparison import comparison_from_json

        with at("its comparison"):
            results["comparison"] = comparison_from_json(saved["comparison"])
        if results["comparison"].pool_fingerprint != workspace.pool.fingerprint:
            raise InputError("Its comparison was made for another pool. Save the workspace again.")
    if "draw" in saved and lottery is not None:
        from kepcore.draw.tickets import draw

        seed = saved["draw"].get("seed") if isinstance(saved["draw"], dict) else None
        if not isinstance(seed, str):
            raise InputError("Its draw has no seed. Save the workspace again.")
        results["draw"] = draw(lottery, seed)
    return results
