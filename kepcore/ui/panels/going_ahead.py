"""What is likely to go ahead, and the failure rates that the estimate assumes."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import streamlit as st

from kepcore.analysis.going_ahead import GoAhead, go_ahead
from kepcore.charts.going_ahead import going_ahead_figure
from kepcore.model import InputError, Lottery
from kepcore.model.rules import FAILURE_RATES
from kepcore.ui import page, show, state
from kepcore.ui.text import safe
from kepcore.ui.widgets import bound

_ONE_RATE = ((0.0, 0.3),)


def estimate(lottery: Lottery) -> GoAhead | None:
    """What goes ahead of the visitor's lottery, unless a cPRA is missing."""
    with suppress(InputError):
        return go_ahead(state.pool(), lottery)
    return None


def going_ahead_panel(lottery: Lottery) -> None:
    """The estimate for every pair, above the rates."""
    with st.container():
        try:
            ahead = go_ahead(state.pool(), lottery)
        except InputError as error:
            st.info(safe(str(error)))
        else:
            page.headline(
                ahead.sentence(), "A failure cancels its cycle, or the rest of its chain."
            )
            notes = [*show.about(lottery), *ahead.caveats]
            show.chart(
                going_ahead_figure(ahead), "going-ahead", alt=ahead.sentence(), caveats=notes
            )
            page.notes(ahead.caveats)
    with st.container(border=True):
        st.markdown("**Assumed failure rates**")
        failure_rates("ahead")
    page.link("compare", "Compare rules: do shorter cycles and chains lose less?")


def failure_rates(place: str) -> None:
    """Inputs for the rates in the visitor's rules."""

    def use(rates: tuple[tuple[float, float], ...]) -> None:
        state.set_rules(replace(state.rules(), failure_rates=rates))

    def change(band: int, percentage: float) -> None:
        rates = list(state.rules().failure_rates)
        rates[band] = (rates[band][0], percentage / 100)
        use(tuple(rates))

    bands = state.rules().failure_rates
    single = len(bands) == 1
    with st.container(horizontal=True):
        for band, (lowest, rate) in enumerate(bands):
            name = f"{place}.failure-{band}-of-{len(bands)}"
            label = "Failures (%)" if single else f"Failures (%) from cPRA {lowest:g}"
            bound(st.number_input, name, round(rate * 100, 6), partial(change, band))(
                label, min_value=0.0, max_value=99.9, step=1.0, format="%g", width=200
            )
    bound(
        st.toggle, f"{place}.one-rate", single, lambda on: use(_ONE_RATE if on else FAILURE_RATES)
    )("One rate for everyone")
    st.caption("How often a planned transplant fails. The defaults are assumptions, not data.")
