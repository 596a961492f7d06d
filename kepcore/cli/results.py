"""Getting a long command's result even after Ctrl-C, and saving it."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from kepcore.cli.output import progress_bar
from kepcore.model import InputError, Progress
from kepcore.model.words import DISCLAIMER

T = TypeVar("T")


def until_interrupted(work: Callable[..., T]) -> T:
    """Call ``work(progress=...)`` under a progress bar. After Ctrl-C, give its result so far."""
    latest: list[Callable[[], T]] = []
    with progress_bar() as show:

        def progress(report: Progress) -> None:
            if report.partial:
                latest[:] = [report.partial]
            show(report)

        try:
            return work(progress=progress)
        except KeyboardInterrupt:
            if not latest:
                raise
            return latest[0]()


def check_output(output: Path | None, pool_file: Path) -> None:
    """Refuse, before the work starts, a place where the result cannot or must not be saved."""
    if output is None:
        return
    if output.is_dir():
        raise InputError(f"{output} is a folder. Name a file, such as {output / 'result.json'}.")
    if not output.parent.is_dir():
        raise InputError(f"{output}: its folder does not exist. Make it, or choose another.")
    if output.exists() and pool_file.exists() and output.samefile(pool_file):
        raise InputError(f"{output} is the pool itself. Save the result under another name.")


def save_result(
    path: Path,
    document: dict[str, Any],
    headings: Sequence[str],
    rows: Sequence[Sequence[Any]],
) -> None:
    """Save the rows as ``.csv`` or ``.xlsx``, with the document's caveats; else the document."""
    from kepcore.formats.cells import csv_bytes, excel_bytes
    from kepcore.formats.writing import save

    note = " ".join([*document["caveats"], DISCLAIMER])
    table = [[*headings, "Note"], *([*row, note] for row in rows)]
    if path.suffix.lower() == ".csv":
        save(path, csv_bytes(table))
    elif path.suffix.lower() == ".xlsx":
        save(path, excel_bytes({"Chances": table}))
    else:
        save(path, json.dumps(document, indent=1).encode() + b"\n")
