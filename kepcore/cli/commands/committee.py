"""``kepcore committee``: the four questions that are asked before a lottery is adopted."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

import kepcore
from kepcore.cli.options import AsJson, Jobs, PoolPath, names, option, output_option, with_policy
from kepcore.cli.output import Exit, print_json, progress_bar
from kepcore.cli.reading import LotteryPath, read_pool, saved_or_solved
from kepcore.cli.results import until_interrupted
from kepcore.clinical.policy import Policy
from kepcore.model import InputError, Pool
from kepcore.model.words import listing
from kepcore.runtime.context import RunContext

_SECONDS_EACH = 30.0
_OPTIONS_TAKEN = {
    "points": ("points", "tolerances"),
    "history": ("algorithms", "match_every", "runs", "seed", "jobs"),
    "hospitals": ("lottery", "output"),
    "recruiting": ("lottery", "runs", "seed", "jobs"),
}


@with_policy()
def command(
    pool_file: PoolPath,
    question: Annotated[
        Literal["points", "history", "hospitals", "recruiting"],
        typer.Argument(metavar="QUESTION", help="One of points, history, hospitals, recruiting."),
    ],
    policy: Policy,
    points: Annotated[
        str | None, option("uk|optn|FILE", "points: use these in place of the pool's weights.")
    ] = None,
    tolerances: Annotated[
        str | None, option("LIST", "points: in percent.  [default: 0.1,0.25,0.5,1,2,5]")
    ] = None,
    time_limit: Annotated[
        float | None,
        option("SECONDS", f"In all; for points, for each tolerance [default: {_SECONDS_EACH:g}]."),
    ] = None,
    algorithms: Annotated[
        str | None, option("LIST", "history: the methods.  [default: implicit,heuristic,leximin]")
    ] = None,
    match_every: Annotated[
        int | None, option("MONTHS", "history: between match runs.  [default: 3]")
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
    from kepcore.present import committee, terminal

    options: dict[str, Any] = {
        "points": None if points and points.lower() == "own" else points,
        "tolerances": None if tolerances is None else _percentages(tolerances),
        "algorithms": None if algorithms is None else names(algorithms),
        "match_every": match_every,
        "lottery": lottery,
        "output": output,
        "runs": runs,
        "seed": seed,
        "jobs": jobs,
    }
    takes = _OPTIONS_TAKEN[question]
    given = {name: value for name, value in options.items() if value is not None}
    if unused := [f"--{name}".replace("_", "-") for name in given if name not in takes]:
        raise InputError(f"The question {question!r} takes no {listing(unused, last='or')}.")
    keywords = {name: given[name] for name in given if name not in ("lottery", "output")}
    if "jobs" in takes:
        keywords["jobs"] = jobs  # None is every core
    if question == "points" and time_limit is None:
        time_limit = _SECONDS_EACH

    pool = read_pool(pool_file, policy, lottery=lottery)
    work = _work(question, pool, policy, lottery, time_limit)
    finding = until_interrupted(partial(work, **keywords))
    if output and finding.with_floors:
        kepcore.write_lottery(finding.with_floors, output)
    if as_json:
        print_json(committee.finding_document(finding) | {"notes": pool.notes})
    else:
        terminal.show([*pool.notes, *committee.answer(finding)])
    if not finding.finished:
        raise typer.Exit(Exit.STOPPED)
    if output and not finding.with_floors:
        raise InputError(f"No lottery meets the floors, so {output} was not written.")


def _work(
    question: str, pool: Pool, policy: Policy, lottery: Path | None, time_limit: float | None
) -> Callable[..., Any]:
    """The library's function for a question, given what it is asked of."""
    if question == "points":
        return partial(kepcore.tolerance_curve, policy.problem(pool), time_limit=time_limit)
    if question == "history":
        return partial(kepcore.replay, policy.problem(pool), time_limit=time_limit)
    with progress_bar() as progress:
        context = RunContext(time_limit, progress)
        pool, solved = saved_or_solved(pool, policy, lottery, context)
    if question == "hospitals":
        return partial(kepcore.hospital_shares, pool, solved, time_limit=context.time_limit)
    return partial(kepcore.recruitment, pool, solved, time_limit=context.time_limit)


def _percentages(text: str) -> list[float]:
    try:
        return [float(number.removesuffix("%")) for number in names(text)]
    except ValueError:
        raise InputError(
            f"--tolerances takes percentages, such as 0.5,1,2, not {text!r}."
        ) from None
