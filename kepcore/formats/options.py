"""The answers that a user can give to what a file leaves open."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import date
from functools import cached_property
from typing import Literal, Self, TypeAlias, get_args

from kepcore.model import InputError
from kepcore.model.frozen import FrozenMap, assign, real, several
from kepcore.model.words import listing
from kepcore.storage.answers import Ruling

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
    used
        The user's own columns that a policy reads, which are kept without a question.
    rulings
        The transplants that were ruled in or out by hand, in an earlier pool.
    seen
        For each answer that was saved from an earlier file, under its :func:`answer_key`: digests
        of the cells that it was given about. The first format of saved answers has none.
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
    used: tuple[str, ...] = ()
    rulings: tuple[Ruling, ...] = ()
    seen: Mapping[str, tuple[str, ...]] = field(default_factory=FrozenMap)

    def __post_init__(self) -> None:
        for name in KEYED:
            answers = getattr(self, name)
            if not isinstance(answers, Mapping):
                raise InputError(f"{name} is {answers!r}. Give a dictionary of answers.")
            assign(self, **{name: FrozenMap((str(k), str(v)) for k, v in answers.items())})
        assign(self, seen=FrozenMap(self.seen), used=several(self.used))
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

    @cached_property
    def answers(self) -> dict[str, str]:
        """Every answer as text, under its :func:`answer_key`."""
        answers: dict[str, str] = {}
        for option in ANSWERS:
            value = getattr(self, option)
            if option in KEYED:
                answers |= {answer_key(option, name): text.strip() for name, text in value.items()}
            elif value is not None:
                answers[answer_key(option)] = str(value)
        return answers

    def is_saved(self, option: str, about: str = "") -> bool:
        """Whether an answer comes from an earlier file."""
        return answer_key(option, about) in self.seen

    def is_undated(self, option: str, about: str) -> bool:
        """Whether an answer was saved with no record of the cells that it was given about."""
        return self.seen.get(answer_key(option, about)) == ()

    def unused(self, option: str, names: Iterable[str]) -> list[str]:
        """The answers given for this very file that are under none of these names."""
        given = [key for key in getattr(self, option) if not self.is_saved(option, key)]
        known = set(map(_folded, names)) if given else set()
        return [key for key in given if _folded(key) not in known]

    def with_answer(self, option: str, about: str, answer: object) -> Self:
        """These options and one more answer. ``about`` names its column, sheet, row or text."""
        if option in KEYED:
            others = getattr(self, option).items()
            kept = {name: text for name, text in others if _folded(name) != _folded(about)}
            answer = kept if answer is None else {**kept, about: answer}
        seen = {key: cells for key, cells in self.seen.items() if key != answer_key(option, about)}
        return replace(self, **{option: answer}, seen=seen)  # type: ignore[arg-type]


ANSWERS = [f.name for f in fields(ReadOptions) if f.name not in ("used", "rulings", "seen")]


def answer_key(option: str, about: str = "") -> str:
    """One name for an answer, however its subject is spaced or capitalised."""
    return f"{option}:{_folded(about)}"


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())
