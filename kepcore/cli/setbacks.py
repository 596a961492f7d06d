"""The arguments that say which plan was drawn, and what became of it."""

from pathlib import Path
from typing import Annotated

import typer

from kepcore.cli.options import option
from kepcore.model import InputError, Pool

DrawnLottery = Annotated[
    Path, typer.Argument(metavar="LOTTERY", help="Saved by solve -o, or by repair -o.")
]
PublicSeed = Annotated[str, option("TEXT", "The public seed that drew the plan.")]
Failed = Annotated[
    list[str] | None, option("DONOR:PATIENT", "A transplant of the plan that failed. Repeatable.")
]
Withdrawn = Annotated[
    list[str] | None, option("PAIR", "A pair or an altruist that left. Repeatable.")
]


def ends(pool: Pool, text: str) -> tuple[str, str]:
    """The donor and the patient of ``DONOR:PATIENT``. An id may itself hold a colon."""
    splits = [(text[:at], text[at + 1 :]) for at, mark in enumerate(text) if mark == ":"]
    if not splits:
        raise InputError(f"Write a transplant as DONOR:PATIENT, not {text!r}.")
    real = (ends for ends in splits if ends[0] in pool.arcs.donor_ids and ends[1] in pool.pairs)
    return next(real, splits[0])
