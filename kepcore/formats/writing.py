"""From a pool to files, in the format that an extension names."""

import gzip
import io
import lzma
import zipfile
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from kepcore.formats.import_log import at
from kepcore.formats.limits import MAX_BYTES, MAX_ELEMENTS
from kepcore.formats.preflib import preflib_losses, write_preflib
from kepcore.formats.uk import write_uk
from kepcore.model import InputError, Pool
from kepcore.model.words import listing
from kepcore.runtime.files import save as save

FORMATS = {
    ".xlsx": "Excel",
    ".csv": "CSV",
    ".tsv": "TSV",
    ".json": "UK JSON",
    ".wmd": "PrefLib",
    ".graphml": "GraphML",
    ".kepcore": "Workspace",
}


class Export(NamedTuple):
    """Files by name, and what their format could not hold."""

    files: dict[str, bytes]
    losses: tuple[str, ...]


def write(pool: Pool, path: str | PathLike[str]) -> tuple[str, ...]:
    """
    Save a pool, and return what the format could not hold.

    Parameters
    ----------
    path
        Its extension names the format: ``.json`` (UK schema 1), ``.xlsx``, ``.csv``, ``.tsv``,
        ``.graphml``, ``.wmd`` (with a ``.dat`` beside it) or ``.kepcore`` (a workspace). Add
        ``.gz``, ``.xz`` or ``.zip`` to compress it.
    """
    path = Path(path)
    files, lost = export(pool, path.name)
    for name, data in files.items():
        save(path.with_name(name), data)
    return lost


def export(pool: Pool, name: str) -> Export:
    """The files that :func:`write` would save under ``name``."""
    stem, suffix = Path(name).stem, Path(name).suffix.lower()
    if suffix in (".gz", ".xz", ".zip"):
        files, lost = export(pool, stem if Path(stem).suffix else f"{stem}.json")
        if suffix == ".zip":
            return Export({name: _zipped(files)}, lost)
        pack = lzma.compress if suffix == ".xz" else lambda data: gzip.compress(data, 6, mtime=0)
        names = [name, *(other + suffix for other in list(files)[1:])]
        return Export(dict(zip(names, map(pack, files.values()), strict=True)), lost)
    with at(name):
        if suffix not in FORMATS:
            known = listing(list(FORMATS), 99, "or")
            raise InputError(f"The extension names the format to write. Use {known}.")
        lost = losses(pool, suffix)
        if suffix == ".wmd":
            files = dict(zip((name, f"{stem}.dat"), write_preflib(pool, stem), strict=True))
        else:
            files = {name: _content(pool, suffix)}
    too_many_tags = suffix == ".graphml" and files[name].count(b"</") > MAX_ELEMENTS
    if too_many_tags or sum(map(len, files.values())) > MAX_BYTES:
        lost += ("The file is past the limits of what kepcore reads. A .kepcore file is smaller.",)
    return Export(files, lost)


def losses(pool: Pool, suffix: str) -> tuple[str, ...]:
    """What the format with this extension cannot hold. Raises if it is no use for the pool."""
    if suffix in (".xlsx", ".csv", ".tsv"):
        from kepcore.formats.tables.writer import table_losses

        return tuple(table_losses(pool, excel=suffix == ".xlsx"))
    if suffix == ".graphml":
        from kepcore.formats.graphml import check_graphml

        check_graphml(pool)
    return tuple(preflib_losses(pool)) if suffix == ".wmd" else ()


def _content(pool: Pool, suffix: str) -> bytes:
    if suffix == ".json":
        return write_uk(pool)
    from kepcore.formats import graphml, workspace
    from kepcore.formats.tables import writer

    if suffix == ".kepcore":
        return workspace.workspace_bytes(workspace.Workspace(pool))
    if suffix == ".graphml":
        return graphml.write_graphml(pool)
    if suffix == ".xlsx":
        return writer.write_excel(pool)
    return writer.write_delimited(pool, "," if suffix == ".csv" else "\t")


def _zipped(files: dict[str, bytes]) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return packed.getvalue()
