"""Parts as plain text on standard output."""

import re
import sys
from collections.abc import Iterable

from kepcore.model.words import DISCLAIMER
from kepcore.present.parts import (
    Caption,
    Caveat,
    Facts,
    Figure,
    Heading,
    Lead,
    Numbers,
    Part,
    Source,
    Steps,
    Table,
    of_kind,
)

_FIGURE = re.compile(r"([-+<>]?[0-9](?!.* -> ).*)?")


def show(parts: Iterable[Part]) -> None:
    """Print a command's whole answer. It ends with the caveats, each once, and the disclaimer."""
    parts = list(parts)
    caveats = dict.fromkeys(caveat.text for caveat in of_kind(Caveat, parts))
    body = lines(part for part in parts if not isinstance(part, Caveat))
    say(*body, "", *caveats, DISCLAIMER)


def lines(parts: Iterable[Part]) -> list[str]:
    """The Parts as lines of text, with one empty line around each table and list."""
    written: list[str] = []
    for part in parts:
        for line in _lines(part):
            if line or (written and written[-1]):
                written.append(line)
    if written and not written[-1]:
        written.pop()
    return written


def say(*lines: str) -> None:
    """Print lines as plain text, whatever an id in them holds."""
    encoding = sys.stdout.encoding or "utf-8"
    for line in lines:
        print(plain(line).encode(encoding, "backslashreplace").decode(encoding))


def plain(text: str) -> str:
    """``text`` with its control characters spelt out, so that an id cannot drive the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _lines(part: Part) -> list[str]:
    match part:
        case str():
            return [part]
        case Lead(text, detail):
            return [text, detail] if detail else [text]
        case Heading(text):
            return ["", text]
        case Caption(text) | Caveat(text):
            return [text]
        case Source():
            return list(part.lines)
        case Numbers(items):
            return _labelled(
                {n.label: f"{n.text} ({n.beside})" if n.beside else n.text for n in items}
            )
        case Facts(facts):
            return _labelled(dict(facts))
        case Steps(steps, numbered):
            return [f"{n}. {step}" if numbered else f"- {step}" for n, step in enumerate(steps, 1)]
        case Table():
            return ["", *_table(part), ""]
        case Figure():
            return []


def _labelled(values: dict[str, str]) -> list[str]:
    width = max(map(len, values), default=0) + 1
    return ["", *(f"{label + ':':<{width}} {value}" for label, value in values.items()), ""]


def _table(table: Table) -> list[str]:
    """Aligned columns. Those of figures, past the first, align right."""
    columns = []
    rows = table.written
    for index, heading in enumerate(table.columns):
        cells = [plain(row[index]).replace("→", "->") for row in rows]
        width = max(map(len, [heading, *cells]))
        numeric = index > 0 and all(map(_FIGURE.fullmatch, cells))
        align = str.rjust if numeric else str.ljust
        columns.append([align(cell, width) for cell in (heading, "-" * width, *cells)])
    return ["  ".join(row).rstrip() for row in zip(*columns, strict=True)]
