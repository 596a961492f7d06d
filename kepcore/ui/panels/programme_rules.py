"""Controls that appear only where their question arises: inclusion, own donors and carry-over."""

from dataclasses import replace
from functools import partial

import streamlit as st

from kepcore.analysis.trade_offs import effects_of_rules
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.model import Lottery
from kepcore.model.words import count
from kepcore.programme.next_run import carry_over
from kepcore.ui import jobs, state
from kepcore.ui.text import safe
from kepcore.ui.widgets import bound


def set_included(pair: str, included: bool) -> None:
    others = set(state.rules().include) - {pair}
    state.set_rules(replace(state.rules(), include=(*others, *[pair] * included)))


def include_switch(pair: str) -> None:
    """Offer to count only the plans that select a pair."""
    included = pair in state.rules().include
    bound(st.toggle, f"include.{pair}", included, partial(set_included, pair))(
        "Only plans that select this pair count",
        help="As for a patient whose donor has already given. It changes the rules on every page.",
    )


def own_donors_switch() -> None:
    """Offer cycles of one, if the pool has a compatible pair."""
    compatible, rules = {arc.patient for arc in state.pool().own_matches}, state.rules()
    if compatible or rules.own_donors:
        bound(
            st.toggle,
            "own-donors",
            rules.own_donors,
            lambda on: state.set_rules(replace(state.rules(), own_donors=on)),
        )(
            f"Let the {count(len(compatible), 'compatible pair')} use their own donors",
            help="As a cycle of one, so that joining the exchange never costs them a transplant.",
        )


def carry_over_input() -> None:
    """Offer priorities for those who had a chance in an earlier run, and were not drawn."""
    missed = {pair: priority - 1 for pair, priority in carry_over(state.pool(), 1).items()}
    if not missed:
        return

    def change(weight: float) -> None:
        others = {pair: value for pair, value in state.priorities().items() if pair not in missed}
        state.set_priorities(others | carry_over(state.pool(), weight))

    weights = {round((state.priorities().get(p, 1) - 1) / runs, 9) for p, runs in missed.items()}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        bound(st.number_input, "carry-over", max(0.0, min(weights)), change)(
            "Carry-over",
            min_value=0.0,
            max_value=20.0,
            step=0.5,
            format="%g",
            width=160,
            disabled=not OBJECTIVES[state.objective()].takes_priorities,
        )
        st.caption(
            f"{count(len(missed), 'pair')} had a chance in an earlier run and lost the draw. At 0 "
            "they get no favour. At 1, one lost draw doubles a pair's priority, and two treble it."
        )


def effects(lottery: Lottery) -> None:
    """What the included pairs cost, and what the compatible pairs bring."""
    if lottery.status == "optimal" and (lottery.rules.include or lottery.rules.own_donors):
        task = partial(effects_of_rules, state.pool(), lottery)
        if said := jobs.run("effects", task, label="Finding what these rules change").value:
            st.info("\n\n".join(map(safe, said.values())))
