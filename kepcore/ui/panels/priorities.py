"""Favouring a group of pairs with a priority or a floor, and seeing what that costs."""

import math
import statistics
from functools import partial
from typing import NamedTuple

import streamlit as st

from kepcore.analysis.equity import selected
from kepcore.analysis.groups import Trait, group_pairs, traits
from kepcore.analysis.trade_offs import by_priority, reach
from kepcore.clinical import HIGHLY_SENSITISED
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.model import Floor, Lottery
from kepcore.model.words import count, listing, natural_order
from kepcore.present.trade_offs import cost_of_favours
from kepcore.ui import jobs, state
from kepcore.ui.panels.programme_rules import set_included
from kepcore.ui.text import safe
from kepcore.ui.widgets import remembered

_BY_NAME = "id"
_UNITS = {"cpra": "%", "waiting_days": " days", "age": " years"}


class _Chosen(NamedTuple):
    name: str
    pairs: frozenset[str]


def priorities_panel(lottery: Lottery) -> None:
    """Set and remove priorities and floors. ``lottery`` is the one under those now in force."""
    with st.container(border=True):
        st.markdown("**Favour a group**, with a priority or a floor")
        group = _choose_group()
        if group.pairs:
            _offer(lottery, group)
        else:
            st.caption("No pair is in this group yet.")
    if state.priorities() or state.floors() or state.rules().include:
        with st.container(border=True):
            st.markdown("**In force**")
            in_force("panel")
            if lottery.status == "optimal" and (lottery.priorities or lottery.floors):
                task = partial(cost_of_favours, state.pool(), lottery)
                if lines := jobs.run("priorities", task, label="Finding the cost").value:
                    st.info("\n\n".join(map(safe, lines)))


def in_force(place: str) -> None:
    """A row for each priority, floor and included pair, with a button that removes it."""
    rows = [
        (f"Priority {value:g} for {listing(pairs)}", partial(_set_priority, frozenset(pairs), 1))
        for value, pairs in by_priority(state.priorities()).items()
    ]
    rows += [
        (f"A floor of {floor.least:g} for {floor.name}", partial(_set_floor, floor.pairs, None))
        for floor in state.floors()
    ]
    if place != "sidebar":
        included = state.rules().include
        rows += [(f"Every plan selects {p}", partial(set_included, p, False)) for p in included]
    for number, (text, remove) in enumerate(rows):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(safe(text), width="content")
            key, icon = f"priorities.{place}.{text}.{number}", ":material/close:"
            st.button("Remove", key, on_click=remove, type="tertiary", icon=icon)


def _key(name: str) -> str:
    return f"priorities.{name}.{state.pool().fingerprint[:12]}"


def _choose_group() -> _Chosen:
    pool = state.pool()
    known = traits(pool)
    names = [*known, _BY_NAME]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        by = remembered(st.selectbox, _key("by"))(
            "Choose the pairs by",
            names,
            names.index("cpra") if "cpra" in known else 0,
            format_func=lambda name: known[name].title if name in known else "Name",
            width=220,
        )
        if by == _BY_NAME:
            pairs = remembered(st.multiselect, _key("pairs"))(
                "Pairs", sorted(pool.pairs, key=natural_order)
            )
            return _Chosen(listing(pairs), frozenset(pairs))
        if known[by].numeric:
            return _choose_range(by, known[by])
        groups = group_pairs(pool, by)
        labels = remembered(st.multiselect, _key(f"groups.{by}"))(
            "Groups", list(groups), list(groups)[:1]
        )
        name = f"{known[by].title} {listing(labels, last='or')}"
        return _Chosen(name, frozenset(pair for label in labels for pair in groups[label]))


def _choose_range(by: str, trait: Trait) -> _Chosen:
    numbers = {pair: round(float(value), 6) for pair, value in trait.values.items()}
    usual = HIGHLY_SENSITISED if by == "cpra" else statistics.median_high(numbers.values())
    side = remembered(st.selectbox, _key("side"))("That is", ["at least", "under"], width=130)
    unit = _UNITS.get(by, "")
    label = f"Value ({unit.strip()})" if unit else "Value"
    limit = remembered(st.number_input, _key(f"limit.{by}"))(
        label, value=usual, step=1.0, format="%g", width=160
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
        + (" Only other rules could raise that." if now >= most else "")
    )
    left, right = st.columns(2)
    # The buttons are read in this run and not in callbacks, which would hold the earlier numbers.
    with left, st.container(horizontal=True, vertical_alignment="bottom"):
        priority = remembered(st.number_input, "priorities.priority")(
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
        objective = OBJECTIVES[state.objective()]
        why = None if objective.takes_priorities else f"{objective.title} takes no priorities."
        if st.button("Set the priority", disabled=bool(why), help=why):
            _set_priority(group.pairs, priority)
            st.rerun()
    with right, st.container(horizontal=True, vertical_alignment="bottom"):
        least = remembered(st.number_input, _key(f"floor.{group.name}"))(
            "Floor",
            0.0,
            value=float(min(most, math.floor(now) + 1)),
            step=0.5,
            format="%g",
            width=160,
            help="The least number of these pairs to be selected, on average over the lottery.",
        )
        if st.button("Set the floor") and least <= most:
            _set_floor(group.pairs, Floor(group.pairs, least, group.name) if least else None)
            st.rerun()
    if least > most:
        st.warning(f"No lottery reaches {least:g}. The most is {most:,}.")


def _set_priority(pairs: frozenset[str], priority: float) -> None:
    merged = {**state.priorities(), **dict.fromkeys(pairs, priority)}
    state.set_priorities({pair: value for pair, value in merged.items() if value != 1})


def _set_floor(pairs: frozenset[str], floor: Floor | None) -> None:
    others = [other for other in state.floors() if other.pairs != pairs]
    state.set_floors([*others, floor] if floor else others)
