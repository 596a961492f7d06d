"""The developer's guide, followed to the letter."""

import json
import re
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

import kepcore
from docs.scripts import formats_table
from kepcore.formats import ReadOptions, Source
from kepcore.formats.catalogue import FORMATS
from kepcore.formats.reading import attempt

GUIDE = Path(__file__).parents[2] / "docs/developers/architecture.md"
SWAP = "a gives to b\nb gives to a\n"


@pytest.fixture
def sentences():
    module = {}
    exec(
        re.search(r"### A format.*?```python\n(.*?)```", GUIDE.read_text("utf-8"), re.S)[1], module
    )
    FORMATS.append(module["FORMAT"])
    yield
    FORMATS.pop()


def test_the_manual_lists_every_format():
    stale = "Run: python -m docs.scripts.formats_table"
    assert formats_table.PAGE.read_text("utf-8") == formats_table.page(), stale


def test_in_the_library_and_the_manual(sentences, tmp_path):
    (tmp_path / "any name").write_text(SWAP)
    pool = kepcore.read(tmp_path / "any name")
    assert kepcore.write(pool, tmp_path / "a.gives") == ("Sentences keep only who gives to whom.",)
    assert (tmp_path / "a.gives").read_text() == SWAP
    assert "| Sentences | `.gives` | yes |" in formats_table.page()


def test_on_the_command_line(sentences, cli, tmp_path):
    (tmp_path / "a.gives").write_text(SWAP)
    solved = json.loads(cli("solve", tmp_path / "a.gives", "--json").out)
    assert solved["probabilities"] == {"a": 1, "b": 1}
    assert cli("convert", tmp_path / "a.gives", "-o", tmp_path / "b.gives").status == 0
    assert "Written as .gives" in " ".join(cli("convert", "--help").out.split())
    (tmp_path / "a.gives").write_text(SWAP * 2)
    assert "a.gives: Donor 'a' to patient 'b' is listed" in cli("solve", tmp_path / "a.gives").err


def _panels():
    from kepcore.ui import export, state
    from kepcore.ui.views.pool import upload

    upload.upload_panel()
    export.export_panel(state.pool())


def test_in_the_dashboard(sentences):
    assert attempt((Source("upload", SWAP.encode()),), ReadOptions()).found.pairs == ("a", "b")
    app = AppTest.from_function(_panels, default_timeout=60).run()
    assert "Sentences" in app.get("file_uploader")[0].proto.help
    app.button_group(key="export.format").set_value(".gives").run()
    assert "only who gives to whom" in app.warning[0].value
