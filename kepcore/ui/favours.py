"""Favouring a group of pairs with a priority or a floor, and seeing what that costs."""

import math
import statistics
from functools import partial
from typing import Any, NamedTuple

import streamlit as st

from kepcore.analysis.equity import selected
from kepcore.analysis.groups import Trait, group_pairs, traits
from kepcore.analysis.trade_offs import by_priority, cost_of_favours, reach
from kepcore.clinical import HIGHLY_SENSITISED
from kepcore.model import Floor, Lottery
from kepcore.model.words import count, listing, natural_order
from kepcore.ui import jobs, page, state
from kepcore.ui.text import safe

_BY_NAME = "id"
_UNITS = {"cpra": "%", "waiting_days": " days", "age": " years"}


class _Chosen(NamedTuple):
    name: str
    pairs: frozenset[str]


def favours_panel(lottery: Lottery) -> None:
    """Set and remove priorities and floors. ``lottery`` is the one under those now in force."""
    with st.container(border=True):
        st.markdown("**Favour a group**, with a priority or a floor")
        group = _choose_group()
        if group.pairs:
            _offer(lottery, group)
        else:
            st.caption("No pair is in this group yet.")
    if state.priorities() or state.floors():
        with st.container(border=True):
            _in_force(lottery)


def _lasting(name: str) -> dict[str, Any]:
    """Arguments that keep a widget's value for this pool while the lottery is solved again."""
    return page.lasting(f"favours.{name}.{state.pool().fingerprint[:12]}")


def _choose_group() -> _Chosen:
    pool = state.pool()
    known = traits(pool)
    names = [*known, _BY_NAME]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        by = st.selectbox(
            "Choose the pairs by",
            names,
            names.index("cpra") if "cpra" in known else 0,
            format_func=lambda name: known[name].title if name in known else "Name",
            **_lasting("by"),
            width=220,
        )
        if by == _BY_NAME:
            pairs = st.multiselect(
                "Pairs", sorted(pool.pairs, key=natural_order), **_lasting("pairs")
            )
            return _Chosen(listing(pairs), frozenset(pairs))
        if known[by].numeric:
            return _choose_range(by, known[by])
        groups = group_pairs(pool, by)
        labels = st.multiselect(
            "Groups", list(groups), list(groups)[:1], **_lasting(f"groups.{by}")
        )
        name = f"{known[by].title} {listing(labels, last='or')}"
        return _Chosen(name, frozenset(pair for label in labels for pair in groups[label]))


def _choose_range(by: str, trait: Trait) -> _Chosen:
    numbers = {pair: round(float(value), 6) for pair, value in trait.values.items()}
    usual = HIGHLY_SENSITISED if by == "cpra" else statistics.median_high(numbers.values())
    side = st.selectbox("That is", ["at least", "under"], width=130, **_lasting("side"))
    unit = _UNITS.get(by, "")
    label = f"Value ({unit.strip()})" if unit else "Value"
    limit = st.number_input(
        label, value=usual, step=1.0, format="%g", width=160, **_lasting(f"limit.{by}")
    )
    pairs = (pair for pair, number in numbers.items() if (number >= limit) == (side == "at least"))
    return _Chosen(f"{trait.title} {side} {limit:g}{unit}", frozenset(pairs))


def _offer(lottery: Lottery, group: _Chosen) -> None:
    task = partial(reach, state.pool(), lottery.rules, group.pairs)
    hints = {"start": lottery.packings}
    most = jobs.run("reach", task, label="Finding what is within reach", hints=hints).value
    if most is None:
        return
    now = round(selected(lottery.probabilities, group.pairs), 2)
    st.markdown(
        f"This group has {count(len(group.pairs), 'pair')}. The lottery selects **{now:g}** of "
        f"them on average; the most that any acceptable plan selects is **{most:,}**."
        + (" Only other rules, such as some slack, could raise that." if now >= most else "")
    )
    left, right = st.columns(2)
    with left, st.container(horizontal=True, vertical_alignment="bottom"):
        priority = st.number_input(
            "Priority",
            0.1,
            100.0,
            2.0,
            0.5,
            format="%g",
            width=160,
            help="Everyone else has 1. Where these pairs compete with others, leximin aims to give "
            "them this many times the chance; Nash welfare counts each this many times.",
        )
        gini = state.objective() == "gini"
        st.button(
            "Set the priority",
            on_click=_set_priority,
            args=(group.pairs, priority),
            disabled=gini,
            help="Least Gini takes no priorities." if gini else None,
        )
    with right, st.container(horizontal=True, vertical_alignment="bottom"):
        least = st.number_input(
            "Floor",
            0.0,
            value=float(min(most, math.floor(now) + 1)),
            step=0.5,
            format="%g",
            width=160,
            help="The least number of these pairs to be selected, on average over the lottery.",
        )
        floor = Floor(group.pairs, least, group.name)
        st.button(
            "Set the floor", on_click=_set_floor, args=(floor,), disabled=not 0 < least <= most
        )
    if least > most:
        st.warning(f"No lottery reaches {least:g}. The most is {most:,}.")


def _in_force(lottery: Lottery) -> None:
    st.markdown("**In force**")
    for priority, pairs in by_priority(state.priorities()).items():
        if _row(f"Priority {priority:g} for {listing(pairs)}", f"priority-{priority}"):
            _set_priority(frozenset(pairs), 1)
            st.rerun()
    for number, floor in enumerate(state.floors()):
        if _row(f"A floor of {floor.least:g} for {floor.name}", f"floor-{number}"):
            state.set_floors(other for other in state.floors() if other is not floor)
            st.rerun()
    if lottery.status == "optimal":
        task = partial(cost_of_favours, state.pool(), lottery)
        if lines := jobs.run("favours", task, label="Finding the cost").value:
            st.info("\n\n".join(map(safe, lines)))


def _row(text: str, key: str) -> bool:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(safe(text), width="content")
        return st.button("Remove", key=f"favours.{key}", type="tertiary", icon=":material/close:")


def _set_priority(pairs: frozenset[str], priority: float) -> None:
    merged = {**state.priorities(), **dict.fromkeys(sorted(pairs, key=natural_order), priority)}
    state.set_priorities({pair: value for pair, value in merged.items() if value != 1})


def _set_floor(floor: Floor) -> None:
    state.set_floors([*(other for other in state.floors() if other.pairs != floor.pairs), floor])
