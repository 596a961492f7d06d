"""Weights, and what they do to a lottery."""

from dataclasses import replace
from functools import partial

import streamlit as st

from kepcore import solve
from kepcore.charts.small_pools import small_network
from kepcore.generate.classroom import triangle
from kepcore.model import Rules
from kepcore.model.words import percent
from kepcore.present.chances import chances_sentence
from kepcore.teaching.charts import stacked_figure
from kepcore.ui.views.learn.frame import Lesson
from kepcore.ui.widgets import remembered

USUAL = 100
RULES = Rules.preset("swaps-then-weight")
PLACES = {"A": (0, 0), "B": (2.2, 0), "C": (1.1, 1.3)}


def draw(lesson: Lesson) -> None:
    lesson.say("intro", usual=USUAL)
    even, tipped = (
        lesson.compute(f"asked-{weight}", partial(solve, triangle(weight, USUAL), RULES))
        for weight in (USUAL, USUAL + 1)
    )
    before, after = even.probabilities["C"], tipped.probabilities["C"]
    options = [0, 0.5, before - 0.01, before]
    lesson.predict(options, after, percent, usual=USUAL, more=USUAL + 1, before=percent(before))

    with st.container(border=True):
        left, right = st.columns(2, gap="medium")
        label = "Weight of the swap between A and B"
        weight = remembered(left.slider, lesson.key("weight"))(label, USUAL - 10, USUAL + 10, USUAL)
        label = "Tolerance: how much lighter a plan may be"
        tolerance = remembered(right.slider, lesson.key("tolerance"))(label, 0, 10, 0, 1, "%d%%")
        pool, rules = triangle(weight, USUAL), replace(RULES, weight_tolerance=float(tolerance))
        lottery = lesson.compute("lottery", partial(solve, pool, rules))
        st.markdown(f"**{chances_sentence(lottery)}**")
        picture, bars = st.columns(2, gap="medium")
        with picture:
            network = small_network(pool, PLACES, chances=lottery.probabilities, lines=True)
            lesson.graph(network, "pool", "The three swaps, with their weights")
        with bars:
            draws = sorted(lottery.draws, key=lambda draw: draw[0].cycles)
            lesson.chart(stacked_figure(pool.pairs, draws), "chances", "Each pair's chance")
    lesson.close(pool, rules)
