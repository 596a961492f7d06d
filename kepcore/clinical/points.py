"""A policy's points and forbidden transplants: rows that turn a pool into a scored pool."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from kepcore.clinical.arc_lists import like, weighted
from kepcore.clinical.expressions import NO, UNKNOWN, YES, Expression, amount, condition
from kepcore.clinical.fields import Field, Transplants, fields_of, no_such_field
from kepcore.model import Arcs, Donor, InputError, Patient, Pool
from kepcore.model.decisions import OwnWeights
from kepcore.model.errors import at
from kepcore.model.frozen import Floats, assign, real
from kepcore.model.notes import Note, NoteKind
from kepcore.model.words import count, listing

MAX_POINTS = 1e7
MAX_ROWS = 500
_WAIT = Field("patient", "waiting_days")
_WHO_LACKS = {
    "patient": "patient",
    "donor": "donor",
    "own_donor": "patient",
    "mismatch": "transplant",
}


@dataclass(frozen=True)
class Points:
    """
    One row of a policy's points. A transplant is worth the sum of the rows that apply to it.

    Parameters
    ----------
    points
        What the row gives, which may be below 0.
    when
        The condition under which it applies, such as ``"patient.cpra >= 95"``. By default, always.
    per
        An amount that multiplies the points, such as ``"patient.waiting_days / 365"``.
    name
        What a committee calls the row.

    Raises
    ------
    InputError
        If the points are not a number, or an expression cannot be read.

    Examples
    --------
    >>> Points(-0.5, per="abs(donor.age - patient.age)").title
    'For each unit of abs(donor.age - patient.age)'
    """

    points: float
    _: KW_ONLY
    when: str = ""
    per: str = ""
    name: str = ""

    def __post_init__(self) -> None:
        assign(self, points=real("The points", self.points))
        if not abs(self.points) <= MAX_POINTS:
            raise InputError(
                f"The points are {self.points:g}. "
                f"Use a number from {-MAX_POINTS:,.0f} to {MAX_POINTS:,.0f}."
            )
        _strip_texts(self, "when", "per", "name")
        _ = self.expressions  # a wrong one is refused now, not when a pool is scored

    @property
    def expressions(self) -> list[Expression]:
        """``when`` and ``per`` as parsed, where they are given."""
        parsers = ((condition, self.when), (amount, self.per))
        return [parse(text) for parse, text in parsers if text]

    @property
    def title(self) -> str:
        """Its name, or else its expressions in a phrase."""
        if self.name:
            return self.name
        if not self.per:
            return f"When {self.when}" if self.when else "Every transplant"
        return f"For each unit of {self.per}" + (f", when {self.when}" if self.when else "")

    def awarded(self, transplants: Transplants) -> Floats:
        """
        What this row gives each transplant. A missing value earns nothing.

        Where a patient has several donors, the row counts once, for the greatest amount.
        """
        if not _depends_on_donor(self):
            each_patient = self._awarded(transplants.one_for_each_patient)
            return each_patient[transplants.arcs.patient]
        return self._awarded(transplants)

    def _awarded(self, transplants: Transplants) -> Floats:
        applies = condition(self.when).truth(transplants) if self.when else np.array(YES)
        units = amount(self.per).number(transplants) if self.per else np.array(1.0)
        for_each_own_donor = np.atleast_2d(np.where(applies == YES, units, np.nan))
        greatest = np.nan_to_num(np.fmax.reduce(for_each_own_donor, axis=0))
        return np.broadcast_to(self.points * greatest, len(transplants.arcs))


@dataclass(frozen=True)
class Forbid:
    """
    A kind of transplant that a policy rules out.

    Parameters
    ----------
    when
        The condition. A transplant for which a missing value leaves it open is ruled out too.
    name
        What a committee calls the row.

    Raises
    ------
    InputError
        If the condition cannot be read.

    Examples
    --------
    >>> Forbid("donor.age - patient.age > 30").title
    'When donor.age - patient.age > 30'
    """

    when: str
    _: KW_ONLY
    name: str = ""

    def __post_init__(self) -> None:
        _strip_texts(self, "when", "name")
        if not self.when:
            raise InputError("It has no condition. Say when a transplant is forbidden.")
        condition(self.when)

    @property
    def expressions(self) -> list[Expression]:
        """``when`` as parsed."""
        return [condition(self.when)]

    @property
    def title(self) -> str:
        """Its name, or else its condition in a phrase."""
        return self.name or f"When {self.when}"

    def holds(self, transplants: Transplants) -> Floats:
        """For each transplant ``YES``, ``NO`` or ``UNKNOWN``. Any own donor can make it hold."""
        answers = condition(self.when).truth(transplants, cautious=True)
        return np.broadcast_to(np.atleast_2d(answers).max(axis=0), len(transplants.arcs))


Row = TypeVar("Row", Points, Forbid)


class Breakdown(NamedTuple):
    """
    What a policy's rows make of one transplant. Rows are numbered from 1.

    Parameters
    ----------
    earned
        Each row that gives it points: its number, the row and the points.
    forbidden_by
        Each row that forbids it: its number, the row, and ``False`` if a missing value is why.
    set_by_hand
        The points that take the place of the rows' total, if any were set.
    """

    donor: str
    patient: str
    earned: tuple[tuple[int, Points, float], ...]
    forbidden_by: tuple[tuple[int, Forbid, bool], ...]
    set_by_hand: float | None

    @property
    def total(self) -> float:
        return round(math.fsum(points for *_, points in self.earned), 6)


@dataclass(frozen=True)
class Scoring:
    """
    The part of a policy that changes a pool: its rows of points and of forbidden transplants.

    A scored pool keeps its scoring, so that an edit scores it again. So does a lottery, so that it
    can be checked against the pool as it was read.
    """

    name: str = ""
    points: tuple[Points, ...] = ()
    forbid: tuple[Forbid, ...] = ()

    def __post_init__(self) -> None:
        assign(self, points=as_rows(self.points, Points), forbid=as_rows(self.forbid, Forbid))

    def __bool__(self) -> bool:
        return bool(self.points or self.forbid)

    def check(self, pool: Pool) -> None:
        """Raise ``InputError`` if a row reads a column that the pool does not have."""
        known = fields_of(pool)
        for place, row in self._numbered():
            for field in sorted(_fields([row]).difference(known)):
                with at(place):
                    raise no_such_field(str(field), known)

    def apply(self, pool: Pool) -> Pool:
        """
        The pool with these points as its weights, and without the forbidden transplants.

        With no rows of points, the pool's own weights or points stay. Time and memory grow with
        the number of possible transplants, times the rows that depend on the donor.
        """
        earlier = scoring_of(pool)
        scoring = self._on_top_of(earlier)
        if not scoring:
            return pool
        if scoring.points != earlier.points:
            pool = _without_weights(pool)
        everything = Transplants(pool, pool.arcs)
        verdicts = scoring.verdicts(everything)
        arcs = pool.arcs
        if scoring.points:
            arcs = weighted(arcs, scoring.weights(everything), like(arcs, pool.decisions.weights))
        notes = [note for note in pool.notes if note.kind is not NoteKind.SCORING]
        return replace(
            pool,
            arcs=arcs.where(verdicts == NO),
            notes=(*notes, *scoring._notes(everything, verdicts, counted=not earlier.forbid)),
            decisions=replace(pool.decisions, scoring=scoring),
        )

    def without_forbidden(self, pool: Pool) -> Pool:
        """The pool less the transplants that a row forbids, and otherwise as it is."""
        allowed = self.verdicts(Transplants(pool, pool.arcs)) == NO
        return pool if allowed.all() else replace(pool, arcs=pool.arcs.where(allowed))

    def weights(self, transplants: Transplants) -> Floats:
        """The points of each transplant."""
        total = np.zeros(len(transplants.arcs))
        for number, row in enumerate(self.points, 1):
            with at(_place(Points, number)):
                total += row.awarded(transplants)
        return total.round(6)

    def verdicts(self, transplants: Transplants) -> Floats:
        """For each transplant, whether a row forbids it: ``YES``, ``NO`` or ``UNKNOWN``."""
        verdicts = np.full(len(transplants.arcs), NO)
        for number, row in enumerate(self.forbid, 1):
            with at(_place(Forbid, number)):
                verdicts = np.maximum(verdicts, row.holds(transplants))
        return verdicts

    def breakdown(self, pool: Pool, donor: str, patient: str) -> Breakdown:
        """Each row's part in one transplant, whether or not the pool allows that transplant."""
        couple = pool.donor(donor).id, pool.patient(patient).id
        transplant = Transplants(pool, like(pool.arcs, [couple]))
        earned = []
        for number, row in enumerate(self.points, 1):
            if points := round(float(row.awarded(transplant)[0]), 6):
                earned.append((number, row, points))
        forbidden_by = []
        for number, forbid in enumerate(self.forbid, 1):
            if (answer := forbid.holds(transplant)[0]) != NO:
                forbidden_by.append((number, forbid, bool(answer == YES)))
        by_hand = next((row[2] for row in pool.decisions.weights if row[:2] == couple), None)
        return Breakdown(donor, patient, tuple(earned), tuple(forbidden_by), by_hand)

    def by_wait(self) -> tuple["Scoring", "Scoring"]:
        """The rows that do not depend on the patient's wait, and those that do."""

        def part(waiting: bool) -> Scoring:
            points = tuple(row for row in self.points if (_WAIT in _fields([row])) == waiting)
            forbid = tuple(row for row in self.forbid if (_WAIT in _fields([row])) == waiting)
            return replace(self, points=points, forbid=forbid)

        return part(waiting=False), part(waiting=True)

    def _on_top_of(self, earlier: "Scoring") -> "Scoring":
        """What is forbidden stays so, because a scored pool no longer holds those transplants."""
        forbid = tuple(dict.fromkeys([*earlier.forbid, *self.forbid]))
        return replace(earlier if earlier.points and not self.points else self, forbid=forbid)

    def _numbered(self) -> Iterator[tuple[str, Points | Forbid]]:
        yield from ((_place(Points, number), row) for number, row in enumerate(self.points, 1))
        yield from ((_place(Forbid, number), row) for number, row in enumerate(self.forbid, 1))

    def _notes(self, everything: Transplants, verdicts: Floats, *, counted: bool) -> list[Note]:
        sentences = []
        if self.points:
            rows = count(len(self.points), "row")
            source = f"“{self.name}”" if self.name else "the policy"
            sentence = f"The points follow {source} ({rows})."
            if lacking := _lacking(everything, self.points):
                sentence += f" A missing value earns none: {lacking}."
            sentences.append(sentence)
        if self.forbid and not counted:
            sentences.append("The transplants that the policy forbids are left out.")
        elif self.forbid:
            forbidden = count(int((verdicts != NO).sum()), "possible transplant")
            sentence = f"The policy forbids {forbidden}."
            if undecided := int((verdicts == UNKNOWN).sum()):
                lacking = _lacking(everything, self.forbid) or "a division by zero"
                sentence += f" For {undecided:,} of them a value is missing: {lacking}."
            sentences.append(sentence)
            for number, row in enumerate(self.forbid, 1):
                if (row.holds(everything) == NO).all():
                    sentences.append(f"Forbid row {number} rules nothing out. Is it spelt right?")
        return [Note(sentence, NoteKind.SCORING) for sentence in sentences]


def as_rows(given: Iterable[Any], kind: type[Row]) -> tuple[Row, ...]:
    """Rows from themselves or from their keywords. An error names its row."""
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"{kind.__name__.lower()} must be a list of rows, not {given!r:.60}.")
    rows = []
    for number, row in enumerate(given, 1):
        with at(_place(kind, number)):
            if number > MAX_ROWS:
                raise InputError(f"A policy has at most {MAX_ROWS} such rows. Join some with 'or'.")
            try:
                rows.append(row if isinstance(row, kind) else kind(**row))
            except TypeError:
                keys = listing(list(kind.__dataclass_fields__))
                raise InputError(f"A row has {keys}, and needs the first.") from None
    return tuple(rows)


def scoring_of(pool: Pool) -> Scoring:
    """The rows that a pool has been scored by, which may be none."""
    scoring = pool.decisions.scoring
    return scoring if isinstance(scoring, Scoring) else Scoring()


def with_points(pool: Pool, table: Scoring | None) -> Pool:
    """The pool with these points as its weights, also after edits. With ``None`` all are 1."""
    plain = _without_weights(pool)
    if table is None:
        return scoring_of(plain).apply(plain)
    table.check(pool)
    return table.apply(plain)


def with_own_weights(pool: Pool, score: Callable[[Donor, Patient], float]) -> Pool:
    """The pool with a function's value for each transplant as its weight, unless set by hand."""
    weights = [
        real(f"The score of {donor} to {pair}", score(pool.donor(donor), pool.patient(pair)))
        for donor, pair, _ in pool.arcs
    ]
    by_hand = like(pool.arcs, pool.decisions.weights)
    return replace(
        pool,
        arcs=weighted(pool.arcs, np.array(weights, dtype=float), by_hand),
        decisions=replace(pool.decisions, own_weights=OwnWeights(score=score)),
    )


def _without_weights(pool: Pool) -> Pool:
    old = pool.arcs
    forbidding = replace(scoring_of(pool), points=())
    decisions = replace(
        pool.decisions,
        scoring=forbidding or None,
        own_weights=None,
        weights=(),
        withheld=tuple((donor, pair, 1.0) for donor, pair, _ in pool.decisions.withheld),
    )
    return replace(
        pool,
        patients=tuple(map(_without_own_weight, pool.patients)),
        arcs=Arcs(old.donor_ids, old.patient_ids, old.donor, old.patient),
        notes=tuple(note for note in pool.notes if note.kind is not NoteKind.SCORING),
        decisions=decisions,
    )


def _without_own_weight(patient: Patient) -> Patient:
    """It is kept as a column, so that a row can still read ``patient.priority``."""
    if not patient.weight:
        return patient
    return replace(patient, weight=0.0, extra={**patient.extra, "priority": repr(patient.weight)})


def _strip_texts(row: Points | Forbid, *names: str) -> None:
    for name in names:
        text = getattr(row, name)
        if not isinstance(text, str):
            raise InputError(f"{name} must be text in quotes, not {text!r}.")
        assign(row, **{name: text.strip()})


def _place(kind: type, number: int) -> str:
    return f"{kind.__name__} row {number}"


def _fields(rows: Iterable[Points | Forbid]) -> set[Field]:
    return {field for row in rows for parsed in row.expressions for field in parsed.fields}


def _depends_on_donor(row: Points) -> bool:
    return any(field.subject in ("donor", "mismatch") for field in _fields([row]))


def _lacking(transplants: Transplants, rows: Iterable[Points | Forbid]) -> str:
    """Each field that these rows read and someone lacks, with their number."""
    gaps = []
    for field in sorted(_fields(rows)):
        if number := transplants.lacking(field):
            gaps.append(f"{field} ({count(number, _WHO_LACKS[field.subject])})")
    return listing(gaps, 12)
