"""Writing a file whole or not at all, and never over one that must be kept."""

import hashlib
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from uuid import uuid4

from kepcore.model.errors import InputError, at

_OWNER_ONLY = 0o600
_ANYONE = 0o666  # less the user's umask


def as_path(path: object) -> Path:
    """A path that a caller gave as text or as a path object."""
    if not isinstance(path, str | os.PathLike) or "\x00" in str(path) or not os.fspath(path):
        raise InputError(f"This takes a file's path, not {path!r:.60}.")
    return Path(os.path.expanduser(path))  # noqa: PTH111 - pathlib's raises on "~$book.xlsx"


def home_folder() -> Path:
    """Where kepcore keeps files of its own, for this user."""
    from typer import get_app_dir

    return Path(os.environ.get("KEPCORE_HOME") or get_app_dir("kepcore", roaming=False))


def save(path: Path, data: bytes, *, public: bool = False, final: bool = False) -> None:
    """
    Write a file, so that a failure leaves any earlier one as it was.

    Parameters
    ----------
    public
        It holds nothing about a patient. Any other file can be read by its owner alone.
    final
        It is a ticket list or a key, which a ``Guard`` lets nothing different replace.
    """
    check_save(path, data, final=final)
    with at(str(path)):
        try:
            if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
                # Renaming would put a file in the place of a pipe, a device or a protected file.
                path.write_bytes(data)
            else:
                _replace(path.resolve(), data, _ANYONE if public else _OWNER_ONLY)
        except FileNotFoundError:
            raise InputError("Its folder does not exist. Make it, or choose another.") from None
        except OSError as error:
            raise InputError(f"It cannot be written: {error.strerror}.") from None
    if guard := _guard.get():
        guard.remember(path, data, final=final)


def check_save(path: Path, data: bytes | None = None, *, final: bool = False) -> None:
    """Raise now what ``save`` would raise for the ``Guard`` in force, if there is one."""
    if guard := _guard.get():
        guard.check(path, data, final=final)


def _replace(target: Path, data: bytes, mode: int) -> None:
    draft = target.with_name(f".kepcore-{uuid4().hex[:12]}")
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


@dataclass(frozen=True)
class Guard:
    """
    What one command may replace: only what that command wrote before, and nobody has changed.

    Most formats have no room for a mark, so each file written leaves an empty receipt, whose name
    is a hash of the file's kind and content. An edited file then has no receipt, and a moved one
    keeps its own.

    Parameters
    ----------
    command
        The command's name, which with the option's name is the kind of an output.
    outputs
        The files named on the command line, by their options. Any other file that the command
        saves is a companion of these.
    inputs
        The files that it reads. Not even ``force`` replaces one.
    receipts
        The folder of receipts.
    force
        Replace any file that is not an input.
    """

    command: str
    outputs: Mapping[str, Path]
    inputs: Sequence[Path]
    receipts: Path
    force: bool = False

    @contextmanager
    def in_force(self) -> Iterator[None]:
        """Check the outputs at once, and then every ``save`` within the block."""
        options: dict[Path, str] = {}
        for option, path in self.outputs.items():
            if other := options.get(path.resolve()):
                raise InputError(f"{other} and {option} both name {path}. Give each its own file.")
            options[path.resolve()] = option
            self.check(path)
        token = _guard.set(self)
        try:
            yield
        finally:
            _guard.reset(token)

    def check(self, path: Path, data: bytes | None = None, *, final: bool = False) -> None:
        """Raise ``InputError`` unless ``data``, or what is yet to be made, may be saved here."""
        _check_place(path)
        if not path.is_file():
            return
        if any(source.exists() and path.samefile(source) for source in self.inputs):
            raise InputError(f"{path} is a file being read. Save the result under another name.")
        if self.force:
            return
        present = path.read_bytes()
        if present in (b"", data):
            return
        if not self.wrote(path):
            raise _refusal(
                f"{path} exists. It is not an earlier output of this kind from kepcore "
                f"{self.command}, or it has been changed since."
            )
        if data is not None and (final or self._receipt(path, present, final=True).exists()):
            raise _refusal(f"{path} holds a different ticket list or key, which may be in use.")

    def wrote(self, path: Path) -> bool:
        """Whether this file is just as this command once saved it."""
        data = path.read_bytes()
        return any(self._receipt(path, data, final=final).exists() for final in (False, True))

    def remember(self, path: Path, data: bytes, *, final: bool) -> None:
        """Leave the receipt of a file that was saved."""
        with suppress(OSError):  # the file is safe: with no receipt, only --force replaces it
            self.receipts.mkdir(0o700, parents=True, exist_ok=True)
            self._receipt(path, data, final=final).touch()

    def _receipt(self, path: Path, data: bytes, *, final: bool) -> Path:
        named = (option for option, output in self.outputs.items() if output == path)
        kind = f"{self.command} {next(named, 'companion')} {final}\n"
        return self.receipts / hashlib.sha256(kind.encode() + data).hexdigest()


_guard: ContextVar[Guard | None] = ContextVar("guard", default=None)


def _refusal(reason: str) -> InputError:
    return InputError(f"{reason} Choose another name.").with_option("Or replace it with --force.")


def _check_place(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file in it.")
    if not path.parent.is_dir():
        raise InputError(f"{path}: its folder does not exist. Make it, or choose another.")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"{path} cannot be written. Choose a place that you may write to.")
