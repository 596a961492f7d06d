"""The visitor's session, as the views read and change it."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import TypeVar
from uuid import uuid4

import streamlit as st

from kepcore.clinical.policy import Policy
from kepcore.model import Pool, Problem, Rules
from kepcore.ui import browsers, scripts
from kepcore.ui.session import Choices, Results, Session

T = TypeVar("T")


@dataclass
class Tab:
    """
    What belongs to one connection of one browser tab, and ends with it.

    Parameters
    ----------
    browser
        The key of its session.
    mounts, first_tabs
        How often each widget has been replaced, and the tab that each row of tabs opened on.
    offers_again
        Whether the page being drawn already has its button that restarts stopped work.
    """

    browser: str
    mounts: Counter[str] = field(default_factory=Counter)
    first_tabs: dict[str, str | None] = field(default_factory=dict)
    offers_again: bool = False


def identify() -> bool:
    """Find out which browser this tab is in, and say whether that is known yet."""
    connection = st.context.headers.get(browsers.CONNECTION)
    if connection is None:  # no browser is attached, as under Streamlit's AppTest
        return True
    is_new = "kepcore" not in st.session_state
    key = scripts.browser_key(wanted=is_new)
    if is_new and key is None:
        return False
    if is_new:
        st.session_state.kepcore = Tab(str(key))
    browsers.arrive(tab().browser, connection)
    browsers.session_of(tab().browser, st.context.cookies.get("kepcore_browser"))
    return True


def tab() -> Tab:
    if "kepcore" not in st.session_state:
        st.session_state.kepcore = Tab(uuid4().hex)
    this_tab: Tab = st.session_state.kepcore
    return this_tab


def session() -> Session:
    return browsers.session_of(tab().browser)


def local(kind: type[T]) -> T:
    """The visitor's one instance of a view's own state, made on first use."""
    return session().local(kind)


def choices() -> Choices:
    return session().choices


def results() -> Results:
    """What has been worked out under the current choices."""
    return session().results(session().entering)


def listed_pool() -> Pool:
    """The pool as it was read and edited."""
    return choices().pool


def pool() -> Pool:
    """Those of ``listed_pool`` who take part. ``problem().pool`` is this under the policy."""
    return session().entering.pool


def set_pool(pool: Pool, *, edited: bool = False) -> None:
    """Make this the visitor's pool, in a step that can be undone."""
    session().load(choices().on(pool, edited=edited), edited=edited)


def set_example(pool: Pool, rules: Rules, objective: str | None = None) -> None:
    """Open a pool with the rules that show it best. They last until another pool replaces it."""
    own = choices().on(pool, edited=False).policy
    session().load(Choices(pool, Policy(rules=rules, objective=objective or own.objective), own))


def last_change() -> str | None:
    """What ``undo`` would take back, in words."""
    history = session().history
    return history[-1].description if history else None


def undo() -> None:
    session().undo()


def policy() -> Policy:
    return choices().policy


def set_policy(policy: Policy) -> None:
    session().choices = choices().under(policy)


def problem() -> Problem:
    """The policy on the pool, which is scored and has lost its forbidden transplants."""
    return session().entering.problem


def rules() -> Rules:
    return policy().rules


def set_rules(rules: Rules) -> None:
    set_policy(replace(policy(), rules=rules))


def objective() -> str:
    return policy().objective


def set_objective(objective: str) -> None:
    session().choices = replace(choices(), policy=replace(policy(), objective=objective))


def pair() -> str | None:
    """The pair that the visitor is looking at, if it is still in the pool."""
    chosen = session().pair
    return chosen if chosen in pool().pairs else None


def set_pair(pair: str | None) -> None:
    session().pair = pair
