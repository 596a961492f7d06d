"""The order of the lessons, the link to each, and the ways to move between them."""

import streamlit as st

from kepcore.teaching.exercises import exercises
from kepcore.ui import page, show, state
from kepcore.ui.views.learn import basics, swaps, theory, tour
from kepcore.ui.views.learn.frame import Lesson, text_of
from kepcore.ui.views.learn.sandbox import sandbox
from kepcore.ui.widgets import bound

_NUMBERED = (
    basics.exchanges,
    basics.ties,
    basics.mixing,
    basics.objectives,
    swaps.blocks,
    swaps.matrix,
    swaps.weights,
    theory.including,
    theory.gadget,
    theory.oracle,
    theory.proofs,
)
CONTENTS = "contents"
# By the value of ``?lesson=``. A lesson's text is in the file that has its function's name.
LESSONS = {str(number): draw for number, draw in enumerate(_NUMBERED, 1)} | {"sandbox": sandbox}
_PLACES = [CONTENTS, *LESSONS]
_LAST = "learn.last"
_SHEET = "learn.sheet"


def render() -> None:
    """Draw what the address asks for; with no address, where the visitor last was."""
    if "tour" in st.query_params:
        tour.draw()
        return
    asked = st.query_params.get("lesson", state.session().widgets.get(_LAST, CONTENTS))
    place = asked if asked in _PLACES else CONTENTS
    if place != CONTENTS and "lesson" not in st.query_params:
        _go(place)
    state.session().widgets[_LAST] = place
    _sidebar(place)
    # A container of its own, so that no lesson inherits the elements of the one before.
    with st.container(key=f"lesson-{place}"):
        if place == CONTENTS:
            _contents(lost=asked != place)
        else:
            _heading(place)
            draw = LESSONS[place]
            draw(Lesson(draw.__name__))


def _go(place: str) -> None:
    st.query_params["lesson"] = place


def _title(place: str) -> str:
    if place == CONTENTS:
        return "Contents"
    number = f"{place}\\. " if place.isdigit() else ""
    return f"{number}{text_of(LESSONS[place].__name__)['title']}"


def _sidebar(place: str) -> None:
    with st.sidebar:
        st.subheader("Lessons", anchor=False)
        bound(st.radio, "learn.place", place, _go)(
            "Lesson",
            _PLACES,
            format_func=_title,
            label_visibility="collapsed",
        )
        st.caption("Each lesson has its own made-up pool. Yours is kept as you left it.")
        st.caption(
            "“The paper” is Chang, Khare and Shmoys, *Optimizing for Fairness in Generalized "
            "Kidney Exchange: Theory and Computations*."
        )
        page.kept_note()


def _heading(place: str) -> None:
    at = _PLACES.index(place)
    before = _PLACES[at - 1]
    after = _PLACES[(at + 1) % len(_PLACES)]

    def buttons() -> None:
        with st.container(horizontal=True, width="content", gap="xsmall", wrap=False):
            st.button("Back", on_click=_go, args=(before,))
            onward = "Finish" if after == CONTENTS else "Next"
            st.button(onward, type="primary", on_click=_go, args=(after,))

    purpose = text_of(LESSONS[place].__name__)["purpose"]
    page.header(_title(place), purpose, uses_pool=False, action=buttons)


def _contents(*, lost: bool) -> None:
    page.header("Learn", "How a fair lottery works, one small pool at a time.", uses_pool=False)
    if lost:
        st.info("That link names no lesson. Choose one below.")
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        st.markdown(f"**The five-minute tour.** {text_of('tour')['purpose']}", width="stretch")
        icon = ":material/play_circle:"
        st.button("Start the tour", type="primary", icon=icon, on_click=tour.go, args=(1,))
    cards = st.grid(3, min_column_width=220, border=True)
    for place, draw in LESSONS.items():
        with cards.container(gap=None):
            st.button(f":blue[**{_title(place)}**]", type="tertiary", on_click=_go, args=(place,))
            st.markdown(text_of(draw.__name__)["purpose"])
    with st.expander("For a teacher: exercises to print"):
        _exercises()


def _exercises() -> None:
    st.markdown("Seven questions on a pool of eight pairs. Each number gives another pool.")
    values = state.session().widgets
    # In a form, a number that is only typed changes neither download, so the two always match.
    with st.form("learn.sheets", border=False):
        row = st.container(horizontal=True, vertical_alignment="bottom")
        typed = row.number_input("Sheet number", 0, None, values.get(_SHEET, 1), width=160)
        if row.form_submit_button("Make this sheet"):
            values[_SHEET] = typed
    seed = values.get(_SHEET, 1)
    with st.container(horizontal=True):
        name = f"sheet-{seed}"
        show.download(f"Download sheet {seed}", lambda: exercises(seed).sheet, f"{name}.html")
        show.download(f"Download key {seed}", lambda: exercises(seed).key, f"{name}-key.html")
