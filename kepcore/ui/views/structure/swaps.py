"""The structure of swaps alone: Edmonds-Gallai, blocks and the circulation."""

import random
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import streamlit as st

from kepcore.charts import blocks
from kepcore.charts import structure as charts
from kepcore.matching.structure import SWAPS, Structure, circulation, draw_swaps, find_structure
from kepcore.model import Packing
from kepcore.model.words import count, listing, percent
from kepcore.reports.tables import SWAPS_CHANCE, blocks_table, classes_table
from kepcore.ui import jobs, page, show, state
from kepcore.ui.show import graph
from kepcore.ui.text import safe

_MEANINGS = (
    "**Under-demanded** pairs are left out of some largest set of swaps. They compete for the "
    "**over-demanded** pairs (squares), who are always matched. **Perfectly matched** pairs can "
    "all swap among themselves. A dashed ring is an **odd component**: with no partner from "
    "outside, one of its pairs is left over. This is the Edmonds-Gallai decomposition."
)


@dataclass
class _Place:
    """Where the wheel stopped, and how many blocks have been stepped past, in one pool."""

    fingerprint: str = ""
    point: float | None = None
    peeled: int = 0


def _place() -> _Place:
    place, fingerprint = state.local(_Place), state.pool().fingerprint
    if place.fingerprint != fingerprint:
        place.fingerprint, place.point, place.peeled = fingerprint, None, 0
    return place


def competition(structure: Structure) -> None:
    """The pool's swaps by class, a pair's story, and a drawn plan."""
    pool = state.pool()
    with st.container(border=True):
        with st.container(horizontal=True, vertical_alignment="center"):
            sizes = {name: len(pairs) for name, pairs in structure.groups().items()}
            show.legend({f"{name}: {sizes[name]:,}": c for name, c in charts.COLOURS.items()})
            if len(pool.pairs) > charts.MOST_PAIRS or not structure.classes:
                too_many = f"Pools of over {charts.MOST_PAIRS:,} pairs are not drawn."
                st.caption(too_many if structure.classes else "There is nothing to draw.")
                return
            point = _spin_buttons()
        plan = _plan(point)
        with st.container():
            _tell(structure, plan)
        network = charts.structure_network(pool, structure, plan, state.pair())
        alt = f"Possible swaps, grouped by block. {structure.summary()}"
        clicked = graph(network, "structure", height=charts.fitting_height(network), alt=alt)
    if clicked and clicked != state.pair():
        state.set_pair(clicked)
        st.rerun()
    st.caption(_MEANINGS)


def _spin_buttons() -> float | None:
    """The point of the wheel that was drawn for this pool, if any."""
    place = _place()
    point = place.point

    def remember(point: float | None) -> None:
        place.point = point

    if point is not None:
        st.button("Hide the plan", type="tertiary", on_click=remember, args=(None,))
    st.button(
        "Draw a plan" if point is None else "Draw another",
        icon=":material/casino:",
        help="A practice draw from the fair lottery over swaps.",
        on_click=lambda: remember(random.random()),
    )
    return point


def _plan(point: float | None) -> Packing | None:
    if point is None:
        return None
    return jobs.run("swaps", partial(draw_swaps, state.pool(), point), label="Drawing").value


def _left_out(structure: Structure, plan: Packing) -> str:
    out = [pair for pair in structure.classes if pair not in plan.pairs]
    who = listing(out, 8) or "no pair that has a swap"
    return f"This plan has {count(len(plan.cycles), 'swap')} and leaves out {who}."


def _tell(structure: Structure, plan: Packing | None) -> None:
    if plan:
        st.markdown(safe(_left_out(structure, plan)))
    if (pair := state.pair()) is None:
        st.caption("Click a pair to see its class, block and chance.")
        return
    chance = percent(float(structure.chances[pair]))
    title = safe(f"Pair {pair}: {structure.class_name(pair)}, {chance} with swaps alone.")
    st.markdown(f"**{title}** {safe(structure.explain(pair))}")


def _drawable(structure: Structure) -> bool:
    if not structure.blocks:
        st.info("No pairs compete for swaps in this pool, so there are no blocks and one plan.")
    elif len(structure.components) > blocks.MOST_COMPONENTS:
        st.caption(f"More than {blocks.MOST_COMPONENTS} odd components are too many to draw.")
    return 0 < len(structure.components) <= blocks.MOST_COMPONENTS


def peeling(structure: Structure) -> None:
    """The blocks in the order they are found, with the circulation at each step."""
    if _drawable(structure):
        st.markdown(
            "Raise everyone's chance together until some group runs out of partners. That group "
            "is a **block**: fix its chance, set it aside with its partners, and go on."
        )
        with st.container(border=True):
            _step(structure)
    if structure.blocks:
        show.table(blocks_table(structure), "blocks", caveats=show.about(SWAPS))


def _step(structure: Structure) -> None:
    total, place = len(structure.blocks), _place()
    peeled = place.peeled

    def go(step: int) -> None:
        place.peeled = step

    block = structure.blocks[peeled]
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"**Block {peeled + 1} of {total}.** {block.describe()}", width="stretch")
        steps = st.container(horizontal=True, width="content")
        steps.button("Back", on_click=go, args=(peeled - 1,), disabled=not peeled)
        steps.button("Next block", on_click=go, args=(peeled + 1,), disabled=peeled + 1 == total)
    level = st.select_slider(
        "Chance to offer every pair that is left (λ)",
        sorted({block.level, *(Fraction(step, 20) for step in range(21))}),
        block.level,
        format_func=lambda level: f"{level} ({percent(float(level))})",
        key=f"structure.level.{place.fingerprint}.{peeled}",
    )
    flow = circulation(structure, level, peeled)
    (st.success if flow.met else st.warning)(flow.describe())
    alt = f"The circulation from partners to odd components. {flow.describe()}"
    show.chart(blocks.blocks_figure(structure, peeled, flow), "circulation", alt=alt)
    st.caption(
        "Each odd component is shrunk to one point. A partner can give at most 1, and a component "
        "of s pairs needs sλ − (s − 1), or nothing if that is negative. Blue lines are the flow. "
        "Point at a component or a line for its figure."
    )


def wheel(structure: Structure) -> None:
    """The Birkhoff-von Neumann decomposition."""
    if not _drawable(structure):
        return
    st.markdown(
        "Each partner's time is shared out on a wheel, so that no two partners want the same "
        "component at once. One spin then picks a whole plan, with exactly the fair chances. "
        f"This wheel holds {count(len(structure.plans), 'plan')} (Birkhoff-von Neumann)."
    )
    with st.container(border=True):
        with st.container(horizontal=True, vertical_alignment="center"):
            point = _spin_buttons()
        if plan := _plan(point):
            st.markdown(safe(_left_out(structure, plan)))
        alt = "Whom each partner swaps with, at each point of the wheel."
        show.chart(blocks.wheel_figure(structure, point), "wheel", alt=alt)
        if (
            len(structure.partners) + sum(len(c) > 1 for c in structure.components)
            > blocks.MOST_ROWS
        ):
            st.caption(f"Only the first {blocks.MOST_ROWS} rows are drawn.")


def pairs(structure: Structure) -> None:
    """Every pair's class, block and chance."""
    table, notes = classes_table(structure), show.about(SWAPS)
    show.table(table, "classes", caveats=notes, bars=[SWAPS_CHANCE], search=True)


TABS = {
    "Who competes": competition,
    "Blocks, step by step": peeling,
    "From blocks to a lottery": wheel,
    "Each pair": pairs,
}


def scope() -> None:
    """Say so when the chances here are not those of the current rules."""
    rules = state.rules()
    chains = rules.max_chain != 0 and bool(state.pool().altruists)
    if rules.max_cycle > 2 or chains:
        differs = "allow more than swaps"
    elif (rules.criteria, rules.slack, rules.transplants) != (SWAPS.criteria, 0, None):
        differs = "ask for something other than most transplants alone"
    elif state.priorities() or state.floors():
        differs = "come with priorities or floors"
    else:
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.info(
            f"This view looks at swaps alone. Your rules {differs}, so the Lottery page may give "
            "other chances."
        )
        if rules != SWAPS:
            st.button("Use swaps alone", on_click=state.set_rules, args=(SWAPS,))


def render() -> None:
    task = partial(find_structure, state.pool())
    if structure := jobs.run("structure", task, label="Finding who competes with whom").value:
        most = f"Every largest set of swaps has {count(structure.transplants, 'transplant')}."
        page.headline(structure.summary(), most if structure.transplants else "")
        with st.container():
            scope()
        page.tabs(
            "structure.tab", {title: partial(view, structure) for title, view in TABS.items()}
        )
