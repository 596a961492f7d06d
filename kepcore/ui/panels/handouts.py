"""What a visitor can take away: the full report, a committee's brief, or an explorer."""

from functools import partial

import streamlit as st

from kepcore.model import Lottery, Pool
from kepcore.reports.brief import brief
from kepcore.reports.explorer import explorer
from kepcore.ui import jobs, show
from kepcore.ui.panels.report import current_report_panel, key_download
from kepcore.ui.session import Choices
from kepcore.ui.widgets import remembered


def handouts_panel(choices: Choices, lottery: Lottery) -> None:
    """Offer each kind of document on a lottery."""
    kinds = {
        "Full report": partial(current_report_panel, choices, lottery),
        "Brief for a committee": partial(_brief_panel, choices.pool, lottery),
        "Explorer to send round": partial(_explorer_panel, choices.pool, lottery),
    }
    kind = remembered(st.segmented_control, "report.kind")(
        "Document", list(kinds), default="Full report", required=True, label_visibility="collapsed"
    )
    kinds[kind]()


def _brief_panel(pool: Pool, lottery: Lottery) -> None:
    """Compare the lottery with the usual solver, then offer the pages and the slides."""
    st.markdown(
        "Two printed pages, or six slides: the problem, who gains, the cost, how a draw is audited "
        "and the limits. It names no patient or donor."
    )
    task, cores = partial(brief, pool, lottery), {"jobs": jobs.cores()}
    run = jobs.run("brief", task, label="Writing the brief", button="Write the brief", hints=cores)
    if run.value:
        with st.container(horizontal=True):
            show.download("Download the two pages", run.value.html, "brief.html")
            show.download("Download the slides", run.value.pptx, "brief.pptx")
        st.caption("For a PDF, open the pages in a browser and print them.")


def _explorer_panel(pool: Pool, lottery: Lottery) -> None:
    st.markdown(
        "One file that opens in any browser, with no network. Its reader can switch between "
        "objectives and a few variations of your rules, and look up a pair."
    )
    codes = remembered(st.toggle, "explorer.codes")("Replace ids with codes", True)
    task = partial(explorer, pool, lottery, codes=codes)
    run = jobs.run("explorer", task, label="Building the explorer", button="Build the explorer")
    if not run.value:
        return
    if not run.value.finished:
        st.warning("Some of its lotteries were stopped before the proof. The file labels them.")
    with st.container(horizontal=True):
        name = "explorer-coded.html" if codes else "explorer.html"
        show.download("Download the explorer", run.value.html, name)
        if codes:
            key_download(pool, "report-key.csv")
