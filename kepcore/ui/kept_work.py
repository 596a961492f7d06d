"""
A session as one encrypted file, which outlasts a restart.

The content is a ZIP archive of ordinary workspaces and other files, with an index. It is sealed
with AES-GCM. The file's name and its cipher's key are both hashes of the browser's key, which the
server never stores.
"""

import hashlib
import io
import os
import zipfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal
from uuid import uuid4

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from pydantic import BaseModel

from kepcore.formats import Source
from kepcore.formats.workspace import Workspace, workspace_bytes, workspace_from_json
from kepcore.model import InputError, Pool
from kepcore.programme.record import Programme
from kepcore.runtime.files import home_folder, save
from kepcore.storage.source import load_json
from kepcore.ui.session import Results, Session
from kepcore.ui.workspace import from_workspace, to_workspace

_HEADER = b"kepcore kept work\n"
_NONCE_BYTES = 12
_UNREADABLE = (OSError, ValueError, KeyError, InputError, InvalidTag, zipfile.BadZipFile)
_Plain = bool | int | float | str | None
# One thread, so that a large pool does not hold up the page and writes keep their order.
_writer = ThreadPoolExecutor(1)


class _Index(BaseModel):
    format: Literal[1, 2] = 2
    pair: str | None
    records: int = 0  # version 0.1 kept each draw as a workspace
    programmes: list[str] = []
    programme_label: str = ""
    reopened: int = 0
    sandbox: bool
    widgets: dict[str, _Plain | list[_Plain]]
    uploads: dict[str, list[str]]
    files: list[str] = []


@dataclass(frozen=True)
class _Snapshot:
    """A copy of all that is kept of a session, for the writer's thread."""

    current: Results
    reopened: tuple[Results, ...]
    programmes: dict[str, Programme]
    programme_label: str
    sandbox: Pool | None
    pair: str | None
    widgets: dict[str, Any]
    uploads: dict[str, tuple[Source, ...]]
    files: dict[str, bytes]


@dataclass
class Status:
    """The snapshot last queued for a session, and why its file could not be read or written."""

    latest: _Snapshot | None = None
    unread: str = ""
    unsaved: str = ""


def folder() -> Path:
    """Where work is kept."""
    return Path(os.environ.get("KEPCORE_WORK_FOLDER") or home_folder() / "work")


def status(session: Session) -> Status:
    return session.local(Status)


def keep(key: str, session: Session) -> None:
    """Save a session in the background, if it holds any work and has changed."""
    progress = status(session)
    if not (session.has_work or progress.latest or _path(key).exists()):
        return
    snapshot = _snapshot(session)
    if snapshot != progress.latest:
        progress.latest = snapshot
        _writer.submit(_write, key, snapshot, progress)


def forget(key: str, session: Session) -> None:
    """Delete a browser's files. Raises ``OSError`` if one remains."""
    status(session).latest = None

    def delete() -> None:
        for path in folder().glob(f"{_path(key).stem}*"):
            path.unlink()

    _writer.submit(delete).result()


def load(key: str, cookie: str | None = None) -> Session:
    """
    The session kept for a browser, or else a new one.

    Version 0.1 kept work in the clear, under the key in a ``cookie``. Such a file is encrypted, and
    then deleted.
    """
    path = _path(key)
    plain = folder() / f"{hashlib.sha256((cookie or '').encode()).hexdigest()[:32]}.zip"
    if not path.is_file() and not plain.is_file():
        return Session()
    try:
        if not path.is_file():
            save(path, _seal(key, plain.read_bytes()))
            plain.unlink()
        return unpack(_unseal(key, path.read_bytes()))
    except _UNREADABLE:
        session = Session()
        status(session).unread = (
            f"The work kept in {folder()} could not be opened. It may be damaged, or from a later "
            "version of kepcore. It will be renamed, and not replaced, when you do new work."
        )
        return session


def unpack(data: bytes) -> Session:
    """The session in a file's decrypted content."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:

        def workspace(name: str) -> Workspace:
            source = Source(f"{name}.kepcore", archive.read(f"{name}.kepcore"))
            return workspace_from_json(load_json(source))

        index = _Index.model_validate_json(archive.read("index.json"))
        current, _ = from_workspace(workspace("current"))
        session = Session(current.choices, pair=index.pair, widgets=index.widgets)
        for number in range(index.reopened):
            session.cached.append(from_workspace(workspace(f"reopened-{number}"))[0])
        session.cached.append(current)
        records = (from_workspace(workspace(f"record-{n}"))[1] for n in range(index.records))
        for programme in filter(None, records):
            session.add(programme)
        for number, label in enumerate(index.programmes):
            session.programmes[label] = Programme.from_bytes(archive.read(f"programme-{number}"))
            session.programme_label = index.programme_label
        session.sandbox = workspace("sandbox").pool if index.sandbox else None
        for place, names in index.uploads.items():
            sources = (Source(name, archive.read(f"{place}/{n}")) for n, name in enumerate(names))
            session.uploads[place] = tuple(sources)
        session.files = {name: archive.read(f"files/{name}") for name in index.files}
    return session


def _snapshot(session: Session) -> _Snapshot:
    current = session.results()
    same_pool = [saved for saved in session.reopened if saved.choices.pool == current.choices.pool]
    return _Snapshot(
        current=replace(current),
        reopened=tuple(replace(saved) for saved in same_pool if saved is not current),
        programmes=dict(session.programmes),
        programme_label=session.programme_label,
        sandbox=session.sandbox,
        pair=session.pair,
        widgets={name: value for name, value in dict(session.widgets).items() if _is_plain(value)},
        uploads=dict(session.uploads),
        files=dict(session.files),
    )


def _pack(snapshot: _Snapshot) -> bytes:
    index = _Index(
        pair=snapshot.pair,
        programmes=list(snapshot.programmes),
        programme_label=snapshot.programme_label,
        reopened=len(snapshot.reopened),
        sandbox=snapshot.sandbox is not None,
        widgets=snapshot.widgets,
        uploads={place: [s.name for s in sources] for place, sources in snapshot.uploads.items()},
        files=list(snapshot.files),
    )
    workspaces = {"current": to_workspace(snapshot.current)}
    for number, results in enumerate(snapshot.reopened):
        workspaces[f"reopened-{number}"] = to_workspace(results)
    if snapshot.sandbox is not None:
        workspaces["sandbox"] = Workspace(snapshot.sandbox)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("index.json", index.model_dump_json())
        for name, workspace in workspaces.items():
            archive.writestr(f"{name}.kepcore", workspace_bytes(workspace))
        for number, programme in enumerate(snapshot.programmes.values()):
            archive.writestr(f"programme-{number}", programme.to_bytes())
        for place, sources in snapshot.uploads.items():
            for number, source in enumerate(sources):
                archive.writestr(f"{place}/{number}", source.data)
        for name, data in snapshot.files.items():
            archive.writestr(f"files/{name}", data)
    return packed.getvalue()


def _write(key: str, snapshot: _Snapshot, progress: Status) -> None:
    if snapshot is not progress.latest:  # a later one is queued
        return
    path = _path(key)
    try:
        path.parent.mkdir(0o700, parents=True, exist_ok=True)
        if progress.unread and path.exists():
            path.rename(path.with_suffix(f".unread-{uuid4().hex[:8]}"))
        progress.unread = ""
        save(path, _seal(key, _pack(snapshot)))
        progress.unsaved = ""
    except Exception as error:  # in this thread, nobody else would see it
        progress.latest = None
        progress.unsaved = f"Your work could not be saved. {error}"


def _seal(key: str, content: bytes) -> bytes:
    nonce = os.urandom(_NONCE_BYTES)
    return _HEADER + nonce + AESGCM(_derived(key, "cipher")).encrypt(nonce, content, _HEADER)


def _unseal(key: str, data: bytes) -> bytes:
    sealed = data.removeprefix(_HEADER)
    cipher = AESGCM(_derived(key, "cipher"))
    return cipher.decrypt(sealed[:_NONCE_BYTES], sealed[_NONCE_BYTES:], _HEADER)


def _path(key: str) -> Path:
    return folder() / f"{_derived(key, 'name').hex()[:32]}.kept"


def _derived(key: str, purpose: str) -> bytes:
    return hashlib.sha256(f"{purpose}:{key}".encode()).digest()


def _is_plain(value: object) -> bool:
    return all(isinstance(v, _Plain) for v in (value if isinstance(value, list) else [value]))
