"""The components, in JavaScript, that Streamlit's own elements do not provide."""

import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import streamlit as st

from kepcore.present.network import Network, vis_script
from kepcore.present.theme import SAVE_IMAGE, footnote


@cache
def _source(name: str) -> str:
    """A file of the ``components`` folder."""
    return (Path(__file__).parent / "components" / name).read_text("utf-8")


def copy_button(label: str, text: str, name: str) -> None:
    """Copy text to the clipboard. Streamlit's own copy would let an id become a formula."""
    button = st.components.v2.component(
        "copy", html=_source("copy.html"), css=_source("buttons.css"), js=_source("copy.js")
    )
    button(data={"label": label, "text": text}, key=f"copy-{name}", width="content")


def image_buttons(key: str, name: str, notes: Iterable[str]) -> None:
    """Save the chart with this key as SVG or PNG. Plotly draws the image in the browser."""
    buttons = st.components.v2.component(
        "images",
        html=_source("images.html"),
        css=_source("buttons.css"),
        js=SAVE_IMAGE + _source("images.js"),
    )
    container = "st-key-" + re.sub(r"[^\w-]", "-", key, flags=re.ASCII)
    data = {"container": container, "name": name, "lines": footnote(notes)}
    buttons(data=data, key=f"images-{name}", width="content")


def browser_key(*, wanted: bool) -> str | None:
    """The key that this browser holds. It arrives one run after it is ``wanted``."""
    script = st.components.v2.component("browser_key", js=_source("key.js"))
    sent = script(data={"wanted": wanted}, key="browser-key", on_secret_change=lambda: None).secret
    return sent if isinstance(sent, str) and re.fullmatch("[0-9a-f]{64}", sent) else None


def page_script(revision: str) -> None:
    """Start ``page.js``. Other tabs of this browser rerun when ``revision`` changes."""
    script = st.components.v2.component("page", js=_source("page.js"))
    script(data=revision, key="page-script", on_stale_change=lambda: None)


def graph(network: Network, name: str, height: int, alt: str) -> str | None:
    """Draw a graph that follows the theme. Returns the id of the node that was just clicked."""
    script = f"{vis_script()}\n{_source('graph.js')}"
    viewer = st.components.v2.component(
        "kepcore_graph", html=_source("graph.html"), css=_source("graph.css"), js=script
    )
    data = {**network.vis_data(), "height": height, "alt": alt}
    clicked = viewer(data=data, key=f"graph-{name}", on_node_change=lambda: None).node
    if clicked is None or clicked >= len(network.nodes) or not network.nodes[clicked].clickable:
        return None
    node: str = network.nodes[clicked].id
    return node
