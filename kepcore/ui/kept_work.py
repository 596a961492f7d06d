"""
"Keep my work on this computer": a session as one file, which outlasts a restart.

The file is a ZIP archive of ordinary workspaces and of the uploaded files, with an index. Its name
is a hash of the browser's key.
"""

import hashlib
import io
import os
import zipfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel
from typer import get_app_dir

from kepcore.formats import Source
from kepcore.formats.workspace import Workspace, workspace_bytes, workspace_from_json
from kepcore.model import InputError, Pool
from kepcore.runtime.files import save
from kepcore.storage.json_text import load_json
from kepcore.ui.session import DrawRecord, Results, Session
from kepcore.ui.workspace import from_workspace, to_workspace

_Plain = bool | int | float | str | None
# One thread, so that a large pool does not hold up the page and writes keep their order.
_writer = ThreadPoolExecutor(1)


class _Index(BaseModel):
    format: Literal[1] = 1
    pair: str | None
    records: int
    sandbox: bool
    widgets: dict[str, _Plain | list[_Plain]]
    uploads: dict[str, list[str]]


@dataclass(frozen=True)
class _Snapshot:
    results: Results
    records: tuple[DrawRecord, ...]
    sandbox: Pool | None
    pair: str | None
    widgets: dict[str, Any]
    uploads: dict[str, tuple[Source, ...]]


@dataclass
class Status:
    """The snapshot last queued for a session, and why its file could not be read or written."""

    latest: _Snapshot | None = None
    problem: str = ""


def folder() -> Path:
    """Where work is kept."""
    usual = Path(get_app_dir("kepcore", roaming=False), "work")
    return Path(os.environ.get("KEPCORE_WORK_FOLDER") or usual)


def status(session: Session) -> Status:
    found: Status = session.views.setdefault(Status, Status())
    return found


def keep(key: str, session: Session) -> None:
    """Save a session in the background, if it is to be kept and has changed."""
    if not session.keep:
        return
    plain = {name: value for name, value in dict(session.widgets).items() if _is_plain(value)}
    parts = replace(session.results()), tuple(session.records), session.sandbox, session.pair
    snapshot = _Snapshot(*parts, plain, dict(session.uploads))
    if snapshot != status(session).latest:
        status(session).latest = snapshot
        _writer.submit(_write, _path(key), snapshot, status(session))


def forget(key: str, session: Session) -> None:
    """Delete a browser's file, and stop keeping its work."""
    session.keep, session.views[Status] = False, Status()
    try:
        for path in (_path(key), _path(key).with_suffix(".unread")):
            _writer.submit(path.unlink, missing_ok=True).result()
    except OSError as error:
        status(session).problem = f"{error.filename} could not be deleted: {error.strerror}."


def load(key: str) -> Session:
    """The session kept for a browser, or else a new one."""
    path = _path(key)
    try:
        return unpack(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return Session()
    except (OSError, ValueError, KeyError, InputError, zipfile.BadZipFile):
        session = Session()
        status(session).problem = (
            f"The work kept in {path} could not be opened. It may be damaged, or from a later "
            "version of kepcore. If you keep new work, that file is renamed and not replaced."
        )
        return session


def start(key: str, session: Session) -> None:
    """Begin to keep a session. A file that is already there could not be read, and is set aside."""
    if not session.keep and _path(key).is_file():
        _path(key).replace(_path(key).with_suffix(".unread"))
    session.keep, session.views[Status] = True, Status()


def unpack(data: bytes) -> Session:
    """The session in a file's content."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:

        def workspace(name: str) -> Workspace:
            source = Source(f"{name}.kepcore", archive.read(f"{name}.kepcore"))
            return workspace_from_json(load_json(source))

        index = _Index.model_validate_json(archive.read("index.json"))
        results, _ = from_workspace(workspace("current"))
        session = Session(results.choices, pair=index.pair, widgets=index.widgets, keep=True)
        session.cached.append(results)
        records = (from_workspace(workspace(f"record-{n}"))[1] for n in range(index.records))
        session.records += filter(None, records)
        session.sandbox = workspace("sandbox").pool if index.sandbox else None
        for place, names in index.uploads.items():
            sources = (Source(name, archive.read(f"{place}/{n}")) for n, name in enumerate(names))
            session.uploads[place] = tuple(sources)
    return session


def _pack(snapshot: _Snapshot) -> bytes:
    index = _Index(
        pair=snapshot.pair,
        records=len(snapshot.records),
        sandbox=snapshot.sandbox is not None,
        widgets=snapshot.widgets,
        uploads={place: [s.name for s in sources] for place, sources in snapshot.uploads.items()},
    )
    workspaces = {"current": to_workspace(snapshot.results)}
    for number, record in enumerate(snapshot.records):
        workspaces[f"record-{number}"] = to_workspace(Results(record.choices), record)
    if snapshot.sandbox is not None:
        workspaces["sandbox"] = Workspace(snapshot.sandbox)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("index.json", index.model_dump_json())
        for name, workspace in workspaces.items():
            archive.writestr(f"{name}.kepcore", workspace_bytes(workspace))
        for place, sources in snapshot.uploads.items():
            for number, source in enumerate(sources):
                archive.writestr(f"{place}/{number}", source.data)
    return packed.getvalue()


def _write(path: Path, snapshot: _Snapshot, status: Status) -> None:
    if snapshot is not status.latest:  # a later one is queued
        return
    try:
        path.parent.mkdir(0o700, parents=True, exist_ok=True)
        save(path, _pack(snapshot))
        status.problem = ""
    except Exception as error:  # in this thread, nobody else would see it
        status.latest, status.problem = None, f"Your work could not be saved. {error}"


def _path(key: str) -> Path:
    return folder() / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.zip"


def _is_plain(value: object) -> bool:
    return all(isinstance(v, _Plain) for v in (value if isinstance(value, list) else [value]))
