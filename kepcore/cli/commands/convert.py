"""``kepcore convert``: read a pool in any format and write it in another."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from kepcore.cli.options import AsJson, option, output_option
from kepcore.cli.output import print_caveats, print_json, say
from kepcore.cli.reading import with_reading
from kepcore.model import InputError, Pool

if TYPE_CHECKING:
    from kepcore.formats import ReadOptions
    from kepcore.formats.import_log import ImportLog


@with_reading
def command(
    output: Annotated[
        Path,
        output_option(
            "Its extension names one of the formats below, optionally with .gz, .xz or .zip."
        ),
    ],
    paths: Annotated[
        list[Path] | None,
        typer.Argument(metavar="POOL...", help="A pool in any known format: one file or several."),
    ] = None,
    template: Annotated[
        bool, option(None, "Write a spreadsheet to fill in, instead of a pool.", "--template")
    ] = False,
    points: Annotated[
        str | None, option("optn|uk|FILE", "Replace the weights with points from a table.")
    ] = None,
    lottery: Annotated[
        Path | None, option("FILE", "Put this saved lottery and its rules in a .kepcore output.")
    ] = None,
    answers: Annotated[Path | None, option("FILE", "Reuse the answers saved in this file.")] = None,
    save_answers: Annotated[
        Path | None, option("FILE", "Save the answers given here, for next month's file.")
    ] = None,
    *,
    reading: "ReadOptions",
    as_json: AsJson = False,
) -> None:
    """Write a pool in another format, and say what was read, assumed and left out."""
    from kepcore.formats import read_sources, write
    from kepcore.formats.answers import answers_file, answers_of, holds_answers
    from kepcore.formats.gather import open_paths
    from kepcore.formats.import_log import ImportLog
    from kepcore.runtime.files import save
    from kepcore.storage.source import Source

    if bool(paths) == template:
        raise InputError("Give the pool to convert, or --template for a spreadsheet to fill in.")
    if not paths:
        _write_template(output, as_json)
        return
    log = ImportLog(reading)
    saved = [Source.open(answers)] if answers else []
    if saved and not holds_answers(saved[0]):
        raise InputError(f"{answers}: It holds no saved answers. Make one with --save-answers.")
    pool = read_sources([*open_paths(paths), *saved], log)
    if save_answers:
        save(save_answers, answers_file(answers_of(log)))
    if points is not None:
        from kepcore.clinical.points import with_points
        from kepcore.storage.policy import points_table

        pool = with_points(pool, points_table(points))
    losses = write(pool, output) if lottery is None else _write_workspace(pool, lottery, output)
    _report(pool, log, output, losses, as_json)


def _write_template(output: Path, as_json: bool) -> None:
    from kepcore.formats.spreadsheets import csv_template, excel_template
    from kepcore.runtime.files import save

    make = {".xlsx": excel_template, ".csv": csv_template}.get(output.suffix.lower())
    if make is None:
        raise InputError("The template is a spreadsheet. End its name with .xlsx or .csv.")
    save(output, make())
    if as_json:
        print_json({"output": str(output)})
    else:
        say(f"Wrote {output}. Replace its made-up rows with your own.")


def _write_workspace(pool: Pool, path: Path, output: Path) -> tuple[str, ...]:
    from kepcore.clinical.policy import Policy
    from kepcore.formats.workspace import Workspace, write_workspace
    from kepcore.verification.saved import read_lottery

    if output.suffix.lower() != ".kepcore":
        raise InputError("Only a workspace holds a lottery. End the output's name with .kepcore.")
    lottery = read_lottery(path)
    write_workspace(Workspace(pool, Policy.of(lottery, pool), lottery), output)
    return ()


def _report(
    pool: Pool, log: "ImportLog", output: Path, losses: tuple[str, ...], as_json: bool
) -> None:
    if as_json:
        sizes = {"pairs": len(pool.pairs), "altruists": len(pool.altruists), "arcs": len(pool.arcs)}
        texts = {"notes": pool.notes, "losses": losses, "caveats": pool.caveats}
        print_json({"output": str(output), **sizes, **texts})
        return
    say(*pool.notes)
    others = [q.flag(c) for q in log.questions.values() for c in q.choices if c != q.answer]
    others += ["--altruists ID,..."] * bool(log.maybe_altruists)
    if others:
        say(f"To read it another way: {'; '.join(others[:8])}")
    say(f"Wrote {output}.", *losses)
    print_caveats(pool.caveats)
