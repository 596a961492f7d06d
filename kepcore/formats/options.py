"""The answers that a user can give to what a file leaves open."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from datetime import date
from typing import Literal, TypeAlias, get_args

from kepcore.model import InputError
from kepcore.model.frozen import FrozenMap, assign, several
from kepcore.model.words import listing

FirstId: TypeAlias = Literal["0", "1"]
Direction: TypeAlias = Literal["donor-first", "patient-first"]
CpraUnit: TypeAlias = Literal["percent", "fraction"]
DecimalMark: TypeAlias = Literal["point", "comma"]
DateOrder: TypeAlias = Literal["day-first", "month-first"]
WaitingUnit: TypeAlias = Literal["days", "weeks", "months", "years"]
SimilarIds: TypeAlias = Literal["same", "different"]
Unpaired: TypeAlias = Literal["altruists", "previous-row"]
Pairing: TypeAlias = Literal["by-number", "by-id"]
Crossmatch: TypeAlias = Literal["auto", "virtual", "simulated"]
Untyped: TypeAlias = Literal["block", "allow"]


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """
    Each is also an option of ``kepcore convert``; ``None`` leaves it to the file.

    Parameters
    ----------
    file
        Which pool to read, when an archive or a folder holds several.
    encoding
        Of text that is not Unicode, such as ``"cp1250"``.
    first_id
        Whether a numbered graph counts from 0 or from 1.
    direction
        Who comes first in a numbered graph's arcs, or who is down the side of a matrix.
    columns
        A role for a column, named by its heading or as ``"#C"``, after ``"SHEET:"`` if need be.
    sheets
        What a sheet or a file is: ``"pairs"``, ``"compatibilities"``, ``"matrix"`` or ``"skip"``.
    cpra, decimal, dates, waiting
        How a spreadsheet writes cPRA, decimals, dates and waiting times.
    as_of
        The day up to which waiting times are counted from dates; today by default.
    similar_ids
        Whether ids that differ only in letter case or leading zeros are one person.
    unpaired
        Who the donors are whose rows name no patient.
    pairing
        For a list or matrix with no table of pairs: whether donor D1 came with patient R1.
    altruists
        The ids that are altruists, where the file does not say.
    crossmatch, untyped, seed
        For building arcs from a table of pairs: the method, whether a donor who is not typed
        where a patient has antibodies may give to them, and the seed of a simulation.
    """

    file: str | None = None
    encoding: str | None = None
    first_id: FirstId | None = None
    direction: Direction | None = None
    columns: Mapping[str, str] = field(default_factory=FrozenMap)
    sheets: Mapping[str, str] = field(default_factory=FrozenMap)
    cpra: CpraUnit | None = None
    decimal: DecimalMark | None = None
    dates: DateOrder | None = None
    waiting: WaitingUnit | None = None
    as_of: date | None = None
    similar_ids: SimilarIds | None = None
    unpaired: Unpaired | None = None
    pairing: Pairing | None = None
    altruists: tuple[str, ...] | None = None
    crossmatch: Crossmatch | None = None
    untyped: Untyped | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        assign(self, columns=FrozenMap(self.columns), sheets=FrozenMap(self.sheets))
        if self.first_id is not None:
            assign(self, first_id=str(self.first_id))
        if self.altruists is not None:
            assign(self, altruists=several(self.altruists))
        if self.as_of is not None:
            try:
                assign(self, as_of=date.fromisoformat(str(self.as_of)[:10]))
            except ValueError:
                raise InputError(f"as_of is {self.as_of!r}. Write it like 2024-01-31.") from None
        for option in fields(self):
            value = getattr(self, option.name)
            words = [w for part in get_args(option.type) for w in get_args(part) if type(w) is str]
            if words and value is not None and value not in words:
                raise InputError(f"{option.name} is {value!r}. Use {listing(words, 9, 'or')}.")
        try:
            b"test".decode(self.encoding or "ascii", "replace")
        except (LookupError, ValueError):
            raise InputError(f"Unknown encoding {self.encoding!r}. Try cp1252 or cp1250.") from None
