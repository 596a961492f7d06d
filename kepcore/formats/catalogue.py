"""The list of formats. The command line, the dashboard and the manual all take it from here."""

from kepcore.formats import (
    cmu,
    graphml,
    numbered,
    preflib,
    spreadsheets,
    txmatching,
    uk_json,
    uk_xml,
    uk_yaml,
    workspace,
)
from kepcore.formats.base import Format

# A file goes to the first format that recognises it, so put the particular before the general.
FORMATS = [
    spreadsheets.EXCEL,
    spreadsheets.CSV,
    workspace.FORMAT,
    txmatching.FORMAT,
    uk_json.FORMAT,
    preflib.FORMAT,
    graphml.FORMAT,
    uk_xml.FORMAT,
    cmu.FORMAT,
    numbered.FORMAT,
    uk_yaml.FORMAT,
]


def writable() -> dict[str, Format]:
    """The formats that can be written, by extension."""
    return {extension: each for each in FORMATS if each.write for extension in each.extensions}


def format_names() -> str:
    """Every format that can be read, in one line."""
    return "; ".join(each.name for each in FORMATS)
