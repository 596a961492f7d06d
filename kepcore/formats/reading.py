"""From paths or uploads to a pool: unpack, recognise, and call the format's reader."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from io import IOBase
from os import PathLike
from pathlib import Path
from typing import Any

from kepcore.formats import uk, workspace
from kepcore.formats.archives import unpack
from kepcore.formats.gather import Files, choose, open_paths
from kepcore.formats.import_log import AmbiguousError, ImportLog, at, quoted
from kepcore.formats.json_text import load_json
from kepcore.formats.numbered import read_numbered
from kepcore.formats.options import ReadOptions
from kepcore.formats.preflib import read_preflib
from kepcore.formats.recognise import Kind, recognise
from kepcore.formats.records import as_record
from kepcore.formats.source import Source
from kepcore.formats.workspace import Workspace
from kepcore.model import InputError, Pool

AnyPath = str | PathLike[str]


def read(path: AnyPath | Iterable[AnyPath], **options: Any) -> Pool:
    """
    Read a pool in any known format, which is recognised by its content.

    Parameters
    ----------
    path
        A file, an archive or a folder; or several files that describe one pool. A ``.dat`` or
        ``.ndds`` beside a file is found by its name.
    options
        Answers to what the file leaves open, such as ``cpra="percent"``: see docs/formats.md.

    Returns
    -------
    Pool
        Its ``notes`` say what was read, assumed and left out.

    Raises
    ------
    InputError
        If the file is wrong, past a limit, or can be read in several ways.
    """
    if isinstance(path, IOBase) or hasattr(path, "columns"):  # iterating would give no paths
        raise InputError("read takes a file's path, not an open file or a table. Save it first.")
    paths = [path] if isinstance(path, str | PathLike) else path
    log = ImportLog(ReadOptions(**options))
    return read_sources(open_paths(Path(each).expanduser() for each in paths), log)


def read_sources(sources: Iterable[Source], log: ImportLog | None = None) -> Pool:
    """Read a pool from files that are already in memory."""
    found = _open(sources, log or ImportLog())
    if isinstance(found, Pool):
        return found
    note = "Left out: the workspace's rules and results. Only its pool was read."
    return found.pool.with_notes(note)


@dataclass(frozen=True)
class Attempt:
    """What came of trying to read some files: a pool, a workspace, an error or an open question."""

    log: ImportLog
    found: Pool | Workspace | None = None
    error: str = ""


def attempt(sources: tuple[Source, ...], options: ReadOptions) -> Attempt:
    """Try to read these files, and keep the previews and questions whatever happens."""
    log = ImportLog(options)
    try:
        return Attempt(log, _open(sources, log))
    except AmbiguousError:
        return Attempt(log)
    except InputError as error:
        return Attempt(log, error=str(error))


def _open(sources: Iterable[Source], log: ImportLog) -> Pool | Workspace:
    plain = unpack(sources)
    if encoding := log.options.encoding:
        plain = [replace(source, legacy_encoding=encoding) for source in plain]
    files = choose(plain, log)
    for source in files.main:
        if recognise(source) is not Kind.WORKBOOK and source.encoding == source.legacy_encoding:
            _confirm_encoding(source, log)
    main, companions = files.main[0], files.companions
    if files.kind is Kind.PREFLIB:
        return read_preflib(main, companions.get(Kind.PREFLIB_TABLE), log)
    if files.kind is Kind.NUMBERED:
        altruists, types = companions.get(Kind.ALTRUISTS), companions.get(Kind.PORTO_TABLE)
        return read_numbered(main, altruists, types, log)
    if files.kind is Kind.TEXT_TABLE:
        return _read_spreadsheets(files, log)
    with at(main.name):
        return _read_xml(main, log) if files.kind is Kind.XML else _read_document(files, log)


def _confirm_encoding(source: Source, log: ImportLog) -> None:
    choices = {"cp1252": "Windows, western European", "cp1250": "Windows, central European"}
    choices |= {"cp1251": "Windows, Cyrillic", "cp1253": "Windows, Greek"}
    choices |= {"cp1254": "Windows, Turkish", "mac-roman": "Older Macintosh"}
    choices.setdefault(source.encoding, source.encoding)
    log.ask("encoding", "Which encoding does the text have?", choices, source.encoding)
    log.assumed(f"the text of {source.name} is in the encoding {source.encoding}.")


def _read_document(files: Files, log: ImportLog) -> Pool | Workspace:
    (source,) = files.main
    if files.kind is Kind.JSON:
        document = as_record(load_json(source), "The top of the file")
    else:
        from kepcore.formats.yaml_text import load_yaml

        document = as_record(load_yaml(source), "The top of the file")
    if workspace.KEY in document:
        return workspace.workspace_from_json(document)
    return uk.read_uk(document, uk.dialect_of(document), source.stem, log)


def _read_xml(source: Source, log: ImportLog) -> Pool:
    from kepcore.formats.graphml import read_graphml
    from kepcore.formats.uk_xml import read_uk_xml
    from kepcore.formats.xml_text import load_xml

    root = load_xml(source)
    if root.tag not in ("data", "graphml"):
        raise InputError(
            f"This XML starts with {quoted(root.tag)}, so it is neither a UK pool ('data') nor "
            "GraphML ('graphml'). If it is a spreadsheet, save it as .xlsx or CSV."
        )
    return (read_uk_xml if root.tag == "data" else read_graphml)(root, source.stem, log)


def _read_spreadsheets(files: Files, log: ImportLog) -> Pool:
    from kepcore.formats.tables.reader import read_tables

    return read_tables(files.main, log)
