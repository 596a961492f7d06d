import pytest
from streamlit.testing.v1 import AppTest

from kepcore.generate.examples import example
from kepcore.model import Donor, Patient, Pool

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
    _open("overview:overview", pool)
    assert len(_open("overview:people", pool).dataframe[0].value) == len(pool.pairs)
    assert set(_press(_open("weights:weights_panel", pool), "Make all weights 1").graph.weight) <= {
        1
    }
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
    app = _open("editor:edit_panel", example("path-of-7"))
    app.radio[0].set_value("Possible transplants").run()
    assert set(example("path-of-7").arcs) - set(_press(app, "Rule it out").arcs) == {("1", "2", 1)}


def test_a_receipt_counts_transplants_as_the_headline_does():
    pool = Pool.from_arcs("ab", [("a", "a"), ("a", "b"), ("b", "a")])
    app = _open("editor:edit_panel", pool)
    app.radio[0].set_value("Possible transplants").run()
    _press(app, "Rule it out")
    assert "went from 2 to 1" in app.success[0].value


def _upload_script():
    from kepcore.ui.views.pool.upload import upload_panel

    upload_panel()


@pytest.mark.parametrize(("antigen", "warned"), [("A2", False), ("Z9", True)])
def test_an_upload_that_shuts_someone_out_is_a_warning(antigen, warned):
    table = (
        "Pair,Patient ABO,Donor ABO,Unacceptable antigens,Donor HLA\n"
        f"1,A,B,B7,{antigen} B8 DR4\n2,B,A,B7,A1 B8 DR4\n"
    )
    app = AppTest.from_function(_upload_script, default_timeout=60).run()
    app.file_uploader[0].upload("pairs.csv", table.encode()).run()
    assert (bool(app.warning), bool(app.success)) == (warned, not warned)
    assert all(antigen in warning.value for warning in app.warning)
