"""Edmonds-Gallai, blocks and the circulation, on the paper's figure."""

from dataclasses import replace
from fractions import Fraction

import streamlit as st

from kepcore.charts.small_pools import small_network
from kepcore.generate.examples import example
from kepcore.matching.structure import SWAPS, Structure, circulation, find_structure
from kepcore.model.words import percent
from kepcore.present.blocks import blocks_figure
from kepcore.present.structure import COLOURS
from kepcore.ui import show
from kepcore.ui.views.learn.frame import Lesson
from kepcore.ui.widgets import remembered

PLACES = {
    **{"a1": (1.7, 0), "a2": (4.8, 0), "d5": (4.1, 1.2)},
    **{f"d{n + 1}": (x, 1.2) for n, x in enumerate((-0.2, 0.8, 2.4, 3.2))},
    **{"d6": (5.5, 1), "d7": (6.9, 1.8), "d8": (8, 1), "d9": (7.4, 0), "d10": (6.1, 0)},
}
CLASSES = "Who competes"


def draw(lesson: Lesson) -> None:
    pool = example("edmonds-gallai")
    structure = find_structure(pool)
    lesson.say("intro")
    low, high = structure.blocks
    options = [Fraction(1, 5), Fraction(1, 4), Fraction(1, 2), Fraction(5, 6)]
    figures = {"first": low.describe(), "second": high.describe(), "low": low.level}
    lesson.predict(options, structure.chances["d5"], str, **figures)

    with st.container(border=True):
        views = [CLASSES, *(f"Find block {n + 1}" for n in range(len(structure.blocks)))]
        view = remembered(st.segmented_control, lesson.key("view"))(
            "Step", views, default=CLASSES, required=True
        )
        if view == CLASSES:
            lesson.say("classes")
            show.legend({name: COLOURS[name] for name, some in structure.groups().items() if some})
            colours = {pair: COLOURS[structure.class_name(pair)] for pair in pool.pairs}
            network = small_network(pool, PLACES, colours=colours, lines=True)
            nodes = [
                replace(node, shape="square") if node.id in structure.partners else node
                for node in network.nodes
            ]
            lesson.graph(
                replace(network, nodes=nodes), "classes", "The possible swaps, coloured by class"
            )
        else:
            _raise_level(lesson, structure, views.index(view) - 1)
    lesson.close(pool, SWAPS, "structure")


def _raise_level(lesson: Lesson, structure: Structure, peeled: int) -> None:
    lesson.say("circulation")
    level = remembered(st.select_slider, lesson.key(f"level-{peeled}"))(
        "Chance to offer every pair that is left (λ)",
        sorted({structure.blocks[peeled].level, *(Fraction(n, 12) for n in range(13))}),
        structure.blocks[peeled - 1].level if peeled else Fraction(1, 12),
        format_func=lambda level: f"{level} ({percent(float(level))})",
    )
    flow = circulation(structure, level, peeled)
    (st.success if flow.met else st.warning)(flow.describe())
    figure = blocks_figure(structure, peeled, flow).update_layout(height=420)
    # A block's title gives its level away.
    found = peeled + (level == structure.blocks[peeled].level)
    figure.layout.annotations = figure.layout.annotations[:found]
    lesson.chart(figure, "circulation", f"The circulation. {flow.describe()}")
