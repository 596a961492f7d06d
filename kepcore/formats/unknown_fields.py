"""Fields that a format does not define. Each is known to be harmless, or is put to the user."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, Literal, TypeAlias

from kepcore.formats import vocabulary as words
from kepcore.formats.import_log import HARMLESS, ImportLog, Question
from kepcore.formats.tables.harmless import judge_column
from kepcore.model.errors import quoted

Owner: TypeAlias = Literal["person", "transplant", "pool"]

# What other programs write, as :func:`words.spaced` gives it.
_DRAWING = r"label|name|title|pos|[rgbxyz]|size|width|shape|colou?r|key|edge ?id"
_HARMLESS: dict[Owner, str] = {
    "person": rf"{_DRAWING}|arrival|departure|temporary departures|internal medical id"
    r"|has blood compatible donor",
    "transplant": rf"{_DRAWING}|km|miles|distance",
    "pool": r"comment|name|title|description|source|(node|edge) default",
}


class UnknownFields:
    """Gathers a file's unknown fields, so that each is judged once, with all its values in view."""

    def __init__(self) -> None:
        self._texts: dict[tuple[Owner, str], list[str]] = defaultdict(list)

    def add(self, fields: Mapping[Any, object], owner: Owner) -> None:
        for key, value in fields.items():
            if key == "properties" and isinstance(value, dict):
                self.add(value, owner)
            elif (text := str(value).strip()) not in ("", "None", "nan", "[]", "{}"):
                self._texts[owner, str(key)].append(text)

    def account(self, log: ImportLog, people: int) -> None:
        """Ask about every field that is not known to be harmless, and raise if one stays open."""
        used = set(map(words.squashed, log.options.used))
        for (owner, key), texts in self._texts.items():
            if words.squashed(key) not in used and not _is_harmless(owner, key, texts, people):
                log.pose(_question(owner, key, texts))
            if owner != "person" and not key.startswith("_"):
                log.left_out(f"{quoted(key)}, which kepcore does not use.")
        log.require_answers()


def _is_harmless(owner: Owner, key: str, texts: list[str], people: int) -> bool:
    values = {text.lower() for text in texts}
    if re.fullmatch(_HARMLESS[owner], words.spaced(key)):
        return True
    if owner == "pool":  # one word or number about the whole file, such as a seed or a date
        return not any(re.search(r"[\s\[{]", text) or words.says_left(key) for text in texts)
    if all(map(words.says_active, texts)):
        return True
    if owner == "transplant":
        return bool(re.search("(?i)xm|cross.?match", key)) and values <= {"neg", "negative"}
    if words.says(key, words.LEFT):
        return values <= words.NO
    if re.fullmatch(words.TAKING_PART, words.spaced(key)):
        return values <= words.YES
    verdict = judge_column(key, texts, people)
    return verdict is not None and not verdict.odd


def _question(owner: Owner, key: str, texts: list[str]) -> Question:
    what = {"person": "someone", "transplant": "a transplant", "pool": "something"}[owner]
    distinct = tuple(dict.fromkeys(texts))
    return Question(
        "columns",
        f"This format has no field {quoted(key)}, and it may rule {what} out. If it does, remove "
        "from the file whatever it rules out, and then delete the field.",
        {"extra": f"{HARMLESS}: go on"},
        about=key,
        sample=distinct[:4],
        evidence=distinct,
    )
