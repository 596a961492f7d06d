"""``kepcore convert``: read a pool in any format and write it in another."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from kepcore.cli.options import AsJson, Seed
from kepcore.cli.output import print_caveats, print_json, say
from kepcore.model import InputError, Pool

if TYPE_CHECKING:
    from kepcore.formats.account import Account


def _option(text: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, show_default=False)


def command(
    output: Annotated[
        Path,
        _option(
            "Its extension names the format: .json, .xlsx, .csv, .tsv, .wmd, .graphml or .kepcore, "
            "optionally with .gz, .xz or .zip.",
            "FILE",
            "-o",
            "--output",
        ),
    ],
    paths: Annotated[
        list[Path] | None,
        typer.Argument(metavar="POOL...", help="A pool in any known format: one file or several."),
    ] = None,
    template: Annotated[
        bool, _option("Write a spreadsheet to fill in, instead of a pool.", None, "--template")
    ] = False,
    points: Annotated[
        str | None, _option("Replace the weights with points from a table.", "optn|uk|FILE")
    ] = None,
    lottery: Annotated[
        Path | None, _option("Put this saved lottery and its rules in a .kepcore output.", "FILE")
    ] = None,
    column: Annotated[
        list[str] | None, _option("What a column holds, such as 'Sens=cpra'.", "HEADING=ROLE")
    ] = None,
    sheet: Annotated[
        list[str] | None, _option("KIND is pairs, compatibilities, matrix or skip.", "NAME=KIND")
    ] = None,
    crossmatch: Annotated[
        Literal["auto", "virtual", "simulated"] | None,
        _option("Build the arcs of a table of pairs from HLA (virtual) or from cPRA."),
    ] = None,
    untyped: Annotated[
        Literal["block", "allow"] | None,
        _option("A donor who is not typed where the patient has antibodies."),
    ] = None,
    seed: Seed = 0,
    cpra: Annotated[Literal["percent", "fraction"] | None, _option("The unit of cPRA.")] = None,
    decimal: Annotated[Literal["point", "comma"] | None, _option("The decimal mark.")] = None,
    dates: Annotated[
        Literal["day-first", "month-first"] | None, _option("How to read 01/02/2024.")
    ] = None,
    waiting: Annotated[
        Literal["days", "weeks", "months", "years"] | None, _option("The unit of waiting times.")
    ] = None,
    as_of: Annotated[
        datetime | None,
        typer.Option(
            formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="Count waits up to this day."
        ),
    ] = None,
    similar_ids: Annotated[
        Literal["same", "different"] | None, _option("Ids such as p7 and P7, or 007 and 7.")
    ] = None,
    unpaired: Annotated[
        Literal["altruists", "previous-row"] | None, _option("Donors whose rows name no patient.")
    ] = None,
    pairing: Annotated[
        Literal["by-number", "by-id"] | None,
        _option("With no table of pairs: by-number pairs donor D1 with patient R1."),
    ] = None,
    altruists: Annotated[
        str | None, _option("The ids that are altruists, where the file does not say.", "ID,...")
    ] = None,
    first_id: Annotated[
        Literal["0", "1"] | None, _option("Where a numbered graph starts counting.")
    ] = None,
    direction: Annotated[
        Literal["donor-first", "patient-first"] | None,
        _option("Who comes first in a numbered arc, or down the side of a matrix."),
    ] = None,
    file: Annotated[str | None, _option("Which pool of an archive or folder.", "NAME")] = None,
    encoding: Annotated[str | None, _option("Of text that is not Unicode.", "NAME")] = None,
    as_json: AsJson = False,
) -> None:
    """Write a pool in another format, and say what was read, assumed and left out."""
    from kepcore.formats import ReadOptions, read_sources, write
    from kepcore.formats.account import Account
    from kepcore.formats.gather import open_paths

    if bool(paths) == template:
        raise InputError("Give the pool to convert, or --template for a spreadsheet to fill in.")
    if not paths:
        _write_template(output, as_json)
        return
    if output.exists() and any(path.exists() and path.samefile(output) for path in paths):
        raise InputError(f"{output} is the file being read. Give the output another name.")
    options = ReadOptions(
        file=file,
        encoding=encoding,
        first_id=first_id,
        direction=direction,
        columns=_mapping("--column", column),
        sheets=_mapping("--sheet", sheet),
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
    account = Account(options)
    pool = read_sources(open_paths(paths), account)
    if points is not None:
        from kepcore.clinical.points import points_table, with_points

        pool = with_points(pool, points_table(points))
    losses = write(pool, output) if lottery is None else _write_workspace(pool, lottery, output)
    _report(pool, account, output, losses, as_json)


def _mapping(option: str, items: list[str] | None) -> dict[str, str]:
    for item in items or ():
        if "=" not in item:
            raise InputError(f"{option} takes a name, '=' and a meaning, not {item!r}.")
    return dict(item.rpartition("=")[::2] for item in items or ())


def _write_template(output: Path, as_json: bool) -> None:
    from kepcore.formats.tables.template import csv_template, excel_template
    from kepcore.formats.writing import save

    make = {".xlsx": excel_template, ".csv": csv_template}.get(output.suffix.lower())
    if make is None:
        raise InputError("The template is a spreadsheet. End its name with .xlsx or .csv.")
    if output.exists():
        raise InputError(f"{output} exists, and may have been filled in. Choose another name.")
    save(output, make())
    if as_json:
        print_json({"output": str(output)})
    else:
        say(f"Wrote {output}. Replace its made-up rows with your own.")


def _write_workspace(pool: Pool, path: Path, output: Path) -> tuple[str, ...]:
    from kepcore.formats.lottery_file import read_lottery
    from kepcore.formats.workspace import Workspace, write_workspace

    if output.suffix.lower() != ".kepcore":
        raise InputError("Only a workspace holds a lottery. End the output's name with .kepcore.")
    lottery = read_lottery(path)
    choices = lottery.rules, lottery.objective, lottery.priorities, lottery.floors
    write_workspace(Workspace(pool, *choices, lottery), output)
    return ()


def _report(
    pool: Pool, account: "Account", output: Path, losses: tuple[str, ...], as_json: bool
) -> None:
    if as_json:
        sizes = {"pairs": len(pool.pairs), "altruists": len(pool.altruists), "arcs": len(pool.arcs)}
        texts = {"notes": pool.notes, "losses": losses, "caveats": pool.caveats}
        print_json({"output": str(output), **sizes, **texts})
        return
    say(*pool.notes)
    others = [
        f"{q.flag} {c}" for q in account.questions.values() for c in q.choices if c != q.answer
    ]
    others += ["--altruists ID,..."] * bool(account.maybe_altruists)
    if others:
        say(f"To read it another way: {'; '.join(others[:8])}")
    say(f"Wrote {output}.", *losses)
    print_caveats(pool.caveats)
