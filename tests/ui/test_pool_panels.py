import pytest
from streamlit.testing.v1 import AppTest

from kepcore.generate.examples import example
from kepcore.model import Donor, Patient, Pool
from tests.formats.files import between_pairs
from tests.formats.test_fail_closed import RIGHT, headed, with_column

ODD_POOLS = {
    "empty": Pool([], [], []),
    "no donors": Pool([Patient("p", cpra=50)], [], []),
    "only an altruist": Pool([], [Donor("n", blood_group="O")], []),
    "own match and clashing columns": Pool(
        [Patient("=1+1", blood_group="A", weight=2, extra={"Pair": "x"}), Patient("2", age=30)],
        [Donor("=1+1", "=1+1"), Donor("2", extra={"Role": "y"})],
        [("=1+1", "=1+1"), ("2", "2", -3)],
    ),
}


def _script(panel, first):
    import pkgutil

    import streamlit as st

    from kepcore.ui import state

    if "started" not in st.session_state:
        st.session_state["started"] = True
        state.set_pool(first)
    pkgutil.resolve_name(f"kepcore.ui.views.pool.{panel}")(state.pool())
    st.session_state["now"] = state.pool()


def _open(panel, pool):
    app = AppTest.from_function(_script, args=(panel, pool), default_timeout=60).run()
    assert not app.exception
    return app


def _press(app, label):
    next(button for button in app.button if button.label.startswith(label)).click().run()
    assert not app.exception
    return app.session_state["now"]


@pytest.mark.parametrize("name", ODD_POOLS)
def test_every_panel_copes_with_an_odd_pool(name):
    pool = ODD_POOLS[name]
    assert len(_open("view:_overview", pool).dataframe[0].value) == len(pool.pairs)
    _open("editor:match_panel", pool)
    app = _open("editor:edit_panel", pool)
    for kind in app.radio[0].options:
        assert not app.radio[0].set_value(kind).run().exception
    _press(app, "Thin")


def test_saving_a_form_untouched_changes_nothing():
    pool = example("tissue-typed")
    app = _open("editor:edit_panel", pool)
    app.selectbox[0].set_value("P2").run()
    assert _press(app, "Save the pair") == pool
    app.radio[0].set_value("Donors and altruists").run().selectbox[0].set_value("D2").run()
    assert _press(app, "Save the donor") == pool


def test_adding_an_altruist_then_undoing():
    pool = example("regional")
    app = _open("editor:edit_panel", pool)
    app.radio[0].set_value("Donors and altruists").run()
    next(box for box in app.selectbox if "blood group" in box.label).set_value("B")
    grown = _press(app, "Add the donor")
    assert (grown.donor("Alt3").blood_group, grown.altruists[-1]) == ("B", "Alt3")
    assert _press(app, "Undo") == pool


def test_ruling_out_a_transplant():
    app = _open("editor:match_panel", example("path-of-7"))
    assert set(example("path-of-7").arcs) - set(_press(app, "Rule it out").arcs) == {("1", "2", 1)}


def test_a_receipt_counts_transplants_as_the_headline_does():
    pool = Pool.from_arcs("ab", [("a", "a"), ("a", "b"), ("b", "a")])
    app = _open("editor:match_panel", pool)
    _press(app, "Rule it out")
    assert "went from 2 to 1" in app.success[0].value


def _page():
    import streamlit as st

    from kepcore.ui import state
    from kepcore.ui.views.pool.view import render

    render()
    st.session_state["now"] = state.pool()


def _uploaded(app, text):
    app.file_uploader[0].upload("pairs.csv", text.encode()).run()
    assert not app.exception
    return app


def test_confirming_the_review_takes_only_safe_suggestions():
    text = with_column("Notes", "pulled out", "", "").replace("B8", "Z9")
    app = _uploaded(AppTest.from_function(_page, default_timeout=60).run(), text)
    assert [box.value for box in app.selectbox[:2]] == [None, "unknown"]
    assert len(_press(app, "Confirm").pairs) > 3  # the remark is still open
    app.selectbox[0].set_value("out")
    assert _press(app, "Confirm").pairs == ("P2", "P3")


def test_answers_and_rulings_apply_to_the_next_upload():
    app = _uploaded(AppTest.from_function(_page, default_timeout=60).run(), headed(ua="Xyz"))
    _press(app, "Confirm")
    app.session_state["pool.tab"] = "Check a match"
    app.run().session_state["pool.tab"] = "Check a match"
    assert between_pairs(_press(app, "Rule it out")) == RIGHT - {"P1>P2"}
    pool = _uploaded(app, headed(ua="Xyz").replace("DR17", "DR7")).session_state["now"]
    assert "DR7" in pool.donor("D3").hla
    assert between_pairs(pool) == RIGHT - {"P1>P2"}


def test_too_many_pairs_generate_nothing():
    app = AppTest.from_function(_page, default_timeout=60).run()
    before = app.session_state["now"]
    app.button_group[0].set_value("Generate").run().number_input[0].set_value(9000).run()
    assert _press(app, "Generate the pool") is before
    assert "at most" in app.error[0].value
