"""Numbers, percentages and yes-or-no cells. What is ambiguous is settled for a whole column."""

import re
from collections.abc import Callable, Iterable

from kepcore.formats.import_log import ImportLog
from kepcore.formats.pool_builder import as_number, shifted
from kepcore.formats.tables.headings import squashed
from kepcore.formats.tables.table import Table
from kepcore.model import InputError
from kepcore.model.errors import at, quoted

BLANKS = frozenset(
    {"", "-", "--", "–", "—", "?", ".", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none"}
    | {"unknown", "not known", "nk", "tbc"}
)
YES = frozenset({"yes", "y", "true", "t", "1", "1.0", "1,0", "x", "✓", "✔", "☑", "on"})
YES |= {"ja", "j", "wahr", "oui", "vrai", "si", "sí", "sim", "verdadero"}
NO = frozenset({"no", "n", "false", "f", "0", "0.0", "0,0", "✗", "✘", "☐", "off"})
NO |= {"nein", "falsch", "non", "faux", "nee", "não", "falso"}

# As ``squashed`` gives them.
_WAITING = re.compile("active|eligible|available|ready|current|waiting|listed|enrolled|registered")
GONE = re.compile(
    "(temporarily)?(inactive|notactive|ineligible|unavailable|withdrawn|withdrew|removed|delisted"
    "|suspended|(on)?hold|paused|transplanted|donated|deceased|died|closed)"
)

_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{groups} ']\d{{3}})+([{mark}]\d*)?")
    for mark, groups in ((".", ","), (",", "."))
}
_ODD_SIGNS = str.maketrans("−–－\xa0\u202f\u2009’％．，", "---   '%.,")
_NUMERIC_ROLES = ("cpra", "weight", "priority", "waiting", "patient-age", "donor-age", "age")


def is_blank(text: str) -> bool:
    """Whether a cell says that nothing is known."""
    return text.lower() in BLANKS


def flag(text: str) -> bool | None:
    """Yes or no; ``None`` for a blank cell."""
    word = text.lower()
    if word in YES or word in NO:
        return word in YES
    if word in BLANKS:
        return None
    raise InputError(f"{quoted(text)} is neither yes nor no. Use one of them.")


def takes_part(text: str) -> bool:
    """Whether a cell under "Active" or "Status" keeps someone in the pool. A blank one does."""
    word = squashed(text)
    if _WAITING.fullmatch(word) or GONE.match(word):
        return not GONE.match(word)
    try:
        return flag(text) is not False
    except InputError:
        raise InputError(
            f"{quoted(text)} does not say whether they take part. Use 'active' or 'inactive'."
        ) from None


def person_kind(text: str) -> str | None:
    """``"altruist"``, ``"pair"``, ``"donor"`` or ``"patient"``; ``None`` for a blank cell."""
    word = squashed(text)
    if re.match("altru|ndd|ndad|nondirected|undirected|unspecified|goodsamaritan", word):
        return "altruist"
    if re.fullmatch("(paired|directed|living|specified)?donor|d", word):
        return "donor"
    if re.fullmatch("patient|recipient|candidate|r", word):
        return "patient"
    if re.fullmatch("(in)?(compatible)?pair(ed)?|directed|specified|couple|p", word):
        return "pair"
    try:
        return {True: "altruist", False: "pair", None: None}[flag(text)]
    except InputError:
        raise InputError(
            f"{quoted(text)} does not say whether this is an altruist. Use yes or no."
        ) from None


def number_reader(
    table: Table, texts: Iterable[str], log: ImportLog, *, small: bool = False
) -> Callable[[str], float]:
    """
    A parser for these cells of ``table``, which asks if ``1,234`` could be either number.

    ``small`` says that the values are below 1,000, so that any mark is a decimal one.
    """
    unsure = None if small else next((t for t in texts if _EITHER_WAY.fullmatch(t)), None)
    decimal = _decimal_mark(table, unsure, log) if unsure else None

    def read(text: str) -> float:
        text = text.translate(_ODD_SIGNS).strip()
        mark = "," if text.rfind(",") > text.rfind(".") else "."
        if _EITHER_WAY.fullmatch(text):
            mark = decimal or mark
        elif text.count(mark) > 1:
            mark = "." if mark == "," else ","
        bare = re.sub(rf"[^-+\d{mark}]", "", text) if _GROUPED[mark].fullmatch(text) else text
        try:
            return as_number(bare.replace(mark, "."), "value")
        except InputError:
            raise InputError(f"{quoted(text)} is not a finite number. Correct it.") from None

    return read


def _decimal_mark(table: Table, unsure: str, log: ImportLog) -> str:
    columns = table.columns(*_NUMERIC_ROLES) if table.roles else range(1, len(table.headings))
    shown = {
        match[1]
        for column in columns
        for text in set(table.cells(column))
        if not _EITHER_WAY.fullmatch(text)
        and (match := re.fullmatch(r"[-+]?(?:\d*|[\d., ]+(?=[.,]\d\d?$))([.,])\d+ ?%?", text))
    }
    if not shown and table.sheet.delimiter != ";" and "." in unsure:
        shown = {"."}
    if not log.options.decimal and len(shown) == 1:
        return shown.pop()
    choices = {"point": "A point: 1,234.5", "comma": "A comma: 1.234,5"}
    question = f"{quoted(unsure)} is one of two numbers, a thousand times apart. "
    with at(table.place()):
        answer = log.ask("decimal", question + "Which mark comes before the decimals?", choices)
    return "." if answer == "point" else ","


def numbers(table: Table, column: int, log: ImportLog) -> list[float | None]:
    """A column of numbers."""
    small = table.roles[column].endswith("age")
    read = number_reader(table, table.cells(column), log, small=small)
    unit = re.compile(r"(?i) ?(years?|yrs?|y)$" if small else "$")
    return table.parse(column, lambda text: None if is_blank(text) else read(unit.sub("", text)))


def cpras(table: Table, column: int, log: ImportLog, unit: str = "") -> list[float | None]:
    """A column of cPRA in percent. ``unit`` is the one that the format fixes, if it does."""
    read = number_reader(table, (), log, small=True)

    def written(text: str) -> tuple[float, bool] | None:
        if is_blank(text):
            return None
        bare = text.translate(_ODD_SIGNS).strip("% ")
        if bound := re.match("[<>≤≥]=? ?", bare):
            log.assumed("a cPRA with < or > before it is the number that it names.")
            bare = bare[bound.end() :]
        return read(bare), "%" in text or "％" in text

    values = table.parse(column, written)
    bare = {value[0] for value in values if value and not value[1]} - {0}
    if bare and not unit:
        unit = _cpra_unit(table, column, bare, log)
    percents = [
        value and (value[0] if value[1] or unit != "fraction" else shifted(value[0], 2))
        for value in values
    ]
    for row, cpra in enumerate(percents):
        if cpra is not None and not 0 <= cpra <= 100:
            with at(table.place(row, column)):
                raise InputError(f"A cPRA of {cpra:g}% is impossible. Use 0% to 100%.")
    return [None if cpra is None else float(cpra) for cpra in percents]


def _cpra_unit(table: Table, column: int, bare: set[float], log: ImportLog) -> str:
    if max(bare) > 1 or table.marks or "0100" in squashed(table.headings[column]):
        default: str | None = "percent"
    elif bare != {1}:
        default = "fraction"
    else:  # only zeros and ones
        default = "percent" if "%" in table.headings[column] and table.sheet.delimiter else None
    choices = {"percent": "Percent: 1 means 1%", "fraction": "A fraction: 1 means 100%"}
    with at(table.place(column=column)):
        cause = "" if default else "Every cPRA is 0 or 1. "
        unit = log.ask("cpra", f"{cause}Is cPRA in percent, or a fraction?", choices, default)
    if not table.marks:
        example = min(bare) if unit == "percent" and min(bare) < 1 else max(bare)
        meant = example if unit == "percent" else shifted(example, 2)
        written = "in percent" if unit == "percent" else "a fraction"
        log.assumed(f"cPRA is {written}, so {example:g} means {meant:g}%.")
    return unit
