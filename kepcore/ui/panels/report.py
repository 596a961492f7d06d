"""The download of the report, with whatever the visitor has run."""

from functools import partial

import streamlit as st

from kepcore.formats.cells import csv_bytes
from kepcore.model import Lottery, Pool
from kepcore.model.words import listing
from kepcore.reports.codes import Codes
from kepcore.reports.match_run import is_about, report
from kepcore.ui import show, state
from kepcore.ui.session import Choices
from kepcore.ui.widgets import remembered


def current_report_panel(choices: Choices, lottery: Lottery) -> None:
    """Offer the report on a lottery or, once its plan has been repaired, on the latest repair."""
    latest = state.session().latest_under(choices)
    if latest and latest.earlier:
        st.info("The plan has been repaired, so this is the repair's report. Draw has the first.")
        lottery = latest.tickets.lottery
    report_panel(choices, lottery)


def report_panel(choices: Choices, lottery: Lottery) -> None:
    """Offer the report on a lottery, and say what it will and will not hold."""
    pool, results = choices.pool, state.session().results(choices)
    record = state.session().record_of(lottery)
    seed = record.draw.seed if record and record.draw else None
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
        "the verification": (verification, "a verification (Lottery page, Check tab)"),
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
    )
    with st.container(horizontal=True):
        show.download(
            "Download the report", content, "report-coded.html" if codes else "report.html"
        )
        if codes:
            key_download(pool, "report-key.csv")


def key_download(pool: Pool, name: str) -> None:
    """Offer the key to the codes that stand for a pool's ids."""
    show.download("Key to the codes (keep it private)", lambda: csv_bytes(Codes.of(pool).key), name)
