"""What is likely to go ahead, and the failure rates that the estimate assumes."""

from dataclasses import dataclass, replace
from functools import partial

import streamlit as st

from kepcore.analysis.going_ahead import GoAhead, go_ahead
from kepcore.charts.going_ahead import going_ahead_figure
from kepcore.model import InputError, Lottery, Pool
from kepcore.model.rules import FAILURE_RATES
from kepcore.ui import page, show, state
from kepcore.ui.text import safe
from kepcore.ui.widgets import bound

_ONE_RATE = ((0.0, 0.3),)


@dataclass
class _Latest:
    """The last estimate, since a lottery of a thousand plans takes seconds to go through."""

    pool: Pool | None = None
    lottery: Lottery | None = None
    ahead: GoAhead | None = None
    problem: str = ""


def estimate(lottery: Lottery) -> GoAhead | None:
    """What goes ahead of the visitor's lottery, unless a cPRA is missing."""
    latest, pool = state.local(_Latest), state.pool()
    if latest.lottery is not lottery or latest.pool is not pool:
        latest.lottery, latest.pool, latest.ahead, latest.problem = lottery, pool, None, ""
        try:
            latest.ahead = go_ahead(pool, lottery)
        except InputError as error:
            latest.problem = str(error)
    return latest.ahead


def going_ahead_panel(lottery: Lottery) -> None:
    """The estimate for every pair, above the rates."""
    with st.container():
        if (ahead := estimate(lottery)) is None:
            st.info(safe(state.local(_Latest).problem))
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
