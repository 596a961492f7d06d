"""
Widgets that show what the session holds.

A value written to ``st.session_state`` reaches the browser in one run only, and is lost if that
run is interrupted. So these widgets take the true value as their default, and are replaced by a
new widget whenever that value is changed from elsewhere.
"""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeVar, cast

import streamlit as st

from kepcore.formats import Source
from kepcore.model.words import listing
from kepcore.ui import state
from kepcore.ui.text import safe

Widget = TypeVar("Widget", bound=Callable[..., Any])
_UNSET = object()


def bound(widget: Widget, name: str, value: object, change: Callable[[Any], object]) -> Widget:
    """``widget``, showing ``value`` and calling ``change`` with what the user enters."""

    def draw(*args: Any, **kwargs: Any) -> Any:
        signature, mounts = inspect.signature(widget), state.tab().mounts
        arguments = signature.bind(*args, **kwargs).arguments
        if known := value is not _UNSET and _allows(arguments, value):
            if "index" in signature.parameters:
                arguments["index"] = list(arguments["options"]).index(value)
            else:
                arguments["default" if "default" in signature.parameters else "value"] = value
            mounts[name] += _items(st.session_state.get(_key(name), value)) != _items(value)
        key = _key(name)

        def entered() -> None:
            # Streamlit may report a new widget's first value as a change. Acting on that would
            # undo whatever the user really changed in the same run.
            if not known or _items(st.session_state[key]) != _items(value):
                change(st.session_state[key])

        shown = widget(**arguments, key=key, on_change=entered)
        # A tab that reconnects, as after a restart, brings the values that it last showed.
        if known and not mounts[name] and _items(shown) != _items(value):
            mounts[name] += 1
            st.rerun()
        return shown

    return cast(Widget, draw)


def remembered(widget: Widget, name: str) -> Widget:
    """``widget``, keeping its value through changes of page and reloads."""
    values = state.session().widgets
    return bound(widget, name, values.get(name, _UNSET), partial(values.__setitem__, name))


def _key(name: str) -> str:
    mount = state.tab().mounts[name]
    return f"{name}.{mount}" if mount else name


def _items(value: Any) -> set[Any]:
    return set(value) if isinstance(value, list) else {value}


def _allows(arguments: Mapping[str, Any], value: Any) -> bool:
    """Whether a widget can show a value, which may date from when it had other options."""
    if "options" in arguments:
        options = list(arguments["options"])
        return all(item in options for item in _items(value))
    low, high = arguments.get("min_value"), arguments.get("max_value")
    return value is None or ((low is None or low <= value) and (high is None or value <= high))


def opened_file(name: str, label: str, kinds: list[str], take: Callable[[Source], object]) -> None:
    """An uploader that hands each file to ``take``, and is then empty again."""
    key = _key(name)

    def change() -> None:
        if file := st.session_state[key]:
            take(Source(file.name, file.getvalue()))
        state.tab().mounts[name] += 1

    st.file_uploader(label, kinds, key=key, on_change=change)


def uploads(
    name: str, label: str, *, several: bool = False, kind: str | list[str] = "json"
) -> tuple[Source, ...]:
    """An uploader whose files stay in the session until removed. One file is a ``kind``."""
    held, mounts, key = state.session().uploads, state.tab().mounts, _key(name)

    def take() -> None:
        given = st.session_state[key]
        files = [Source(f.name, f.getvalue()) for f in (given if several else [given]) if f]
        earlier = held.get(name, ()) if several else ()
        held[name] = tuple({source.name: source for source in (*earlier, *files)}.values())
        mounts[name] += 1

    kinds = None if several else kind
    st.file_uploader(label, kinds, accept_multiple_files=several, key=key, on_change=take)
    if sources := held.get(name, ()):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(safe(listing([source.name for source in sources], 12)), width="content")
            remove = "Remove the files" if sources[1:] else "Remove the file"
            look: dict[str, Any] = {"type": "tertiary", "icon": ":material/close:"}
            if st.button(remove, f"{name}.remove", **look):
                del held[name]
                st.rerun()
    return sources
