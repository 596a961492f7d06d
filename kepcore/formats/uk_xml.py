"""The UK programme's XML, which has the model of JSON schema 1 but no recipients' details."""

from typing import Any
from xml.etree.ElementTree import Element

from kepcore.formats import uk
from kepcore.formats.import_log import ImportLog, at, quoted
from kepcore.model import InputError, Pool


def read_uk_xml(root: Element, name: str, log: ImportLog) -> Pool:
    """The pool under a ``<data>`` element."""
    if root.find("output") is not None or root.find("algorithm") is not None:
        raise InputError("This is the result of a match run, not a pool. Open the pool's own file.")
    donors = []
    for number, entry in enumerate(_children(root, "entry"), 1):
        with at(f"entry number {number}"):
            record = _record(entry) | {"id": entry.get("donor_id", "").strip() or None}
            for sources in entry.iterfind("sources"):
                record["sources"] = [_text(source) for source in _children(sources, "source")]
            for matches in entry.iterfind("matches"):
                record["matches"] = [_record(match) for match in _children(matches, "match")]
        donors.append(record)
    return uk.read_uk({"data": donors}, uk.XML, name, log)


def _children(parent: Element, tag: str) -> list[Element]:
    stray = next((child.tag for child in parent if child.tag != tag), _text(parent))
    if stray:
        raise InputError(f"<{parent.tag}> holds {quoted(stray)} where <{tag}> belongs. Correct it.")
    return list(parent)


def _record(element: Element) -> dict[str, Any]:
    record = {child.tag: _text(child) for child in element}
    if len(record) < len(element):
        raise InputError(f"A <{element.tag}> gives one of its fields twice. Keep one.")
    return record


def _text(element: Element) -> str:
    return (element.text or "").strip()
