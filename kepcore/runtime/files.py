"""Writing a file whole or not at all."""

import os
import stat
from pathlib import Path
from uuid import uuid4

from kepcore.model.errors import InputError, at


def as_path(path: object) -> Path:
    """A path that a caller gave as text or as a path object."""
    if not isinstance(path, str | os.PathLike) or "\x00" in str(path) or not os.fspath(path):
        raise InputError(f"This takes a file's path, not {path!r:.60}.")
    return Path(os.path.expanduser(path))  # noqa: PTH111 - pathlib's raises on "~$book.xlsx"


def save(path: Path, data: bytes) -> None:
    """Write a file, so that a failure leaves any earlier one as it was."""
    with at(str(path)):
        try:
            if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
                # Renaming would put a file in the place of a pipe, a device or a protected file.
                path.write_bytes(data)
            else:
                _replace(path.resolve(), data)
        except FileNotFoundError:
            raise InputError("Its folder does not exist. Make it, or choose another.") from None
        except OSError as error:
            raise InputError(f"It cannot be written: {error.strerror}.") from None


def _replace(target: Path, data: bytes) -> None:
    # An ordinary file beside the target takes that folder's permissions. On Windows, one made in
    # a temporary folder would stay private to its owner after the move.
    draft = target.with_name(f".kepcore-{uuid4().hex[:12]}")
    try:
        with draft.open("xb") as file:
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
