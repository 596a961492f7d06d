"""A program written against a release keeps working."""

import json
from pathlib import Path

import pytest

from tests.released import surface

RECORD = json.loads(Path(__file__).with_name("8c26fa3.json").read_text("utf-8"))


def assert_callable_as_before(before, now, where):
    positional = [p for p in before if "POSITIONAL" in p]
    assert [p.split()[0] for p in now[: len(positional)]] == [p.split()[0] for p in positional]
    defaults = {p.split()[0]: p.split(" ", 2)[2] for p in now if " VAR_" not in p}
    for name, kind, default in (p.split(" ", 2) for p in before):
        if not kind.startswith("VAR_"):
            kept = defaults.pop(name)
            assert kept == default or default == "required", f"{where}: {name}"
    assert "required" not in defaults.values(), where


def test_public_names_take_what_they_took():
    now = surface.names()
    for name, before in RECORD["names"].items():
        assert set(before.get("members", ())) <= set(now[name].get("members", ())), name
        if "parameters" in before:
            assert_callable_as_before(before["parameters"], now[name]["parameters"], name)
        for method, parameters in before.get("methods", {}).items():
            assert_callable_as_before(parameters, now[name]["methods"][method], method)


@pytest.mark.parametrize("part", ["results", "options", "json_keys"])
def test_nothing_is_taken_away(part):
    now = getattr(surface, part)()
    gone = {name: set(before) - set(now[name]) for name, before in RECORD[part].items()}
    assert {name: missing for name, missing in gone.items() if missing} == {}


def test_pages_keep_their_addresses():
    assert set(RECORD["pages"]) <= set(surface.pages())


def test_a_published_draw_gives_the_same_plan():
    assert surface.published_draws() == RECORD["published_draws"]
