"""The dashboard's entry point: ``streamlit run dashboard.py``."""

import streamlit as st

from kepcore.model.assets import ASSETS
from kepcore.ui import jobs, page, server
from kepcore.ui.sidebar import sidebar


def main() -> None:
    """Draw the navigation, the shared sidebar and the chosen page."""
    # A local icon: a page's own would be fetched from a font host.
    st.set_page_config(page_icon=ASSETS / "icon.svg", layout="wide", initial_sidebar_state=320)
    st.logo(ASSETS / "logo.svg", icon_image=ASSETS / "icon.svg", size="large")
    chosen = page.menu()
    st.set_page_config(page_title=f"{chosen.title} · kepcore")
    page.start()
    if chosen.url_path != "learn":  # lessons have pools and rules of their own
        sidebar(chosen.url_path)
    jobs.stop_outdated()
    page.run(chosen.run)


app = st.App(main, lifespan=server.lifespan, middleware=server.MIDDLEWARE)
