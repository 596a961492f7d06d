"""From a pool to files, in the format that an extension names."""

import gzip
import io
import lzma
import zipfile
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from kepcore.formats.catalogue import writable
from kepcore.model import InputError, Pool
from kepcore.model.arguments import checked
from kepcore.model.errors import at
from kepcore.model.words import listing
from kepcore.runtime.files import as_path, check_save, save
from kepcore.storage.limits import MAX_BYTES, MAX_ELEMENTS


class Export(NamedTuple):
    """Files by name, and what their format could not hold."""

    files: dict[str, bytes]
    losses: tuple[str, ...]


@checked
def write(pool: Pool, path: str | PathLike[str]) -> tuple[str, ...]:
    """
    Save a pool in the format that the file's extension names.

    Parameters
    ----------
    pool
        The pool to save.
    path
        The file to write, such as ``pool.json`` (UK schema 1), ``pool.xlsx`` or ``pool.graphml``.
        Add ``.gz``, ``.xz`` or ``.zip`` to compress it.

    Returns
    -------
    tuple of str
        A sentence for each thing that the format could not hold.

    Raises
    ------
    InputError
        If the extension is unknown, the format is of no use for this pool, or the file cannot be
        written. An earlier file of that name is then left as it was.

    Examples
    --------
    >>> import kepcore, pathlib, tempfile
    >>> pool = kepcore.Pool.from_arcs(["a", "b"], [("a", "b"), ("b", "a")])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     kepcore.write(pool, pathlib.Path(folder, "pool.json"))
    ()
    """
    path = as_path(path)
    files, lost = export(pool, path.name)
    for name, data in files.items():
        check_save(path.with_name(name), data)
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
        chosen = writable().get(suffix)
        if chosen is None or chosen.write is None:
            known = listing(list(writable()), 99, "or")
            raise InputError(f"The extension names the format to write. Use {known}.")
        lost, files = tuple(chosen.losses(pool)), chosen.write(pool, name)
    too_many_tags = suffix == ".graphml" and files[name].count(b"</") > MAX_ELEMENTS
    if too_many_tags or sum(map(len, files.values())) > MAX_BYTES:
        lost += ("The file is past the limits of what kepcore reads. A .kepcore file is smaller.",)
    return Export(files, lost)


def _zipped(files: dict[str, bytes]) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return packed.getvalue()
