"""What one visitor has chosen. It follows them from page to page, and nobody else sees it."""

from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import streamlit as st

from kepcore.model import Floor, Pool, Rules
from kepcore.model.frozen import FrozenMap

UNDO_STEPS = 20


@dataclass(frozen=True)
class Choices:
    """Everything that a lottery depends on."""

    pool: Pool
    rules: Rules
    objective: str = "leximin"
    priorities: Mapping[str, float] = field(default_factory=FrozenMap)
    floors: tuple[Floor, ...] = ()
    # The visitor's own rules, while those of an example stand in for them.
    set_aside: Rules | None = field(default=None, compare=False)


@dataclass
class _Session:
    choices: Choices
    history: deque[Choices] = field(default_factory=lambda: deque(maxlen=UNDO_STEPS))
    # For each name: the choices that the result was made under, and the result.
    results: dict[str, tuple[tuple[object, ...], Any]] = field(default_factory=dict)
    pair: str | None = None


def _session() -> _Session:
    if "kepcore.session" not in st.session_state:
        st.session_state["kepcore.session"] = _Session(_first_choices())
    session: _Session = st.session_state["kepcore.session"]
    return session


@st.cache_resource(show_spinner=False)
def _first_choices() -> Choices:
    from kepcore.generate.examples import DEFAULT_EXAMPLE, EXAMPLES, example

    return Choices(example(DEFAULT_EXAMPLE), EXAMPLES[DEFAULT_EXAMPLE].rules)


def _change(**changes: Any) -> None:
    _session().choices = replace(choices(), **changes)


def choices() -> Choices:
    """The pool, rules, objective, priorities and floors together."""
    return _session().choices


def pool() -> Pool:
    return choices().pool


def set_pool(pool: Pool, *, edited: bool = False) -> None:
    """
    Make this the visitor's pool, in a step that can be undone.

    Priorities and floors name pairs, so they carry over only to an ``edited`` copy of the pool.
    """
    before = choices()
    if pool != before.pool:
        _session().history.append(before)
    staying = frozenset(pool.pairs if edited else ())
    _change(pool=pool)
    if before.set_aside and not edited:
        set_rules(before.set_aside)
    set_priorities({pair: value for pair, value in before.priorities.items() if pair in staying})
    set_floors(replace(f, pairs=f.pairs & staying) for f in before.floors if f.pairs & staying)


def set_example(pool: Pool, rules: Rules) -> None:
    """Open a pool with the rules that show it best. They last until another pool replaces it."""
    set_pool(pool)
    _change(rules=rules, set_aside=choices().rules)


def can_undo() -> bool:
    return bool(_session().history)


def undo() -> None:
    """Go back to the previous pool, with the choices that went with it."""
    if can_undo():
        _session().choices = _session().history.pop()


def rules() -> Rules:
    return choices().rules


def set_rules(rules: Rules) -> None:
    _change(rules=rules, set_aside=None)


def objective() -> str:
    return choices().objective


def set_objective(objective: str) -> None:
    _change(objective=objective)


def priorities() -> Mapping[str, float]:
    return choices().priorities


def set_priorities(priorities: Mapping[str, float] | None) -> None:
    _change(priorities=FrozenMap(priorities or {}))


def floors() -> tuple[Floor, ...]:
    return choices().floors


def set_floors(floors: Iterable[Floor]) -> None:
    _change(floors=tuple(floors))


def pair() -> str | None:
    """The pair that the visitor is looking at, if it is still in the pool."""
    chosen = _session().pair
    return chosen if chosen in pool().pairs else None


def set_pair(pair: str | None) -> None:
    _session().pair = pair


def keep(name: str, result: object, *, of_lottery: bool = False) -> None:
    """
    Keep a finished result for the report and the workspace file, or discard it with ``None``.

    It counts only under the current pool and rules; with ``of_lottery``, only under the current
    objective, priorities and floors too.
    """
    if result is None:
        _session().results.pop(name, None)
    else:
        _session().results[name] = (_basis() if of_lottery else _basis()[:2], result)


def kept(name: str) -> Any:
    """The result kept under this name, or ``None`` if there is none for the current choices."""
    return all_kept().get(name)


def outdated(name: str) -> bool:
    """Whether a result is kept under this name, but was made under other choices."""
    return name in _session().results and name not in all_kept()


def all_kept() -> dict[str, Any]:
    """Every kept result that still counts, by name."""
    now, results = _basis(), _session().results
    return {name: result for name, (then, result) in results.items() if then == now[: len(then)]}


def _basis() -> tuple[object, ...]:
    return pool(), rules(), objective(), priorities(), floors()
