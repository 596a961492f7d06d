"""Which files make up one pool: their formats, companions, and the choice among several pools."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from kepcore.formats import spreadsheets
from kepcore.formats.archives import is_clutter, unpack
from kepcore.formats.base import Companion, Files, Format
from kepcore.formats.catalogue import FORMATS, format_names
from kepcore.formats.import_log import ImportLog
from kepcore.model import InputError
from kepcore.model.errors import PlacedError, at, quoted
from kepcore.model.words import listing
from kepcore.storage.limits import MAX_BYTES, MAX_FILES, at_most
from kepcore.storage.source import Source

_KPDGUI_DICTIONARY = (
    "It is KPDGUI's dictionary of antigens, which is not needed: kepcore knows the broad and "
    "split antigens. Give the table of pairs."
)


def recognise(source: Source) -> Format | Companion | str:
    """An unpacked file's format, or the companion that it is, or else why it holds no pool."""
    if source.is_workbook:
        return spreadsheets.EXCEL
    for companion in _companions():
        if companion.recognises(source):
            return companion
    if not source.head.strip():
        return "It is empty. Check that it is the right file, or save it again."
    if "\x00" in source.head or source.starts(r"%PDF|<html|<!DOCTYPE html|\{\\rtf"):
        return f"It is damaged, or not a pool in a known format. Use one of: {format_names()}."
    if source.starts(r"HLA[,;\t]EquivalentHLA\s"):
        return _KPDGUI_DICTIONARY
    if found := next((each for each in FORMATS if each.recognises(source)), None):
        return found
    # The extension then decides whose reader explains the fault. The most general comes last.
    named: list[Format | Companion] = [c for c in _companions() if source.suffix in c.endings]
    named += [each for each in FORMATS if source.suffix in each.extensions]
    return named[-1] if named else spreadsheets.CSV


def open_paths(paths: Iterable[Path]) -> list[Source]:
    """The unpacked files at these paths or in these folders, and a lone file's companions."""
    files: list[Path] = []
    for path in paths:
        with at(str(path)):
            inside = sorted(path.iterdir()) if path.is_dir() else None
            found = [p for p in inside or () if p.is_file() and not is_clutter(p.name)]
            if inside is not None and not found:
                raise InputError("This folder holds no files. Give the pool's file.")
            files += found or [path]
            at_most(MAX_FILES, len(files), "files")
            at_most(MAX_BYTES, sum(file.stat().st_size for file in found), "bytes")
    sources = unpack(map(Source.open, files))
    if len(files) == len(sources) == 1:
        sources += unpack(map(Source.open, _beside(files[0], recognise(sources[0]))))
    return sources


def choose(sources: list[Source], log: ImportLog) -> tuple[Format, Files]:
    """The one pool among these unpacked files. Asks if there are several."""
    if not sources:
        raise InputError("No file was given.")
    kinds = [(source, recognise(source)) for source in sources]
    pools: dict[str, tuple[Format, list[Source]]] = {}
    for source, kind in kinds:
        if isinstance(kind, Format) and not (len(kinds) > 1 and _is_prose(source, kind)):
            joined = (name for name, (other, _) in pools.items() if _join(kind, other))
            pools.setdefault(next(joined, source.name), (kind, []))[1].append(source)
    if not pools:
        source, kind = next((found for found in kinds if not _is_prose(*found)), kinds[0])
        why = kind.alone if isinstance(kind, Companion) else kind
        raise PlacedError(why if isinstance(why, str) else "It is not a pool.", source.name)
    name = next(iter(pools))
    if len(pools) > 1 or log.options.file is not None:
        question = "These files hold more than one pool. Which one should be read?"
        choices = {key: listing([s.name for s in main]) for key, (_, main) in pools.items()}
        name = log.ask("file", question, choices)
    chosen, main = pools[name]
    if len(main) > 1 and not chosen.joins_files:
        raise PlacedError("Two files have this name. Give one of them.", name)
    for source, kind in kinds if chosen.joins_files else ():
        # It may have held the antibodies.
        if isinstance(kind, str) and source.suffix in (".csv", ".tsv", ".xlsx", ".xls", ".ods"):
            raise PlacedError(kind, source.name)
    companions = {}
    for wanted in chosen.companions:
        candidates = [source for source, kind in kinds if kind is wanted]
        named = [s for s in candidates if _family(s.name).lower() == _family(name).lower()]
        if not named and len(pools) == len(candidates) == 1:
            named = candidates
            log.assumed(f"{candidates[0].name} belongs with {name}.")
        if named:
            companions[wanted] = named[0]
    used = {source.name for source in (*main, *companions.values())}
    if unused := [quoted(source.name) for source in sources if source.name not in used]:
        log.left_out(f"the other files ({listing(unused)}).")
    return chosen, Files(tuple(main), companions)


def may_belong_together(some: Iterable[Source], others: Iterable[Source]) -> bool:
    """Whether two lots of files could be parts of one pool."""
    sources = [*some, *others]
    kinds = {recognise(source) for source in sources}
    if len({source.name for source in sources}) < len(sources):
        return False
    return any(
        all(_join(each, kind) for kind in kinds)
        or (len(kinds) > 1 and kinds <= {each, *each.companions})
        for each in FORMATS
    )


def _companions() -> Iterator[Companion]:
    return (companion for each in FORMATS for companion in each.companions)


def _join(one: Format, other: object) -> bool:
    return one.joins_files and isinstance(other, Format) and one.read is other.read


def _beside(path: Path, kind: object) -> Iterator[Path]:
    """The files beside a main file or a companion that belong with it."""
    wanted = [c.endings for c in kind.companions] if isinstance(kind, Format) else []
    wanted += [each.extensions for each in FORMATS if kind in each.companions]
    for endings in wanted:
        names = (
            _family(path.name) + spelt + packed
            for ending in endings
            for spelt in (ending, ending.upper())
            for packed in ("", ".gz", ".xz")
        )
        paths = (path.with_name(name) for name in names if name != path.name)
        if found := next(filter(Path.is_file, paths), None):
            yield found


def _family(name: str) -> str:
    """What the names of a file and of its companions share."""
    plain = re.sub(r"(?i)\.(gz|xz|zip)$", "", name)
    endings = [ending for each in FORMATS for ending in each.extensions]
    endings += [ending for companion in _companions() for ending in companion.endings]
    return re.sub(rf"(?i)({'|'.join(map(re.escape, endings))}|\.[a-z_]+)$", "", plain, count=1)


def _is_prose(source: Source, kind: object) -> bool:
    named = re.match(r"(?i)readme|licen[cs]e|copying", source.stem)
    return kind is spreadsheets.CSV and (bool(named) or source.suffix in (".md", ".rst", ".log"))
