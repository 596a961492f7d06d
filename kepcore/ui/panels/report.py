"""The documents that a visitor can take away: the full report, a brief, and an explorer."""

from functools import partial

import streamlit as st

from kepcore.formats.cells import csv_bytes
from kepcore.model import Lottery, Pool
from kepcore.model.words import listing
from kepcore.present.brief import brief
from kepcore.present.explorer import explorer
from kepcore.present.programme import since_the_draw
from kepcore.present.report import is_about, report
from kepcore.programme.codes import Codes
from kepcore.ui import jobs, show, state
from kepcore.ui.session import Choices
from kepcore.ui.widgets import remembered


def report_panel(choices: Choices, lottery: Lottery) -> None:
    """Offer the report on a lottery, or on its latest repair, and say what it will hold."""
    session = state.session()
    pool = choices.pool
    results = session.results(choices)
    seed = None
    since = []
    if session.programme and (run := session.run_under(choices)):
        lottery = run.latest.lottery
        seed = run.latest.seed
        since = since_the_draw(session.programme, run)
        if lottery.follows:
            st.info("The plan has been repaired, so this is the repair's report.")
    checked, verification = results.verification or (None, None)
    verification = verification if checked == lottery else None
    comparison, left_out = results.comparison, ""
    if comparison and not comparison.finished:
        comparison, left_out = None, "is unfinished"
    elif comparison and not is_about(comparison, lottery):
        comparison, left_out = None, "does not include this lottery"
    extras = {
        "the comparison": (comparison, "a comparison (Compare page)"),
        "the draw": (seed, "the draw (Draw page)"),
        "the verification": (verification, "a verification (Lottery page, Reports tab)"),
    }
    held = ["the pool", "the rules", "every pair's chance", "the fingerprints"]
    held += [name for name, (result, _) in extras.items() if result]
    st.markdown(f"One file that opens offline and prints well. It holds {listing(held, 9)}.")
    if missing := [where for result, where in extras.values() if not result]:
        st.caption(f"Run {listing(missing, last='or')} first, and it is included too.")
    if left_out:
        st.caption(f"The comparison on the Compare page {left_out}, so it is left out.")
    codes = remembered(st.toggle, "report.codes")("Replace ids with codes")
    content = partial(
        report,
        pool,
        lottery,
        comparison=comparison,
        seed=seed,
        verification=verification,
        codes=codes,
        since=since,
    )
    with st.container(horizontal=True):
        show.download(
            "Download the report", content, "report-coded.html" if codes else "report.html"
        )
        if codes:
            _key_download(pool, lottery)


def _key_download(pool: Pool, lottery: Lottery) -> None:
    label = "Key to the codes (keep it private)"
    show.download(label, lambda: csv_bytes(Codes.of(lottery, pool).key), "key.csv")


def handouts_panel(choices: Choices, lottery: Lottery) -> None:
    """Offer each kind of document on a lottery."""
    kinds = {
        "Full report": partial(report_panel, choices, lottery),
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
            _key_download(pool, lottery)
