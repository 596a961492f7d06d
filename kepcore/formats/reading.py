"""From paths or uploads to a pool: unpack, recognise, find companions, and call the reader."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any

from kepcore.formats import preflib, uk
from kepcore.formats.account import Account, ReadOptions, at
from kepcore.formats.archives import unpack
from kepcore.formats.json_text import load_json
from kepcore.formats.recognise import Kind, recognise
from kepcore.formats.records import as_record
from kepcore.formats.source import Source
from kepcore.model import InputError, Pool


def read(path: str | PathLike[str], **options: Any) -> Pool:
    """Read a pool."""
    path = Path(path)
    paths = [path, *(p for p in [path.with_suffix(".dat")] if path.suffix == ".wmd" and p.exists())]
    return read_sources(map(Source.open, paths), Account(ReadOptions(**options)))


def read_sources(sources: Iterable[Source], account: Account | None = None) -> Pool:
    """Read a pool from files that are already in memory."""
    account = account or Account()
    first, *rest = unpack(sources)
    if recognise(first) is Kind.PREFLIB:
        return preflib.read_preflib(first, rest[0] if rest else None, account)
    with at(first.name):
        if recognise(first) is not Kind.JSON:
            raise InputError("It is not a pool in a known format.")
        document = as_record(load_json(first), "The file")
        return uk.read_uk(document, uk.dialect_of(document), first.stem, account)
