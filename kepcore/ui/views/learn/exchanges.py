"""Pick exchanges by hand, and try to match the solver."""

from functools import partial

import streamlit as st

from kepcore import solve
from kepcore.analysis.explain.exchanges import Exchange
from kepcore.charts.small_pools import small_network
from kepcore.generate.classroom import FIRST_RULES, first_pool
from kepcore.model.words import count, listing
from kepcore.present import palette
from kepcore.teaching.by_hand import all_exchanges, plan_of
from kepcore.ui import show
from kepcore.ui.views.learn.frame import Lesson
from kepcore.ui.widgets import bound, remembered

PLACES = {
    **{"A": (0.65, 0), "B": (0, 1), "C": (1.3, 1), "D": (1.95, 0), "E": (2.6, 1)},
    **{"F": (3.65, 1), "G": (4.7, 1), "H": (4.05, 0), "Alt": (3, 0)},
}
LEGEND = {
    "In a swap or cycle": palette.CYCLE,
    "In a chain": palette.CHAIN,
    "Not selected": palette.NEUTRAL,
    "Altruist": palette.ALTRUIST,
}


def draw(lesson: Lesson) -> None:
    pool = first_pool()
    exchanges = {exchange.describe(): exchange for exchange in all_exchanges(pool, FIRST_RULES)}
    lesson.say("intro", cycle=FIRST_RULES.max_cycle, chain=FIRST_RULES.max_chain)
    best = lesson.compute("best", partial(solve, pool, FIRST_RULES)).packings[0]
    most, size = len(best.pairs), len(pool.pairs)
    left = listing([pair for pair in pool.pairs if pair not in best.pairs])
    lesson.predict(range(size - 3, size + 1), most, pairs=size, left=left)

    with st.container(border=True):
        change = partial(_make_room, lesson, exchanges)
        picked = bound(st.pills, lesson.key("picked"), lesson.value("picked", []), change)(
            "Pick exchanges for your plan", list(exchanges), selection_mode="multi"
        )
        plan = plan_of(pool, (exchanges[name] for name in picked))
        with st.container(horizontal=True, vertical_alignment="center"):
            verdict = "matched" if len(plan.pairs) == most else "behind" if picked else "empty"
            said = lesson.text(verdict, yours=count(len(plan.pairs), "transplant"))
            if dropped := lesson.value("dropped", list[str]()):
                said += " " + lesson.text("dropped", exchanges=listing(dropped))
            st.markdown(said, width="stretch")
            solver = remembered(st.toggle, lesson.key("solver"))("Show the solver's plan")
        show.legend(LEGEND)
        network = small_network(pool, PLACES, plan=best if solver else plan)
        lesson.graph(network, "pool", "The pool, with the plan in bold", 260)
    lesson.close(pool, FIRST_RULES, "pool")


def _make_room(lesson: Lesson, exchanges: dict[str, Exchange], picked: list[str]) -> None:
    """Drop the earlier exchanges that share a member with the one just picked."""
    new = set(picked) - set(lesson.value("picked", list[str]()))
    members = {member for name in new for member in exchanges[name].members}
    dropped = [n for n in picked if n not in new and members & set(exchanges[n].members)]
    lesson.remember("picked", [name for name in picked if name not in dropped])
    lesson.remember("dropped", dropped)
