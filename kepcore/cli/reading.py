"""The options that say how to read a user's files."""

import inspect
from collections.abc import Callable
from datetime import datetime
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from kepcore.cli.options import Seed, option
from kepcore.model import InputError

if TYPE_CHECKING:
    from kepcore.formats import ReadOptions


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
