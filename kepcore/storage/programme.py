"""
A programme's record: one SQLite file of entries, which are only ever added to.

Each entry's hash covers its own fields and the hash of the entry before it. So the last hash
stands for the whole record, and no entry can change without changing every later one.
"""

import datetime
import hashlib
import json
import os
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, ClassVar, Literal, NamedTuple, Self

from kepcore.clinical.policy import Policy
from kepcore.model import InputError, Lottery, Pool
from kepcore.model.errors import at
from kepcore.storage.lottery import LotteryFile, lottery_to_json
from kepcore.storage.policy import PolicyFile, policy_to_json
from kepcore.storage.pool import SavedPool, pool_to_json
from kepcore.storage.record import Count, Number, Record, check_version
from kepcore.storage.source import Source, load_json

NEWEST = 1
_APPLICATION_ID = 0x4B455050  # "KEPP", by which SQLite's header names the kind of file
_HEADER = b"SQLite format 3\0"
_OWNER_ONLY = 0o600
_PATIENCE = 30  # seconds for which another command may hold the file
_OTHER_FILE = "This is not a programme's record."
# With AUTOINCREMENT, SQLite remembers the highest number, which shows if the last rows are deleted.
_TABLE = """CREATE TABLE entries (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    time TEXT NOT NULL,
    kind TEXT NOT NULL,
    content TEXT NOT NULL,
    hash TEXT NOT NULL
)"""


class AlteredError(InputError):
    """A record is not as it was written."""


class Content(Record):
    """What an entry says."""

    KIND: ClassVar[str]


class Begun(Content):
    KIND = "programme"
    name: str
    policy: PolicyFile


class Rehearsed(Content):
    """From here on, this copy of a record is a rehearsal."""

    KIND = "rehearsal"


class Change(NamedTuple):
    """How one pair or altruist of an export stands against the last run."""

    kind: Literal["joined", "changed", "left", "kept_out"]
    role: Literal["pair", "altruist"]
    person: str
    detail: str = ""


class Started(Content):
    """A run's pool, policy and lottery."""

    KIND = "run"
    date: datetime.date
    fingerprint: str
    policy: PolicyFile
    answers: dict[str, Any] | None = None
    changes: tuple[Change, ...]
    listed_waits: dict[str, Number]
    pool: SavedPool
    lottery: LotteryFile


class Drawn(Content):
    KIND = "draw"
    fingerprint: str
    seed: str
    ticket: Count
    plan: Count


class Marked(Content):
    """All that has failed, and all who have withdrawn, since the last draw."""

    KIND = "marks"
    failed: tuple[tuple[str, str], ...]
    withdrawn: tuple[str, ...]


class Repaired(Content):
    KIND = "repair"
    fingerprint: str
    lottery: LotteryFile


class Closed(Marked):
    """How a run ended. A later entry for the same run, with a ``reason``, corrects it."""

    KIND = "close"
    run: Count
    transplanted: tuple[str, ...]
    bridge_donors: tuple[str, ...]
    reason: str = ""


class Cancelled(Content):
    """Takes back the tickets that were last issued, which have not been drawn."""

    KIND = "cancel"
    reason: str


class Readmitted(Content):
    KIND = "readmit"
    people: tuple[str, ...]
    transplants: tuple[tuple[str, str], ...]
    reason: str


_KINDS = (Begun, Rehearsed, Started, Drawn, Marked, Repaired, Closed, Cancelled, Readmitted)
_CONTENTS: dict[str, type[Content]] = {content.KIND: content for content in _KINDS}


class Entry(NamedTuple):
    """One row of the record. ``content`` is JSON, and ``time`` is in UTC."""

    number: int
    time: str
    kind: str
    content: str
    hash: str

    @classmethod
    def after(cls, earlier: Sequence["Entry"], kind: type[Content], /, **fields: object) -> Self:
        """The entry that follows some others, with the fields of its kind."""
        now = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
        content = json.dumps(fields, default=_to_json, separators=(",", ":"))
        entry = cls(len(earlier) + 1, now, kind.KIND, content, "")
        return entry._replace(hash=entry.hash_after(earlier[-1].hash if earlier else ""))

    def hash_after(self, previous: str) -> str:
        text = f"{previous}\n{self.number}\n{self.time}\n{self.kind}\n{self.content}"
        return hashlib.sha256(text.encode()).hexdigest()

    def read(self) -> Content:
        if self.kind not in _CONTENTS:
            raise InputError("It is of a kind that this release does not know. Update kepcore.")
        return _CONTENTS[self.kind].parse(load_json(Source("", self.content.encode())))


def is_record(source: Source) -> bool:
    """Whether a file is of the kind that holds a record."""
    return source.data.startswith(_HEADER)


def read_entries(path: Path) -> tuple[Entry, ...]:
    """The entries of a file, with their chain of hashes checked."""
    with at(str(path)):
        if not path.is_file():
            raise InputError("There is no such record. Start one with: kepcore programme new FILE")
    with _plain_errors(str(path)), closing(_connect(path)) as database:
        database.execute("BEGIN")  # one view of the file, whatever another command is doing
        return _entries(database)


def entries_from_bytes(source: Source) -> tuple[Entry, ...]:
    """As ``read_entries``, for a file that is in memory."""
    with at(source.name):
        _check_header(source.data)
    with _plain_errors(source.name), closing(sqlite3.connect(":memory:")) as database:
        database.deserialize(source.data)
        return _entries(database)


def entries_to_bytes(entries: Sequence[Entry]) -> bytes:
    """The content of a file that holds these entries. Nothing touches the disk."""
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as database:
        _begin_file(database)
        _insert(database, entries)
        return database.serialize()


def write_entries(path: Path, entries: Sequence[Entry]) -> None:
    """
    Add to a file, in one transaction, the entries that it lacks. A missing file is made.

    The file must hold the first of these entries and no others. So of two commands that started
    from the same record, one adds its entry and the other is refused.
    """
    with _plain_errors(str(path)):
        if not path.exists():
            os.close(os.open(path, os.O_CREAT | os.O_WRONLY, _OWNER_ONLY))
        with closing(_connect(path)) as database:
            # Taking the lock also undoes any write that was cut short.
            database.execute("BEGIN IMMEDIATE")
            if path.stat().st_size:
                held = _entries(database)
            else:
                path.chmod(_OWNER_ONLY)
                _begin_file(database)
                held = ()
            if held != tuple(entries[: len(held)]):
                raise InputError(
                    "It holds entries that were not there when this work began, so nothing was "
                    "added. Look at the record, and then try again."
                )
            _insert(database, entries[len(held) :])
            database.execute("COMMIT")


def _connect(path: Path) -> sqlite3.Connection:
    with path.open("rb") as file:
        _check_header(file.read(len(_HEADER)) or _HEADER)
    address = f"{path.resolve().as_uri()}?mode=rw"
    return sqlite3.connect(address, _PATIENCE, isolation_level=None, uri=True)


def _begin_file(database: sqlite3.Connection) -> None:
    database.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
    database.execute(f"PRAGMA user_version = {NEWEST}")
    database.execute(_TABLE)


def _insert(database: sqlite3.Connection, entries: Sequence[Entry]) -> None:
    database.executemany("INSERT INTO entries VALUES (?, ?, ?, ?, ?)", entries)


def _check_header(header: bytes) -> None:
    if not header.startswith(_HEADER):
        raise InputError(_OTHER_FILE)


def _entries(database: sqlite3.Connection) -> tuple[Entry, ...]:
    if database.execute("PRAGMA application_id").fetchone() != (_APPLICATION_ID,):
        raise InputError(_OTHER_FILE)
    check_version(database.execute("PRAGMA user_version").fetchone()[0], NEWEST)
    schema = database.execute("SELECT sql FROM sqlite_master WHERE name != 'sqlite_sequence'")
    if schema.fetchall() != [(_TABLE,)]:
        raise AlteredError("Its table is not as it was made.")
    entries = tuple(Entry(*row) for row in database.execute("SELECT * FROM entries ORDER BY 1"))
    check_chain(entries)
    highest = database.execute("SELECT name, seq FROM sqlite_sequence").fetchall()
    if highest != [("entries", len(entries))]:
        raise AlteredError(f"It should not end at entry {len(entries)}.")
    return entries


def check_chain(entries: Sequence[Entry]) -> None:
    """Raise ``AlteredError`` at the first entry that is missing or does not match its hash."""
    previous = ""
    for number, entry in enumerate(entries, 1):
        if entry.number != number:
            raise AlteredError(f"Entry {number} is missing.")
        if entry.hash != entry.hash_after(previous):
            raise AlteredError(f"Entry {number} has been altered: it does not match its hash.")
        previous = entry.hash


@contextmanager
def _plain_errors(name: str) -> Iterator[None]:
    """Put SQLite's errors in plain words, and name the file in every error."""
    try:
        yield
    except AlteredError as error:
        raise AlteredError(f"{name}: {error} Go back to a copy that verifies.") from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except OSError as error:
        raise InputError(f"{name}: It cannot be used: {error.strerror}.") from None
    except (sqlite3.DatabaseError, UnicodeError) as error:
        cause = getattr(error, "sqlite_errorname", "")
        if cause.startswith("SQLITE_BUSY"):
            raise InputError(f"{name}: Another program is using it. Try again.") from None
        if cause.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_FULL", "SQLITE_IOERR")):
            raise InputError(f"{name}: It cannot be used, and is unchanged: {error}.") from None
        raise AlteredError(f"{name}: It is damaged. Go back to a copy that verifies.") from None


def _to_json(value: object) -> object:
    match value:
        case Pool():
            return pool_to_json(value)
        case Lottery():
            return lottery_to_json(value)
        case Policy():
            return policy_to_json(value)
        case datetime.date():
            return value.isoformat()
        case Mapping():
            return dict(value)
    raise TypeError(f"An entry cannot hold {value!r}.")
