"""
Which session belongs to which browser, and who may connect.

Streamlit's own state ends with a tab's connection. So each browser makes a random key, and the
server holds a session for each key. The key lives in the browser's local storage, which belongs to
one origin. A cookie would also be sent to every other port of this computer.
"""

import os
import threading
import time
from urllib.parse import urlsplit
from uuid import uuid4

import streamlit as st
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from kepcore.model import KepcoreError
from kepcore.ui import kept_work
from kepcore.ui.session import Session

CONNECTION = "x-kepcore-connection"  # the header by which a script knows its connection
MOST_SESSIONS = 100
ABSENT_SECONDS = 8 * 3600  # that a shared server holds the work of a browser that has left
_LOOPBACK = {"127.0.0.1", "localhost", "::1"}

_sessions: dict[str, Session] = {}
_connections: dict[str, str | None] = {}  # each open connection, with its browser's key once known
_left: dict[str, float] = {}
_lock = threading.Lock()


class ServerFullError(KepcoreError):
    """Every session that the server may hold belongs to a browser that is still here."""


def is_shared() -> bool:
    """Whether other computers may use this server. If so, nothing is written to disk."""
    hosts = {st.get_option("server.address"), *st.get_option("server.allowedHosts")}
    return bool(os.environ.get("KEPCORE_SHARED")) or not hosts <= _LOOPBACK


def session_of(key: str, cookie: str | None = None) -> Session:
    """A browser's session: from memory, from the work kept on this computer, or new."""
    with _lock:
        if key not in _sessions:
            _make_room()
            _sessions[key] = Session() if is_shared() else kept_work.load(key, cookie)
        return _sessions[key]


def arrive(key: str, connection: str | None) -> None:
    """Note that a connection belongs to this browser."""
    with _lock:
        if connection in _connections:
            _connections[connection] = key
            _left.pop(key, None)


def forget(key: str) -> None:
    """Delete a browser's work, from the disk and from memory."""
    session = session_of(key)
    if not is_shared():
        kept_work.forget(key, session)
    for calls in session.jobs.values():
        for _, job in calls:
            job.stop_wanted = True
    with _lock:
        _sessions[key] = Session()


def is_present(key: str) -> bool:
    """Whether this browser has not closed or lost its last tab."""
    return key not in _left


def drop_departed() -> None:
    """Free the sessions of browsers that left long ago."""
    with _lock:
        for key, since in list(_left.items()):
            if time.monotonic() - since > ABSENT_SECONDS:
                _drop(key)


def _make_room() -> None:
    """Drop the session of whoever left first, preferring those who did no work."""
    if len(_sessions) < MOST_SESSIONS:
        return
    absent = [key for key in _left if key in _sessions]
    if not absent:
        raise ServerFullError(
            f"This server is full: it has {MOST_SESSIONS} visitors. Reload when someone has left."
        )
    _drop(min(absent, key=lambda key: (_sessions[key].has_work, _left[key])))


def _drop(key: str) -> None:
    _sessions.pop(key, None)
    del _left[key]


def _depart(connection: str) -> None:
    with _lock:
        key = _connections.pop(connection)
        if key and key not in _connections.values():
            _left[key] = time.monotonic()


class OwnPagesOnly:
    """ASGI middleware that refuses other origins, and keeps the list of open connections."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self.app(scope, receive, send)
        elif _from_elsewhere(Headers(scope=scope)):
            is_page = scope["type"] == "http"
            refusal = PlainTextResponse("Forbidden", 403) if is_page else WebSocketClose(1008)
            await refusal(scope, receive, send)
        elif scope["type"] == "websocket":
            await self._connect(scope, receive, send)
        else:
            await self._respond(scope, receive, send)

    async def _connect(self, scope: Scope, receive: Receive, send: Send) -> None:
        connection = uuid4().hex
        MutableHeaders(scope=scope)[CONNECTION] = connection
        with _lock:
            _connections[connection] = None
        try:
            await self.app(scope, receive, send)
        finally:
            _depart(connection)

    async def _respond(self, scope: Scope, receive: Receive, send: Send) -> None:
        scheme = Headers(scope=scope).get("x-forwarded-proto", scope["scheme"])

        async def send_protected(message: Message) -> None:
            if message["type"] == "http.response.start":
                _protect(MutableHeaders(scope=message), https=scheme == "https")
            await send(message)

        await self.app(scope, receive, send_protected)


def _from_elsewhere(headers: Headers) -> bool:
    """Whether another site's page, or another port's, made this request."""
    origin = headers.get("origin")
    return origin is not None and urlsplit(origin).netloc != headers.get("host")


def _protect(headers: MutableHeaders, *, https: bool) -> None:
    """Keep the page out of others' frames, and Streamlit's own cookie off plain HTTP."""
    headers.append("content-security-policy", "frame-ancestors 'self'")
    if https:
        cookies = headers.getlist("set-cookie")
        del headers["set-cookie"]
        for cookie in cookies:
            headers.append("set-cookie", f"{cookie}; Secure")
