"""Who is in the pool? Upload, generate, pick an example, edit."""

import streamlit as st

from kepcore.clinical.summary import describe
from kepcore.ui import page, state
from kepcore.ui.export import export_panel
from kepcore.ui.pool import editor, sources, views
from kepcore.ui.pool.changes import remembered, undo_button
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
            **remembered("source"),
        )
        st.space("stretch")
        if state.can_undo():
            undo_button("top")
        page.link("lottery", "See each pair's chance")
    SOURCES[source]()

for tab, panel in zip(
    st.tabs(list(TABS), key="pool.tab", on_change="rerun"), TABS.values(), strict=True
):
    if tab.open:
        with tab:
            panel(pool)

if pool.notes:
    with st.expander("How this pool was made"):
        page.notes(pool.notes)
