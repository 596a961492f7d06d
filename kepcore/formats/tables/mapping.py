"""What each sheet, column and row of a user's files is, as plain values."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from enum import IntEnum
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from kepcore.formats.import_log import HARMLESS, ImportLog, Question, Spot
from kepcore.formats.tables.grid import Sheet
from kepcore.model.errors import InputError, placed, quoted

T = TypeVar("T")

KINDS = {
    "pairs": "People who take part",
    "left": "People who have left",
    "antibodies": "Antibodies, one row each",
    "compatibilities": "A list of possible transplants",
    "matrix": "A grid of possible transplants",
    "crossmatches": "Crossmatch results",
    "exclusions": "Transplants that are ruled out",
    "skip": f"{HARMLESS}: leave it out",
}
LINKS = ("compatibilities", "matrix", "crossmatches", "exclusions")


class Role(NamedTuple):
    """
    One thing that a column can hold. A user names it by its key in ``ROLES``.

    Parameters
    ----------
    owner, field
        Whose detail it is, and the attribute that it fills. With no owner, the row says whose.
    repeatable
        Whether a table may have several such columns.
    """

    title: str
    owner: str = ""
    field: str = ""
    repeatable: bool = False


ROLES = {
    "pair": Role("Pair id"),
    "patient": Role("Patient id"),
    "donor": Role("Donor id"),
    "altruist": Role("Altruist or not"),
    "patient-blood": Role("Patient's blood group", "patient", "blood_group"),
    "donor-blood": Role("Donor's blood group", "donor", "blood_group"),
    "cpra": Role("cPRA", "patient", "cpra", repeatable=True),
    "unacceptable": Role("Unacceptable antigens", "patient", "unacceptable", repeatable=True),
    "sensitised": Role("Has antibodies or not", "patient", "sensitised", repeatable=True),
    "donor-hla": Role("Donor's HLA", "donor", "hla", repeatable=True),
    "patient-hla": Role("Patient's HLA", "patient", "hla", repeatable=True),
    "locus": Role("Locus of this row"),
    "mfi": Role("MFI"),
    "cut-off": Role("MFI cut-off"),
    "acceptable-blood": Role("Acceptable blood groups", "patient", "acceptable_blood_groups", True),
    "accepts-a2": Role("Accepts A2 donors or not", "patient", "acceptable_blood_groups", True),
    "subtype": Role("Donor's A subtype", "donor", "blood_subtype"),
    "min-donor-age": Role("Youngest acceptable donor", "patient", "min_donor_age"),
    "max-donor-age": Role("Oldest acceptable donor", "patient", "max_donor_age"),
    "refused-donors": Role("Refused donors", "patient", "refused_donors", repeatable=True),
    "compatible-pair": Role("Compatible pair or not", "patient", "compatible_pair", True),
    "hospital": Role("Hospital"),
    "donor-hospital": Role("Donor's hospital", "donor", "hospital"),
    "waiting": Role("Wait, or date listed", "patient", "waiting_days"),
    "patient-age": Role("Patient's age", "patient", "age"),
    "donor-age": Role("Donor's age", "donor", "age"),
    "priority": Role("Priority points", "patient", "weight"),
    "gives-to": Role("Can give to"),
    "takes-from": Role("Can receive from"),
    "weight": Role("Transplant's points"),
    "failure-rate": Role("Transplant's failure rate"),
    "compatible": Role("Compatible or not", repeatable=True),
    "incompatible": Role("Ruled out or not", repeatable=True),
    "include": Role("Takes part or not", repeatable=True),
    "exclude": Role("Has left or not", repeatable=True),
    "donor-include": Role("Donor takes part or not", repeatable=True),
    "id": Role("This person's id"),
    "blood": Role("This person's blood group", field="blood_group"),
    "hla": Role("This person's HLA", field="hla", repeatable=True),
    "age": Role("This person's age", field="age"),
    "remarks": Role("Remarks: ask about each", repeatable=True),
    "extra": Role(f"{HARMLESS}: keep it", repeatable=True),
    "skip": Role(f"{HARMLESS}: leave it out", repeatable=True),
}
IDS = ("pair", "patient", "donor", "id")
STATUSES = ("include", "exclude", "donor-include")
DETAILS = ("patient-blood", "donor-blood", "blood", "cpra", "unacceptable", "donor-hla", "hla")
VERDICTS = ("compatible", "incompatible", "mfi")
UNUSED = ("remarks", "extra", "skip")
_OF_A_LIST = ("donor", "gives-to", "weight", "failure-rate", *VERDICTS, "altruist")
_OF_AN_EXPORT = ("patient", "unacceptable", "locus", "mfi", "cut-off", "sensitised", "cpra")


def roles_of(kind: str) -> tuple[str, ...]:
    """The roles that the columns of this kind of table can have."""
    if kind in LINKS:
        return (*_OF_A_LIST, "remarks", "skip")
    return (*_OF_AN_EXPORT, "remarks", "skip") if kind == "antibodies" else tuple(ROLES)


def letter(column: int) -> str:
    """A column's letter in a spreadsheet: A for 0, AA for 26."""
    before = letter(column // 26 - 1) if column >= 26 else ""
    return before + chr(ord("A") + column % 26)


@dataclass(eq=False)
class Table:
    """
    One table of a sheet, and what it is.

    Parameters
    ----------
    kind, roles
        A key of ``KINDS``, and for each column a key of ``ROLES``. A grid has no roles.
    keys
        For each column, the name for it that is likeliest to hold in next month's file too.
    groups
        For each column, any heading over its own that was not understood.
    titles, footnotes
        The text above the table and the rest of the text around it, each with its row's number.
    understood
        The columns that are not used, although it is known what they hold.
    remarks
        For each column, the texts in it that are neither used nor known to be harmless.
    ours, marks
        Whether kepcore saved the table, so that no id is a slip; and what it wrote of the pool.
    cpra_unit
        The one that the format fixes, if it does.
    """

    sheet: Sheet
    kind: str
    headings: list[str]
    rows: list[list[str]]
    numbers: list[int]
    roles: list[str] = field(default_factory=list)
    keys: list[str] = field(default_factory=list)
    groups: dict[int, str] = field(default_factory=dict)
    titles: list[tuple[int, str]] = field(default_factory=list)
    footnotes: list[tuple[int, str]] = field(default_factory=list)
    understood: set[int] = field(default_factory=set)
    remarks: dict[int, set[str]] = field(default_factory=dict)
    ours: bool = False
    marks: str = ""
    cpra_unit: str = ""

    @property
    def lines(self) -> list[str]:
        """All the text around the table."""
        return [text for _, text in self.titles + self.footnotes]

    def columns(self, *roles: str) -> list[int]:
        """The positions of the columns that have one of these roles."""
        return [column for column, role in enumerate(self.roles) if role in roles]

    def has(self, *roles: str) -> bool:
        """Whether any column has one of these roles."""
        return any(role in self.roles for role in roles)

    def describes(self, side: str) -> bool:
        """Whether it has details of patients, or any column about donors."""
        if side == "donor" and self.has("donor", "id"):
            return True
        return any(ROLES[role].field and ROLES[role].owner in (side, "") for role in self.roles)

    def cells(self, column: int) -> list[str]:
        """One column, with a cell for every row."""
        return [row[column] if column < len(row) else "" for row in self.rows]

    def ids(self, role: str) -> list[str]:
        """The column of ids with this role, or empty cells if there is none."""
        cells, *others = [*map(self.cells, self.columns(role))] or [[""] * len(self.rows)]
        for more in others:  # donors side by side, once each has a row
            cells = [text or other for text, other in zip(cells, more, strict=True)]
        # Some programs write a column of whole numbers as 1.0, 2.0 and so on.
        if not self.ours and all(re.fullmatch(r"(\d+\.0)?", text) for text in set(cells)):
            return [text[:-2] for text in cells]
        return cells

    def parse(self, column: int, parser: Callable[[str], T]) -> list[T]:
        """One column through ``parser``, whose errors are given their cell."""
        cells = self.cells(column)
        values = {}
        for text in dict.fromkeys(cells):
            try:
                values[text] = parser(text)
            except InputError as error:
                raise placed(error, self.place(cells.index(text), column)) from None
        return [values[text] for text in cells]

    def title(self, column: int) -> str:
        """How a message names a column."""
        heading = self.headings[column] if column < len(self.headings) else ""
        return quoted(heading) if heading else letter(column)

    def names(self, column: int) -> list[str]:
        """The ways in which an answer can name a column, the most exact first."""
        heading = self.headings[column]
        sheet = self.sheet.name
        names = [f"{sheet}:#{letter(column)}", f"{sheet}:{heading}", heading, f"#{letter(column)}"]
        return [name for name in names if name]

    def who(self, row: int) -> list[str]:
        """The ids on a row, the patient's first."""
        cells = self.rows[row]
        roles = (*IDS, "gives-to") if self.kind in LINKS else IDS
        columns = [column for role in roles for column in self.columns(role)]
        return distinct(cells[column] for column in columns if column < len(cells))

    def sample(self, column: int) -> tuple[str, ...]:
        """A few of a column's cells, to show with a question."""
        return tuple(islice(filter(None, dict.fromkeys(self.cells(column))), 4))

    def spot(self, row: int | None = None, column: int | None = None) -> Spot:
        """Where the review marks a row, a column or a cell."""
        return Spot(self.sheet.name, None if row is None else self.numbers[row], column)

    def place(self, row: int | None = None, column: int | None = None) -> str:
        """How a message names a row, a column or a cell."""
        parts = [self.sheet.place]
        if row is not None:
            parts.append(f"row {self.numbers[row]}")
        if column is not None:
            parts.append(f"column {self.title(column)}")
        return ", ".join(parts)

    def ask(
        self, question: Question, log: ImportLog, row: int | None = None, column: int | None = None
    ) -> str | None:
        """Put a question about the table, a row, a column or a cell. ``None`` while it is open."""
        sample = question.sample
        if row is None and column is not None:
            sample = self.sample(column)
        spots = question.spots or (self.spot(row, column),)
        place = self.place(row, column)
        return log.answer_to(replace(question, place=place, sample=sample, spots=spots))

    def ask_about_row(self, question: Question, log: ImportLog, row: int) -> str | None:
        """Put a question about one row. Any id in it names it, and so does its number."""
        ids = [] if self.has("gives-to") and not self.ours else self.who(row)
        number = f"#{self.numbers[row]}"
        names = distinct([question.about, *ids[::-1], f"{self.sheet.name}:{number}", number])
        # A row that raises two doubts is named differently for each.
        names.sort(
            key=lambda name: log.questions.get(("rows", name), question).text != question.text
        )
        cells = list(zip(self.rows[row], self.roles, strict=False))
        statuses = [cell for cell, role in cells if role in STATUSES]
        question = replace(
            question,
            about=names[0],
            place=f"{self.place(row)} ({', '.join(ids)})" if ids else self.place(row),
            sample=(" | ".join(cell for cell, role in cells if cell and role != "skip"),),
            spots=(self.spot(row),),
            evidence=(question.text, *question.choices.values(), *statuses),
        )
        return log.answer_to(question, *names)


def distinct(names: Iterable[str | None]) -> list[str]:
    """The ids in order, each once, without the empty ones."""
    return [name for name in dict.fromkeys(names) if name]


class Standing(IntEnum):
    """What a row says of its people. Where it says several things, the later one holds."""

    UNSAID = 0
    IN = 1
    DONOR_OUT = 2
    ROW_OUT = 3  # the donor or the pair, as the patient's other rows show
    PAIR_OUT = 4


class Cell(NamedTuple):
    """Where a detail stands: a table, the index of a row in it, and a column."""

    table: Table
    row: int
    column: int

    @property
    def text(self) -> str:
        """What it holds, which is nothing if its row ends before it."""
        row = self.table.rows[self.row]
        return row[self.column] if self.column < len(row) else ""


@dataclass
class Half:
    """What a row says of its patient, or of its donor: details, their cells, and extra text."""

    fields: dict[str, Any] = field(default_factory=dict)
    cells: dict[str, list[Cell]] = field(default_factory=dict)
    extra: dict[str, str] = field(default_factory=dict)

    def add(self, name: str, value: Any, *cells: Cell) -> None:
        """Take a detail. Lists add up, and the highest cPRA holds."""
        known = self.fields.get(name)
        if known is not None and isinstance(value, tuple):
            value = (*known, *value)
        elif known is not None and name in ("cpra", "sensitised"):
            value = max(known, value)
        self.fields[name] = value
        self.cells.setdefault(name, []).extend(cells)


@dataclass(eq=False)
class Entry:
    """
    One row of people, and whose it is.

    Parameters
    ----------
    rows
        The row, and those after it that only add whom the donor can give to.
    kind
        ``"altruist"``, ``"pair"``, ``"donor"`` or ``"patient"``, if the row says.
    is_ruled
        Whether its standing is the user's own word, which the patient's other rows cannot undo.
    hospital, shared
        The hospital and the extra columns whose heading names neither patient nor donor.
    """

    table: Table
    rows: list[int]
    pair: str = ""
    patient: str = ""
    donor: str = ""
    kind: str | None = None
    standing: Standing = Standing.UNSAID
    is_ruled: bool = False
    of_patient: Half = field(default_factory=Half)
    of_donor: Half = field(default_factory=Half)
    hospital: str | None = None
    shared: dict[str, str] = field(default_factory=dict)

    @property
    def cells(self) -> list[str]:
        return self.table.rows[self.rows[0]]

    @property
    def number(self) -> int:
        return self.table.numbers[self.rows[0]]

    @property
    def place(self) -> str:
        return self.table.place(self.rows[0])

    def ask(self, text: str, choices: dict[str, str], log: ImportLog, **more: Any) -> str | None:
        """Put a question about this row. ``more`` are further fields of it."""
        return self.table.ask_about_row(Question("rows", text, choices, **more), log, self.rows[0])

    @property
    def is_altruist(self) -> bool:
        return self.kind == "altruist"

    @property
    def only_adds(self) -> bool:
        """Whether the row has no donor of its own, in a table where each has a blood group."""
        described = self.donor or "blood_group" in self.of_donor.fields or self.is_altruist
        return not described and self.table.has("donor-blood")
