"""Small made-up files, each with one kind of trap. expected.json has the right arcs."""

import json
from pathlib import Path

import pytest

from kepcore import InputError, read
from kepcore.formats.import_log import ImportLog
from kepcore.formats.reading import attempt
from kepcore.storage.source import Source
from tests.formats.files import between_pairs

FOLDER = Path(__file__).with_name("imports")
CASES = json.loads((FOLDER / "expected.json").read_text("utf-8"))
ASKED = ("27-unknown-status.csv",)


@pytest.mark.parametrize("name", CASES)
def test_the_right_pool(name):
    sources, options = (Source.open(FOLDER / name),), ImportLog().options
    if name in ASKED:
        with pytest.raises(InputError, match=f"{CASES[name]['or_asks_about']}.* --"):
            read(FOLDER / name)
        for question in attempt(sources, options).log.open_questions:
            options = options.with_answer(question.option, question.about, question.suggested)
    tried = attempt(sources, options)
    assert (tried.error, tried.log.open_questions) == ("", [])
    assert between_pairs(tried.found) == set(CASES[name]["arcs"].split())
    assert list(tried.found.altruists) == CASES[name].get("altruists", [])
