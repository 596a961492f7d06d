"""A file as a name and bytes, whether it came from a path, an upload or an archive."""

import io
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Self

from charset_normalizer import from_bytes

from kepcore.model import InputError
from kepcore.model.errors import at
from kepcore.storage.limits import MAX_BYTES, at_most

_HEAD = 65_536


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
