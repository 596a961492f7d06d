"""From a matrix of chances to real matchings."""

from fractions import Fraction

import streamlit as st

from kepcore.charts.small_pools import row_places, small_network
from kepcore.generate.examples import example
from kepcore.matching.structure import SWAPS, draw_swaps, find_structure
from kepcore.model.words import listing
from kepcore.present.blocks import wheel_figure
from kepcore.teaching.by_hand import clash_chance, partner_matrix
from kepcore.teaching.charts import matrix_figure
from kepcore.ui.views.learn.frame import Lesson
from kepcore.ui.widgets import remembered


def draw(lesson: Lesson) -> None:
    pool = example("path-of-7")
    structure = find_structure(pool)
    matrix = partner_matrix(structure)
    lesson.say("intro", partners=listing(structure.partners), level=structure.blocks[0].level)
    options = [Fraction(0), Fraction(1, 8), Fraction(1, 4), Fraction(1, 2)]
    lesson.predict(options, clash_chance(matrix), _how_often, plans=len(structure.plans))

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
        cells, picture = st.columns([2, 3])
        with cells:
            alt = "Each partner's chance of swapping with each pair"
            lesson.chart(matrix_figure(matrix, plan.cycles), "matrix", alt)
        with picture:
            network = small_network(pool, row_places(pool), plan=plan, lines=True)
            lesson.graph(network, "plan", f"The plan, which leaves out pair {left}", 240)
    lesson.close(pool, SWAPS, "structure")


def _how_often(chance: Fraction) -> str:
    return f"{chance.numerator} time in {chance.denominator}" if chance else "Never"
