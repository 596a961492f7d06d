from types import SimpleNamespace

import pandas as pd
import pytest

from kepcore.model import Floor, Rules
from kepcore.ui import show, state
from tests.pools import complete_pool


@pytest.fixture(autouse=True)
def session(monkeypatch):
    monkeypatch.setattr(state, "st", SimpleNamespace(session_state={}))
    monkeypatch.setattr(state, "_first_choices", lambda: state.Choices(complete_pool(3), Rules()))


def test_undo_brings_back_the_pool_with_its_choices():
    state.set_priorities({"1": 2.0})
    before = state.choices()
    state.set_example(complete_pool(4), Rules(2, 0))
    assert (state.rules(), state.priorities()) == (Rules(2, 0), {})
    state.undo()
    assert state.choices() == before
    assert not state.can_undo()


def test_an_examples_rules_leave_with_it_unless_the_visitor_changed_them():
    state.set_rules(Rules(4))
    state.set_example(complete_pool(4), Rules(2, 0))
    state.set_example(complete_pool(5), Rules(3, 0))
    state.set_pool(complete_pool(4), edited=True)
    assert state.rules() == Rules(3, 0)
    state.set_pool(complete_pool(6))
    assert state.rules() == Rules(4)
    state.undo()
    state.set_rules(Rules(2, 1))
    state.set_pool(complete_pool(6))
    assert state.rules() == Rules(2, 1)


def test_an_edit_keeps_the_priorities_and_floors_of_those_who_stay():
    state.set_priorities({"0": 2.0, "2": 3.0})
    state.set_floors([Floor({"1", "2"}, 1), Floor({"2"}, 1)])
    state.set_pair("2")
    state.set_pool(complete_pool(2), edited=True)
    assert (state.priorities(), state.floors()) == ({"0": 2.0}, (Floor({"1"}, 1),))
    assert state.pair() is None


def test_a_kept_result_counts_only_under_the_choices_it_was_made_with():
    state.keep("comparison", "c")
    state.keep("draw", "d", of_lottery=True)
    state.set_objective("nash")
    assert state.all_kept() == {"comparison": "c"}
    assert [state.outdated(name) for name in ("draw", "comparison", "other")] == [
        True,
        False,
        False,
    ]
    state.set_objective("leximin")
    assert state.kept("draw") == "d"
    state.set_rules(Rules(2))
    assert state.all_kept() == {}
    state.set_example(complete_pool(4), Rules())
    assert state.all_kept() == {}


def test_a_tables_download_has_no_formula_and_carries_its_caveats():
    frame = pd.DataFrame({"Pair": ["=1+1", "007"], "Change": [-0.5, None]})
    lines = show.table_csv(frame, ["Synthetic."]).decode("utf-8-sig").splitlines()
    assert lines[0] == "Pair,Change,Notes"
    assert lines[1].startswith("'=1+1,-0.5,\"Synthetic. For exploration")
    assert lines[2] == "007,,"
