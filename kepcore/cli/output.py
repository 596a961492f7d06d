"""What commands print: results on standard output, progress on standard error."""

import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from enum import IntEnum

from kepcore.model.words import DISCLAIMER
from kepcore.present.terminal import plain
from kepcore.present.terminal import say as say
from kepcore.runtime.context import OnProgress, Progress


class Exit(IntEnum):
    """Exit statuses other than 0, which means done."""

    FAULT = 1
    BAD_INPUT = 2
    STOPPED = 3


def print_json(result: object) -> None:
    print(json.dumps(result, indent=1, allow_nan=False))


def warn(*texts: str) -> None:
    """As ``say``, on standard error."""
    with redirect_stdout(sys.stderr):
        say(*texts)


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
                task, description=plain(report.stage), completed=report.done, total=report.total
            )

        yield show
