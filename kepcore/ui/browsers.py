"""
Which session belongs to which browser.

Streamlit's own state ends with a tab's connection. So each browser gets a random key in a cookie,
which no script can read and no link carries, and the server holds a session for each key.
"""

import os
import secrets
import threading
import time
from collections import Counter

import streamlit as st
from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from kepcore.ui import kept_work
from kepcore.ui.session import Session

COOKIE = "kepcore_browser"
COOKIE_SECONDS = 400 * 24 * 3600  # the longest that browsers allow
SHARED_SECONDS = 8 * 3600  # that a shared server holds the work of a browser that has left
_LOOPBACK = {"127.0.0.1", "localhost", "::1"}

_sessions: dict[str, Session] = {}
_connections: Counter[str] = Counter()
_left: dict[str, float] = {}
_lock = threading.Lock()


def is_shared() -> bool:
    """Whether other computers may use this server. If so, nothing is written to disk."""
    hosts = {st.get_option("server.address"), *st.get_option("server.allowedHosts")}
    return bool(os.environ.get("KEPCORE_SHARED")) or not hosts <= _LOOPBACK


def new_key() -> str:
    return secrets.token_urlsafe(32)


def session_of(key: str) -> Session:
    """A browser's session: from memory, from the work kept on this computer, or new."""
    with _lock:
        if key not in _sessions:
            _sessions[key] = Session() if is_shared() else kept_work.load(key)
        return _sessions[key]


def is_present(key: str) -> bool:
    """Whether this browser has not closed or lost its last tab."""
    return key not in _left


def drop_departed() -> None:
    """Free the sessions of browsers that left long ago."""
    for key, since in list(_left.items()):
        if time.monotonic() - since > SHARED_SECONDS:
            _sessions.pop(key, None)
            del _left[key]


class BrowserKeys:
    """ASGI middleware that gives each browser its key and counts its open tabs."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self.app(scope, receive, send)
        request = HTTPConnection(scope)
        key = request.cookies.get(COOKIE) or new_key()
        if scope["type"] == "websocket":
            if COOKIE not in request.cookies:  # cookies are blocked: the key lasts one connection
                headers = MutableHeaders(scope=scope)
                headers["cookie"] = f"{headers.get('cookie', '')}; {COOKIE}={key}".lstrip("; ")
            return await self._connect(key, scope, receive, send)

        async def send_with_key(message: Message) -> None:
            if message["type"] == "http.response.start":
                cookie = f"{COOKIE}={key}; Path=/; Max-Age={COOKIE_SECONDS}; HttpOnly; SameSite=Lax"
                MutableHeaders(scope=message).append("set-cookie", cookie)
            await send(message)

        # A page framed by another site comes without the cookie, and must not replace it.
        is_page = request.headers.get("sec-fetch-dest", "document") == "document"
        is_page &= "text/html" in request.headers.get("accept", "")
        return await self.app(scope, receive, send_with_key if is_page else send)

    async def _connect(self, key: str, scope: Scope, receive: Receive, send: Send) -> None:
        _connections[key] += 1
        _left.pop(key, None)
        try:
            await self.app(scope, receive, send)
        finally:
            _connections[key] -= 1
            if not _connections[key]:
                del _connections[key]
                _left[key] = time.monotonic()
