"""What commands print: results on standard output, progress on standard error."""

import json
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from enum import IntEnum

from kepcore.model.table import Table
from kepcore.model.words import DISCLAIMER
from kepcore.runtime.context import OnProgress, Progress

_FIGURE = re.compile(r"([-+<>]?[0-9](?!.* -> ).*)?")


class Exit(IntEnum):
    """Exit statuses other than 0, which means done."""

    FAULT = 1
    BAD_INPUT = 2
    STOPPED = 3


def print_json(result: object) -> None:
    print(json.dumps(result, indent=1, allow_nan=False))


def say(*lines: str) -> None:
    """Print lines as plain text, whatever an id in them holds."""
    encoding = sys.stdout.encoding or "utf-8"
    for line in lines:
        print(_plain(line).encode(encoding, "backslashreplace").decode(encoding))


def warn(*lines: str) -> None:
    """As ``say``, on standard error."""
    with redirect_stdout(sys.stderr):
        say(*lines)


def print_table(table: Table) -> None:
    """Print aligned columns. Those of figures, past the first, align right."""
    headers = list(table.columns)
    cells = [[_plain(cell) for cell in row] for row in table.written]
    widths = [max(map(len, column)) for column in zip(headers, *cells, strict=True)]
    numeric = [
        index > 0 and all(_FIGURE.fullmatch(row[index]) for row in cells)
        for index in range(len(headers))
    ]
    for row in (headers, ["-" * width for width in widths], *cells):
        aligned = zip(row, widths, numeric, strict=True)
        say("  ".join(c.rjust(w) if right else c.ljust(w) for c, w, right in aligned).rstrip())


def print_caveats(caveats: Iterable[str] = ()) -> None:
    """End a readable result with its caveats and the disclaimer."""
    say("", *caveats, DISCLAIMER)


@contextmanager
def progress_bar() -> Iterator[OnProgress]:
    """A progress callback that draws a bar when standard error is a terminal."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return

    from rich import console, progress

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(*columns, console=console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting", total=None)

        def show(report: Progress) -> None:
            bar.update(
                task, description=_plain(report.stage), completed=report.done, total=report.total
            )

        yield show


def _plain(text: str) -> str:
    # A control character in an id could otherwise drive the terminal.
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
