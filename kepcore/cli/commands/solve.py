"""``kepcore solve``: each pair's chance under the fairest lottery."""

from pathlib import Path
from typing import Annotated

import typer

from kepcore.cli.options import AsJson, ObjectiveName, PoolPath, with_rules
from kepcore.cli.output import Exit, print_caveats, print_json, print_table, progress_bar, say
from kepcore.model import InputError, Lottery, Pool, Progress, Rules
from kepcore.model.lottery import OBJECTIVES
from kepcore.model.words import count, natural_order, percent


@with_rules
def command(
    pool_file: PoolPath,
    rules: Rules,
    objective: ObjectiveName = "leximin",
    method: Annotated[
        str, typer.Option(metavar="NAME", help="One of auto, columns, combinatorial, ellipsoid.")
    ] = "auto",
    epsilon: Annotated[
        float | None, typer.Option(metavar="E", help="The ellipsoid method's gap, such as 0.05.")
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Then stop, with the lottery so far.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Save the lottery (.json), or its chances (.csv, .xlsx).",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Find each pair's chance under the fairest lottery."""
    from kepcore.fairness import solve
    from kepcore.formats import read
    from kepcore.formats.lottery_file import lottery_to_json

    if output and not output.parent.is_dir():
        raise InputError(f"{output}: its folder does not exist. Make it, or choose another.")
    if output and output.exists() and pool_file.exists() and output.samefile(pool_file):
        raise InputError(f"{output} is the pool itself. Save the lottery under another name.")
    pool, reports = read(pool_file), list[Progress]()
    with progress_bar() as show:

        def progress(report: Progress) -> None:
            reports[:] = [report] if report.partial else reports
            show(report)

        try:
            lottery = solve(
                pool,
                rules,
                objective.lower(),
                method=method.lower(),
                epsilon=epsilon,
                time_limit=time_limit,
                progress=progress,
            )
        except KeyboardInterrupt:
            if not reports or not reports[0].partial:
                raise
            lottery = reports[0].partial()
    if output:
        _save(lottery, output)
    if as_json:
        print_json(lottery_to_json(lottery))
    else:
        _describe(pool, lottery)
    # An approximation that proved its gap is not optimal, but it did all that was asked.
    if lottery.status == "stopped" and lottery.gap is None:
        raise typer.Exit(Exit.STOPPED)


def _save(lottery: Lottery, path: Path) -> None:
    from kepcore.formats.cells import csv_bytes, excel_bytes
    from kepcore.formats.lottery_file import write_lottery
    from kepcore.formats.writing import save
    from kepcore.model.words import DISCLAIMER

    note = " ".join([*lottery.caveats, DISCLAIMER])
    rows = [("Pair", "Chance of being selected", "Note")]
    rows += [(pair, chance, note) for pair, chance in lottery.probabilities.items()]  # type: ignore[misc]
    if path.suffix.lower() == ".csv":
        save(path, csv_bytes(rows))
    elif path.suffix.lower() == ".xlsx":
        save(path, excel_bytes({"Chances": rows}))
    else:
        write_lottery(lottery, path)


def _describe(pool: Pool, lottery: Lottery) -> None:
    chances = lottery.probabilities
    state = "proved optimal" if lottery.status == "optimal" else "stopped, not proved optimal"
    say(*pool.notes, f"Rules: {lottery.rules.describe()}.", "")
    order = sorted(chances, key=lambda pair: (chances[pair], natural_order(pair)))
    print_table(("Pair", "Chance of being selected"), ((p, percent(chances[p])) for p in order))
    say(
        "",
        f"{OBJECTIVES[lottery.objective].title} lottery over {count(len(lottery.packings), 'plan')}"
        f", {state}: {lottery.expected_transplants:.6g} planned transplants on average.",
        f"Some acceptable plan includes {len(lottery.coverable):,} of {count(len(chances), 'pair')}.",
    )
    if not lottery.unique:
        say("This objective can have many optima: another may give other chances.")
    print_caveats(lottery.caveats)
