"""From a pool to files, in the format that an extension names."""

import gzip
import io
import lzma
import tempfile
import zipfile
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from kepcore.formats.account import at
from kepcore.formats.preflib import preflib_losses, write_preflib
from kepcore.formats.uk import write_uk
from kepcore.model import InputError, Pool
from kepcore.model.words import listing

FORMATS = {
    ".json": "UK JSON",
    ".wmd": "PrefLib",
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
        ``.graphml``, or ``.wmd`` (with a ``.dat`` beside it). Add ``.gz``, ``.xz`` or ``.zip``
        to compress it.
    """
    path = Path(path)
    files, losses = export(pool, path.name)
    for name, data in files.items():
        save(path.with_name(name), data)
    return losses


def export(pool: Pool, name: str) -> Export:
    """The files that :func:`write` would save under ``name``."""
    stem, suffix = Path(name).stem, Path(name).suffix.lower()
    if suffix in (".gz", ".xz", ".zip"):
        files, losses = export(pool, stem if Path(stem).suffix else f"{stem}.json")
        if suffix == ".zip":
            return Export({name: _zipped(files)}, losses)
        pack = lzma.compress if suffix == ".xz" else lambda data: gzip.compress(data, 6, mtime=0)
        names = [name, *(other + suffix for other in list(files)[1:])]
        return Export(dict(zip(names, map(pack, files.values()), strict=True)), losses)
    with at(name):
        if suffix == ".json":
            return Export({name: write_uk(pool)}, ())
        if suffix == ".wmd":
            graph, table = write_preflib(pool, stem)
            return Export({name: graph, f"{stem}.dat": table}, tuple(preflib_losses(pool)))
        known = listing(list(FORMATS), 99, "or")
        raise InputError(f"The extension names the format to write. Use {known}.")


def save(path: Path, data: bytes) -> None:
    """Write a file whole or not at all, so that a failure leaves any earlier one as it was."""
    with at(str(path)):
        try:
            with tempfile.TemporaryDirectory(dir=path.parent, prefix=".kepcore-") as folder:
                draft = Path(folder, "draft")
                draft.write_bytes(data)
                if path.is_file():
                    draft.chmod(path.stat().st_mode)
                draft.replace(path.resolve())
        except FileNotFoundError:
            raise InputError("Its folder does not exist. Make it, or choose another.") from None
        except OSError as error:
            raise InputError(f"It cannot be written: {error.strerror}.") from None


def _zipped(files: dict[str, bytes]) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return packed.getvalue()
