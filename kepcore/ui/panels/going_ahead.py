"""What is expected to go ahead, and the failure rates that the estimate assumes."""

from dataclasses import dataclass, replace
from functools import partial

import streamlit as st

from kepcore.analysis.going_ahead import GoAhead, chain_limits, go_ahead
from kepcore.model import Lottery, Pool
from kepcore.model.rules import FAILURE_RATES
from kepcore.present.going_ahead import chain_limit_parts, going_ahead_parts
from kepcore.present.parts import Table, download_notes, of_kind
from kepcore.ui import jobs, show, state
from kepcore.ui.widgets import bound

_ONE_RATE = ((0.0, 0.3),)
_AT_ONCE = 250  # pairs; on a larger pool, the other limits on chains wait for a click


@dataclass
class _Latest:
    """The last estimate, since a lottery of a thousand plans takes seconds to go through."""

    pool: Pool | None = None
    ahead: GoAhead | None = None


def estimate(lottery: Lottery) -> GoAhead | None:
    """What goes ahead of the visitor's lottery, except in the moment before it is arranged."""
    if lottery.status == "optimal" and not lottery.arranged:
        return None
    latest = state.local(_Latest)
    if not latest.ahead or latest.ahead.lottery is not lottery or latest.pool is not state.pool():
        latest.ahead = go_ahead(state.pool(), lottery)
        latest.pool = state.pool()
    return latest.ahead


def going_ahead_panel(lottery: Lottery) -> None:
    """The estimate for every pair, above the rates."""
    with st.container():
        if ahead := estimate(lottery):
            show.parts(going_ahead_parts(ahead), of=lottery)
    with st.container(border=True):
        st.markdown("**Assumed failure rates**")
        failure_rates("ahead")


def chain_limits_panel(lottery: Lottery) -> None:
    """What the limit on chains costs. Nothing is shown where there can be no chain."""
    pool = state.pool()
    if not pool.altruists or not lottery.arranged:
        return
    run = jobs.run(
        "chain-limits",
        partial(chain_limits, pool, lottery),
        label="Trying other limits on chains",
        button=None if len(pool.pairs) <= _AT_ONCE else "Try other limits on chains",
    )
    if run.value:
        # The chart carries the figures, so their table waits to be asked for.
        parts = chain_limit_parts(run.value)
        show.parts([part for part in parts if not isinstance(part, Table)], of=lottery)
        with st.expander("The limits on chains, as a table"):
            show.parts(of_kind(Table, parts), download_notes(parts), of=lottery)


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
