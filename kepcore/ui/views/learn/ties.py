"""Shuffle the file, and watch the solver pick other people."""

from functools import partial

import streamlit as st

from kepcore.charts.small_pools import row_places, small_network
from kepcore.generate.examples import example
from kepcore.matching.structure import SWAPS
from kepcore.model.words import count, listing
from kepcore.present import palette
from kepcore.teaching.by_hand import mixed_chances
from kepcore.teaching.charts import shares_figure
from kepcore.teaching.ties import shuffled_plans
from kepcore.ui.views.learn.frame import Lesson

FILES = 61  # the first, and its shuffles
CHANGES = ("Nothing", "Who is selected", "The number of transplants")


def draw(lesson: Lesson) -> None:
    pool = example("path-of-7")
    lesson.say("intro", pairs=len(pool.pairs))
    files = lesson.compute("files", partial(shuffled_plans, pool, SWAPS, FILES))
    covers = {plan.pairs for _, plan in files}
    sizes = sorted({str(len(pairs)) for pairs in covers})
    missed = [pair for pair in pool.pairs if not all(pair in pairs for pairs in covers)]
    right = CHANGES[2 if len(sizes) > 1 else len(covers) > 1]
    figures = {"sizes": listing(sizes, last="or"), "missed": listing(missed, last="or")}
    lesson.predict(CHANGES, right, str, shuffles=FILES - 1, **figures)

    done = lesson.value("done", 0)

    def go(shuffles: int) -> None:
        lesson.remember("done", min(shuffles, FILES - 1))

    with st.container(border=True):
        with st.container(horizontal=True):
            for label, more in (("Shuffle the file", 1), ("Shuffle ten times", 10)):
                spent = done == FILES - 1
                st.button(label, on_click=go, args=(done + more,), disabled=spent)
            st.button("Start again", type="tertiary", on_click=go, args=(0,), disabled=not done)
        order, plan = files[done]
        left = listing([pair for pair in pool.pairs if pair not in plan.pairs])
        lesson.say("file", order=", ".join(order), size=len(plan.pairs), left=left)
        picture, tally = st.columns([6, 5])
        with picture:
            network = small_network(pool, row_places(pool), plan=plan, lines=True)
            lesson.graph(network, "plan", f"The solver's plan, which leaves out pair {left}", 260)
        with tally:
            shares = mixed_chances(pool, ((plan, 1 / (done + 1)) for _, plan in files[: done + 1]))
            title = f"Picked, in {count(done + 1, 'file')}"
            figure = shares_figure(shares, title, palette.algorithm_colour("relabel"))
            lesson.chart(figure, "tally", "How often each pair has been picked")
    lesson.close(pool, SWAPS, "compare")
