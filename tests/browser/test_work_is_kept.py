"""Reloads, lost connections, second tabs, copied links and restarts."""

import zipfile

import pytest
from playwright.sync_api import expect

import kepcore
from kepcore.generate.examples import example
from tests.browser.driver import App, Server, visit

KEPT = "Your work is kept here"
DRAWN = 'The seed "3  6" picks ticket'


def work(app, folder):
    """Make one of each kind of work."""
    old = example("figure-1b")
    arcs = [(f"Smith{old.donor(arc.donor).patient}", f"Smith{arc.patient}") for arc in old.arcs]
    pool = kepcore.Pool.from_arcs([f"Smith{pair}" for pair in old.pairs], arcs)
    kepcore.write(pool, folder / "mine.json")
    app.open("learn?lesson=sandbox")
    app.click("Add a pair")
    app.click("Add an altruist")
    app.go("Study")
    app.pick("Run it yourself")
    app.choose("Pools from", "Files that you upload")
    app.upload(folder / "mine.json")
    app.go("Pool")
    app.upload(folder / "mine.json")
    app.choose("Objective", "Nash welfare")
    app.go("Draw")
    app.fill("Seed", "3  6")


def check_work(app):
    app.open("draw")
    assert app.see("picks ticket").inner_text().startswith(DRAWN)
    app.see("7 pairs · 0 altruists")
    assert app.shown("Objective") == "Nash welfare"
    app.go("Study")
    app.see("mine.json")
    expect(app.button("Run the study")).to_be_visible()
    app.go("Learn")
    expect(app.button("Remove Alt")).to_be_visible()


def test_work_outlasts_a_killed_server_and_is_not_in_the_clear(browser, tmp_path):
    with visit(browser, (first := Server(tmp_path)).url) as app:
        with first:
            work(app, tmp_path)
            app.see(KEPT)
            with visit(browser, first.url) as other:
                other.page.goto(app.page.url)
                other.see("60 pairs · 2 altruists")
            key = app.page.evaluate("localStorage.kepcoreKey")
            assert key not in str(app.page.context.cookies())
            app.page.goto("about:blank")
            first.process.kill()
        (file,) = first.work.iterdir()
        assert not zipfile.is_zipfile(file)
        assert b"Smith" not in file.read_bytes()
        with Server(tmp_path, port=first.port):
            check_work(app)
            app.click("Forget my work")
            app.click("Forget everything")
            app.go("Pool")
            app.see("60 pairs · 2 altruists")
            assert list(first.work.iterdir()) == []
            app.page.goto("about:blank")


@pytest.mark.thorough
def test_a_class_server_keeps_work_in_memory_alone(browser, tmp_path):
    options = "--serve", "127.0.0.1", "--address", "127.0.0.1"
    with visit(browser, (server := Server(tmp_path, *options)).url) as app:
        with server:
            app.open("pool")
            app.choose("Longest cycle", "2 pairs")
            app.see("holds your work in memory")
        assert [path.name for path in tmp_path.iterdir()] == ["server.log"]
        # The tab reconnects to a server that has lost its work, and must not show the old rule.
        with Server(tmp_path, *options, port=server.port):
            cycle = app.page.get_by_role("combobox", name="Longest cycle")
            expect(cycle).to_have_value("3 pairs")
            app.page.goto("about:blank")
        app.faults.clear()  # the failed attempts to connect


@pytest.mark.thorough
def test_a_dropped_connection_and_a_second_tab_show_the_same_work(app):
    app.page.add_init_script(
        "window.WebSocket = class extends WebSocket {"
        "  constructor(...given) { super(...given); (window.sockets ??= []).push(this); } }"
    )
    app.open("pool")
    app.choose("Longest cycle", "4 pairs")
    app.page.evaluate("sockets[0].close()")
    app.page.wait_for_function("sockets.at(-1).readyState === WebSocket.OPEN")
    second = App(app.page.context.new_page(), app.url)
    second.open("pool")
    assert second.shown("Longest cycle") == app.shown("Longest cycle") == "4 pairs"
    second.choose("Longest cycle", "2 pairs")
    expect(app.page.get_by_role("combobox", name="Longest cycle")).to_have_value("2 pairs")


@pytest.mark.thorough
def test_a_slow_first_load_shows_the_true_rules(app):
    app.throttle(4)
    app.open()
    assert (app.shown("Longest cycle"), app.shown("Longest chain")) == ("3 pairs", "No limit")
    app.choose("Objective", "Maximin")
    app.see("cycles of up to 3 pairs; chains of any length")
