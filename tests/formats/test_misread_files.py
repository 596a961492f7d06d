"""Small made-up files, each with one kind of trap. expected.json has the right arcs."""

import json
from pathlib import Path

import pytest

from kepcore.formats import ReadOptions, Source
from kepcore.formats.reading import attempt
from tests.formats.files import between_pairs

FOLDER = Path(__file__).with_name("imports")
CASES = json.loads((FOLDER / "expected.json").read_text("utf-8"))
# The answers that a user who knows the file would give, where none is suggested.
ANSWERS = {
    "36": {"sheets": {"Flow": "crossmatches"}},
    "38": {"values": {"A2 (new)": "antibodies"}},
    "40": {"values": {"pos": "donor-out"}, "columns": {"Accepts HCV+ donor": "extra"}},
    "41": {"values": {"no hepatitis C donors": "D2", "hepatitis C positive": "in", "clear": "in"}},
    "42": {"values": {"red fill": "out"}},
    "43": {"columns": {"Fecha de trasplante": "exclude"}},
    "44": {"values": {"not since May": "out"}},
    "47": {"values": {"pulled out last week": "out"}},
    "48": {"values": {"donor 2 is not an option for her": "refuses"}},
    "51": {"sheets": {"Lab": "skip"}},
}


@pytest.mark.parametrize("name", CASES)
def test_the_right_pool_or_a_question_whose_suggestion_is_safe(name):
    case = CASES[name]
    right = set(case["arcs"].split())
    sources = (Source.open(FOLDER / name),)
    tried = attempt(sources, ReadOptions())
    questions = tried.log.open_questions
    assert tried.error == ""
    if not questions:
        assert between_pairs(tried.found) == right
        assert list(tried.found.altruists) == case.get("altruists", [])
        return
    assert case["or_asks_about"] in "\n".join(map(str, questions))
    options = ReadOptions(**ANSWERS.get(name[:2], {}))
    for question in attempt(sources, options).log.open_questions:
        options = options.with_answer(question.option, question.about, question.suggested)
    if name[:2] in ANSWERS or all(question.suggested for question in questions):
        assert between_pairs(attempt(sources, options).found) <= right
