"""A dashboard server, and a visitor who drives it through a real browser."""

import os
import re
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager
from pathlib import Path

import psutil
from playwright.sync_api import expect

from kepcore.runtime.processes import end

ROOT = Path(__file__).resolve().parents[2]
# In seconds. A busy machine is slow, and only a failure waits this long.
PATIENCE = int(os.environ.get("KEPCORE_TEST_PATIENCE", 120))
# Streamlit's own page probes for a base path when opened by a deep link.
BASE_PATH_PROBE = re.compile(r"/[a-z]+/_stcore/(health|host-config)$")
BUSY = """() => {
    const app = document.querySelector('[data-testid="stApp"]');
    return app?.dataset.testScriptState !== "notRunning"
        || !document.querySelector('[data-testid="stMain"] .st-key-page-script')
        || !!document.querySelector(
            '[class*="st-key-job-"], [data-stale="true"], [data-testid="stSkeleton"]');
}"""

expect.set_options(timeout=PATIENCE * 1000)


class Server:
    """``kepcore dashboard`` on a free loopback port."""

    def __init__(self, folder, *options, command=(sys.executable, "-m", "kepcore"), port=0):
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = port = port or probe.getsockname()[1]
        self.url = f"http://127.0.0.1:{port}"
        self.log, self.work = Path(folder) / "server.log", Path(folder) / "kept"
        arguments = [*command, "dashboard", "--port", str(port), "--no-browser", *options]
        with self.log.open("wb") as log:
            self.process = subprocess.Popen(
                arguments,
                cwd=folder,
                env={**os.environ, "PYTHONPATH": str(ROOT), "KEPCORE_WORK_FOLDER": str(self.work)},
                stdout=log,
                stderr=subprocess.STDOUT,
            )

    def __enter__(self):
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        give_up = time.monotonic() + PATIENCE
        while self.process.poll() is None and time.monotonic() < give_up:
            try:
                with direct.open(f"{self.url}/_stcore/health", timeout=5):
                    return self
            except OSError:
                time.sleep(0.2)
        self.__exit__()
        raise RuntimeError(f"The server did not start:\n{self.log.read_text('utf-8')}")

    def __exit__(self, *_):
        if self.process.poll() is None:
            end([psutil.Process(self.process.pid)])


def launch(playwright):
    """The system's Chromium, or else Playwright's own; ``None`` if there is neither."""
    found = filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]))
    path = next(found, playwright.chromium.executable_path)
    if not Path(path).exists():
        return None
    return playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])


class App:
    """One visitor's session. ``faults`` gathers all that went wrong in the browser."""

    def __init__(self, page, url):
        self.page, self.url, self.faults = page, url, []
        page.set_default_timeout(PATIENCE * 1000)
        page.on("pageerror", lambda error: self.faults.append(f"script error: {error}"))
        page.on("console", self._on_console)
        page.route(re.compile(f"^(?!{re.escape(url)}/)https?://"), self._on_outside_request)

    def open(self, name=""):
        """Start a session from a cold link."""
        self.page.goto(f"{self.url}/{name}")
        self.settle()

    def reload(self):
        self.page.reload()
        self.settle()

    def throttle(self, rate):
        """Make the browser this many times slower."""
        tools = self.page.context.new_cdp_session(self.page)
        tools.send("Emulation.setCPUThrottlingRate", {"rate": rate})

    def shown(self, label):
        """What a select box shows."""
        return self.page.get_by_role("combobox", name=label).first.input_value()

    def go(self, title, settle=True):
        """Change page by the navigation, which keeps the session."""
        link = self.page.get_by_test_id("stTopNavLink").filter(has_text=title, visible=True)
        link.first.click()
        self.page.wait_for_url(re.compile(f"/{title.lower()}"))
        if settle:
            self.settle()

    def settle(self):
        """Wait until no script or job is running, and check that no exception is on show."""
        give_up, calm = time.monotonic() + PATIENCE, 0
        while calm < 4:
            assert time.monotonic() < give_up, "The page is still busy."
            self.page.wait_for_timeout(120)
            calm = 0 if self.page.evaluate(BUSY) else calm + 1
        exceptions = self.page.get_by_test_id("stException").all_inner_texts()
        assert not exceptions, exceptions[0]

    def see(self, text):
        """Wait for a text or a pattern to be visible, and return where it is."""
        found = self.page.get_by_text(text).filter(visible=True).first
        expect(found).to_be_visible()
        return found

    def button(self, label):
        return self.page.get_by_role("button", name=label).filter(visible=True).first

    def click(self, label, settle=True):
        self.button(label).click()
        if settle:
            self.settle()

    def pick(self, option):
        """Press a segment, a radio button or an expander on the page."""
        main = self.page.get_by_test_id("stMain")
        main.get_by_text(option, exact=True).filter(visible=True).first.click()
        self.settle()

    def tab(self, label):
        self.page.get_by_role("tab", name=label).first.click()
        self.settle()

    def choose(self, label, option, settle=True):
        """Pick an option of a select box."""
        box = self.page.get_by_role("combobox", name=label).first
        box.click()
        box.fill(option)
        self.page.get_by_role("option", name=option, exact=True).click()
        if settle:
            self.settle()

    def fill(self, label, text):
        """Type in a text or number box, and press Enter."""
        box = self.page.locator("input").and_(self.page.get_by_label(label)).first
        box.fill(str(text))
        box.press("Enter")
        self.settle()

    def upload(self, *paths, settle=True):
        self.page.locator("input[type=file]").first.set_input_files(paths)
        if settle:
            self.settle()

    def download(self, label):
        """Press a download button, and return the path of the file."""
        with self.page.expect_download() as download:
            self.button(label).click()
        return Path(download.value.path())

    def shot(self, path):
        """Save a picture of the whole page, however tall it is."""
        size = self.page.viewport_size
        tall = self.page.get_by_test_id("stMain").evaluate("main => main.scrollHeight")
        self.page.set_viewport_size({**size, "height": max(size["height"], tall)})
        self.page.wait_for_timeout(800)
        self.page.screenshot(path=path)
        self.page.set_viewport_size(size)

    def check(self):
        """Fail if anything went wrong, or if the icon would come from elsewhere."""
        icons = self.page.locator("link[rel*=icon]").evaluate_all("all => all.map(l => l.href)")
        self.faults += [icon for icon in icons if not icon.startswith((self.url, "data:"))]
        self.faults += self.page.get_by_test_id("stException").all_inner_texts()
        assert self.faults == [], self.faults

    def _on_console(self, message):
        place = message.location["url"]
        if message.type == "error" and not BASE_PATH_PROBE.search(place):
            self.faults.append(f"console error: {message.text} ({place})")

    def _on_outside_request(self, route):
        self.faults.append(f"request left the machine: {route.request.url}")
        route.abort()


@contextmanager
def visit(browser, url, *, width=1360, height=850, dark=False, **options):
    """A new visitor with a browser profile of their own."""
    viewport, scheme = {"width": width, "height": height}, "dark" if dark else "light"
    with browser.new_context(viewport=viewport, color_scheme=scheme, **options) as profile:
        app = App(profile.new_page(), url)
        yield app
        app.check()
