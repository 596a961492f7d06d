"""The price of including everyone."""

from functools import partial

import streamlit as st

from kepcore import solve
from kepcore.analysis.trade_offs import find_losses
from kepcore.charts.small_pools import Places, small_network
from kepcore.fairness.coverage import loss_bound
from kepcore.generate.classroom import made_up
from kepcore.generate.gadgets import costly_pair
from kepcore.model import Rules
from kepcore.model.words import percent
from kepcore.present.tiles import circle
from kepcore.ui.views.learn.frame import Lesson
from kepcore.ui.widgets import remembered

LIMITS = (3, 4)
ASKED = LIMITS[-1]


def draw(lesson: Lesson) -> None:
    lesson.say("intro")
    task = partial(find_losses, costly_pair(ASKED), Rules(ASKED, 0))
    cost = lesson.compute("cost", task).by_pair["v1"] or 0
    figures = {"limit": ASKED, "others": ASKED - 1, "spoilt": ASKED * (ASKED - 1)}
    lesson.predict([0, 1, ASKED - 1, loss_bound(ASKED)], cost, str, **figures)

    with st.container(border=True):
        with st.container(horizontal=True, gap="large"):
            limit = remembered(st.segmented_control, lesson.key("limit"))(
                "Longest cycle", LIMITS, default=ASKED, required=True, format_func="{} pairs".format
            )
            slack = remembered(st.slider, lesson.key("slack"))(
                "Transplants to give up (slack)", 0, 10
            )
        pool = made_up(costly_pair(limit), "A pair that is costly to include")
        rules = Rules(limit, 0, slack=slack)
        lottery = lesson.compute("lottery", partial(solve, pool, rules))
        picture, cards = st.columns([3, 1])
        with picture:
            network = small_network(pool, _places(limit), chances=lottery.probabilities)
            lesson.graph(network, "pool", "Each pair's chance", 420)
        cards.metric("Chance of v1", percent(lottery.probabilities["v1"]), border=True)
        cards.metric("Planned transplants", f"{lottery.expected_transplants:.3g}", border=True)
        fewest = min(len(plan.pairs) for plan in lottery.packings)
        cards.metric("Smallest plan", fewest, border=True)
    lesson.close(pool, rules)


def _places(limit: int) -> Places:
    """v1 at the top of its ring, and each other ring outside the pair that it shares."""
    ring = [complex(*point) for point in circle(limit, 0.85)]
    points = [*ring, *(2 * own - own * at / ring[0] for own in ring[1:] for at in ring[1:])]
    return {f"v{n}": (1.15 * point.real, point.imag) for n, point in enumerate(points, 1)}
