"""Who is in the pool? Upload, generate, pick an example, edit."""

from functools import partial

import streamlit as st

from kepcore.clinical.summary import describe
from kepcore.ui import page, state
from kepcore.ui.export import export_panel
from kepcore.ui.pool import editor, sources, views
from kepcore.ui.pool.changes import undo_button
from kepcore.ui.pool.weights import weights_panel
from kepcore.ui.upload import upload_panel

SOURCES = {
    "Upload a file": upload_panel,
    "Pick an example": sources.example_panel,
    "Generate": sources.generator_panel,
}
TABS = {
    "Overview": views.overview,
    "People": views.people,
    "Check a match": editor.match_panel,
    "Edit": editor.edit_panel,
    "Weights": weights_panel,
    "Save": export_panel,
}

page.header("Pool", "Who is in the pool, and who can give to whom.")
pool = state.pool()
page.headline(*describe(pool))

with st.container(border=True):
    with st.container(horizontal=True, vertical_alignment="center"):
        source = st.segmented_control(
            "Where the pool comes from",
            SOURCES,
            default="Upload a file",
            required=True,
            label_visibility="collapsed",
            **page.lasting("pool.source"),
        )
        st.space("stretch")
        if state.can_undo():
            undo_button("top")
        if st.button("See each pair's chance", type="primary", icon=page.PAGES["lottery"]):
            page.go("lottery")
    SOURCES[source]()

page.tabs("pool.tab", {title: partial(panel, pool) for title, panel in TABS.items()})

if pool.notes:
    with st.expander("How this pool was made"):
        page.notes(pool.notes)
