"""The way into the tour from other pages."""

import streamlit as st

from kepcore.ui import page


def tour_button() -> None:
    """A button that starts the five-minute tour."""
    if st.button("New here? Take the five-minute tour", icon=":material/play_circle:"):
        st.switch_page(page.path("learn"), query_params={"tour": "1"})
