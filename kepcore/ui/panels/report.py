"""What a visitor can take away: the full report, a brief, an explorer, and the check."""

from functools import partial

import streamlit as st

from kepcore.formats.cells import csv_bytes
from kepcore.model import InputError, Lottery, Pool
from kepcore.model.words import listing
from kepcore.present.brief import brief
from kepcore.present.explorer import explorer
from kepcore.present.parts import Heading
from kepcore.present.programme import since_the_draw
from kepcore.present.report import is_about, report
from kepcore.present.verification import verification_parts
from kepcore.programme.codes import Codes
from kepcore.ui import jobs, page, show, state
from kepcore.ui.lottery import answers_about
from kepcore.ui.widgets import remembered, uploads
from kepcore.verification.checks import verify
from kepcore.verification.saved import SavedLottery


def reports_panel(lottery: Lottery) -> None:
    """Offer each kind of document on a lottery, and the independent check."""
    kinds = {
        "Full report": _full_report,
        "Brief for a committee": _brief,
        "Explorer to send round": _explorer,
    }
    kind = remembered(st.segmented_control, "report.kind")(
        "Document", list(kinds), default="Full report", required=True, label_visibility="collapsed"
    )
    with st.container():
        kinds[kind](state.pool(), lottery)
    show.parts([Heading("Check the lottery")])
    _verify(lottery)


def _full_report(pool: Pool, lottery: Lottery) -> None:
    """Offer the report on a lottery, or on its latest repair, and say what it will hold."""
    session = state.session()
    results = state.results()
    seed = None
    since = []
    if session.programme and (run := session.run_under(state.choices())):
        lottery = run.latest.lottery
        seed = run.latest.seed
        since = since_the_draw(session.programme, run)
        if lottery.follows:
            st.info("The plan has been repaired, so this is the repair's report.")
    checked, verification = results.verification or (None, None)
    verification = verification if checked == lottery else None
    comparison = results.comparison
    if comparison and not (comparison.finished and is_about(comparison, lottery)):
        st.caption(
            "The Compare page's comparison is unfinished or of another lottery. It is left out."
        )
        comparison = None
    codes = remembered(st.toggle, "report.codes")("Replace ids with codes")
    answers = [] if codes else answers_about(lottery)
    extras = {
        "the comparison that you last saw": (comparison, "a comparison (Compare page)"),
        "the draw": (seed, "the draw (Draw page)"),
        "the verification": (verification, "a verification (below)"),
        "the answers that you have seen": (answers, ""),
    }
    held = ["the pool", "the rules", "every pair's chance", "the fingerprints"]
    held += [name for name, (result, _) in extras.items() if result]
    st.markdown(f"One file that opens offline and prints well. It holds {listing(held, 9)}.")
    if missing := [where for result, where in extras.values() if where and not result]:
        st.caption(f"Run {listing(missing, last='or')} first, and it is included too.")
    content = partial(
        report,
        pool,
        lottery,
        comparison=comparison,
        seed=seed,
        verification=verification,
        answers=answers,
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


def _brief(pool: Pool, lottery: Lottery) -> None:
    """Compare the lottery with the usual solver, then offer the pages and the slides."""
    st.markdown(
        "Two printed pages, or six slides: the problem, who gains, the cost, how a draw is audited "
        "and the limits. It names no patient or donor."
    )
    task = partial(brief, pool, lottery)
    run = jobs.run("brief", task, label="Writing the brief", button="Write the brief")
    if run.value:
        with st.container(horizontal=True):
            show.download("Download the two pages", run.value.html, "brief.html")
            show.download("Download the slides", run.value.pptx, "brief.pptx")
        st.caption("For a PDF, open the pages in a browser and print them.")


def _explorer(pool: Pool, lottery: Lottery) -> None:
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


def _verify(lottery: Lottery) -> None:
    """Verify the lottery on show, or a saved one, against the visitor's pool."""
    st.markdown(
        "A second opinion, from a plain model that shares no logic with the one that found the "
        "lottery. It checks every plan against the pool and the rules, and then the proof of "
        "fairness. On a large pool it can take minutes."
    )
    subject: Lottery | SavedLottery = lottery
    held = "verify.file" in state.session().uploads
    with st.expander("Check a saved lottery instead", held):
        file = uploads("verify.file", "A lottery file for this pool")
    if file:
        try:
            subject = SavedLottery.read(file[0])
        except InputError as error:
            page.problem(error)
            return
    task = partial(verify, state.pool(), subject, optimality=True)
    button = "Verify the saved lottery" if file else "Verify this lottery"
    verification = jobs.run("verify", task, label="Verifying", button=button).value
    if verification is None:
        return
    if not file:
        state.results().verification = lottery, verification
    _, *checks = verification_parts(verification)
    if verification.faults:
        st.error(verification.summary, icon=":material/cancel:")
    elif verification.optimal:
        st.success(verification.summary, icon=":material/check_circle:")
    else:
        st.warning(verification.summary, icon=":material/help:")
    show.parts(checks)
