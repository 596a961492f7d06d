"""The small pieces of JavaScript that Streamlit's own elements do not provide."""

import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import streamlit as st

from kepcore.present.theme import SAVE_IMAGE, footnote

_COPY_CSS = """
button {
  font: inherit; font-size: 0.875rem; color: var(--st-text-color); cursor: pointer;
  background: none; border: 0; padding: 0.4rem 0; display: flex; gap: 0.45rem; align-items: center;
}
button:hover { color: var(--st-link-color); }"""
_COPY_HTML = """<button>
<svg width="14" height="14" viewBox="0 0 14 14" fill="none" stroke="currentColor">
<rect x="4.5" y="0.5" width="8" height="10" rx="1"/><path d="M1.5 3v9.5a1 1 0 0 0 1 1H10"/></svg>
<span aria-live="polite"></span></button>"""
_IMAGES_HTML = """<div style="display: flex; gap: 1rem">
<button value="svg">SVG</button><button value="png">PNG</button></div>"""


@cache
def source(name: str) -> str:
    """A script in this folder."""
    return Path(__file__).with_name(name).read_text("utf-8")


def copy_button(label: str, text: str, name: str) -> None:
    """Copy text to the clipboard. Streamlit's own copy would let an id become a formula."""
    button = st.components.v2.component(
        "copy", html=_COPY_HTML, css=_COPY_CSS, js=source("copy.js")
    )
    button(data={"label": label, "text": text}, key=f"copy-{name}", width="content")


def image_buttons(key: str, name: str, notes: Iterable[str]) -> None:
    """Save the chart with this key as SVG or PNG. Plotly draws the image in the browser."""
    buttons = st.components.v2.component(
        "images", html=_IMAGES_HTML, css=_COPY_CSS, js=SAVE_IMAGE + source("images.js")
    )
    container = "st-key-" + re.sub(r"[^\w-]", "-", key, flags=re.ASCII)
    data = {"container": container, "name": name, "lines": footnote(notes)}
    buttons(data=data, key=f"images-{name}", width="content")


def browser_key(*, wanted: bool) -> str | None:
    """The key that this browser holds. It arrives one run after it is ``wanted``."""
    script = st.components.v2.component("browser_key", js=source("key.js"))
    sent = script(data={"wanted": wanted}, key="browser-key", on_secret_change=lambda: None).secret
    return sent if isinstance(sent, str) and re.fullmatch("[0-9a-f]{64}", sent) else None


def page_script(revision: str) -> None:
    """Start ``page.js``. Other tabs of this browser rerun when ``revision`` changes."""
    script = st.components.v2.component("page", js=source("page.js"))
    script(data=revision, key="page-script", on_stale_change=lambda: None)
