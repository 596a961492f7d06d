"""The tabs of the Draw page."""

from dataclasses import dataclass
from functools import partial

import streamlit as st

from kepcore.present import tickets as charts
from kepcore.present.chances import IN_LOTTERY, by_outlook
from kepcore.present.tickets import holdings_table, rounding_sentence, tickets_table
from kepcore.programme.tickets import RECIPE
from kepcore.ui import jobs, show, state
from kepcore.ui.panels.plan import plan_view
from kepcore.ui.session import DrawRecord
from kepcore.ui.views.lottery.check import show_verification
from kepcore.ui.widgets import remembered
from kepcore.verification.checks import verify

CODES = "draw.codes"


@dataclass
class _Practice:
    series: int = 1


def _notes(record: DrawRecord) -> list[str]:
    return show.about(record.tickets.lottery, record.choices.pool)


def plan(record: DrawRecord) -> None:
    if drawn := record.draw:
        notes = [drawn.sentence(), *_notes(record)]
        plan_view(record.choices.pool, drawn.packing, "drawn-plan", caveats=notes)


def tickets(record: DrawRecord) -> None:
    st.markdown(rounding_sentence(record.tickets))
    show.table(tickets_table(record.tickets), "tickets", caveats=_notes(record))
    show.table(holdings_table(record.tickets), "by-pair", caveats=_notes(record))


def practice(record: DrawRecord) -> None:
    tickets, practice = record.tickets, state.local(_Practice)
    if not by_outlook(tickets.lottery)[IN_LOTTERY]:
        st.info("Every draw selects the same pairs, so there is nothing to practise.")
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        sizes = [10, 100, 1000, 10_000, 100_000]
        draws = remembered(st.segmented_control, "draw.practice")(
            "Practice draws", sizes, default=1000, format_func="{:,}".format, required=True
        )
        practice.series += st.button("Practise again", icon=":material/replay:")
    plans = tickets.practise(draws, practice.series)
    said = charts.practice_sentence(tickets, plans)
    st.markdown(said)
    show.chart(charts.practice_figure(tickets, plans), "practice", alt=said, caveats=_notes(record))
    st.caption("Practice uses the real rule with made-up seeds. Dotted lines are the chances.")


def how_to_check(record: DrawRecord) -> None:
    st.markdown(
        "Save the ticket list as `tickets.json`, and run these five lines of Python beside it. "
        "They need nothing of kepcore."
    )
    seed = record.draw.seed if record.draw else "the seed"
    show.code(RECIPE.replace("SEED", repr(seed)), "program")
    st.markdown(
        "The fingerprint must be the one that was announced. The plan drawn is the one in the "
        "list whose tickets, from `first` to `last`, include that ticket."
    )
    if record.earlier:
        st.markdown("The list of a repair names the earlier fingerprint and seed, under `follows`.")
        task = partial(verify, record.choices.pool, record.tickets.lottery, optimality=True)
        if found := jobs.run(
            "verify-repair", task, label="Verifying", button="Verify this repair"
        ).value:
            state.session().results(record.choices).verification = record.tickets.lottery, found
            show_verification(found)
