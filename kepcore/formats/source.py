"""A file as a name and bytes, whether it came from a path, an upload or an archive."""

import codecs
import io
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Self

from kepcore.formats.import_log import at
from kepcore.formats.limits import MAX_BYTES, at_most
from kepcore.model import InputError

_HEAD = 65_536
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark begins it
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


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
        """The encoding that the bytes show, or else ``legacy_encoding``."""
        for mark, encoding in _MARKS:
            if self.data.startswith(mark):
                return encoding
        even, odd = self.data[0:200:2], self.data[1:200:2]
        if odd.count(0) > len(odd) / 2 and not even.count(0):
            return "utf-16-le"
        if even.count(0) > len(even) / 2 and not odd.count(0):
            return "utf-16-be"
        try:
            if not self.data.isascii():
                self.data.decode("utf-8")
        except UnicodeDecodeError:
            return self.legacy_encoding
        return "utf-8"

    @cached_property
    def head(self) -> str:
        """The start of the text, with plain line ends, for telling formats apart."""
        text = self.data[:_HEAD].decode(self.encoding, "replace")
        return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff \t\n")

    def text(self) -> str:
        """The whole text."""
        try:
            return self.data.decode(self.encoding).lstrip("\ufeff").removesuffix("\x1a")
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
            f"It is cut off, or its text is not {self.encoding}. Save it again as UTF-8, "
            "or name its encoding with 'kepcore convert --encoding'."
        )
