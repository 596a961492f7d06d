"""The option ``--by``, which gives chances by group."""

from collections.abc import Sequence
from typing import Annotated, Any

import typer

import kepcore
from kepcore.model import Pool

GroupBy = Annotated[
    list[str] | None,
    typer.Option(
        "--by",
        metavar="COLUMN",
        help="Also give chances by blood_group, cpra, hospital, waiting_days, age or any other "
        "column. Repeatable.",
    ),
]


def read_columns(pool: Pool, options: Sequence[str] | None) -> list[str]:
    """The standard name of each ``--by`` column, so that a mistake shows before the work starts."""
    if not options:
        return []
    from kepcore.analysis.groups import find_trait

    return list(dict.fromkeys(find_trait(pool, column)[0] for column in options))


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
