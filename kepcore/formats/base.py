"""What a file format offers. Each format is a module that ends in one :class:`Format`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from difflib import get_close_matches
from typing import Any

from kepcore.formats.import_log import ImportLog
from kepcore.formats.options import ReadOptions
from kepcore.model import InputError, Pool
from kepcore.model.words import listing
from kepcore.storage.source import Source


@dataclass(frozen=True, kw_only=True)
class Companion:
    """
    A further file that belongs with a format's main file, and is found beside it by its name.

    Parameters
    ----------
    endings
        What follows the main file's stem in its name.
    alone
        What to say when it comes without the main file.
    """

    endings: tuple[str, ...]
    recognises: Callable[[Source], bool]
    alone: str


@dataclass(frozen=True)
class Files:
    """The files of one pool. ``main`` holds more than one only where the format joins files."""

    main: tuple[Source, ...]
    companions: Mapping[Companion, Source]

    @property
    def source(self) -> Source:
        """The main file."""
        return self.main[0]


@dataclass(frozen=True, kw_only=True)
class Format:
    """
    One way to keep a pool in files.

    Parameters
    ----------
    about
        One sentence for users, shown in the dashboard and the manual.
    extensions
        They name the format of an output, and of an input whose content nothing recognises.
    recognises
        Whether a file is in this format, to judge by ``source.head``.
    read
        Fills a ``PoolBuilder``. The file's name is put before any error, unless the format has
        companions or joins files: then ``read`` must say which file is at fault.
    write
        The files by name, given the pool and the main file's name.
    losses
        A sentence for each thing about a pool that ``write`` does not keep. It raises
        ``InputError`` if the format is of no use for the pool.
    joins_files
        Whether several files that share this ``read`` describe one pool together.
    """

    name: str
    about: str
    extensions: tuple[str, ...]
    recognises: Callable[[Source], bool]
    read: Callable[[Files, ImportLog], Pool]
    write: Callable[[Pool, str], dict[str, bytes]] | None = None
    losses: Callable[[Pool], Sequence[str]] = lambda _: ()
    companions: tuple[Companion, ...] = ()
    joins_files: bool = False


def start_import(options: Mapping[str, Any]) -> ImportLog:
    """A new log for the keyword options that a caller of the library gave."""
    known = [option.name for option in fields(ReadOptions)]
    for unknown in sorted(options.keys() - set(known)):
        instead = listing(get_close_matches(unknown, known, 1) or known, 99, "or")
        raise InputError(f"There is no option {unknown!r}. Use {instead}.")
    for name, value in options.items():
        try:
            ReadOptions(**{name: value})
        except InputError:
            raise
        except (TypeError, ValueError, AttributeError):
            raise InputError(f"The option {name} cannot be {value!r:.40}.") from None
    return ImportLog(ReadOptions(**options))
