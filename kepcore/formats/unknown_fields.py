"""Fields that a format does not define. Each is known to be harmless, or is put to the user."""

import re

from kepcore.formats import vocabulary as words
from kepcore.formats.import_log import HARMLESS, ImportLog, Owner, Question
from kepcore.formats.tables.harmless import judge_column
from kepcore.model import Pool
from kepcore.model.errors import quoted
from kepcore.model.notes import Note, NoteKind

# What other programs write, as :func:`words.spaced` gives it.
_DRAWING = r"label|name|title|pos|[rgbxyz]|size|width|shape|colou?r|key|edge ?id"
_HARMLESS: dict[Owner, str] = {
    "person": rf"{_DRAWING}|arrival|departure|temporary departures|internal medical id"
    r"|has blood compatible donor",
    "transplant": rf"{_DRAWING}|km|miles|distance",
    "pool": r"comment|name|title|description|source|(node|edge) default",
}


def accounted(pool: Pool, log: ImportLog) -> Pool:
    """The pool, once each unknown field of its file is known to be harmless or was asked about."""
    used = set(map(words.squashed, log.options.used))
    people = min(len(pool.patients), len(pool.donors))
    notes = []
    for (owner, key), texts in log.unknown.items():
        if words.squashed(key) not in used and not _is_harmless(owner, key, texts, people):
            log.pose(_question(owner, key, texts))
        if owner != "person" and not key.startswith("_"):
            text = f"Left out: {quoted(key)}, which kepcore does not use."
            notes.append(Note(text, NoteKind.LEFT_OUT))
    log.require_answers()
    return pool.with_notes(*notes) if notes else pool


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
