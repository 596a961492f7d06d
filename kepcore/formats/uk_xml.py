"""The UK programme's XML, which has the model of JSON schema 1 but no recipients' details."""

from typing import Any
from xml.etree.ElementTree import Element

from kepcore.formats import uk
from kepcore.formats.base import Files, Format
from kepcore.formats.import_log import ImportLog
from kepcore.formats.xml_text import load_xml
from kepcore.model import InputError, Pool
from kepcore.model.errors import at, quoted


def read(files: Files, log: ImportLog) -> Pool:
    root = load_xml(files.source, "data")
    if root.find("output") is not None or root.find("algorithm") is not None:
        raise InputError("This is the result of a match run, not a pool. Open the pool's own file.")
    donors = []
    for number, entry in enumerate(_children(root, "entry"), 1):
        with at(f"entry number {number}"):
            record = _record(entry)
            record["id"] = record.pop("donor_id", "").strip() or None
            for sources in entry.iterfind("sources"):
                record["sources"] = [_text(source) for source in _children(sources, "source")]
            for matches in entry.iterfind("matches"):
                record["matches"] = [_record(match) for match in _children(matches, "match")]
        donors.append(record)
    return uk.read_uk({"data": donors}, uk.XML, files.source.stem, log)


def _children(parent: Element, tag: str) -> list[Element]:
    stray = next((child.tag for child in parent if child.tag != tag), _text(parent))
    if stray:
        raise InputError(f"<{parent.tag}> holds {quoted(stray)} where <{tag}> belongs. Correct it.")
    return list(parent)


def _record(element: Element) -> dict[str, Any]:
    record: dict[str, Any] = dict(element.attrib)
    record |= {child.tag: [*map(_text, child)] or _text(child) for child in element}
    if len(record) < len(element) + len(element.attrib):
        raise InputError(f"A <{element.tag}> gives one of its fields twice. Keep one.")
    return record


def _text(element: Element) -> str:
    return (element.text or "").strip()


FORMAT = Format(
    name="UK XML",
    about="The UK programme's donors and matches, with no details of recipients.",
    extensions=(".xml",),
    recognises=lambda source: source.starts(r"<(\?xml|!DOCTYPE|!--|data[\s/>])"),
    read=read,
)
