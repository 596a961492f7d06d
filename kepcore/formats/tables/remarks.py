"""Who takes part, by statuses and marks. A remark, comment or colour is always put to the user."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from kepcore.formats import vocabulary as words
from kepcore.formats.import_log import HARMLESS, ImportLog, Question, Spot
from kepcore.formats.tables.harmless import is_harmless_line, unusual_looks
from kepcore.formats.tables.headings import THRESHOLD, antigens_named, meaning, side_of
from kepcore.formats.tables.ids import Ids, Mentions
from kepcore.formats.tables.mapping import (
    IDS,
    ROLES,
    STATUSES,
    UNUSED,
    Cell,
    Entry,
    Standing,
    Table,
    distinct,
)
from kepcore.formats.tables.rows import ALTRUIST, FURTHER_DONOR
from kepcore.formats.tables.sheets import chosen_kind
from kepcore.formats.vocabulary import says, spaced
from kepcore.model.errors import PlacedError, quoted
from kepcore.model.words import listing

CHOICES = {
    "in": f"{HARMLESS}: they take part",
    "out": "The pair has left, or is on hold",
    "donor-out": "Only the donor has left, or is on hold",
}
STANDINGS = {"donor-out": Standing.DONOR_OUT, "out": Standing.PAIR_OUT}
_SAYS_NOTHING = words.BLANKS - {"?", "unknown", "not known", "tbc", "#n/a"}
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


def read_statuses(entries: list[Entry], log: ImportLog) -> None:
    """Give the entries of one table the standing that their own rows show."""
    table = entries[0].table
    for column in table.columns(*STATUSES):
        cells = table.cells(column)
        marked: dict[str, list[Entry]] = defaultdict(list)
        for entry in entries:
            marked[cells[entry.rows[0]]].append(entry)
        only_ticks = all(text.lower() in words.YES for text in marked.keys() - {""})
        for text, those in marked.items():
            standing = known_standing(table, column, text)
            if not text and only_ticks and len(marked) > 1 and table.roles[column] != "exclude":
                those = [entry for entry in those if _is_about(entry, column)]
                standing = None  # where some have a tick, to have none may mean no
            if standing is None and those:
                standing = _ask_about_status(those, column, text, log)
            for entry in those:
                entry.standing = max(entry.standing, standing or Standing.UNSAID)
    for entry in entries:
        if entry.standing is not Standing.PAIR_OUT:
            entry.standing = max(entry.standing, _by_marks(entry, log))


def _side(table: Table, column: int) -> str:
    heading = table.headings[column]
    if table.roles[column] == "donor-include":
        return "donor"
    return meaning(heading).side or ("patient" if says(heading, "pair") else "")


def _is_about(entry: Entry, column: int) -> bool:
    half = entry.of_donor if _side(entry.table, column) == "donor" else entry.of_patient
    return "blood_group" in half.fields or not entry.table.has("patient-blood")


def known_standing(table: Table, column: int, text: str) -> Standing | None:
    """What a status is known to mean; ``None`` if it is not known."""
    heading = table.headings[column]
    side = _side(table, column)
    word = text.lower()
    if word in _SAYS_NOTHING:
        return Standing.UNSAID
    if table.roles[column] == "exclude":
        if word in words.NO:
            return Standing.IN
        text = heading
    elif word == "x" and meaning(heading).topic == "status":
        return None
    elif word in words.YES or words.says_active(text):
        return Standing.UNSAID if side == "donor" else Standing.IN
    elif word not in words.NO and not words.says_left(text):
        return None
    side = side_of(text) or side
    if says(text, words.PATIENT_LEFT) or side == "patient":
        return Standing.PAIR_OUT
    return Standing.DONOR_OUT if side == "donor" else Standing.ROW_OUT


def _ask_about_status(those: list[Entry], column: int, text: str, log: ImportLog) -> Standing:
    table = those[0].table
    of_donor = _side(table, column) == "donor" and not says(text, rf"({words.PATIENT}|pair)\b")
    marked = f"marked {quoted(text, 120)}" if text else "whose cell is empty"
    heading = table.headings[column]
    question = Question(
        "values",
        f"Does someone {marked} take part?",
        CHOICES,
        about=text or f"empty {heading}",
        suggested="donor-out" if of_donor else "out",
        spots=tuple(table.spot(entry.rows[0], column) for entry in those),
        evidence=(heading,),
    )
    answer = table.ask(question, log, those[0].rows[0], column)
    if answer == "out":  # the user's word holds, whatever the patient's other rows say
        for entry in those:
            entry.is_ruled = True
    return STANDINGS.get(answer or "", Standing.UNSAID)


def mark_of(table: Table, row: int) -> tuple[str, bool] | None:
    """How a row is hidden or struck through, and whether that surely takes it out."""
    number = table.numbers[row]
    if number in table.sheet.hidden_rows:
        return "This row is hidden.", False
    struck = table.sheet.struck(number)
    if not struck:
        return None
    antibodies = table.columns("unacceptable")
    filled = {column for column, text in enumerate(table.rows[row]) if text} - set(antibodies)
    if not filled & struck:
        return None
    if filled - set(table.columns(*UNUSED)) <= struck:
        return "This row is struck through.", True
    titles = ", ".join(map(table.title, sorted(filled & struck)))
    return f"This row is struck through under {titles}.", False


def _by_marks(entry: Entry, log: ImportLog) -> Standing:
    table = entry.table
    mark = mark_of(table, entry.rows[0])
    if mark is None:
        return Standing.UNSAID
    text, is_certain = mark
    asked = f"{text} Do its people take part?"
    if is_certain:
        choices = {"left": "Leave this row out", **CHOICES}
        answer = entry.ask(asked, choices, log, answer="left", says_left=True)
    else:
        struck = table.sheet.struck(entry.number)
        roles = [role for column, role in enumerate(table.roles) if column in struck]
        of_donor = roles and all("donor" in (role, ROLES[role].owner) for role in roles)
        suggested = "donor-out" if of_donor else "out"
        answer = entry.ask(asked, CHOICES, log, suggested=suggested)
    entry.is_ruled |= answer == "out"
    return Standing.ROW_OUT if answer == "left" else STANDINGS.get(answer or "", Standing.UNSAID)


def remove_leavers(table: Table, entries: list[Entry], mentions: Mentions, log: ImportLog) -> None:
    """Take out the people whom a table of leavers names. Asks, unless the user called it that."""
    patients = [*table.ids("pair"), *table.ids("patient")]
    donors = [*table.ids("donor"), *table.ids("id")]
    if not table.has(*IDS) or not any(map(mentions.is_id, patients + donors)):
        cells = [text for row in table.sheet.rows for text in row]
        patients = [name for text in cells for name in mentions.within(text)]
        patients += [row[0] for row in table.sheet.rows]
        donors = [name for name in patients if not name.isdecimal()]
    gone_patients = Ids(((name, name) for name in patients if name), log)
    gone_donors = Ids(((name, name) for name in donors if name), log)
    log.left_out(f"{quoted(table.sheet.name)}, a list of people who have left.")
    is_confirmed = chosen_kind(table.sheet, log) or ("sheets", table.sheet.name) in log.questions
    text = f"They are also listed among those who have left, in {table.place()}. Do they take part?"
    asked = set()
    for entry in entries:
        if entry.patient in gone_patients or entry.pair in gone_patients:
            answer: str | None = "out"
        elif entry.donor in gone_donors:
            answer = "donor-out"
        else:
            continue
        if entry.standing > Standing.IN or (answer == "out" and entry.patient in asked):
            continue
        if not is_confirmed:
            asked.add(entry.patient)
            answer = entry.ask(text, CHOICES, log, suggested=answer, says_left=True)
        elif not chosen_kind(table.sheet, log):  # what the table is has yet to be answered
            continue
        entry.standing = STANDINGS.get(answer or "", entry.standing)
        entry.is_ruled = True


def settle_exits(entries: list[Entry], log: ImportLog) -> None:
    """Settle whether each row that is switched off takes its patient with it."""
    rows: dict[str, list[Entry]] = defaultdict(list)
    for entry in entries:
        if not entry.is_altruist:
            rows[entry.patient].append(entry)
    text = "This row is switched off, but not all of its patient's are. Who has left?"
    for own in rows.values():
        leaving = [entry for entry in own if entry.standing > Standing.DONOR_OUT]
        if any(entry.is_ruled and entry.standing is Standing.PAIR_OUT for entry in leaving):
            continue
        for entry, standing in [(entry, _whose_exit(entry, own)) for entry in leaving]:
            if standing is None:
                answer = entry.ask(text, CHOICES, log, suggested="out", says_left=True)
                entry.standing = STANDINGS.get(answer or "", Standing.UNSAID)
            else:
                entry.standing = standing


def _whose_exit(entry: Entry, own: list[Entry]) -> Standing | None:
    """What a row's standing means, given its patient's other rows; ``None`` if that is unclear."""
    table = entry.table
    others = [e for e in own if e.table is table and e.number != entry.number]
    others = [e for e in others if (e.donor != entry.donor if entry.donor else not e.only_adds)]
    staying = any(other.standing is Standing.IN for other in others)
    if entry.standing is Standing.PAIR_OUT:
        return None if staying and entry.kind != "patient" else Standing.PAIR_OUT
    if entry.kind == "patient" or not table.describes("donor"):
        return Standing.PAIR_OUT
    listed_elsewhere = any(other.table is not table for other in own)
    if entry.kind == "donor" or staying or (listed_elsewhere and not table.describes("patient")):
        return Standing.DONOR_OUT
    return Standing.PAIR_OUT if all(other.standing > Standing.IN for other in others) else None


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
        own = [row for row in rows[number] if Cell(table, row, column).text]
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

    def is_used(text: str) -> bool:
        return table.kind in ("crossmatches", "antibodies") and bool(THRESHOLD.search(text))

    lines = [
        (number, text)
        for own, is_title in ((table.titles, True), (table.footnotes, False))
        for number, text in own
        if mentions.within(text) or not (is_harmless_line(text, is_title=is_title) or is_used(text))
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
