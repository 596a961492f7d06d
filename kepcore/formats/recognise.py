"""Telling formats apart by their content. The extension only settles what content leaves open."""

import re
from enum import Enum, auto

from kepcore.formats.archives import is_zip
from kepcore.formats.preflib import is_dat_header
from kepcore.formats.source import Source

OLE_MARK = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"  # how an .xls workbook starts


class Kind(Enum):
    """What a file holds."""

    EMPTY = auto()
    OTHER = auto()
    DICTIONARY = auto()
    JSON = auto()
    XML = auto()
    YAML = auto()
    PREFLIB = auto()
    PREFLIB_TABLE = auto()
    NUMBERED = auto()
    ALTRUISTS = auto()
    PORTO_TABLE = auto()
    WORKBOOK = auto()
    TEXT_TABLE = auto()


_PATTERNS = (
    (Kind.DICTIONARY, r"HLA[,;\t]EquivalentHLA\s"),
    (Kind.JSON, r'\{\s*("|\}|$)'),
    (Kind.XML, r"<(\?xml|!DOCTYPE|!--|data[\s/>]|graphml[\s>])"),
    (Kind.PREFLIB, r"(#.*\n\s*){0,50}# *(NUMBER ALTERNATIVES|FILE NAME) *:"),
    (Kind.PREFLIB, r"\d+ *, *\d+\s*\n\s*1 *, *(pair|alturist|altruist)"),
    (Kind.PORTO_TABLE, r"PAIR\s+PATIENT\s+DONOR\s+WIFE-P\?\s+%PRA\s+IN-DEG"),
    (Kind.NUMBERED, r"\d+[ \t]+\d+[ \t]*\n\s*-?\d+[ \t]+-?\d+[ \t]+\S+[ \t]*(\n|$)"),
    (
        Kind.YAML,
        r"(?m:(.*\n){0,50}?[\"']?(schema[\"']?: *\S+|(donors|recipients)[\"']?:) *(#.*)?$)",
    ),
)
_SUFFIXES = {
    ".json": Kind.JSON,
    ".kepcore": Kind.JSON,
    ".xml": Kind.XML,
    ".graphml": Kind.XML,
    ".yaml": Kind.YAML,
    ".yml": Kind.YAML,
    ".wmd": Kind.PREFLIB,
    ".dat": Kind.PREFLIB_TABLE,
    ".input": Kind.NUMBERED,
    ".input_and_ndds": Kind.NUMBERED,
}


def recognise(source: Source) -> Kind:
    """The kind of an unpacked file."""
    if is_zip(source) or source.data.startswith(OLE_MARK):
        return Kind.WORKBOOK
    head = source.head
    if source.suffix == ".ndds":  # laid out just as the graph beside it is
        return Kind.ALTRUISTS
    if not head.strip():
        return Kind.EMPTY
    if "\x00" in head or re.match(r"(?i)%PDF|<html|<!DOCTYPE html|\{\\rtf", head):
        return Kind.OTHER
    if source.suffix == ".dat" and head.startswith("version https://git-lfs"):
        return Kind.PREFLIB_TABLE
    first_line = head.partition("\n")[0]
    if is_dat_header(first_line):
        return Kind.PREFLIB_TABLE
    for kind, pattern in _PATTERNS:
        if re.match(pattern, head, re.IGNORECASE):
            return kind
    return _SUFFIXES.get(source.suffix, Kind.TEXT_TABLE)
