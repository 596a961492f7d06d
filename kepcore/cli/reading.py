"""What a command reads: a pool, with the options that settle its doubts, and a saved lottery."""

import inspect
from collections.abc import Callable
from datetime import datetime
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

import kepcore
from kepcore.cli.options import Seed, option
from kepcore.clinical.policy import Policy
from kepcore.model import InputError, Lottery, Pool, Rules
from kepcore.runtime.context import Progress, RunContext

if TYPE_CHECKING:
    from kepcore.formats import ReadOptions
_SOLVING_SHARE = 0.7  # of a time limit; the rest is for what the command does with the lottery

LotteryPath = Annotated[
    Path | None,
    typer.Option("--lottery", metavar="FILE", help="Use this saved lottery, with its own rules."),
]


def with_reading(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command these options in place of its ``reading`` parameter, a ``ReadOptions``."""
    options = inspect.signature(_read_options).parameters

    @wraps(command)
    def wrapper(**arguments: Any) -> None:
        reading = _read_options(**{name: arguments.pop(name) for name in options})
        command(reading=reading, **arguments)

    parameters = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for own in inspect.signature(command).parameters.values()
        for parameter in (options.values() if own.name == "reading" else [own])
    ]
    vars(wrapper)["__signature__"] = inspect.Signature(parameters)
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def _read_options(
    column: Annotated[
        list[str] | None, option("HEADING=ROLE", "What a column holds, such as 'Sens=cpra'.")
    ] = None,
    sheet: Annotated[
        list[str] | None,
        option(
            "NAME=KIND",
            "KIND is pairs, left, antibodies, compatibilities, matrix, crossmatches, exclusions "
            "or skip.",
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
            "TEXT=ANSWER",
            "What a status, remark or colour means: in (it rules nothing out), out (the pair has "
            "left) or donor-out.",
        ),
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
) -> "ReadOptions":
    from kepcore.formats import ReadOptions

    return ReadOptions(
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
        altruists=None if altruists is None else _ids(altruists),
        crossmatch=crossmatch,
        untyped=untyped,
        seed=seed,
    )


def _ids(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(",") if name.strip())


def _mapping(flag: str, items: list[str] | None) -> dict[str, str]:
    for item in items or ():
        if "=" not in item:
            raise InputError(f"{flag} takes a name, '=' and a meaning, not {item!r}.")
    return dict(item.rpartition("=")[::2] for item in items or ())


def read_pool(
    path: Path, *policies: Policy, lottery: Path | None = None, by: list[str] | None = None
) -> Pool:
    """A pool, with no question about a column that is asked for or a saved lottery has met."""
    used = [column for policy in policies for column in policy.columns] + (by or [])
    if lottery:
        from kepcore.verification.saved import read_lottery

        used += read_lottery(lottery).columns
    return kepcore.read(path, used=used)


def open_lottery(path: Path) -> Lottery:
    """A saved lottery that agrees with itself."""
    from kepcore.model.errors import at
    from kepcore.verification.saved import SavedLottery

    saved = SavedLottery.open(path)
    with at(path.name):
        return saved.checked()


def saved_or_solved(
    pool: Pool, policy: Policy, path: Path | None, context: RunContext
) -> tuple[Pool, Lottery]:
    """The lottery in ``path``, or else a new one, with the pool as its policy scores it."""
    from kepcore.model.errors import at
    from kepcore.verification.saved import SavedLottery

    if path is None:
        context.report(Progress("Solving"))
        problem = policy.problem(pool)
        limit = context.time_limit and context.time_limit * _SOLVING_SHARE
        return problem.pool, kepcore.solve(problem, time_limit=limit, progress=context.relay)
    saved = SavedLottery.open(path)
    with at(path.name):
        lottery = saved.for_pool(pool)
    if not _agrees(policy, lottery, pool):
        raise InputError(f"{path.name} has its own rules and objective. Leave those options out.")
    return lottery.scored(pool), lottery


def _agrees(policy: Policy, lottery: Lottery, pool: Pool) -> bool:
    """Whether the lottery was made under all that the options ask beyond the usual."""
    asked = policy.problem(pool)
    return (
        asked.rules in (Rules(), lottery.rules)
        and asked.objective in ("leximin", lottery.objective)
        and asked.priorities in ({}, lottery.priorities)
        and asked.floors in ((), lottery.floors)
        and asked.pool.fingerprint in (pool.fingerprint, lottery.pool_fingerprint)
    )
