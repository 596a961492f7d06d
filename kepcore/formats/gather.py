"""Which files make up one pool: companions found by name, and the choice among several pools."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from kepcore.formats.archives import is_clutter, unpack
from kepcore.formats.import_log import ImportLog, PlacedError, at, quoted
from kepcore.formats.limits import MAX_BYTES, MAX_FILES, at_most
from kepcore.formats.recognise import Kind, recognise
from kepcore.formats.source import Source
from kepcore.model import InputError
from kepcore.model.words import listing

_TABLES = (Kind.WORKBOOK, Kind.TEXT_TABLE)
_COMPANIONS = {
    Kind.PREFLIB: (Kind.PREFLIB_TABLE,),
    Kind.NUMBERED: (Kind.ALTRUISTS, Kind.PORTO_TABLE),
}
_BESIDE = {
    Kind.PREFLIB: (".dat",),
    Kind.PREFLIB_TABLE: (".wmd",),
    Kind.NUMBERED: (".ndds", "-type-information.input"),
    Kind.ALTRUISTS: (".input",),
    Kind.PORTO_TABLE: (".input",),
}
_NOT_A_POOL = {
    Kind.EMPTY: "It is empty. Check that it is the right file, or save it again.",
    Kind.OTHER: "It is damaged, or not a pool in a known format. Use a spreadsheet (CSV, Excel, "
    "ODS), UK JSON, XML or YAML, PrefLib, Trimble's format or GraphML.",
    Kind.PREFLIB_TABLE: "It only describes the pairs of a PrefLib pool. Give its .wmd file too.",
    Kind.ALTRUISTS: "It only lists the altruists of a pool. Give its .input file too.",
    Kind.PORTO_TABLE: "It only describes the pairs of a Porto instance. Give its graph file too.",
    Kind.DICTIONARY: "It is KPDGUI's dictionary of antigens, which is not needed: kepcore knows "
    "the broad and split antigens. Give the table of pairs.",
}


@dataclass(frozen=True)
class Files:
    """The files of one pool: several tables, or one other file with its companions by kind."""

    kind: Kind
    main: tuple[Source, ...]
    companions: dict[Kind, Source]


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
        stem = _family(files[0].name)
        for ending in _BESIDE.get(recognise(sources[0]), ()):
            names = (
                stem + end + packed
                for end in (ending, ending.upper())
                for packed in ("", ".gz", ".xz")
            )
            beside = (files[0].with_name(name) for name in names if name != files[0].name)
            if companion := next((path for path in beside if path.is_file()), None):
                sources += unpack([Source.open(companion)])
    return sources


def _family(name: str) -> str:
    """What the names of a file and of its companions share."""
    plain = re.sub(r"(?i)\.(gz|xz|zip)$", "", name)
    return re.sub(r"(?i)(-type-information)?(\.[a-z_]+)?$", "", plain, count=1)


def choose(sources: list[Source], log: ImportLog) -> Files:
    """The one pool among these unpacked files. Asks if there are several."""
    if not sources:
        raise InputError("No file was given.")
    kinds = [(source, recognise(source)) for source in sources]
    if len(kinds) > 1:
        kinds = [(s, Kind.OTHER if _is_prose(s, kind) else kind) for s, kind in kinds]
    tables = tuple(source for source, kind in kinds if kind in _TABLES)
    pools = {
        source.name: Files(kind, (source,), {})
        for source, kind in kinds
        if kind not in (*_TABLES, *_NOT_A_POOL)
    }
    if tables:
        pools[tables[0].name] = Files(Kind.TEXT_TABLE, tables, {})
    if not pools:
        raise PlacedError(_NOT_A_POOL[kinds[0][1]], kinds[0][0].name)
    name = next(iter(pools))
    if len(pools) > 1 or log.options.file is not None:
        question = "These files hold more than one pool. Which one should be read?"
        choices = {key: listing([s.name for s in files.main]) for key, files in pools.items()}
        name = log.ask("file", question, choices)
    files = pools[name]
    for wanted in _COMPANIONS.get(files.kind, ()):
        candidates = [source for source, kind in kinds if kind is wanted]
        named = [s for s in candidates if _family(s.name).lower() == _family(name).lower()]
        if not named and len(pools) == len(candidates) == 1:
            named = candidates
            log.assumed(f"{candidates[0].name} belongs with {name}.")
        if named:
            files.companions[wanted] = named[0]
    used = {source.name for source in (*files.main, *files.companions.values())}
    if unused := [quoted(source.name) for source in sources if source.name not in used]:
        log.left_out(f"the other files ({listing(unused)}).")
    return files


def may_belong_together(some: Iterable[Source], others: Iterable[Source]) -> bool:
    """Whether two lots of files could be parts of one pool."""
    sources = [*some, *others]
    kinds = {recognise(source) for source in sources}
    families = (_TABLES, *((main, *companions) for main, companions in _COMPANIONS.items()))
    related = any(kinds <= set(family) for family in families)
    distinct = len({source.name for source in sources}) == len(sources)
    return related and distinct and (len(kinds) > 1 or kinds <= set(_TABLES))


def _is_prose(source: Source, kind: Kind) -> bool:
    named = re.match(r"(?i)readme|licen[cs]e|copying", source.stem)
    return kind is Kind.TEXT_TABLE and (bool(named) or source.suffix in (".md", ".rst", ".log"))
