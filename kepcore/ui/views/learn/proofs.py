"""The small graphs on which the paper's printed algorithms need their corrections."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from kepcore.charts.small_pools import Places, row_places, small_network
from kepcore.generate.classroom import made_up, row
from kepcore.matching.structure import SWAPS
from kepcore.model.words import percent
from kepcore.teaching import claims
from kepcore.teaching.printed import COUNTEREXAMPLES
from kepcore.ui.views.learn import blocks
from kepcore.ui.views.learn.frame import Lesson, text_of
from kepcore.ui.widgets import remembered

ROW = "row"
MOST_NAMED = 15  # pairs whose chances fit on the picture
_SPELLINGS: dict[str, Callable[[float], str]] = {
    "chance": percent,
    "number": "{:g}".format,
    "truth": lambda holds: "Yes" if holds else "No",
}


def draw(lesson: Lesson) -> None:
    lesson.say("intro")
    shortest = lesson.compute("shortest", partial(claims.shortest_failing_row))
    failure = lesson.compute("failure", partial(claims.try_formula, row(shortest)))
    figures = {"printed": percent(failure.printed), "exact": percent(failure.exact)}
    lesson.predict([3, 5, 7, 9], shortest, "{} pairs".format, **figures)

    cases = text_of(lesson.name)["cases"]
    with st.container(border=True):
        choice, length = st.columns([3, 2], gap="medium")
        name = remembered(choice.selectbox, lesson.key("case"))(
            "Claim to test", cases, format_func=lambda n: cases[n]["title"]
        )
        places: Places | None = blocks.PLACES if name == "edmonds-gallai" else None
        if name == ROW:
            pool, rules = (
                row(remembered(length.slider, lesson.key(ROW))("Pairs in the row", 2, 11, 3)),
                SWAPS,
            )
            task, places = partial(claims.try_formula, pool), row_places(pool)
        else:
            pool, rules = COUNTEREXAMPLES[name]
            pool, task = (
                made_up(pool, cases[name]["title"]),
                partial(claims.try_counterexample, name),
            )
        lesson.say(f"cases.{name}.claim")
        trial = lesson.compute("trial", task)
        _verdict(lesson, name, trial)
        if not trial.agrees:
            lesson.say(f"cases.{name}.why")
        named = len(pool.pairs) <= MOST_NAMED
        chances = trial.lottery.probabilities if named else None
        plan = None if named else trial.lottery.packings[0]
        swaps = rules.max_cycle == 2 and not pool.altruists
        network = small_network(pool, places, plan=plan, chances=chances, lines=swaps)
        shown = (
            "The pool, with its exact leximin chances" if named else "The pool, with a best plan"
        )
        lesson.graph(network, "pool", shown, 300 if named else 560)
        st.caption(f"{shown}.")
    lesson.close(pool, rules)


def _verdict(lesson: Lesson, name: str, trial: claims.Trial) -> None:
    spell = _SPELLINGS[lesson.text(f"cases.{name}.kind")]
    figure = lesson.text(f"cases.{name}.figure")
    with st.container(horizontal=True, vertical_alignment="center"):
        st.metric(f"{figure}, as printed", spell(trial.printed), border=True)
        st.metric(f"{figure}, exact", spell(trial.exact), border=True)
        if trial.agrees:
            st.badge("They agree", icon=":material/check:", color="green")
        else:
            st.badge("They differ", icon=":material/close:", color="orange")
