"""The answers that a user can give to what a file leaves open."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import date
from typing import Literal, Self, TypeAlias, get_args

from kepcore.model import InputError
from kepcore.model.frozen import FrozenMap, assign, real, several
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
Antibodies: TypeAlias = Literal["antigen", "allele"]
KEYED = ("columns", "sheets", "rows", "values")  # the options that hold an answer for each name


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
    rows
        What a row is, named by the id in it or as ``"#7"``: ``"in"``, ``"out"``, ``"donor-out"``,
        ``"altruist"`` or ``"previous-row"``.
    values
        What a cell's text means, such as an unknown status: ``"in"``, ``"out"`` and so on.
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
    mfi, antibodies
        The cut-off for a laboratory's beads, and whether an antibody to one allele blocks its
        whole antigen.
    reused
        These answers were saved from another file, so some may not apply to this one.
    """

    file: str | None = None
    encoding: str | None = None
    first_id: FirstId | None = None
    direction: Direction | None = None
    columns: Mapping[str, str] = field(default_factory=FrozenMap)
    sheets: Mapping[str, str] = field(default_factory=FrozenMap)
    rows: Mapping[str, str] = field(default_factory=FrozenMap)
    values: Mapping[str, str] = field(default_factory=FrozenMap)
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
    mfi: float | None = None
    antibodies: Antibodies | None = None
    reused: bool = False

    def __post_init__(self) -> None:
        for name in KEYED:
            answers = getattr(self, name)
            if not isinstance(answers, Mapping):
                raise InputError(f"{name} is {answers!r}. Give a dictionary of answers.")
            assign(self, **{name: FrozenMap((str(k), str(v)) for k, v in answers.items())})
        if self.mfi is not None and not 0 < real("The MFI cut-off", self.mfi) < math.inf:
            raise InputError(f"The MFI cut-off is {self.mfi:g}. Use a number such as 2000.")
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

    def chosen(self, option: str, *names: str) -> str | None:
        """The answer under the first of these names that has one, in any letter case."""
        given = {_folded(key): value for key, value in getattr(self, option).items()}
        found = (given[name] for name in map(_folded, names) if name in given)
        return next((value.strip().lower() for value in found), None)

    def unused(self, option: str, names: Iterable[str]) -> list[str]:
        """The answers given for this very file that are under none of these names."""
        given = () if self.reused else getattr(self, option)
        known = set(map(_folded, names)) if given else set()
        return [key for key in given if _folded(key) not in known]

    def with_answer(self, option: str, about: str, answer: object) -> Self:
        """These options and one more answer. ``about`` names its column, sheet, row or text."""
        if option in KEYED:
            answer = {**getattr(self, option), about: answer}
        return replace(self, **{option: answer})  # type: ignore[arg-type]


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())
