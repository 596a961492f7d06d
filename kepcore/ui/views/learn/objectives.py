"""The paper's Figure 1 under each objective."""

from dataclasses import replace
from functools import partial

import streamlit as st

from kepcore.analysis.compare.comparison import compare
from kepcore.charts.small_pools import small_network
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.fairness.scores import score
from kepcore.generate.examples import EXAMPLES, example
from kepcore.model.comparison import Comparison
from kepcore.model.words import percent
from kepcore.present.comparison_figures import lorenz_figure
from kepcore.present.scorecard import SCORES
from kepcore.ui.views.learn.frame import Lesson
from kepcore.ui.widgets import remembered

FIGURES = {"Figure 1a": "figure-1a", "Figure 1b": "figure-1b"}
PLACES = {
    "figure-1a": {"v1": (0, 0), "v2": (1.3, 0), "v3": (3, 0), "v4": (2.15, 0.9)},
    "figure-1b": {
        **{"v1": (2.1, 0), "v2": (1.35, 0.8), "v3": (2.85, 0.8)},
        **{"v4": (0.65, 0), "v5": (-0.05, 0.8), "v6": (3.55, 0), "v7": (4.25, 0.8)},
    },
}


def draw(lesson: Lesson) -> None:
    lesson.say("intro")
    asked = _compared(lesson, "figure-1b")
    v1 = {outcome.name: round(outcome.probabilities["v1"], 4) for outcome in asked.outcomes}
    figures = {name: percent(chance) for name, chance in v1.items()}
    lesson.predict([0, 0.2, 0.5, 1], v1["gini"], percent, **figures)

    with st.container(border=True):
        with st.container(horizontal=True, gap="medium"):
            title = remembered(st.segmented_control, lesson.key("pool"))(
                "Pool", list(FIGURES), default="Figure 1b", required=True
            )
            objective = remembered(st.segmented_control, lesson.key("objective"))(
                "Objective",
                list(OBJECTIVES),
                default="leximin",
                required=True,
                format_func=lambda name: OBJECTIVES[name].title,
            )
        name = FIGURES[title]
        comparison = _compared(lesson, name)
        chances = comparison[objective].probabilities
        st.markdown(f"**{OBJECTIVES[objective].title}.** {OBJECTIVES[objective].about}")
        picture, scores = st.columns([3, 2])
        with picture:
            network = small_network(example(name), PLACES[name], chances=chances)
            lesson.graph(network, "chances", "Each pair's chance under this objective", 220)
        scored = score(chances, comparison.coverable)
        for row in (
            {
                "Least chance": percent(scored.least_chance),
                "Gini": f"{scored.gini:.3f}",
            },
            {
                "Nash welfare": f"{scored.nash:.3f}",
                "Planned transplants": f"{scored.expected_transplants:.3g}",
            },
        ):
            cards = scores.container(horizontal=True, wrap=False)
            for label, value in row.items():
                cards.metric(label, value, help=SCORES[label], border=True)
        lesson.say("lorenz")
        shown = comparison["leximin"], comparison["nash" if objective == "leximin" else objective]
        figure = lorenz_figure(replace(comparison, outcomes=shown), 320)
        lesson.chart(figure, "lorenz", "Lorenz curves")
    lesson.close(example(name), EXAMPLES[name].rules, objective=objective)


def _compared(lesson: Lesson, name: str) -> Comparison:
    task = partial(compare, example(name), EXAMPLES[name].rules, tuple(OBJECTIVES))
    return lesson.compute("objectives", task)
