"""What the panels share when they change the pool: errors in place, a receipt, and undo."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from textwrap import shorten
from typing import NoReturn, TypeVar

import streamlit as st

from kepcore.formats import Source
from kepcore.model import InputError, Pool
from kepcore.ui import page, show, state, widgets
from kepcore.ui.text import safe

T = TypeVar("T")


@dataclass
class _Changes:
    """What the last edit did and the pool that it gave, and the files of tables already opened."""

    receipt: str = ""
    changed: bool = False
    pool: Pool | None = None
    opened: dict[str, Source] = field(default_factory=dict)


@contextmanager
def errors_in_place() -> Iterator[None]:
    """Show a refusal beside the control that caused it, and carry on with the page."""
    try:
        yield
    except InputError as error:
        page.problem(error)


def commit(changed: Pool) -> NoReturn:
    """Make an edited copy the visitor's pool."""
    before = state.pool()
    done = changed.notes[-1].removeprefix("Edited: ") if changed != before else "Nothing changed."
    receipt = done[0].upper() + done[1:]
    # As in the page's headline, a donor who suits their own patient is not counted.
    old, new = (len(pool.arcs) - len(pool.own_matches) for pool in (before, changed))
    if old != new:
        receipt += f" Possible transplants went from {old:,} to {new:,}."
    state.set_pool(changed, edited=True)
    last = state.local(_Changes)
    last.receipt = receipt
    last.changed = changed != before
    last.pool = state.pool()
    st.rerun()


def show_receipt() -> None:
    """Say what the last edit did, while its pool is still the current one."""
    last = state.local(_Changes)
    if last.pool is state.pool():
        with st.container(horizontal=True, vertical_alignment="center"):
            st.success(safe(last.receipt), icon=":material/check:")
            if last.changed:
                undo_button("receipt")


def undo_button(place: str) -> None:
    """A button that takes back the last change of pool, and names it."""
    if change := state.last_change():
        label = f"Undo: {safe(shorten(change, 60, placeholder='…'))}"
        st.button(label, key=f"pool.undo-{place}", icon=":material/undo:", on_click=state.undo)


def saved_table(noun: str, text: str, file_name: str, parse: Callable[[bytes], T]) -> T | None:
    """Buttons to save a table of figures and to open one. Returns one that was just opened."""
    show.download(f"Save {noun}", text, file_name)
    last = state.local(_Changes).opened
    with st.popover(f"Open {noun}", icon=":material/upload:"):
        for file in widgets.uploads(f"pool.open-{noun}", f"A file of {noun} saved here"):
            if file is not last.get(noun):
                try:
                    opened = parse(file.data)
                except InputError as error:
                    page.problem(f"{file.name}: {error}")
                else:
                    last[noun] = file
                    return opened
    return None
