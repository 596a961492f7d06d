"""Who takes part: statuses, rows that are struck through or hidden, and remarks."""

from enum import IntEnum

from kepcore.formats import vocabulary as words
from kepcore.formats.import_log import ImportLog, Question
from kepcore.formats.tables.headings import meaning, side_of
from kepcore.formats.tables.roles import ROLES, STATUSES, UNUSED
from kepcore.formats.tables.table import InputTable
from kepcore.formats.vocabulary import says
from kepcore.model.errors import quoted

CHOICES = {"out": "The pair has left", "donor-out": "The donor has left", "in": "They take part"}


class Standing(IntEnum):
    """What a row says of its people. Where it says several things, the later one holds."""

    UNSAID = 0
    IN = 1
    DONOR_OUT = 2
    ROW_OUT = 3  # the donor or the pair, as the patient's other rows show
    PAIR_OUT = 4


ANSWERED = {"in": Standing.IN, "donor-out": Standing.DONOR_OUT, "out": Standing.PAIR_OUT}


def standings(table: InputTable, log: ImportLog) -> list[Standing]:
    """The standing of each row. An unknown status or a doubtful mark is posed as a question."""
    found = [_by_marks(table, row, log) for row in range(len(table.rows))]
    for column in table.columns(*STATUSES):
        cells = table.cells(column)
        said = {text: _by_status(table, column, text, log) for text in dict.fromkeys(cells)}
        found = [max(so_far, said[text]) for so_far, text in zip(found, cells, strict=True)]
    return found


def ask_about_row(
    table: InputTable,
    row: int,
    text: str,
    choices: dict[str, str],
    log: ImportLog,
    default: str | None = None,
) -> str:
    """The answer about one row, which is named by an id in it. The first choice is suggested."""
    number = f"#{table.numbers[row]}"
    cells = table.rows[row]
    roles = () if "gives-to" in table.roles else ("donor", "id", "patient", "pair")
    ids = [cells[c] for role in roles for c in table.columns(role) if c < len(cells) and cells[c]]
    names = [*ids, f"{table.sheet.name}:{number}", number]
    shown = (text for text, role in zip(cells, table.roles, strict=False) if role != "skip")
    sample = (" | ".join(filter(None, shown)),)
    who = f" ({', '.join(dict.fromkeys(ids[::-1]))})" if ids else ""
    place, first = table.place(row) + who, next(iter(choices))
    return log.pose(
        Question("rows", text, choices, default, names[0], first, place, sample), *names
    )


def mark_of(table: InputTable, row: int) -> tuple[str, bool] | None:
    """How a row is marked by hand, and whether that surely takes it out."""
    number, cells = table.numbers[row], table.rows[row]
    if number in table.sheet.hidden_rows:
        return "This row is hidden.", False
    if not (struck := table.sheet.struck.get(number)):
        return None
    # An antibody that is struck through still counts, which can only lose a transplant.
    ignored = table.columns(*UNUSED, "unacceptable")
    telling = {column for column, text in enumerate(cells) if text and column not in ignored}
    if not telling & struck:
        return None
    titles = ", ".join(map(table.title, sorted(telling & struck)))
    whole = telling <= struck
    return f"This row is struck through{'' if whole else f' under {titles}'}.", whole


def _by_marks(table: InputTable, row: int, log: ImportLog) -> Standing:
    number = table.numbers[row]
    remarks = (ANSWERED.get(answer) for answer, _ in table.remarks.get(number, ()))
    found = max((s for s in remarks if s and s > Standing.IN), default=Standing.UNSAID)
    if mark := mark_of(table, row):
        text, certain = mark
        columns = table.sheet.struck.get(number, ())
        struck = [role for column, role in enumerate(table.roles) if column in columns]
        of_patient = (r in ("pair", "patient") or ROLES[r].owner == "patient" for r in struck)
        donor = struck and not any(of_patient)
        choices = {"donor-out" if donor else "out": "", **CHOICES}
        if certain:
            choices = {"left": "Leave this row out", **choices}
        asked = f"{text} Do its people take part?"
        answer = ask_about_row(table, row, asked, choices, log, "left" if certain else None)
        found = max(found, ANSWERED.get(answer, Standing.ROW_OUT))
    return found


def _by_status(table: InputTable, column: int, text: str, log: ImportLog) -> Standing:
    role, heading, word = table.roles[column], table.headings[column], text.lower()
    side = "donor" if role == "donor-include" else meaning(heading).side
    side = side or ("patient" if says(heading, "pair") else "")
    if word in words.BLANKS and word not in ("?", "unknown", "not known", "tbc"):
        return Standing.UNSAID
    if role == "exclude":
        if word in words.NO:
            return Standing.IN
        text = heading
    elif word in words.YES - {"x"} or words.says_active(text):
        return Standing.IN if side != "donor" else Standing.UNSAID
    elif word == "x" and meaning(heading).topic != "status":
        return Standing.IN
    elif word not in words.NO and not words.says_left(text):
        choices = {"donor-out" if side == "donor" else "out": "", **CHOICES}
        asked = f"Does someone marked {quoted(text)} take part?"
        place = table.place(table.cells(column).index(text), column)
        return ANSWERED[
            log.pose(Question("values", asked, choices, None, text, next(iter(choices)), place))
        ]
    side = side_of(text) or side
    if says(text, words.PATIENT_LEFT) or side == "patient":
        return Standing.PAIR_OUT
    if side == "donor":
        return Standing.DONOR_OUT
    return Standing.ROW_OUT
