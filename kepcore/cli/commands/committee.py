"""``kepcore committee``: the four questions that are asked before a lottery is adopted."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

import kepcore
from kepcore.cli.files import LotteryPath, saved_or_solved
from kepcore.cli.options import AsJson, Jobs, PoolPath, names, option, output_option, with_rules
from kepcore.cli.output import Exit, print_caveats, print_json, print_table, progress_bar, say
from kepcore.cli.results import until_interrupted
from kepcore.model import InputError, KepcoreError, Lottery, Rules
from kepcore.model.words import DISCLAIMER, listing
from kepcore.runtime.context import RunContext

if TYPE_CHECKING:
    from kepcore.wording.committee import Finding

_SECONDS_EACH = 30.0
# For each question: its function, what JSON calls its rows, and the options that it takes.
_QUESTIONS = {
    "points": ("tolerance_curve", "steps", "points tolerances time_limit"),
    "history": ("replay", "records", "algorithms match_every runs seed jobs"),
    "hospitals": ("hospital_shares", "shares", "objective lottery output"),
    "recruiting": ("recruitment", "recruits", "objective lottery runs seed jobs"),
}


@with_rules
def command(
    pool_file: PoolPath,
    question: Annotated[
        Literal["points", "history", "hospitals", "recruiting"],
        typer.Argument(metavar="QUESTION", help="One of points, history, hospitals, recruiting."),
    ],
    rules: Rules,
    points: Annotated[
        str | None, option("uk|optn|FILE", "points: use these in place of the pool's weights.")
    ] = None,
    tolerances: Annotated[
        str | None, option("LIST", "points: in percent.  [default: 0.1,0.25,0.5,1,2,5]")
    ] = None,
    time_limit: Annotated[
        float | None,
        option("SECONDS", f"points: for each tolerance.  [default: {_SECONDS_EACH:g}]"),
    ] = None,
    algorithms: Annotated[
        str | None, option("LIST", "history: the methods.  [default: implicit,heuristic,leximin]")
    ] = None,
    match_every: Annotated[
        int | None, option("MONTHS", "history: between match runs.  [default: 3]")
    ] = None,
    objective: Annotated[
        str | None, option("NAME", "hospitals, recruiting: the objective.  [default: leximin]")
    ] = None,
    lottery: LotteryPath = None,
    output: Annotated[
        Path | None, output_option("hospitals: save the lottery with a floor for each hospital.")
    ] = None,
    runs: Annotated[
        int | None, option("N", "history, recruiting: how many.  [default: 20]")
    ] = None,
    seed: Annotated[int | None, option("N", "history, recruiting: the seed.  [default: 0]")] = None,
    jobs: Jobs = None,
    as_json: AsJson = False,
) -> None:
    """
    Answer a committee's questions. Ctrl-C keeps the answer so far.

    \b
    points      We use points. What is left for a lottery?
    history     What would it have done for us?
    hospitals   Would our hospital lose?
    recruiting  Where should we recruit?
    """
    options: dict[str, Any] = {
        "points": None if points and points.lower() == "own" else points,
        "tolerances": None if tolerances is None else _percentages(tolerances),
        "algorithms": None if algorithms is None else names(algorithms),
        **{"time_limit": time_limit, "match_every": match_every, "objective": objective},
        **{"lottery": lottery, "output": output, "runs": runs, "seed": seed, "jobs": jobs},
    }
    function, rows, takes = _QUESTIONS[question]
    given = {name: value for name, value in options.items() if value is not None}
    if unused := [f"--{name}".replace("_", "-") for name in given if name not in takes.split()]:
        raise InputError(f"The question {question!r} takes no {listing(unused, last='or')}.")
    pool = kepcore.read(pool_file)
    subject: Rules | Lottery = rules
    if "lottery" in takes:
        with progress_bar() as progress:
            context = RunContext(progress=progress)
            subject = saved_or_solved(pool, rules, objective or "leximin", lottery, context)
    given = {"time_limit": _SECONDS_EACH, "jobs": None} | given
    passed = set(takes.split()) - {"objective", "lottery", "output"}
    keywords = {name: value for name, value in given.items() if name in passed}
    found = until_interrupted(partial(getattr(kepcore, function), pool, subject, **keywords))
    if found is None:
        raise KepcoreError("Stopped before the first run had ended.")
    if output and found.with_floors:
        kepcore.write_lottery(found.with_floors, output)
    if as_json:
        print_json(_to_json(found, rows) | {"notes": pool.notes})
    else:
        say(*pool.notes, "")
        _describe(found)
    if not found.finished:
        raise typer.Exit(Exit.STOPPED)
    if output and not found.with_floors:
        raise InputError(f"No lottery meets the floors, so {output} was not written.")


def _percentages(text: str) -> list[float]:
    try:
        return [float(number.removesuffix("%")) for number in names(text)]
    except ValueError:
        raise InputError(
            f"--tolerances takes percentages, such as 0.5,1,2, not {text!r}."
        ) from None


def _to_json(found: "Finding", rows: str) -> dict[str, Any]:
    from kepcore.storage.lottery import lottery_to_json
    from kepcore.wording.committee import answer, floors_sentence, named

    told = answer(found)
    document = {"format": 1, "answer": told.headline, "finished": found.finished, rows: told.rows}
    if isinstance(found, kepcore.ToleranceCurve):
        document["most_points"] = found.most_points
    elif isinstance(found, kepcore.Replay):
        document["differences"] = [named(record) for record in found.differences]
        document["by_pair"] = {
            name: {pair: named(fortune) for pair, fortune in fortunes.items()}
            for name, fortunes in found.by_pair.items()
        }
    elif isinstance(found, kepcore.HospitalShares):
        document["with_floors"] = found.with_floors and lottery_to_json(found.with_floors)
        document["cost"] = floors_sentence(found)
    else:
        document["worst_off"] = found.worst_off
    return document | {"method": told.method, "caveats": found.caveats, "notice": DISCLAIMER}


def _describe(found: "Finding") -> None:
    from kepcore.wording.committee import answer, floors_sentence

    told = answer(found)
    say(*filter(None, (told.headline, told.detail)), "")
    print_table(told.table)
    if isinstance(found, kepcore.HospitalShares):
        say("", floors_sentence(found))
    print_caveats([told.method, *found.caveats])
