"""Who is in the pool? Upload, generate, pick an example, edit."""

from functools import partial

import streamlit as st

from kepcore.clinical.summary import describe
from kepcore.ui import page, state, widgets
from kepcore.ui.export import export_panel
from kepcore.ui.views.pool import editor, overview, sources
from kepcore.ui.views.pool.changes import undo_button
from kepcore.ui.views.pool.cutoff import cutoff_panel
from kepcore.ui.views.pool.match import match_panel
from kepcore.ui.views.pool.upload import upload_panel

SOURCES = {
    "Upload a file": upload_panel,
    "Pick an example": sources.example_panel,
    "Generate": sources.generator_panel,
}
TABS = {
    "Overview": overview.overview,
    "People": overview.people,
    "Check a match": match_panel,
    "Edit": editor.edit_panel,
    "Save": export_panel,
}

page.header("Pool", "Who is in the pool, and who can give to whom.")
pool = state.pool()
page.headline(*describe(pool))

with st.container(border=True):
    with st.container(horizontal=True, vertical_alignment="center"):
        source = widgets.remembered(st.segmented_control, "pool.source")(
            "Where the pool comes from",
            SOURCES,
            default="Upload a file",
            required=True,
            label_visibility="collapsed",
        )
        st.space("stretch")
        if state.can_undo():
            undo_button("top")
        if st.button("See each pair's chance", type="primary", icon=page.PAGES["lottery"]):
            page.go("lottery")
    SOURCES[source]()

cutoff_panel(pool)
page.tabs("pool.tab", {title: partial(panel, pool) for title, panel in TABS.items()})

if pool.notes:
    with st.expander("How this pool was made"):
        page.notes(pool.notes)
