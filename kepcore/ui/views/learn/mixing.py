"""Mix two plans with a slider."""

from functools import partial

import streamlit as st

from kepcore import solve
from kepcore.charts.small_pools import small_network
from kepcore.generate.classroom import FIRST_RULES, first_pool
from kepcore.model.tolerances import (
    ACCURACY,
    ROUNDING,
)
from kepcore.model.words import listing, percent
from kepcore.teaching.by_hand import mixed_chances
from kepcore.teaching.charts import stacked_figure
from kepcore.ui.views.learn.exchanges import PLACES
from kepcore.ui.views.learn.frame import Lesson
from kepcore.ui.widgets import remembered

ASKED = 0.7  # the first plan's share in the question


def draw(lesson: Lesson) -> None:
    pool = first_pool()
    lottery = lesson.compute("plans", partial(solve, pool, FIRST_RULES))
    first, second = sorted(lottery.packings, key=lambda plan: plan.chains)
    only = {"first": min(first.pairs - second.pairs), "second": min(second.pairs - first.pairs)}
    lesson.say("intro", size=len(first.pairs), **only)
    asked = mixed_chances(pool, [(first, ASKED), (second, 1 - ASKED)])
    figures = {f"{name}_chance": percent(asked[pair]) for name, pair in only.items()}
    options = [1 - ASKED, 0.5, ASKED, 1]
    lesson.predict(options, asked["E"], percent, share=percent(ASKED), **only, **figures)

    with st.container(border=True):
        for number, (column, plan) in enumerate(
            zip(st.columns(2), (first, second), strict=True), 1
        ):
            with column, st.container(gap=None):
                st.markdown(f"**Plan {number}**")
                network = small_network(pool, PLACES, plan=plan)
                lesson.graph(network, f"plan-{number}", f"Plan {number}", 140)
        control, bars = st.columns([1, 2], gap="medium")
        with control:
            label = "Chance of drawing plan 1"
            share = remembered(st.slider, lesson.key("share"))(label, 0, 100, 100, 5, "%d%%") / 100
            draws = [(first, share), (second, 1 - share)]
            chances = mixed_chances(pool, draws)
            lowest = min(chances.values())
            fairest = abs(lowest - min(lottery.probabilities.values())) < ACCURACY
            who = listing([pair for pair, chance in chances.items() if chance < lowest + ROUNDING])
            lesson.say("fairest" if fairest else "unfair", lowest=percent(lowest), who=who)
            st.metric("Planned transplants", f"{sum(chances.values()):.3g}")
        with bars:
            lesson.chart(stacked_figure(pool.pairs, draws, 260), "chances", "Each pair's chance")
    lesson.close(pool, FIRST_RULES)
