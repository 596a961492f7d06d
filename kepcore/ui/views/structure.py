"""Structure: who competes with whom, under the visitor's rules or with swaps alone?"""

import random
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import streamlit as st

from kepcore.analysis.competition import Competition
from kepcore.analysis.rivals import find_competition
from kepcore.analysis.trade_offs import find_losses
from kepcore.matching.structure import SWAPS, Structure, circulation, draw_swaps, find_structure
from kepcore.model import Packing
from kepcore.model.words import percent
from kepcore.present import blocks, rivals
from kepcore.present import structure as swaps
from kepcore.present.trade_offs import losses_parts
from kepcore.ui import jobs, page, show, state
from kepcore.ui.lottery import current_lottery
from kepcore.ui.widgets import bound


@dataclass
class _Place:
    """
    Where the visitor is in one pool.

    The open group is known by one of its pairs, so that the choice outlasts a change of rules.
    """

    fingerprint: str = ""
    pair: str = ""
    point: float | None = None  # where the wheel stopped
    peeled: int = 0  # how many blocks have been stepped past


def render() -> None:
    views = {"Your rules": _own_rules, "Swaps alone": _swaps_alone}
    values = state.session().widgets
    # Under swaps the blocks say more. A choice holds only until the rules cross that line.
    only_swaps = state.rules() == SWAPS
    name = f"structure.view.{only_swaps}"
    view = values.get(name) or ("Swaps alone" if only_swaps else "Your rules")

    def switch() -> None:
        bound(st.segmented_control, name, view, lambda chosen: values.update({name: chosen}))(
            "View",
            list(views),
            required=True,
            label_visibility="collapsed",
            help="Swaps alone shows the Edmonds-Gallai decomposition and its blocks.",
        )

    purpose = "Why some pairs are always selected, while others compete."
    page.header("Structure", purpose, action=switch)
    views[view]()
    page.link("lottery", "Next: each pair's chance under your policy")


def _place() -> _Place:
    place = state.local(_Place)
    fingerprint = state.pool().fingerprint
    if place.fingerprint != fingerprint:
        vars(place).update(vars(_Place(fingerprint)))
    return place


def _own_rules() -> None:
    lottery = current_lottery()
    if lottery.status != "optimal":
        st.info("The groups of rivals need a lottery that is proved. Let it finish first.")
        return
    task = partial(find_competition, state.pool(), lottery)
    label = "Finding who competes with whom"
    competition = jobs.run("competition", task, label=label, preview=_groups).value
    if not competition:
        return
    _groups(competition)
    with st.expander("Each pair's standing"):
        show.parts([rivals.standings_table(state.pool(), competition)], show.about(lottery))
    panel = st.expander(
        "What it costs to include a pair", key="structure.losses", on_change="rerun"
    )
    if panel.open:
        with panel:
            _losses()


def _groups(competition: Competition) -> None:
    notes = show.about(competition.lottery)
    show.parts(rivals.answer(competition), notes)
    if not competition.groups:
        return
    place = _place()
    group = competition.group_of(place.pair) or competition.groups[0]
    names = {other.pairs[0]: rivals.name(competition, other) for other in competition.groups}
    bound(st.selectbox, "structure.group", group.pairs[0], partial(setattr, place, "pair"))(
        "Group to open", [*names], format_func=names.__getitem__, width=220
    )
    show.parts(rivals.group_parts(state.pool(), competition, group), notes)


def _losses() -> None:
    problem = state.problem()
    limits = problem.rules.limits
    task = partial(find_losses, problem.pool, limits)
    if losses := jobs.run("losses", task, label="Finding what each pair costs").value:
        show.parts(losses_parts(losses), show.about(limits))


def _swaps_alone() -> None:
    problem = state.problem()
    task = partial(find_structure, problem.pool)
    structure = jobs.run("structure", task, label="Finding who competes with whom").value
    if not structure:
        return
    notes = show.about(SWAPS)
    show.parts([swaps.structure_lead(structure)])
    with st.container(horizontal=True, vertical_alignment="center"):
        if scope := swaps.scope_sentence(problem):
            st.info(scope)
            if problem.rules != SWAPS:
                st.button("Use swaps alone", on_click=state.set_rules, args=(SWAPS,))
    _graph(structure)
    st.subheader("Blocks, step by step", anchor=False)
    show.parts(blocks.blocks_parts(structure), notes)
    if blocks.is_drawable(structure):
        _step(structure)
        st.subheader("From blocks to a lottery", anchor=False)
        show.parts(blocks.wheel_parts(structure, _place().point), notes)
        _spin("wheel", structure)
    with st.expander("Each pair's class and block"):
        show.parts([swaps.classes_table(structure)], notes)


def _graph(structure: Structure) -> None:
    pool = state.problem().pool
    if len(pool.pairs) > swaps.MOST_PAIRS:
        st.caption(f"Pools of over {swaps.MOST_PAIRS:,} pairs are not drawn.")
        return
    if not structure.classes:
        return
    with st.container(border=True):
        plan = _spin("graph", structure)
        pair = state.pair()
        hint = "Click a pair to see its class, block and chance."
        show.parts([hint if pair is None else swaps.pair_sentence(structure, pair)])
        network = swaps.structure_network(pool, structure, plan, pair)
        show.legend(network.key)
        alt = f"Possible swaps, grouped by block. {structure.summary()}"
        notes = show.about(SWAPS)
        clicked = show.graph(network, "structure", height=network.height, alt=alt, caveats=notes)
    show.parts([swaps.MEANINGS])
    if clicked and clicked != pair:
        state.set_pair(clicked)
        st.rerun()


def _spin(where: str, structure: Structure) -> Packing | None:
    """Buttons for a practice draw, and the plan that it gave. The graph and the wheel share it."""
    place = _place()
    stop_at = partial(setattr, place, "point")
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button(
            "Draw a plan" if place.point is None else "Draw another",
            key=f"structure.draw.{where}",
            icon=":material/casino:",
            help="A practice draw from the fair lottery over swaps.",
            on_click=lambda: stop_at(random.random()),
        )
        if place.point is None:
            return None
        key = f"structure.hide.{where}"
        st.button("Hide the plan", key, type="tertiary", on_click=stop_at, args=(None,))
    task = partial(draw_swaps, state.problem().pool, place.point)
    if plan := jobs.run(f"swaps-{where}", task, label="Drawing").value:
        show.parts([swaps.plan_sentence(structure, plan)])
    return plan


def _step(structure: Structure) -> None:
    place = _place()
    peeled = place.peeled
    total = len(structure.blocks)
    block = structure.blocks[peeled]
    go = partial(setattr, place, "peeled")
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
    show.parts(blocks.circulation_parts(structure, peeled, flow), show.about(SWAPS))
