"""Saving the answers to an import's questions, and reusing them on another file."""

import json
from dataclasses import fields, replace
from typing import Any

from kepcore.formats.options import KEYED, ReadOptions
from kepcore.model import InputError
from kepcore.model.errors import at, quoted
from kepcore.storage.answers import AnswersFile
from kepcore.storage.json_text import load_json
from kepcore.storage.record import to_json
from kepcore.storage.source import Source

# The rest hold for one file alone.
_LASTING = [
    f.name for f in fields(ReadOptions) if f.name not in ("file", "as_of", "altruists", "reused")
]


def lasting_answers(options: ReadOptions) -> dict[str, object]:
    """The answers that can hold for another file: none that goes by a row's or column's place."""
    answers = {name: to_json(getattr(options, name)) for name in _LASTING}
    for name in ("columns", "rows"):
        answers[name] = {
            k: v for k, v in answers[name].items() if not k.rpartition(":")[2].startswith("#")
        }
    return {name: answer for name, answer in answers.items() if answer}


def answers_file(options: ReadOptions) -> bytes:
    """The file that, given along with a pool's, answers its questions."""
    saved = {"format": AnswersFile.NEWEST, AnswersFile.SIGNATURE: lasting_answers(options)}
    return json.dumps(saved, indent=2, ensure_ascii=False).encode()


def holds_answers(source: Source) -> bool:
    """Whether a file is one that :func:`answers_file` made."""
    return source.head.startswith("{") and f'"{AnswersFile.SIGNATURE}"' in source.head[:200]


def with_saved(options: ReadOptions, source: Source) -> ReadOptions:
    """These options, with a file's answers wherever they have none of their own."""
    with at(source.name):
        answers = AnswersFile.parse(load_json(source)).kepcore_answers
        for unknown in answers.keys() - set(_LASTING):
            raise InputError(f"{quoted(unknown)} is not an answer that kepcore knows. Delete it.")
        saved = ReadOptions(**answers)  # type: ignore[arg-type]
    merged: dict[str, Any] = {
        name: getattr(options, name) or getattr(saved, name) for name in _LASTING
    }
    merged |= {name: {**getattr(saved, name), **getattr(options, name)} for name in KEYED}
    merged["seed"] = int(merged["seed"])
    return replace(options, **merged, reused=True)
