"""An interactive graph that works offline, follows the theme and reports clicks."""

import streamlit as st

from kepcore.present.network import Network, vis_script
from kepcore.ui import scripts

_HTML = """
<div class="graph">
  <div class="canvas" role="img"></div>
  <div class="tools">
    <button class="in" aria-label="Zoom in">+</button>
    <button class="out" aria-label="Zoom out">−</button>
    <button class="fit" aria-label="Fit the whole graph">Fit</button>
  </div>
  <div class="hint" hidden>Point at a pair to see who it can
    <b style="color: #1F82C4">give to</b> and <b style="color: #D55E00">receive from</b>.</div>
</div>"""
_CSS = """
.graph { position: relative; color: var(--st-text-color); font-family: var(--st-font); }
.canvas { position: absolute; inset: 0 40px 0 0; }
.vis-network { outline: none; }
/* A finger that moves up or down scrolls the page. */
.vis-network, .vis-network canvas { touch-action: pan-y !important; }
.tools { position: absolute; top: 0; right: 0; display: grid; gap: 4px; }
.hint { position: absolute; left: 0; bottom: 0; font-size: 13px; pointer-events: none; }
button, .vis-tooltip {
  color: inherit; font: inherit; font-size: 13px; background: var(--st-background-color);
  border: 1px solid var(--st-border-color); border-radius: 6px;
}
button { width: 34px; height: 28px; padding: 0; cursor: pointer; }
.vis-tooltip {
  position: absolute; visibility: hidden; padding: 6px 10px; white-space: pre; z-index: 5;
  pointer-events: none;
}"""


def draw(network: Network, name: str, height: int, alt: str) -> str | None:
    """Draw a graph. Returns the id of the node that was just clicked, for one rerun."""
    script = f"{vis_script()}\n{scripts.source('graph.js')}"
    viewer = st.components.v2.component("kepcore_graph", html=_HTML, css=_CSS, js=script)
    data = {**network.vis_data(), "height": height, "alt": alt}
    clicked = viewer(data=data, key=f"graph-{name}", on_node_change=lambda: None).node
    if clicked is None or clicked >= len(network.nodes) or not network.nodes[clicked].clickable:
        return None
    node: str = network.nodes[clicked].id
    return node
