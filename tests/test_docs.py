"""The manual's Python examples run, and its links lead somewhere."""

import re
from pathlib import Path

import pytest

import kepcore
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


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    prose = re.sub(r"```.*?```|`[^`]*`", "", TEXT[name], flags=re.S)
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = PAGES[name].parent / path if path else PAGES[name]
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}


def test_every_public_name_and_choice_is_documented():
    assert [name for name in kepcore.__all__ if f"`{name}`" not in TEXT["library.md"]] == []
    choices = (*PRESETS, *CRITERIA, *OBJECTIVES)
    assert [name for name in choices if f"`{name}`" not in TEXT["rules.md"]] == []
