"""A file as a name and bytes, wherever it came from, and as text or strict JSON."""

import io
import json
import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
from charset_normalizer import from_bytes

from kepcore.model import InputError
from kepcore.model.errors import PlacedError, at, quoted
from kepcore.model.words import json_fault
from kepcore.storage.limits import MAX_ARCS, MAX_BYTES, MAX_NESTING, at_most, too_deep

_HEAD = 65_536
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))
_STEP = np.zeros(256, np.int8)
_STEP[list(b"[{")], _STEP[list(b"]}")] = 1, -1
_CHUNK = 1 << 20


@dataclass(frozen=True)
class Source:
    """
    One file's name and content.

    Parameters
    ----------
    legacy_encoding
        How to read text that is not Unicode.
    """

    name: str
    data: bytes = field(repr=False)
    legacy_encoding: str = "cp1252"

    @classmethod
    def open(cls, path: Path) -> Self:
        """The file at ``path``, unless it is missing or too large."""
        with at(str(path)):
            try:
                size = path.stat().st_size
                at_most(MAX_BYTES, size, "bytes")
                with path.open("rb") as file:
                    data = file.read(size or MAX_BYTES + 1)  # a pipe has no size
            except FileNotFoundError:
                raise InputError("There is no such file. Check the name and the folder.") from None
            except OSError as error:
                raise InputError(f"It cannot be opened: {error.strerror}.") from None
        return cls(path.name, data)

    @property
    def stem(self) -> str:
        """The name without its folder or extension."""
        return Path(self.name).stem

    @property
    def suffix(self) -> str:
        """The extension, in lower case."""
        return Path(self.name).suffix.lower()

    @property
    def is_zip(self) -> bool:
        """Whether it is a zip archive, as an xlsx or ods workbook is."""
        return self.data.startswith((b"PK\x03\x04", b"PK\x05\x06"))

    @property
    def is_workbook(self) -> bool:
        """Whether a file that has been unpacked is an xlsx, ods or xls workbook."""
        return self.is_zip or self.data.startswith(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1")

    @cached_property
    def encoding(self) -> str:
        """The Unicode encoding that fits the bytes, or else ``legacy_encoding``."""
        # Code pages are not guessed among: a few letters cannot tell them apart, and a wrong
        # guess would change ids. Likewise only text with zero bytes may be UTF-16 with no mark.
        likely = ["utf_16_le", "utf_16_be"] if 0 in self.data[:200] else ["utf_8"]
        match = from_bytes(
            self.data, cp_isolation=["utf_16", "utf_32", *likely], threshold=math.inf
        ).best()
        if match is None:
            return self.legacy_encoding
        return "utf_8_sig" if match.encoding == "utf_8" else match.encoding

    @cached_property
    def head(self) -> str:
        """The start of the text, with plain line ends, for telling formats apart."""
        text = self.data[:_HEAD].decode(self.encoding, "replace")
        return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff \t\n")

    def starts(self, pattern: str) -> bool:
        """Whether the text starts with this regular expression, in any letter case."""
        return re.match(pattern, self.head, re.IGNORECASE) is not None

    def has_json_key(self, key: str) -> bool:
        """Whether the file is a JSON object in which something has this key."""
        return self.starts(r"\{") and re.search(rf'"{key}"\s*:', self.text("replace")) is not None

    def text(self, errors: str = "strict") -> str:
        """The whole text."""
        try:
            return self.data.decode(self.encoding, errors).lstrip("\ufeff").removesuffix("\x1a")
        except UnicodeError:
            raise self._undecodable() from None

    def lines(self) -> Iterator[str]:
        """The lines with their ends, one at a time."""
        try:
            yield from io.TextIOWrapper(io.BytesIO(self.data), self.encoding, newline="")
        except UnicodeError:
            raise self._undecodable() from None

    def numbered_lines(self) -> Iterator[tuple[int, str]]:
        """The lines that hold anything, stripped, each with its number."""
        for number, line in enumerate(self.lines(), 1):
            if text := line.strip().strip("\x1a"):
                yield number, text

    def _undecodable(self) -> InputError:
        return InputError(
            f"It is cut off, or its text is not {self.encoding}. Save it again as UTF-8."
        ).with_option("Or name its encoding with 'kepcore convert --encoding'.")


def load_json(source: Source) -> Any:
    """The document in a JSON file. The caller names the file in any error."""
    is_utf8 = source.encoding.startswith("utf_8")
    _check_size(source.data if is_utf8 else source.text().encode())
    repeats: dict[int, tuple[str, object]] = {}

    def record(items: list[tuple[str, Any]]) -> dict[str, Any]:
        fields = dict(items)
        if len(fields) < len(items):
            repeats[id(fields)] = Counter(key for key, _ in items).most_common(1)[0][0], fields
        return fields

    text = source.text()
    try:
        document = json.loads(text, object_pairs_hook=record)
    except json.JSONDecodeError as error:
        raise PlacedError(json_fault(error), f"line {error.lineno}, column {error.colno}") from None
    except ValueError:
        raise InputError("It holds a number with thousands of digits. Correct it.") from None
    if repeats:
        _refuse_repeat(document, repeats, ())
    return document


def _check_size(data: bytes) -> None:
    """Bound the nesting and the number of values before the parser builds any of them."""
    at_most(3 * MAX_ARCS, data.count(b","), "values")
    unescaped = data.replace(b"\\\\", b"").replace(b'\\"', b"") if b"\\" in data else data
    depth = quotes = opened = 0
    for start in range(0, len(unescaped), _CHUNK):
        chunk = unescaped[start : start + _CHUNK].translate(None, _NOT_STRUCTURE)
        marks = np.frombuffer(chunk, np.uint8)
        outside = (quotes + np.cumsum(marks == ord('"'))) % 2 == 0
        steps = _STEP[marks[outside]]
        if depth + np.cumsum(steps).max(initial=0) > MAX_NESTING:
            raise too_deep()
        depth += int(steps.sum())
        quotes += chunk.count(b'"')
        opened += int((steps > 0).sum())
        at_most(MAX_ARCS + MAX_ARCS // 10, opened, "records")


def _refuse_repeat(
    node: object, repeats: dict[int, tuple[str, object]], path: tuple[str, ...]
) -> None:
    if id(node) in repeats:
        fault = f"{quoted(repeats[id(node)][0])} appears twice. Each id or key may appear once."
        raise PlacedError(fault, f"in {' > '.join(path)}" if path else "at the top level")
    if isinstance(node, dict | list):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node, 1):
            _refuse_repeat(child, repeats, (*path, quoted(key)))
