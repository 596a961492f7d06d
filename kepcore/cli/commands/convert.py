"""``kepcore convert``: read a pool in any format and write it in another."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from kepcore.cli.options import AsJson, Seed, option, output_option
from kepcore.cli.output import print_caveats, print_json, say
from kepcore.model import InputError, Pool

if TYPE_CHECKING:
    from kepcore.formats.import_log import ImportLog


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
    column: Annotated[
        list[str] | None, option("HEADING=ROLE", "What a column holds, such as 'Sens=cpra'.")
    ] = None,
    sheet: Annotated[
        list[str] | None,
        option(
            "NAME=KIND", "KIND is pairs, antibodies, compatibilities, exclusions, matrix or skip."
        ),
    ] = None,
    row: Annotated[
        list[str] | None,
        option(
            "ID=ANSWER", "What a doubtful row is: in, out, donor-out, altruist or previous-row."
        ),
    ] = None,
    value: Annotated[
        list[str] | None,
        option(
            "TEXT=ANSWER", "What an unknown status, verdict or remark means, such as 'Held=out'."
        ),
    ] = None,
    answers: Annotated[Path | None, option("FILE", "Reuse the answers saved in this file.")] = None,
    save_answers: Annotated[
        Path | None, option("FILE", "Save the answers given here, for next month's file.")
    ] = None,
    mfi: Annotated[
        float | None, option("N", "A laboratory's bead counts as an antibody from this MFI.")
    ] = None,
    antibodies: Annotated[
        Literal["antigen", "allele"] | None,
        option(None, "What an antibody to one allele blocks: its whole antigen, by default."),
    ] = None,
    crossmatch: Annotated[
        Literal["auto", "virtual", "simulated"] | None,
        option(None, "Build the arcs of a table of pairs from HLA (virtual) or from cPRA."),
    ] = None,
    untyped: Annotated[
        Literal["block", "allow"] | None,
        option(None, "A donor who is not typed where the patient has antibodies."),
    ] = None,
    seed: Seed = 0,
    cpra: Annotated[
        Literal["percent", "fraction"] | None, option(None, "The unit of cPRA.")
    ] = None,
    decimal: Annotated[Literal["point", "comma"] | None, option(None, "The decimal mark.")] = None,
    dates: Annotated[
        Literal["day-first", "month-first"] | None, option(None, "How to read 01/02/2024.")
    ] = None,
    waiting: Annotated[
        Literal["days", "weeks", "months", "years"] | None,
        option(None, "The unit of waiting times."),
    ] = None,
    as_of: Annotated[
        datetime | None,
        typer.Option(
            formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="Count waits up to this day."
        ),
    ] = None,
    similar_ids: Annotated[
        Literal["same", "different"] | None, option(None, "Ids such as p7 and P7, or 007 and 7.")
    ] = None,
    unpaired: Annotated[
        Literal["altruists", "previous-row"] | None,
        option(None, "Donors whose rows name no patient."),
    ] = None,
    pairing: Annotated[
        Literal["by-number", "by-id"] | None,
        option(None, "With no table of pairs: by-number pairs donor D1 with patient R1."),
    ] = None,
    altruists: Annotated[
        str | None, option("ID,...", "The ids that are altruists, where the file does not say.")
    ] = None,
    first_id: Annotated[
        Literal["0", "1"] | None, option(None, "Where a numbered graph starts counting.")
    ] = None,
    direction: Annotated[
        Literal["donor-first", "patient-first"] | None,
        option(None, "Who comes first in a numbered arc, or down the side of a matrix."),
    ] = None,
    file: Annotated[str | None, option("NAME", "Which pool of an archive or folder.")] = None,
    encoding: Annotated[str | None, option("NAME", "Of text that is not Unicode.")] = None,
    as_json: AsJson = False,
) -> None:
    """Write a pool in another format, and say what was read, assumed and left out."""
    from kepcore.formats import ReadOptions, read_sources, write
    from kepcore.formats.answers import answers_file, holds_answers
    from kepcore.formats.gather import open_paths
    from kepcore.formats.import_log import ImportLog
    from kepcore.runtime.files import save
    from kepcore.storage.source import Source

    if bool(paths) == template:
        raise InputError("Give the pool to convert, or --template for a spreadsheet to fill in.")
    if not paths:
        _write_template(output, as_json)
        return
    options = ReadOptions(
        file=file,
        encoding=encoding,
        first_id=first_id,
        direction=direction,
        columns=_mapping("--column", column),
        sheets=_mapping("--sheet", sheet),
        rows=_mapping("--row", row),
        values=_mapping("--value", value),
        mfi=mfi,
        antibodies=antibodies,
        cpra=cpra,
        decimal=decimal,
        dates=dates,
        waiting=waiting,
        as_of=as_of.date() if as_of else None,
        similar_ids=similar_ids,
        unpaired=unpaired,
        pairing=pairing,
        altruists=None
        if altruists is None
        else tuple(filter(None, map(str.strip, altruists.split(",")))),
        crossmatch=crossmatch,
        untyped=untyped,
        seed=seed,
    )
    log = ImportLog(options)
    saved = [Source.open(answers)] if answers else []
    if saved and not holds_answers(saved[0]):
        raise InputError(f"{answers}: It holds no saved answers. Make one with --save-answers.")
    pool = read_sources([*open_paths(paths), *saved], log)
    if save_answers:
        save(save_answers, answers_file(log.options))
    if points is not None:
        from kepcore.clinical.points import with_points
        from kepcore.storage.policy import points_table

        pool = with_points(pool, points_table(points))
    losses = write(pool, output) if lottery is None else _write_workspace(pool, lottery, output)
    _report(pool, log, output, losses, as_json)


def _mapping(flag: str, items: list[str] | None) -> dict[str, str]:
    for item in items or ():
        if "=" not in item:
            raise InputError(f"{flag} takes a name, '=' and a meaning, not {item!r}.")
    return dict(item.rpartition("=")[::2] for item in items or ())


def _write_template(output: Path, as_json: bool) -> None:
    from kepcore.formats.tables.template import csv_template, excel_template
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
    from kepcore.formats.workspace import Workspace, write_workspace
    from kepcore.verification.saved import read_lottery

    if output.suffix.lower() != ".kepcore":
        raise InputError("Only a workspace holds a lottery. End the output's name with .kepcore.")
    lottery = read_lottery(path)
    choices = lottery.rules, lottery.objective, lottery.priorities, lottery.floors
    write_workspace(Workspace(pool, *choices, lottery), output)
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
