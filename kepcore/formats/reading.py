"""From paths, uploads or data frames to a pool: unpack, recognise, and call the format's reader."""

from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from io import IOBase
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

from kepcore.formats import frames, spreadsheets, workspace
from kepcore.formats.answers import answers_of, holds_answers, with_rulings, with_saved
from kepcore.formats.archives import unpack
from kepcore.formats.base import Files, Format, start_import
from kepcore.formats.gather import choose, open_paths
from kepcore.formats.import_log import AmbiguousError, ImportLog
from kepcore.formats.options import ReadOptions
from kepcore.formats.unknown_fields import accounted
from kepcore.formats.workspace import Workspace
from kepcore.model import InputError, Pool
from kepcore.model.errors import at
from kepcore.runtime.files import as_path
from kepcore.storage.source import Source, load_json

if TYPE_CHECKING:
    from pandas import DataFrame

Readable: TypeAlias = "str | PathLike[str] | DataFrame"

_LEGACY_ENCODINGS = {
    "cp1252": "Windows, western European",
    "cp1250": "Windows, central European",
    "cp1251": "Windows, Cyrillic",
    "cp1253": "Windows, Greek",
    "cp1254": "Windows, Turkish",
    "mac-roman": "Older Macintosh",
}


def read(path: "Readable | Iterable[Readable] | Mapping[str, DataFrame]", **options: Any) -> Pool:
    """
    Read a pool from files in any known format, or from pandas tables.

    Parameters
    ----------
    path
        A file, an archive or a folder, or several files that describe one pool. The format is
        recognised by content, and a companion such as a ``.dat`` is found by its name. A file
        of saved answers may be among them.
        Or a DataFrame, a list of them, or a dictionary of them by name, which are read like the
        sheets of a workbook. An index that has a name, or holds labels, counts as a column.
    **options
        Answers to what the input leaves open, such as ``cpra="percent"``. They are the options of
        ``kepcore convert``.

    Returns
    -------
    Pool
        Its ``notes`` say what was read, assumed and left out.

    Raises
    ------
    InputError
        If the input is wrong, is past a limit or can be read in several ways, or if an option is
        unknown.

    Examples
    --------
    >>> import kepcore, pandas
    >>> arcs = pandas.DataFrame({"Donor": ["a", "b"], "Recipient": ["b", "a"]})
    >>> kepcore.read(arcs).pairs
    ('a', 'b')
    """
    log = start_import(options)
    several = isinstance(path, Iterable) and not isinstance(path, str | bytes | IOBase)
    parts: Any = path if several and not frames.is_frame(path) else [path]
    if not isinstance(parts, Mapping):
        parts = list(parts)
        if not any(map(frames.is_frame, parts)):
            return read_sources(open_paths(map(as_path, parts)), log)
        parts = {f"DataFrame {number}": frame for number, frame in enumerate(parts, 1)}
    return spreadsheets.read(Files(frames.as_sources(parts), {}), log)


def read_sources(sources: Iterable[Source], log: ImportLog | None = None) -> Pool:
    """Read a pool from files that are already in memory."""
    log = log or ImportLog()
    return _read(*_gather(sources, log), log)


def read_remembering(
    sources: Iterable[Source], remembered: object, options: ReadOptions | None = None
) -> tuple[Pool, dict[str, Any]]:
    """
    Read files with the answers that earlier files were given, asking only about what changed.

    Parameters
    ----------
    remembered
        What an earlier call returned beside its pool, or ``None``.
    options
        New answers, which take the place of remembered ones.

    Returns
    -------
    tuple
        The pool, and the answers to remember now, as a value that JSON can hold.

    Raises
    ------
    AmbiguousError
        With every question that is still open.
    """
    log = ImportLog(with_saved(options or ReadOptions(), remembered))
    return read_sources(sources, log), answers_of(log)


@dataclass(frozen=True)
class Attempt:
    """What came of trying to read some files: a pool, a workspace, an error or an open question."""

    log: ImportLog
    found: Pool | Workspace | None = None
    error: str = ""


def attempt(
    sources: tuple[Source, ...], options: ReadOptions, old_pairs: Iterable[str] = ()
) -> Attempt:
    """Try to read these files, and keep the previews and questions whatever happens."""
    log = ImportLog(options, old_pairs)
    try:
        chosen, files = _gather(sources, log)
        if chosen is not workspace.FORMAT:
            return Attempt(log, _read(chosen, files, log))
        with at(files.source.name):
            return Attempt(log, workspace.workspace_from_json(load_json(files.source)))
    except AmbiguousError:
        return Attempt(log)
    except InputError as error:
        return Attempt(log, error=str(error))


def _gather(sources: Iterable[Source], log: ImportLog) -> tuple[Format, Files]:
    plain = unpack(sources)
    for saved in filter(holds_answers, list(plain)):
        with at(saved.name):
            log.options = with_saved(log.options, load_json(saved))
        log.note(f"Used the answers saved in {saved.name}.")
        plain.remove(saved)
    if encoding := log.options.encoding:
        plain = [replace(source, legacy_encoding=encoding) for source in plain]
    chosen, files = choose(plain, log)
    for source in files.main:
        if not source.is_workbook and source.encoding == source.legacy_encoding:
            choices = {source.encoding: source.encoding} | _LEGACY_ENCODINGS
            log.ask("encoding", "Which encoding does the text have?", choices, source.encoding)
            log.assumed(f"the text of {source.name} is in the encoding {source.encoding}.")
    return chosen, files


def _read(chosen: Format, files: Files, log: ImportLog) -> Pool:
    with nullcontext() if chosen.companions or chosen.joins_files else at(files.source.name):
        pool = chosen.read(files, log)
    with at(files.source.name) if log.unknown else nullcontext():
        pool = accounted(pool, log)
    return with_rulings(pool, log.options.rulings)
