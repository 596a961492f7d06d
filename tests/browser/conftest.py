import os

import pytest
from playwright.sync_api import sync_playwright

from tests.browser.driver import Server, launch, visit


# Playwright runs an event loop in this thread, which other tests must not find there.
@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        chromium = launch(playwright)
        if chromium is None:
            reason = "Chromium is not installed: install it, or run `playwright install chromium`"
            required = os.environ.get("KEPCORE_REQUIRE_BROWSER") == "1"
            (pytest.fail if required else pytest.skip)(reason)
        with chromium:
            yield chromium


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server")) as running:
        yield running


@pytest.fixture
def app(browser, request):
    """A fresh visitor. An exception, a console error or an outside request fails the test."""
    with visit(browser, request.getfixturevalue("server").url) as visitor:
        yield visitor
