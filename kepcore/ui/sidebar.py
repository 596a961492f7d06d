"""The choices that follow the user from page to page: the pool, the rules and the objective."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import streamlit as st

from kepcore.fairness.objectives import OBJECTIVES
from kepcore.model import InputError, Rules
from kepcore.model.criteria import CRITERIA
from kepcore.model.rules import PRESETS
from kepcore.model.words import count
from kepcore.ui import page, state
from kepcore.ui.panels import priorities
from kepcore.ui.panels.going_ahead import failure_rates
from kepcore.ui.text import safe
from kepcore.ui.widgets import bound

_ADJUSTED, _NONE, _NO_LIMIT = "adjusted", "none", -1
_RULES_HELP = """
A **plan** is a set of cycles and chains that share nobody. The rules say which plans are acceptable
(the paper's *packing class*). A chain's length is its number of transplants.
"""
_CRITERIA_HELP = """
Each criterion keeps only the best of the plans that the one before it left. With none, any plan
to which nothing can be added is acceptable.

""" + "\n".join(f"- **{c.title.capitalize()}.** {c.about}" for c in CRITERIA.values())


@dataclass
class _Sidebar:
    refusal: str = ""  # why the last change was not made
    expanded: bool = False


def sidebar(place: str) -> None:
    """Draw the choices that count on the page named ``place``, and say where they are kept."""
    with st.sidebar:
        _choices(place)
        page.kept_note()


def _choices(place: str) -> None:
    _pool(place)
    if place == "study":
        st.caption("A study has rules and methods of its own. Yours are kept as you left them.")
        return
    st.subheader("Rules", anchor=False, help=_RULES_HELP)
    rules = state.rules()
    _packing_class(rules)
    _limits(rules)
    own = state.local(_Sidebar)
    with st.expander("Adjust further", own.expanded):
        _criteria(rules)
        _relaxation(rules)
        if "expected-transplants" in rules.criteria:
            failure_rates("sidebar")
    with st.container():
        if own.refusal:
            page.problem(f"Not changed. {own.refusal}")
            own.refusal = ""
    st.subheader("Fairness", anchor=False, help="How the lottery shares chances between pairs.")
    if place == "simulate":
        st.caption("A simulation runs the objectives that you choose under Methods.")
    else:
        _objective()


def _adjust(**changes: Any) -> None:
    try:
        state.set_rules(replace(state.rules(), **changes))
    except InputError as error:
        state.local(_Sidebar).refusal = str(error)


def _pool(place: str) -> None:
    pool = state.pool()
    with st.container(border=True, gap="xsmall"):
        st.markdown(f"**{safe(pool.name) or 'Your pool'}**")
        facts = [count(len(pool.pairs), "pair"), count(len(pool.altruists), "altruist")]
        if earlier := pool.decisions.past_draws:
            facts.insert(0, f"Run {len(earlier) + 1}")
        st.caption(" · ".join(facts))
        icon = page.PAGES["pool"]
        if st.button("Use another pool", icon=icon, width="stretch", disabled=place == "pool"):
            page.go("pool")


def _packing_class(rules: Rules) -> None:
    def choose(name: str) -> None:
        if name in PRESETS:
            chosen = state.rules().in_class(name)
            state.set_rules(chosen)
            # These classes are not much use until their number is set.
            if chosen.transplants is not None or chosen.criteria == ("weight",):
                state.local(_Sidebar).expanded = True

    current = next((name for name in PRESETS if rules.in_class(name) == rules), _ADJUSTED)
    bound(st.selectbox, "sidebar.class", current, choose)(
        "Acceptable plans",
        [*PRESETS, _ADJUSTED] if current == _ADJUSTED else list(PRESETS),
        format_func=lambda name: PRESETS[name].title if name in PRESETS else "Your own rules",
        label_visibility="collapsed",
    )
    st.caption(safe(PRESETS[current].about if current in PRESETS else f"{rules.describe()}."))


def _limits(rules: Rules) -> None:
    cycle, chain = st.columns(2, gap="xsmall")
    bound(
        cycle.selectbox, "sidebar.cycle", rules.max_cycle, lambda pairs: _adjust(max_cycle=pairs)
    )(
        "Longest cycle",
        sorted({*range(2, 7), rules.max_cycle}),
        format_func=lambda pairs: f"{pairs} pairs",
    )
    cap = _NO_LIMIT if rules.max_chain is None else rules.max_chain
    bound(
        chain.selectbox,
        "sidebar.chain",
        cap,
        lambda cap: _adjust(max_chain=None if cap == _NO_LIMIT else cap),
    )(
        "Longest chain",
        sorted({_NO_LIMIT, *range(51), cap}),
        format_func=lambda cap: {_NO_LIMIT: "No limit", 0: "No chains"}.get(cap, str(cap)),
    )


def _criteria(rules: Rules) -> None:
    def choose(rank: int, criterion: str) -> None:
        now = state.rules()
        chosen = [*now.criteria[:rank], criterion, *now.criteria[rank + 1 :]]
        criteria = tuple(dict.fromkeys(name for name in chosen if name != _NONE))
        # A slack or a tolerance belongs to the last criterion, and goes when that changes.
        _adjust(
            criteria=criteria,
            slack=now.slack if criteria[-1:] == ("transplants",) else 0,
            weight_tolerance=now.weight_tolerance if criteria[-1:] == ("weight",) else 0.0,
        )

    for rank, current in enumerate([*rules.criteria, _NONE][: len(CRITERIA)]):
        bound(st.selectbox, f"sidebar.criterion-{rank}", current, partial(choose, rank))(
            f"Criterion {rank + 1}",
            [*(name for name in CRITERIA if name not in rules.criteria[:rank]), _NONE],
            format_func=lambda name: (
                CRITERIA[name].title if name in CRITERIA else _NONE
            ).capitalize(),
            help=None if rank else _CRITERIA_HELP,
        )
    bound(
        st.number_input,
        "sidebar.exact",
        rules.transplants,
        lambda number: _adjust(transplants=number, slack=0),
    )(
        "Exact number of transplants",
        min_value=0,
        value=None,
        placeholder="Any",
        help="Accept only plans with exactly this many transplants, before any criterion.",
    )


def _relaxation(rules: Rules) -> None:
    if rules.takes_slack:
        automatic = rules.slack == "auto"
        bound(
            st.number_input,
            "sidebar.slack",
            0 if automatic else rules.slack,
            lambda n: _adjust(slack=n or 0),
        )(
            "Transplants to give up (slack)",
            min_value=0,
            disabled=automatic,
            help="Also accept plans with up to this many transplants fewer than the most.",
        )
        bound(st.toggle, "sidebar.auto", automatic, lambda on: _adjust(slack="auto" if on else 0))(
            "Include everyone",
            help="The least slack (δ*) that gives a chance to every pair that is in some exchange.",
        )
    if rules.takes_tolerance:
        bound(
            st.number_input,
            "sidebar.tolerance",
            float(rules.weight_tolerance),
            lambda share: _adjust(weight_tolerance=share or 0.0),
        )(
            "Weight tolerance (%)",
            min_value=0.0,
            max_value=100.0,
            step=0.5,
            format="%g",
            help="Also accept plans whose total weight is this far below the most.",
        )


def _objective() -> None:
    bound(st.selectbox, "sidebar.objective", state.objective(), state.set_objective)(
        "Objective",
        list(OBJECTIVES),
        format_func=lambda name: OBJECTIVES[name].title,
        label_visibility="collapsed",
    )
    st.caption(OBJECTIVES[state.objective()].about)
    priorities.in_force("sidebar")
