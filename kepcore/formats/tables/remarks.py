"""
Remarks, comments, colours and lost values, each of which is put to the user.

Free text is never judged harmless by its words. They only help to offer answers.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from kepcore.formats import vocabulary as words
from kepcore.formats.import_log import HARMLESS, ImportLog, Question, Spot
from kepcore.formats.tables.harmless import is_harmless_line, unusual_looks
from kepcore.formats.tables.headings import antigens_named
from kepcore.formats.tables.ids import Mentions
from kepcore.formats.tables.mapping import IDS, ROLES, Cell, Entry, Standing, Table, distinct
from kepcore.formats.tables.participation import CHOICES, STANDINGS, mark_of
from kepcore.formats.tables.rows import ALTRUIST, FURTHER_DONOR
from kepcore.formats.vocabulary import says, spaced
from kepcore.model.errors import PlacedError, quoted
from kepcore.model.words import listing

# All that may stand beside antigens in a remark that is surely about antibodies.
_OF_ANTIBODIES = re.compile(
    r"(?i)(\W|anti|hla|antibod(y|ies)|dsa|mfi|to|new|now|plus|also|and|weak|strong|positive|since"
    r"|[a-z]{1,3}\*?\d[\d:*]*|\d+|jan\w*|feb\w*|mar(ch)?|apr\w*|may|ju[nl]\w?|aug\w*|sep\w*|oct\w*"
    r"|nov\w*|dec(ember)?)*+"
)
# A detail that is not known here can only lose transplants, or has no bearing on them.
_SAFELY_UNKNOWN = (
    "unacceptable",
    "hla",
    "blood_group",
    "age",
    "waiting_days",
    "hospital",
    "weight",
)


@dataclass
class Remark:
    """
    A text or a way of formatting, with every cell that has it.

    Parameters
    ----------
    place
        Of a line outside the table, which has no cells.
    legend
        The lines of the sheet that may explain a colour.
    """

    text: str
    is_look: bool = False
    cells: list[Cell] = field(default_factory=list)
    place: str = ""
    spots: tuple[Spot, ...] = ()
    legend: tuple[str, ...] = ()

    def question(
        self, choices: Mapping[str, str], suggested: str | None, typed: str = ""
    ) -> Question:
        """The question that shows it beside the people whom it is about."""
        people = distinct(" ".join(table.who(row)) for table, row, _ in self.cells)
        place = self.place
        if self.cells:
            table, row, column = self.cells[0]
            place = table.place(row, None if self.is_look else column)
        if people:
            place += f" ({listing(people, 8)})"
        what = f"the formatting ({self.text})" if self.is_look else quoted(self.text, 300)
        return Question(
            "values",
            f"What does {what} mean?" if self.is_look else f"What does the remark {what} mean?",
            choices,
            about=self.text,
            suggested=suggested,
            place=place,
            sample=self.legend,
            spots=self.spots or tuple(table.spot(row, column) for table, row, column in self.cells),
            evidence=tuple(people) if self.is_look else (),
            typed=typed,
        )


def ask_about_lost_values(table: Table, log: ImportLog) -> None:
    """Ask about errors and about formulas with no saved value, and read them as not known."""
    rows = {number: row for row, number in enumerate(table.numbers)} if table.sheet.lost else {}
    lost: dict[int, list[int]] = defaultdict(list)
    for number, column in sorted(table.sheet.lost):
        if number in rows and column < len(table.rows[rows[number]]):
            lost[column].append(rows[number])
    for column, own in lost.items():
        is_safe = column < len(table.roles) and ROLES[table.roles[column]].field in _SAFELY_UNKNOWN
        question = Question(
            "values",
            "This cell shows an error, or its formula has no saved value. Open the file in a "
            "spreadsheet program and save it again, or say that the value is not known.",
            {"unknown": "Read it as not known"},
            about=f"lost values in {table.headings[column] or table.title(column)}",
            suggested="unknown" if is_safe else None,
            sample=tuple(table.rows[row][column] for row in own[:4]),
            spots=tuple(table.spot(row, column) for row in own),
            evidence=tuple(" ".join(table.who(row)) for row in own),
        )
        table.ask(question, log, own[0], column)
        for row in own:
            table.rows[row][column] = "?"


def remarks_in(table: Table, rows: Collection[int]) -> list[Remark]:
    """The remarks, comments and unusual formatting on some rows of a table."""
    remarks: dict[str, Remark] = {}
    for text, cell in [*_texts(table), *_comments(table)]:
        if cell.row in rows:
            remarks.setdefault(text, Remark(text)).cells.append(cell)
    looks: dict[str, Remark] = {}
    for look, cell in _unusual_cells(table, rows):
        looks.setdefault(look, Remark(look, is_look=True)).cells.append(cell)
    for look, remark in looks.items():
        remark.legend = _take_legend(table, look)
    return [*remarks.values(), *looks.values()]


def _texts(table: Table) -> Iterator[tuple[str, Cell]]:
    for column, texts in table.remarks.items():
        for row, text in enumerate(table.cells(column) if texts else ()):
            if text in texts:
                yield text, Cell(table, row, column)


def _comments(table: Table) -> Iterator[tuple[str, Cell]]:
    rows: dict[int, list[int]] = defaultdict(list)
    for row, number in enumerate(table.numbers if table.sheet.comments else ()):
        rows[number].append(row)
    for number, column, text in table.sheet.comments:
        # Of donors who stand side by side, it is about the one whose cell it is on.
        own = [row for row in rows[number] if any(table.rows[row][column : column + 1])]
        yield from ((text, Cell(table, row, column)) for row in own or rows[number])


def _unusual_cells(table: Table, rows: Collection[int]) -> Iterator[tuple[str, Cell]]:
    """The cells that look unlike the rest of their column."""
    sheet = table.sheet
    if sheet.looks.keys().isdisjoint(table.numbers):
        return
    kept = [row for row in sorted(rows) if mark_of(table, row) is None]
    formats = [sheet.looks.get(table.numbers[row], {}) for row in kept]
    stripes = [[stripe[row] % 2 for row in kept] for stripe in _ways_to_count(table)]
    ids = table.columns(*IDS)[:1]
    usual: list[str] = []  # the look of each row's id, where that is usual
    for column in sorted(range(len(table.headings)), key=lambda column: column not in ids):
        cells = table.cells(column)
        texts = [cells[row] for row in kept]
        looks = [own.get(column, "") for own in formats]
        unusual = unusual_looks(looks, stripes)
        if column in ids:
            usual = ["" if index in unusual else look for index, look in enumerate(looks)]
        coded = _colour_codes(texts, looks) if unusual and column not in ids else set()
        for index, look in sorted(unusual.items()):
            is_explained = texts[index] in coded or (usual and look in usual[index])
            if not is_explained and (texts[index] or not look.startswith("no ")):
                yield look, Cell(table, kept[index], column)


def _ways_to_count(table: Table) -> list[Sequence[int]]:
    """The numbers by which bands may alternate: the sheet's, the rows', or the patients'."""
    ways: list[Sequence[int]] = [table.numbers]
    for labels in (table.numbers, table.ids("pair"), table.ids("patient")):
        order = {label: index for index, label in enumerate(dict.fromkeys(labels))}
        ways.append([order[label] for label in labels])
    return ways


def _colour_codes(texts: list[str], looks: list[str]) -> set[str]:
    """The texts whose formatting only repeats what they say, as when each "Active" is green."""
    pairs = Counter((text, look) for text, look in zip(texts, looks, strict=True) if text)
    ways = Counter(text for text, _ in pairs)
    is_all_coded = pairs.total() > 2 and all(look for _, look in pairs)
    is_all_coded &= len({look for _, look in pairs}) == 1 or 2 * len(pairs) <= pairs.total()
    return {text for (text, _), n in pairs.items() if ways[text] == 1 and (n > 1 or is_all_coded)}


def _take_legend(table: Table, look: str) -> tuple[str, ...]:
    """The lines around a table that look like this, which need no question of their own."""
    looks = table.sheet.looks
    legend = [line for line in table.footnotes if look in str(looks.get(line[0], ""))]
    table.footnotes[:] = [line for line in table.footnotes if line not in legend]
    colours = "|".join(re.findall(r"(\w+) (?:fill|text)", look)) or look
    legend += [line for line in table.titles + table.footnotes if says(line[1], colours)]
    return tuple(text for _, text in legend)


def lines_around(table: Table, mentions: Mentions) -> list[Remark]:
    """The text outside a table's rows, but for titles and stamps that name nobody."""
    sheet = table.sheet
    numbers = set(table.numbers) if sheet.comments else set()
    lines = [
        (number, text)
        for own, is_title in ((table.titles, True), (table.footnotes, False))
        for number, text in own
        if mentions.within(text) or not is_harmless_line(text, is_title=is_title)
    ]
    lines += [(number, text) for number, _, text in sheet.comments if number not in numbers]
    return [
        Remark(
            text,
            place=f"{sheet.place}, row {number}" if number else f"{sheet.place}, a text box",
            spots=(Spot(sheet.name, number),),
        )
        for number, text in lines
    ]


class Remarks:
    """Asks what remarks mean for the people of a pool, and carries the answers out."""

    def __init__(self, entries: list[Entry], mentions: Mentions, log: ImportLog) -> None:
        self._mentions = mentions
        self._log = log
        self._named: dict[str, list[Entry]] = defaultdict(list)
        for entry in entries:
            for name in distinct([entry.pair, entry.patient, entry.donor]):
                self._named[name].append(entry)

    def ask_about_rows(self, table: Table, people: Mapping[int, Entry]) -> None:
        """Ask about the remarks on some rows, given the entry that each row is about."""
        for remark in remarks_in(table, people):
            cells = [cell for cell in remark.cells if not self._is_used(remark, people[cell.row])]
            remark.cells = [
                cell for cell in cells if not self._is_ruled_by_row(people[cell.row], remark)
            ]
            if remark.cells:
                self._ask(remark, [(people[cell.row], cell) for cell in remark.cells])

    def ask_about_line(self, remark: Remark) -> None:
        """Ask about text outside a table. It is about the people whom it names."""
        names = self._mentions.within(remark.text)
        entries = [entry for name in names for entry in self._named.get(name, ())]
        if entries:
            self._ask(remark, [(e, Cell(e.table, e.rows[0], 0)) for e in entries], first_only=True)
        else:
            choices = {"in": f"{HARMLESS}. If it does, say so in the table itself"}
            self._log.pose(remark.question(choices, None))

    def _is_used(self, remark: Remark, entry: Entry) -> bool:
        """Whether a remark says only what its row was read as: an altruist, or a further donor."""
        text = spaced(remark.text)
        if entry.is_altruist:
            return bool(ALTRUIST.fullmatch(text))
        further = FURTHER_DONOR.fullmatch(text)
        is_theirs = further and further["patient"] in (
            None,
            spaced(entry.patient),
            spaced(entry.pair),
        )
        return bool(is_theirs) and self._named[entry.patient][0] is not entry

    def _is_ruled_by_row(self, entry: Entry, remark: Remark) -> bool:
        """Carry out an answer about a coloured row that names the row, not the colour."""
        options = self._log.options
        for name in distinct([entry.donor, entry.patient, entry.pair]) if remark.is_look else ():
            answer = options.chosen("rows", name)
            if answer in CHOICES and not options.is_saved("rows", name):
                entry.standing = max(entry.standing, STANDINGS.get(answer or "", Standing.UNSAID))
                return True
        return False

    def _ask(
        self, remark: Remark, those: list[tuple[Entry, Cell]], first_only: bool = False
    ) -> None:
        first, cell = those[0]
        text = "" if remark.is_look else remark.text
        antigens = antigens_named(text)
        others = [name for name in self._mentions.within(text) if first not in self._named[name]]
        is_typing = cell.table.roles[cell.column : cell.column + 1] == ["donor-hla"]
        choices = dict(CHOICES)
        if not first.table.describes("donor"):
            del choices["donor-out"]
        if antigens and is_typing:
            choices["typing"] = f"The donor also has {listing(antigens)}"
        elif antigens:
            choices["antibodies"] = f"The patient has antibodies to {listing(antigens)}"
        if others:
            choices["refuses"] = f"The patient cannot receive from {listing(others)}"
            choices["not-for"] = f"The donor cannot give to {listing(others)}"
        suggested = None
        if "antibodies" in choices and _OF_ANTIBODIES.fullmatch(text) and not others:
            suggested = "antibodies"
        elif says(text, words.LEFT) and not (antigens or others):
            suggested = "out"
        answer = self._log.answer_to(remark.question(choices, suggested, "IDS-OR-ANTIGENS"))
        if answer is None or answer == "in":
            return
        if answer not in choices:
            antigens, others = self._typed(answer, remark)
        for entry, cell in those[:1] if first_only and answer not in STANDINGS else those:
            if answer in STANDINGS:
                entry.standing = max(entry.standing, STANDINGS[answer])
            elif answer == "typing":
                entry.of_donor.add("hla", tuple(antigens), cell)
            elif answer == "not-for":
                for other in (other for name in others for other in self._named[name]):
                    other.of_patient.add("refused_donors", (entry.donor or entry.patient,), cell)
            else:
                if antigens and answer != "refuses":
                    entry.of_patient.add("unacceptable", tuple(antigens), cell)
                if others and answer != "antibodies":
                    entry.of_patient.add("refused_donors", tuple(others), cell)

    def _typed(self, answer: str, remark: Remark) -> tuple[list[str], list[str]]:
        """The antigens and the donors that the user says a remark rules out."""
        antigens = []
        donors = []
        for word in re.findall(r"[^\s,;]+", answer):
            if self._mentions.is_id(word):
                donors.append(word)
            elif antigens_named(word):
                antigens.append(word)
            else:
                raise PlacedError(
                    f"{quoted(word)} is no answer, donor's id or antigen. Correct it.",
                    f"The answer about {quoted(remark.text)}",
                )
        return antigens, donors
