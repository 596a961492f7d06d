from dataclasses import replace

import pytest

from kepcore import Points, Policy, solve
from kepcore.clinical import editing
from kepcore.model import InputError, Pool, Rules
from kepcore.programme.record import Programme
from kepcore.ui import state
from kepcore.ui.session import CACHED_RESULTS, Choices, Results, Session
from tests.pools import complete_pool


@pytest.fixture(autouse=True)
def session(monkeypatch):
    session = Session(Choices(complete_pool(3)))
    monkeypatch.setattr(state, "session", lambda: session)
    return session


def test_undoing_an_example_brings_back_the_pool_with_its_choices():
    state.set_policy(Policy(priorities={"id=1": 2}))
    before = state.choices()
    state.set_example(complete_pool(4), Rules(2, 0), "nash")
    assert state.policy() == Policy(rules=Rules(2, 0), objective="nash")
    state.undo()
    assert state.choices() == before
    assert state.last_change() is None


def test_undoing_an_edit_leaves_what_was_chosen_since():
    state.set_pool(complete_pool(4), edited=True)
    state.set_rules(Rules(2, 0))
    state.set_objective("nash")
    state.set_policy(replace(state.policy(), priorities={"id=0|3": 2}))
    state.undo()
    policy = Policy(rules=Rules(2, 0), objective="nash", priorities={"id=0": 2})
    assert state.choices() == Choices(complete_pool(3), policy)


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
    priorities = {"id=0": 2, "id=2": 3}
    state.set_policy(Policy(priorities=priorities, floors={"id=1|2": 1, "id=2": 1}))
    state.set_pair("2")
    state.set_pool(complete_pool(2), edited=True)
    assert state.policy() == Policy(priorities={"id=0": 2}, floors={"id=1": 1})
    assert state.pair() is None


def test_a_policys_rows_outlast_an_example_and_follow_to_another_pool():
    policy = Policy(points=[Points(2)], priorities={"id=1": 2})
    state.set_policy(policy)
    state.set_example(complete_pool(4), Rules(2, 0))
    state.set_rules(Rules(2, 1))
    assert not state.policy().points
    state.set_pool(complete_pool(5))
    assert state.policy() == replace(policy, priorities={})
    assert set(state.problem().pool.arcs.weight) == {2}


def test_a_result_counts_only_under_the_choices_it_was_made_with():
    state.results().lottery = lottery = solve(state.pool())
    state.set_objective("nash")
    assert state.results().lottery is None
    state.set_objective("leximin")
    assert state.results().lottery is lottery


def test_a_saved_lottery_outlasts_any_number_of_other_choices(session):
    first, lottery = state.choices(), solve(state.pool())
    session.reopen(Results(first, lottery))
    for slack in range(1, 3 * CACHED_RESULTS):
        state.set_rules(Rules(slack=slack))
        state.results()
    assert len(session.cached) <= CACHED_RESULTS + 2
    session.reopen(Results(first))
    assert state.results().lottery is lottery


def test_undo_names_the_change_that_it_would_take_back():
    state.set_pool(complete_pool(4))
    state.set_pool(editing.remove_pair(state.pool(), "3"), edited=True)
    assert "removed" in state.last_change()
    state.undo()
    assert state.last_change().startswith("opened")


def test_a_draw_is_never_replaced(session):
    published = Programme.new().run(complete_pool(3), "2027-01-14")
    first = published.draw("first")
    session.record(published)
    session.record(first)
    assert session.run_under(session.choices).latest.seed == "first"
    with pytest.raises(InputError, match="another tab"):
        session.record(published.draw("second"))
    for opened in (published, published.draw("second"), first.rehearsal(), first):
        session.add(opened)
    assert [each.runs[0].latest.seed for each in session.programmes.values()] == [
        "first",
        "second",
        "first",
    ]
    assert session.programme == first


def test_a_new_export_is_answered_without_those_whom_the_programme_keeps_out(session):
    january = Pool.from_arcs("abc", ["ab", "ba"])
    april = Pool.from_arcs("abcd", ["ab", "ba", "ac", "ca", "bd", "db"])
    session.record(Programme.new().run(january, "2027-01-14").draw("1").close())
    assert state.pool() == january
    state.set_pool(april)
    assert state.listed_pool() == april
    assert state.results().choices.problem == state.problem()
    assert solve(state.problem()).probabilities == {"c": 0, "d": 0}
    session.programme_label = ""
    assert state.pool() == april
