"""Who takes part, by their status, a row that is struck through or hidden, or a list of leavers."""

from collections import defaultdict

from kepcore.formats import vocabulary as words
from kepcore.formats.import_log import HARMLESS, ImportLog, Question
from kepcore.formats.tables.headings import meaning, side_of
from kepcore.formats.tables.ids import Ids, Mentions
from kepcore.formats.tables.mapping import IDS, ROLES, STATUSES, UNUSED, Entry, Standing, Table
from kepcore.formats.tables.sheets import chosen_kind
from kepcore.formats.vocabulary import says
from kepcore.model.errors import quoted

CHOICES = {
    "in": f"{HARMLESS}: they take part",
    "out": "The pair has left",
    "donor-out": "Only the donor has left",
}
STANDINGS = {"donor-out": Standing.DONOR_OUT, "out": Standing.PAIR_OUT}
_SAYS_NOTHING = words.BLANKS - {"?", "unknown", "not known", "tbc", "#n/a"}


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
