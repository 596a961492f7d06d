"""XML without entities, and with bounds on nesting and size."""

import re
from contextlib import suppress
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from kepcore.model import InputError
from kepcore.model.errors import PlacedError, quoted
from kepcore.storage.limits import MAX_ELEMENTS, MAX_NESTING, at_most, too_deep
from kepcore.storage.source import Source

_DECLARATION = re.compile(r"\s*<\?xml[^>]{0,200}?(?:encoding=[\"']([\w-]+)[\"'][^>]{0,99})?\?>")


class _Builder(TreeBuilder):
    """Builds a tree whose tags have no namespace."""

    depth = 0

    def start(self, tag: str, attrs: dict[str, str], /) -> Element:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise too_deep()
        return super().start(tag.rpartition("}")[2], attrs)

    def end(self, tag: str, /) -> Element:
        self.depth -= 1
        return super().end(tag.rpartition("}")[2])


def load_xml(source: Source, tag: str) -> Element:
    """The root of an XML file, which must have this tag."""
    at_most(MAX_ELEMENTS, source.data.count(b"<") - source.data.count(b"</"), "XML elements")
    declaration = _DECLARATION.match(source.head)
    if declaration and declaration[1] and source.encoding == source.legacy_encoding:
        with suppress(LookupError, UnicodeError):
            source = Source(source.name, source.data.decode(declaration[1]).encode())
    text = source.text()
    if declaration := _DECLARATION.match(text):  # it may be stale, or not at the very start
        text = "\n" * declaration[0].count("\n") + text[declaration.end() :]
    parser = DefusedXMLParser(target=_Builder(), forbid_dtd=True)
    try:
        parser.feed(text)
        root: Element = parser.close()
    except DefusedXmlException:
        raise InputError(
            "It declares a document type or entities, which can expand without end. "
            "No pool needs them: delete the <!DOCTYPE ...> part."
        ) from None
    except ParseError as error:
        line, column = error.position
        fault = f"This is not valid XML ({str(error).partition(':')[0]}). "
        fix = "Correct it there or, if the file is cut off, save it again."
        raise PlacedError(fault + fix, f"line {line}, column {column + 1}") from None
    if root.tag != tag:
        raise InputError(
            f"This XML starts with {quoted(root.tag)}, so it is neither a UK pool ('data') nor "
            "GraphML ('graphml'). If it is a spreadsheet, save it as .xlsx or CSV."
        )
    return root
