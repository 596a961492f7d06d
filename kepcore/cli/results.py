"""Getting a long command's result even after Ctrl-C, and saving it."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from kepcore.cli.output import progress_bar
from kepcore.model import InputError
from kepcore.model.table import Cell, Table
from kepcore.model.words import DISCLAIMER
from kepcore.runtime.context import Progress

T = TypeVar("T")

_DELIMITERS = {".csv": ",", ".tsv": "\t"}
# A name that ends in none of these, nor like a pool's file, gets JSON.
_NOT_JSON = {".html", ".htm", ".pdf", ".xls", ".ods", ".gz", ".xz", ".zip"}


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


def check_result(output: Path | None) -> None:
    """Refuse, before the work starts, an extension that ``save_result`` cannot write."""
    from kepcore.formats.catalogue import FORMATS

    refused = _NOT_JSON.union(*(each.extensions for each in FORMATS))
    if output and output.suffix.lower() in refused - {".json", ".xlsx", *_DELIMITERS}:
        raise InputError(
            f"{output}: this result cannot be saved as {output.suffix}. "
            "Use .json, or .csv, .tsv or .xlsx for its table."
        )


def is_table(path: Path) -> bool:
    return path.suffix.lower() in (*_DELIMITERS, ".xlsx")


def save_result(
    path: Path, document: dict[str, Any], about: Sequence[str], table: Table, *, final: bool = False
) -> None:
    """Save the table as a spreadsheet, with the caveats and ``about``; else the document."""
    from kepcore.formats.cells import csv_bytes, excel_bytes
    from kepcore.runtime.files import save

    note = " ".join([*document["caveats"], DISCLAIMER])
    rows: list[list[Cell]] = [[*table.columns, "Note", "About"]]
    rows += ([*row, note, " ".join(about)] for row in table.rows)
    if delimiter := _DELIMITERS.get(path.suffix.lower()):
        data = csv_bytes(rows, delimiter)
    elif path.suffix.lower() == ".xlsx":
        data = excel_bytes({"Chances": rows})
    else:
        data = json.dumps(document, indent=1).encode() + b"\n"
    save(path, data, final=final)
