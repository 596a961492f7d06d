"""Options about groups of pairs, for any command: priorities, floors, and chances by group."""

from collections.abc import Sequence
from typing import Annotated, Any

import typer

import kepcore
from kepcore.cli.output import print_table, say
from kepcore.model import Floor, InputError, Pool

Priorities = Annotated[
    list[str] | None,
    typer.Option(
        "--priority",
        metavar="GROUP:N",
        help="Give a group a priority, where others have 1: 'cpra>=80:2'. Repeatable.",
    ),
]
Floors = Annotated[
    list[str] | None,
    typer.Option(
        "--floor",
        metavar="GROUP:N",
        help="Select at least N of a group on average: 'blood_group=O:12'. Repeatable.",
    ),
]
GroupBy = Annotated[
    list[str] | None,
    typer.Option(
        "--by",
        metavar="COLUMN",
        help="Also give chances by blood_group, cpra, hospital, waiting_days, age or any other "
        "column. Repeatable.",
    ),
]


def read_priorities(pool: Pool, options: Sequence[str] | None) -> dict[str, float]:
    """Each named pair's priority. Where groups overlap, the last one counts."""
    groups = (_read(pool, "--priority", text) for text in options or ())
    return {pair: number for _, pairs, number in groups for pair in pool.pairs if pair in pairs}


def read_floors(pool: Pool, options: Sequence[str] | None) -> tuple[Floor, ...]:
    """The floors that ``--floor`` options describe."""
    groups = (_read(pool, "--floor", text) for text in options or ())
    return tuple(Floor(pairs, number, name) for name, pairs, number in groups)


def read_columns(pool: Pool, options: Sequence[str] | None) -> list[str]:
    """The standard name of each ``--by`` column, so that a mistake shows before the work starts."""
    if not options:
        return []
    from kepcore.analysis.groups import find_trait

    return list(dict.fromkeys(find_trait(pool, column)[0] for column in options))


def print_equity(equity: "kepcore.Equity") -> None:
    from kepcore.present.equity import equity_table

    say("", equity.sentence())
    print_table(equity_table(equity))


def equity_to_json(equity: "kepcore.Equity") -> dict[str, Any]:
    return {
        group.label: {
            "pairs": group.size,
            "within_reach": group.within_reach,
            "selected": dict(group.selected),
            "chance": {outcome.name: group.chance(outcome) for outcome in equity.outcomes},
        }
        for group in equity.groups
    }


def _read(pool: Pool, option: str, text: str) -> tuple[str, frozenset[str], float]:
    condition, _, amount = text.rpartition(":")
    try:
        number = float(amount)
    except ValueError:
        condition = ""
    if not condition:
        raise InputError(
            f"{option} takes a group, a colon and a number, in quotes, such as 'cpra>=80:2'; "
            f"not {text!r}."
        )
    try:
        return condition.strip(), kepcore.select_pairs(pool, condition), number
    except InputError as error:
        raise InputError(f"{option}: {error}") from None
