"""What every page has: its header, its answer, its messages and its links to the others."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import NoReturn

import streamlit as st
from streamlit.navigation.page import StreamlitPage

from kepcore.model import KepcoreError, Pool
from kepcore.model.assets import APP_ROOT
from kepcore.model.notes import NoteKind
from kepcore.model.words import DISCLAIMER, count
from kepcore.ui import browsers, kept_work, scripts, state
from kepcore.ui.text import safe

STYLE = Path(__file__).with_suffix(".css")
# In the menu's order. The style sheet names its groups.
PAGES = {
    "pool": ":material/groups:",
    "structure": ":material/hub:",
    "lottery": ":material/casino:",
    "compare": ":material/compare_arrows:",
    "patient": ":material/person_search:",
    "draw": ":material/confirmation_number:",
    "simulate": ":material/timeline:",
    "study": ":material/science:",
    "learn": ":material/school:",
}


def menu() -> StreamlitPage:
    """Draw the menu, and return the page that the address names."""
    pages = [st.Page(path(name), title=name.title(), url_path=name) for name in PAGES]
    # The default page has no address of its own, so it only leads on to one that has.
    home = st.Page(lambda: go("lottery"), title="Home", default=True, visibility="hidden")
    return st.navigation([home, *pages], position="top")


def start() -> None:
    """Load what every page has. The page ends here until the browser's work is at hand."""
    st.html(STYLE)
    try:
        is_known = state.identify()
    except browsers.ServerFullError as error:
        problem(error)
        st.stop()
    if not is_known:
        st.stop()
    scripts.page_script(state.session().revision)


def run(script: Callable[[], object]) -> None:
    """Run a page, showing a refusal in place of a traceback, and keep the work."""
    browser = state.tab().browser
    try:
        script()
    except KepcoreError as error:
        problem(error)
    finally:
        if not browsers.is_shared():
            kept_work.keep(browser, browsers.session_of(browser))


def kept_note() -> None:
    """Say where the visitor's work is kept, once there is some, and offer to forget it."""
    session = state.session()
    status = kept_work.status(session)
    if trouble := status.unsaved or status.unread:
        problem(trouble)
    elif not session.has_work:
        return
    elif browsers.is_shared():
        st.caption("This server holds your work in memory, until it stops.")
    else:
        st.caption(
            "Your work is kept here, encrypted.",
            help="Only this browser can open it, at this same address. The file is in "
            f"{safe(kept_work.folder())}.",
        )
    if st.button("Forget my work", icon=":material/delete:", type="tertiary"):
        _confirm_forgetting()


@st.dialog("Forget your work?")
def _confirm_forgetting() -> None:
    st.markdown(
        "This deletes your pool, your choices and every published draw, and cannot be undone. "
        "Files that you downloaded stay."
    )
    if st.button("Forget everything", type="primary"):
        try:
            browsers.forget(state.tab().browser)
        except OSError as error:
            problem(f"{error.filename} could not be deleted: {error.strerror}.")
        else:
            st.rerun()


def path(name: str) -> Path:
    """The script of a page."""
    return APP_ROOT / "pages" / f"{name}.py"


def go(name: str) -> NoReturn:
    """Leave for another page."""
    st.switch_page(path(name))


def link(name: str, label: str) -> None:
    """A link to another page that keeps the user's pool and choices."""
    st.page_link(path(name), label=label, icon=PAGES[name])


def tour_button() -> None:
    """A button that starts the five-minute tour."""
    if st.button("New here? Take the five-minute tour", icon=":material/play_circle:"):
        st.switch_page(path("learn"), query_params={"tour": "1"})


def header(
    title: str,
    purpose: str,
    *,
    uses_pool: bool = True,
    pool: Pool | None = None,
    action: Callable[[], object] | None = None,
) -> None:
    """
    Open a page with its title, its purpose, the pool's caveats and the disclaimer.

    ``pool`` is the one on show, if it is not the visitor's. ``action`` draws a button beside the
    title.
    """
    caveats = (pool or state.pool()).caveats if uses_pool else ()
    doubts = [note for note in caveats if note.kind is NoteKind.UNCONFIRMED]
    with st.container(gap=None):
        with st.container(horizontal=True, vertical_alignment="center", key="page-title"):
            st.title(title, anchor=False, icon=PAGES.get(title.lower()))
            if action:
                action()
        st.markdown(purpose)
        st.caption(safe(" ".join([*(note for note in caveats if note not in doubts), DISCLAIMER])))
        if uses_pool and pool is None:
            _those_kept_out()
        if doubts:
            st.space("xsmall")
            st.warning("  \n".join(map(safe, doubts)), icon=":material/warning:")


def _those_kept_out() -> None:
    programme = state.session().programme
    out = len(state.listed_pool().pairs) - len(state.pool().pairs)
    if programme and out:
        pairs = count(out, "pair")
        st.caption(safe(f"This is for the next run of {programme.name}, which keeps {pairs} out."))


def headline(answer: str, detail: str = "") -> None:
    """The page's answer in one sentence, and a quieter line under it. Both are plain text."""
    with st.container(gap=None):
        st.markdown(f"#### {safe(answer)}", anchors=False)
        if detail:
            st.markdown(safe(detail))


def tabs(key: str, views: Mapping[str, Callable[[], object]]) -> None:
    """Tabs of which only the open one is drawn. It stays open when the user leaves and returns."""
    if len(views) == 1:
        next(iter(views.values()))()
        return
    values = state.session().widgets
    first = state.tab().first_tabs
    # The default is part of the widget's identity, so it changes only while the tabs are absent.
    if key not in st.session_state or first.get(key) not in views:
        first[key] = values.get(key) if values.get(key) in views else next(iter(views))
    row = st.tabs(list(views), default=first[key], key=key, on_change="rerun")
    for title, tab in zip(views, row, strict=True):
        if tab.open:
            values[key] = title
            with tab:
                views[title]()


def notes(texts: Iterable[str]) -> None:
    """Quiet remarks, in plain text."""
    for text in texts:
        st.caption(safe(text))


def no_exchange() -> None:
    """What to try when no transplant can be planned."""
    longer = "cycles"
    if state.pool().altruists and state.rules().max_chain is not None:
        longer = "cycles or chains"
    st.info(f"Add people on the Pool page, or try longer {longer} in the sidebar.")


def problem(error: object) -> None:
    """Say what went wrong, in plain text."""
    lines = (safe(line) for line in str(error).splitlines())
    st.error("  \n".join(lines), icon=":material/error:")
