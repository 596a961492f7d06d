"""The download of the report, with whatever the visitor has run."""

from functools import partial

import streamlit as st

from kepcore.formats.cells import csv_bytes
from kepcore.model import Lottery
from kepcore.model.words import listing
from kepcore.reports.codes import Codes
from kepcore.reports.match_run import report
from kepcore.ui import show, state


def report_panel(lottery: Lottery) -> None:
    """Offer the report on a lottery, and say what it will and will not hold."""
    pool, comparison, drawn = state.pool(), state.kept("comparison"), state.kept("draw")
    checked, verification = state.kept("verification") or (None, None)
    seed = drawn.seed if drawn and drawn.tickets.lottery == lottery else None
    verification = verification if checked == lottery else None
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
    codes = st.toggle("Replace ids with codes", key="report.codes", persist_state="session")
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
            label = "Key to the codes (keep it private)"
            show.download(label, lambda: csv_bytes(Codes.of(pool).key), "report-key.csv")
