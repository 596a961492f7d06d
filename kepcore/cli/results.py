"""A command's result: getting it even after Ctrl-C, saving it, and printing a lottery."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any, TypeVar

from kepcore.cli.options import option, output_option
from kepcore.cli.output import print_json, progress_bar
from kepcore.model import InputError, Lottery, Pool
from kepcore.model.table import Cell, Table
from kepcore.model.words import DISCLAIMER
from kepcore.present import terminal
from kepcore.present.parts import Part
from kepcore.runtime.context import Progress, RunContext

T = TypeVar("T")

_DELIMITERS = {".csv": ",", ".tsv": "\t"}
# A name that ends in none of these, nor like a pool's file, gets JSON.
_NOT_JSON = {".html", ".htm", ".pdf", ".xls", ".ods", ".gz", ".xz", ".zip"}
_ARRANGING_SECONDS = 2

LotteryOutput = Annotated[
    Path | None, output_option("Save the lottery (.json), or its chances (.csv, .xlsx).")
]
GoAhead = Annotated[
    bool, option(None, "Also estimate each pair's chance of going ahead.", "--go-ahead")
]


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


def check_output_suffix(output: Path | None) -> None:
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


def save_and_print(
    pool: Pool,
    lottery: Lottery,
    extra_parts: Sequence[Part] = (),
    extra_json: Mapping[str, Any] | None = None,
    *,
    go_ahead: bool,
    output: Path | None,
    as_json: bool,
) -> None:
    """
    Save the lottery if asked, and print it with the number expected to go ahead.

    Plans that an interrupted run left unarranged are arranged first. The extras are the answers to
    further questions, for the terminal and for the JSON.
    """
    from kepcore.analysis import going_ahead
    from kepcore.fairness.objective import score
    from kepcore.packing.arranging import arrange
    from kepcore.present import chances
    from kepcore.present.downloads import provenance
    from kepcore.programme.tickets import keeping_codes
    from kepcore.storage.lottery import lottery_to_json

    if not lottery.arranged:  # as after Ctrl-C
        lottery = arrange(pool, lottery, RunContext(_ARRANGING_SECONDS))
    if output:
        lottery = keeping_codes(lottery, output)
    ahead = going_ahead.go_ahead(pool, lottery)
    document = lottery_to_json(lottery) | {
        "notes": pool.notes,
        "scores": asdict(score(lottery.probabilities, lottery.coverable)),
        "mean_chain_length": lottery.mean_chain_length,
        **(extra_json or {}),
    }
    about = provenance(pool, lottery)
    if go_ahead:
        document["go_ahead"] = dict(ahead.probabilities)
        document["expected_go_ahead"] = round(ahead.expected_transplants, 9)
        document["go_ahead_caveats"] = ahead.caveats
        about += [ahead.sentence(), *ahead.caveats]
    if output:
        table = chances.plain_table(lottery, lottery.pairs, ahead if go_ahead else None)
        save_result(output, document, about, table)
    if as_json:
        print_json(document)
    else:
        terminal.show([*pool.notes, *chances.in_full(ahead, each_pair=go_ahead), *extra_parts])
