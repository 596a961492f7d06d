"""Exercises to print, for a teacher."""

import streamlit as st

from kepcore.teaching.exercises import exercises
from kepcore.ui import show
from kepcore.ui.widgets import remembered


def exercises_panel() -> None:
    """Offer the sheet and the key of a seed."""
    with st.expander("For a teacher: exercises to print"):
        st.markdown("Seven questions on a pool of eight pairs. Each number gives another pool.")
        with st.container(horizontal=True, vertical_alignment="bottom"):
            seed = remembered(st.number_input, "learn.sheet")("Sheet number", 0, None, 1, width=160)
            show.download("Download the sheet", lambda: exercises(seed).sheet, f"sheet-{seed}.html")
            show.download("Download the key", lambda: exercises(seed).key, f"sheet-{seed}-key.html")
