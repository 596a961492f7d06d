"""The lessons on pools of swaps: blocks, the wheel, and points."""

from dataclasses import replace
from fractions import Fraction
from functools import partial

import streamlit as st

from kepcore import solve
from kepcore.generate.examples import example
from kepcore.generate.gadgets import triangle
from kepcore.matching.structure import SWAPS, Structure, circulation, draw_swaps, find_structure
from kepcore.model import Rules
from kepcore.model.words import listing, percent
from kepcore.present.blocks import blocks_figure, wheel_figure
from kepcore.present.chances import chances_sentence
from kepcore.present.structure import COLOURS
from kepcore.teaching.by_hand import clash_chance, partner_matrix
from kepcore.teaching.pictures import matrix_figure, row_places, small_network, stacked_figure
from kepcore.ui import show
from kepcore.ui.views.learn.frame import Lesson
from kepcore.ui.widgets import remembered

GALLAI_PLACES = {
    **{"a1": (1.7, 0), "a2": (4.8, 0), "d5": (4.1, 1.2)},
    **{f"d{n + 1}": (x, 1.2) for n, x in enumerate((-0.2, 0.8, 2.4, 3.2))},
    **{"d6": (5.5, 1), "d7": (6.9, 1.8), "d8": (8, 1), "d9": (7.4, 0), "d10": (6.1, 0)},
}
CLASSES = "Who competes"

USUAL = 100
TRIANGLE_RULES = Rules.preset("swaps-then-weight")
TRIANGLE_PLACES = {"A": (0, 0), "B": (2.2, 0), "C": (1.1, 1.3)}


def blocks(lesson: Lesson) -> None:
    """Edmonds-Gallai, blocks and the circulation, on the paper's figure."""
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
            network = small_network(pool, GALLAI_PLACES, colours=colours, lines=True)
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
    revealed = peeled + (level == structure.blocks[peeled].level)
    figure.layout.annotations = figure.layout.annotations[:revealed]
    lesson.chart(figure, "circulation", f"The circulation. {flow.describe()}")


def matrix(lesson: Lesson) -> None:
    """From a matrix of chances to real matchings."""
    pool = example("path-of-7")
    structure = find_structure(pool)
    cells = partner_matrix(structure)
    lesson.say("intro", partners=listing(structure.partners), level=structure.blocks[0].level)
    options = [Fraction(0), Fraction(1, 8), Fraction(1, 4), Fraction(1, 2)]
    lesson.predict(options, clash_chance(cells), _how_often, plans=len(structure.plans))

    with st.container(border=True):
        point = remembered(st.slider, lesson.key("point"))(
            "Where the wheel stops", 0, 99, 10, 1, "%d%%"
        )
        wheel = wheel_figure(structure, point / 100).update_layout(height=160, margin_t=0)
        alt = "Whom each partner swaps with, at each point of the wheel"
        lesson.chart(wheel.update_traces(textfont_size=16), "wheel", alt)
        plan = draw_swaps(pool, point / 100)
        left = listing([pair for pair in pool.pairs if pair not in plan.pairs])
        lesson.say("plan", left=left)
        grid, picture = st.columns([2, 3])
        with grid:
            alt = "Each partner's chance of swapping with each pair"
            lesson.chart(matrix_figure(cells, plan.cycles), "matrix", alt)
        with picture:
            network = small_network(pool, row_places(pool), plan=plan, lines=True)
            lesson.graph(network, "plan", f"The plan, which leaves out pair {left}", 240)
    lesson.close(pool, SWAPS, "structure")


def _how_often(chance: Fraction) -> str:
    return f"{chance.numerator} time in {chance.denominator}" if chance else "Never"


def weights(lesson: Lesson) -> None:
    """Weights, and what they do to a lottery."""
    lesson.say("intro", usual=USUAL)
    even, tipped = (
        lesson.compute(f"asked-{weight}", partial(solve, triangle(weight, USUAL), TRIANGLE_RULES))
        for weight in (USUAL, USUAL + 1)
    )
    before, after = even.probabilities["C"], tipped.probabilities["C"]
    options = [0, 0.5, before - 0.01, before]
    lesson.predict(options, after, percent, usual=USUAL, more=USUAL + 1, before=percent(before))

    with st.container(border=True):
        left, right = st.columns(2, gap="medium")
        label = "Points for the swap between A and B"
        weight = remembered(left.slider, lesson.key("weight"))(label, USUAL - 10, USUAL + 10, USUAL)
        label = "Tolerance: the share of points that a plan may give up"
        tolerance = remembered(right.slider, lesson.key("tolerance"))(label, 0, 10, 0, 1, "%d%%")
        pool = triangle(weight, USUAL)
        rules = replace(TRIANGLE_RULES, weight_tolerance=float(tolerance))
        lottery = lesson.compute("lottery", partial(solve, pool, rules))
        st.markdown(f"**{chances_sentence(lottery)}**")
        picture, bars = st.columns(2, gap="medium")
        with picture:
            network = small_network(
                pool, TRIANGLE_PLACES, chances=lottery.probabilities, lines=True
            )
            lesson.graph(network, "pool", "The three swaps, with their points")
        with bars:
            draws = sorted(lottery.draws, key=lambda draw: draw[0].cycles)
            lesson.chart(stacked_figure(pool.pairs, draws), "chances", "Each pair's chance")
    lesson.close(pool, rules)
