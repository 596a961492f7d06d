"""Who may connect, and how many sessions a server holds."""

import asyncio

import pytest
from starlette.responses import Response

from kepcore.ui import browsers
from tests.pools import complete_pool


def replies(kind, **headers):
    """What the middleware sends in answer to one request, in front of an app that takes any."""
    sent = []

    async def app(scope, receive, send):
        if scope["type"] == "websocket":
            await send({"type": "websocket.accept"})
        else:
            await Response(headers={"set-cookie": "xsrf=1"})(scope, receive, send)

    async def send(message):
        sent.append(message)

    headers = {"host": "127.0.0.1:8501"} | headers
    encoded = [(name.replace("_", "-").encode(), text.encode()) for name, text in headers.items()]
    scope = {"type": kind, "scheme": "http", "headers": encoded}
    asyncio.run(browsers.OwnPagesOnly(app)(scope, None, send))
    return sent[0]


@pytest.mark.parametrize("origin", ["http://127.0.0.1:8888", "http://localhost:8501", "null"])
def test_no_other_origin_connects_or_downloads(origin):
    assert replies("websocket", origin=origin)["type"] == "websocket.close"
    assert replies("http", origin=origin)["status"] == 403


def test_the_dashboards_own_page_connects():
    assert replies("websocket", origin="http://127.0.0.1:8501")["type"] == "websocket.accept"
    assert replies("http")["status"] == 200


def test_cookies_are_secure_behind_https():
    assert dict(replies("http")["headers"])[b"set-cookie"] == b"xsrf=1"
    proxied = replies("http", x_forwarded_proto="https")
    assert dict(proxied["headers"])[b"set-cookie"] == b"xsrf=1; Secure"


def test_a_full_server_makes_room_from_those_who_left_or_else_refuses(monkeypatch):
    monkeypatch.setenv("KEPCORE_SHARED", "1")
    monkeypatch.setattr(browsers, "MOST_SESSIONS", 2)
    monkeypatch.setattr(browsers, "_sessions", {})
    monkeypatch.setattr(browsers, "_left", {})
    browsers.session_of("worked").sandbox = complete_pool(2)
    browsers.session_of("looked")
    with pytest.raises(browsers.ServerFullError):
        browsers.session_of("new")
    browsers._left.update(worked=1, looked=2)
    browsers.session_of("new")
    assert set(browsers._sessions) == {"worked", "new"}
