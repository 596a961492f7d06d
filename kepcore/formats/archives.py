"""Unpacking ``.gz``, ``.xz`` and ``.zip``, without trusting the sizes that they claim."""

import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import PurePosixPath
from typing import IO

from kepcore.model import InputError
from kepcore.model.errors import at
from kepcore.storage.limits import MAX_ARCHIVE_DEPTH, MAX_BYTES, MAX_FILES, at_most
from kepcore.storage.source import Source

_CHUNK = 1 << 20
_GZIP, _XZ = b"\x1f\x8b", b"\xfd7zXZ\x00"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_DAMAGE = (OSError, EOFError, ValueError, lzma.LZMAError, zlib.error, zipfile.BadZipFile)

Opener = Callable[[], IO[bytes] | io.BufferedIOBase]


def unpack(sources: Iterable[Source]) -> list[Source]:
    """The plain files in ``sources``. A workbook counts as a plain file."""
    plain: list[Source] = []
    waiting = [(source, 0) for source in sources]
    room = MAX_BYTES
    while waiting:
        source, depth = waiting.pop(0)
        with at(source.name), damage_reported():
            members = _members(source)
            if members is None:
                plain.append(source)
                at_most(MAX_BYTES, sum(len(file.data) for file in plain), "bytes")
                continue
            at_most(MAX_ARCHIVE_DEPTH, depth + 1, "archives, one inside another")
            at_most(MAX_FILES, len(plain) + len(waiting) + len(members), "files")
            for _, opener in members:  # measured first, so that a refusal needs no memory
                room -= unpacked_size(opener, room)
            for name, opener in members:
                with opener() as file:
                    waiting.append((replace(source, name=name, data=file.read()), depth + 1))
    return plain


def is_clutter(name: str) -> bool:
    """Whether a file is one that an operating system or an office program leaves behind."""
    parts = PurePosixPath(name.replace("\\", "/")).parts or (".",)
    return "__MACOSX" in parts or parts[-1].lower().startswith((".", "~$", "thumbs.db"))


def open_zip(source: Source) -> zipfile.ZipFile:
    """The archive, once its listing is known to be within the limits."""
    at_most(MAX_FILES, source.data.count(b"PK\x01\x02"), "files")
    archive = zipfile.ZipFile(io.BytesIO(source.data))
    at_most(MAX_BYTES, sum(info.file_size for info in archive.infolist()), "bytes once unpacked")
    for info in archive.infolist():
        if info.flag_bits & 1:
            raise InputError("It is protected by a password. Unpack it yourself first.")
        # zipfile unpacks the other methods without a bound on memory.
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError("It uses an unusual kind of compression. Unpack it yourself first.")
    return archive


def unpacked_size(opener: Opener, room: int) -> int:
    """How many bytes a stream holds, refused as soon as they exceed ``room``."""
    size = 0
    with opener() as file:
        while chunk := file.read(_CHUNK):
            size += len(chunk)
            at_most(MAX_BYTES, MAX_BYTES - room + size, "bytes once unpacked")
    return size


@contextmanager
def damage_reported() -> Iterator[None]:
    """Turn a decompressor's errors into ours."""
    try:
        yield
    except InputError:
        raise
    except (*_DAMAGE, NotImplementedError, OverflowError):
        raise InputError("It is damaged or cut off. Save or download it again.") from None


def _members(source: Source) -> list[tuple[str, Opener]] | None:
    inner = re.sub(r"\.(gz|xz)$", "", source.name, flags=re.IGNORECASE)
    if source.data.startswith(_GZIP):
        return [(inner, lambda: gzip.GzipFile(fileobj=io.BytesIO(source.data)))]
    if source.data.startswith(_XZ):
        return [(inner, lambda: lzma.LZMAFile(io.BytesIO(source.data)))]
    if not source.is_zip:
        return None
    archive = open_zip(source)
    if _WORKBOOK_PARTS.intersection(archive.namelist()):
        return None
    names = [name for name in archive.namelist() if not (name.endswith("/") or is_clutter(name))]
    if not names:
        raise InputError("The archive is empty. Put the pool's files in it.")
    return [(name, partial(archive.open, name)) for name in names]
