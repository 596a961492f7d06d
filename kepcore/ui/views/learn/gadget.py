"""Why chains are hard: a pool that solves a puzzle."""

from functools import partial
from itertools import product

import streamlit as st

from kepcore import solve
from kepcore.charts.small_pools import gadget_places, small_network
from kepcore.generate.classroom import made_up
from kepcore.generate.gadgets import WITHOUT_COVER, Triples, three_dimensional
from kepcore.model import Packing, Pool, Rules
from kepcore.model.words import listing
from kepcore.teaching.by_hand import perfect_triples
from kepcore.ui import show
from kepcore.ui.views.learn.exchanges import LEGEND
from kepcore.ui.views.learn.frame import Lesson
from kepcore.ui.widgets import remembered

RULES = Rules(2, 2)
TRIPLES = {f"x{x} y{y} z{z}": (x, y, z) for x, y, z in product((1, 2), repeat=3)}
NAMES = {triple: name for name, triple in TRIPLES.items()}
CANDIDATES = ("x1 y1 z2", "x2 y1 z1", "x2 y2 z1")


def draw(lesson: Lesson) -> None:
    start = [NAMES[triple] for triple in WITHOUT_COVER]
    lesson.say("intro")
    for name in CANDIDATES:
        pool, plan = _solved(lesson, name, [*WITHOUT_COVER, TRIPLES[name]])
        if len(plan.pairs) == len(pool.pairs):
            break
    solution = _named(perfect_triples([*WITHOUT_COVER, TRIPLES[name]]) or ())
    lesson.predict(
        CANDIDATES, name, start=_named(WITHOUT_COVER), solution=solution, pairs=len(pool.pairs)
    )

    with st.container(border=True):
        picked = remembered(st.pills, lesson.key("triples"))(
            "The puzzle's triples", list(TRIPLES), default=start, selection_mode="multi"
        )
        triples = [TRIPLES[name] for name in picked]
        if any(len({triple[axis] for triple in triples}) < 2 for axis in range(3)):
            st.info(lesson.text("too_few"))
            return
        pool, plan = _solved(lesson, "picked", triples)
        found = perfect_triples(triples)
        sizes = {"reached": len(plan.pairs), "pairs": len(pool.pairs)}
        lesson.say("solved" if found else "unsolved", solution=_named(found or ()), **sizes)
        show.legend({name: colour for name, colour in LEGEND.items() if "cycle" not in name})
        network = small_network(pool, gadget_places(triples), plan=plan)
        lesson.graph(network, "pool", "The puzzle as a pool, with a best plan in bold", 380)
    lesson.close(pool, RULES)


def _solved(lesson: Lesson, slot: str, triples: Triples) -> tuple[Pool, Packing]:
    pool = made_up(three_dimensional(triples), "A puzzle as a pool")
    return pool, lesson.compute(slot.replace(" ", ""), partial(solve, pool, RULES)).packings[0]


def _named(triples: Triples) -> str:
    return listing([f"({NAMES[triple]})" for triple in triples])
