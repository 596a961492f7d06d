"""The most that a reader accepts. docs/reference/formats.md states each limit."""

from kepcore.model import InputError

MAX_BYTES = 250_000_000  # of the files of one pool, both as given and once unpacked
MAX_YAML_BYTES = 50_000_000  # its parser is far slower than the others
MAX_ALIASED = 1_000_000  # values that YAML aliases repeat
MAX_ELEMENTS = 5_000_000  # of XML
MAX_ARCHIVE_DEPTH = 3
MAX_FILES = 1_000  # in an archive or a folder
MAX_NESTING = 32
MAX_PAIRS = 20_000
MAX_DONORS = 50_000
MAX_ARCS = 10_000_000
MAX_CELLS = 25_000_000
MAX_ID_LENGTH = 200


def at_most(limit: int, found: int, what: str) -> None:
    """Refuse more than ``limit`` of ``what``."""
    if found > limit:
        raise too_many(limit, what)


def too_many(limit: int, what: str) -> InputError:
    """The error for going past a limit."""
    return InputError(
        f"It holds more than {limit:,} {what}, which is the limit. "
        "Check that it is the right file, or use a smaller pool."
    )


def too_deep() -> InputError:
    """The error for a document that is nested too deeply."""
    return InputError(
        f"It is nested more than {MAX_NESTING} levels deep, which is the limit. "
        "No pool needs that: check that it is the right file."
    )
