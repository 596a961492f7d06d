"""The manual's examples run, its links lead somewhere, and its reference is current."""

import contextlib
import json
import re
from pathlib import Path

import pytest
from IPython.core.formatters import DisplayFormatter

import kepcore
from docs.scripts import library_reference
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.model.criteria import CRITERIA
from kepcore.model.rules import PRESETS

ROOT = Path(__file__).resolve().parents[1]
PAGES = {page.name: page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")))}
TEXT = {name: page.read_text("utf-8") for name, page in PAGES.items()}
EXAMPLES = {name: re.findall(r"```python\n(.*?)```", text, re.S) for name, text in TEXT.items()}


@pytest.mark.parametrize("name", [name for name in PAGES if EXAMPLES[name]])
def test_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in EXAMPLES[name]:
        exec(compile(example, name, "exec"), names)


def test_the_notebook_goes_from_a_pool_to_a_figure(tmp_path):
    cells = json.loads((ROOT / "docs/tutorials/pool-to-figure.ipynb").read_bytes())["cells"]
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    names = {}
    with contextlib.chdir(tmp_path):
        exec(compile(code, "notebook", "exec"), names)
    for shown in ("pool", "lottery", "verification", "comparison"):
        assert "<table" in DisplayFormatter().format(names[shown])[0]["text/html"]
    assert any(trace.name == "Leximin" for trace in names["figure"].data)
    assert (tmp_path / "chances.html").exists()


def test_the_clinicians_spreadsheet_gives_the_chances_that_the_tutorial_quotes():
    lottery = kepcore.solve(kepcore.read(ROOT / "docs/tutorials/clinic.csv"))
    assert list(lottery.probabilities.values()) == pytest.approx([1 / 3] * 3 + [1, 0.5, 0.5, 1, 0])


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    prose = re.sub(r"```.*?```|`[^`]*`", "", TEXT[name], flags=re.S)
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = PAGES[name].parent / path if path else PAGES[name]
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}


def test_the_readme_leads_to_every_page():
    assert [name for name in PAGES if f"/{name})" not in TEXT["README.md"]] == ["README.md"]


def test_the_librarys_reference_is_current():
    stale = "Run: python -m docs.scripts.library_reference"
    assert TEXT["library.md"] == library_reference.page(), stale


def test_every_choice_is_documented():
    choices = (*PRESETS, *CRITERIA, *OBJECTIVES)
    assert [name for name in choices if f"`{name}`" not in TEXT["rules.md"]] == []
