"""One column of people's details, parsed into the fields of a patient or a donor."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from kepcore.clinical import (
    parse_acceptable_groups,
    parse_blood_group,
    parse_blood_subtype,
    split_antigens,
)
from kepcore.formats import vocabulary as words
from kepcore.formats.import_log import ImportLog
from kepcore.formats.tables import values
from kepcore.formats.tables.content import ANSWERS, content_of, lists_antigens
from kepcore.formats.tables.headings import locus
from kepcore.formats.tables.roles import ROLES
from kepcore.formats.tables.table import InputTable
from kepcore.formats.tables.waiting import waiting_days
from kepcore.model import InputError
from kepcore.model.errors import quoted

NOBODY = re.compile(r"(?i)altruist(ic)?( donor)?|ndd|non.?directed( donor)?")
_MARKER = re.compile("BW[46]|DR5[123]")
_UNTESTED = re.compile(r"(?i)\?+|unknown|not known|nk|tbc|not (done|tested)|nd|pending")
_AGES = re.compile(
    r"(?:(\d+) ?(?:-|–|to) ?|(<=?|≤|>=?|≥|under|up to|max\.?|min\.?) ?)?(\d+)(?: ?y\w*)?"
)


def details(table: InputTable, column: int, log: ImportLog) -> list[dict[str, Any]]:
    """For each row, the fields that its cell fills."""
    role = table.roles[column]
    name = ROLES[role].field
    if name == "blood_group":
        return table.parse(column, partial(_blood_group, role))
    if name.endswith("donor_age"):
        return table.parse(column, partial(_age_limits, name))
    found = _values(table, column, name, log)
    return [{} if value is None or value == () else {name: value} for value in found]


def _values(table: InputTable, column: int, name: str, log: ImportLog) -> Sequence[Any]:
    role = table.roles[column]
    if name in ("hla", "unacceptable"):
        return antigen_lists(table, column)
    if name == "cpra":
        return values.cpras(table, column, log)
    if name == "waiting_days":
        return waiting_days(table, column, log)
    if role in _PARSERS:
        return table.parse(
            column, lambda text: None if values.is_blank(text) else _PARSERS[role](text)
        )
    if name == "hospital":
        return [text or None for text in table.cells(column)]
    return values.numbers(table, column, log)


def antigen_lists(table: InputTable, column: int) -> list[tuple[str, ...]]:
    """The entries of each cell, with bare numbers put at the locus of their column or their row."""
    at_locus = locus(table.headings[column])
    antibodies = table.roles[column] == "unacceptable"
    continues = column and table.roles[column - 1] == table.roles[column]
    if continues and not (antibodies and table.headings[column]):  # "DR", then "Allele 2"
        at_locus = at_locus or locus(table.headings[column - 1])
    loci = [at_locus] * len(table.rows)
    for other in table.columns("locus"):
        loci = [locus(text) or own for text, own in zip(table.cells(other), loci, strict=True)]
    texts, heading = table.cells(column), table.headings[column]
    if antibodies and lists_antigens(heading) and content_of(texts) in ANSWERS:  # "anti-A2", ticked
        texts = [
            heading if not values.is_blank(text) and is_positive(text) else "" for text in texts
        ]
    cells = list(zip(texts, loci, strict=True))
    parsed = {cell: _antigens(*cell, antibodies) for cell in set(cells)}
    return [parsed[cell] for cell in cells]


def _antigens(text: str, at_locus: str | None, antibodies: bool) -> tuple[str, ...]:
    if antibodies and _UNTESTED.fullmatch(text):
        return (text,)  # not recognised, so nobody can give to this patient
    if at_locus and _MARKER.fullmatch(at_locus):  # a column such as "Bw4" holds yes or no
        if text.lower() in words.YES | {"+", "pos", "positive"}:
            text = at_locus.replace("BW", "Bw")
        elif text.lower() in words.NO | {"neg", "negative"}:
            text = ""
        at_locus = at_locus[:2]
    elif text.lower() in words.NO:
        return ()
    if at_locus:  # a spreadsheet took 24:02 for a time, and saved it with seconds
        text = re.sub(r"^(\d\d?:\d\d):00(?: AM)?$", r"\1", text)
    return tuple(split_antigens(text, at_locus))


def _blood_group(role: str, text: str) -> dict[str, Any]:
    if values.is_blank(text) or (role == "patient-blood" and NOBODY.fullmatch(text)):
        return {}
    found = {"blood_group": parse_blood_group(text)}
    subtype = {"blood_subtype": parse_blood_subtype(text)} if role != "patient-blood" else {}
    return {name: value for name, value in (found | subtype).items() if value}


def _age_limits(name: str, text: str) -> dict[str, Any]:
    if values.is_blank(text) or words.says(text, r"any\b|no\b"):
        return {}
    if not (match := _AGES.fullmatch(text.lower().removesuffix(".0"))):
        raise InputError(f"{quoted(text)} is no limit on age. Write it like 60 or 18-60.")
    low, sign, age = match[1], match[2] or "", float(match[3])
    if low:
        return {"min_donor_age": float(low), "max_donor_age": age}
    if sign.startswith((">", "≥", "min")):
        return {"min_donor_age": age + (sign == ">")}
    return {"max_donor_age" if sign else name: age - (sign in ("<", "under"))}


def is_positive(text: str) -> bool:
    """Whether a cell says that antibodies were found. Any doubt counts as yes."""
    return not (text.lower() in words.NO or words.says(text, r"neg|none|nil|not det|absent"))


def _subtype(text: str) -> str | None:
    return "A2" if words.says(text, "non ?a1") else parse_blood_subtype(text)


def _compatible(text: str) -> bool | None:
    if words.says(text, r"(in)?[ck]ompat"):
        return not words.says(text, words.NEGATION)
    return values.flag(text)


_PARSERS: dict[str, Callable[[str], object]] = {
    "acceptable-blood": parse_acceptable_groups,
    "accepts-a2": lambda text: ("A2", "A2B") if values.flag(text) else None,
    "subtype": _subtype,
    "sensitised": lambda text: is_positive(text) or None,
    "refused-donors": lambda text: () if text.lower() in words.NO - {"0"} else (text,),
    "compatible-pair": _compatible,
}
