"""Numbers, percentages and yes-or-no cells. What is ambiguous is settled for a whole column."""

import re
from collections.abc import Callable, Iterable

from kepcore.formats.import_log import ImportLog
from kepcore.formats.pool_builder import as_number, shifted
from kepcore.formats.tables.table import InputTable
from kepcore.formats.vocabulary import ALTRUIST, BLANKS, DONOR, NO, PATIENT, YES, squashed
from kepcore.model import InputError
from kepcore.model.errors import at, quoted

_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{groups} ']\d{{3}})+([{mark}]\d*)?")
    for mark, groups in ((".", ","), (",", "."))
}
_ODD_SIGNS = str.maketrans("−–－\xa0\u202f\u2009’％．，", "---   '%.,")
_NUMERIC_ROLES = ("cpra", "weight", "priority", "waiting", "patient-age", "donor-age", "age", "mfi")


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


def person_kind(text: str) -> str | None:
    """``"altruist"``, ``"pair"``, ``"donor"`` or ``"patient"``; ``None`` for a blank cell."""
    word = squashed(text)
    if re.match(f"(good)?({ALTRUIST})", word):
        return "altruist"
    if re.fullmatch(f"(paired|directed|living|specified)?({DONOR})|d", word):
        return "donor"
    if re.fullmatch(f"{PATIENT}|r", word):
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
    table: InputTable, texts: Iterable[str], log: ImportLog, *, small: bool = False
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


def _decimal_marks(table: InputTable) -> set[str]:
    """The marks that stand before decimals in the numbers that can be read only one way."""
    columns = table.columns(*_NUMERIC_ROLES) if table.roles else range(1, len(table.headings))
    return {
        match[1]
        for column in columns
        for text in set(table.cells(column))
        if not _EITHER_WAY.fullmatch(text)
        and (match := re.fullmatch(r"[-+]?(?:\d*|[\d., ]+(?=[.,]\d\d?$))([.,])\d+ ?%?", text))
    }


def _decimal_mark(table: InputTable, unsure: str, log: ImportLog) -> str:
    shown = _decimal_marks(table)
    if not shown and table.sheet.delimiter != ";" and "." in unsure:
        shown = {"."}
    if not log.options.decimal and len(shown) == 1:
        return shown.pop()
    choices = {"point": "A point: 1,234.5", "comma": "A comma: 1.234,5"}
    question = f"{quoted(unsure)} is one of two numbers, a thousand times apart. "
    with at(table.place()):
        answer = log.ask("decimal", question + "Which mark comes before the decimals?", choices)
    return "." if answer == "point" else ","


def numbers(table: InputTable, column: int, log: ImportLog) -> list[float | None]:
    """A column of numbers."""
    small = table.roles[column].endswith("age")
    read = number_reader(table, table.cells(column), log, small=small)
    unit = re.compile(r"(?i) ?(years?|yrs?|y)$" if small else "$")
    return table.parse(column, lambda text: None if is_blank(text) else read(unit.sub("", text)))


def intensities(table: InputTable, column: int, log: ImportLog) -> list[float | None]:
    """A column of MFI. Unless the table shows otherwise, 3,500 and 3.500 are both thousands."""
    decimal = {"point": ".", "comma": ","}.get(log.options.decimal or "")
    shown = {decimal} if decimal else _decimal_marks(table)
    read = number_reader(table, (), log, small=True)

    def intensity(text: str) -> float | None:
        if is_blank(text) or text.lower().startswith("neg"):
            return None if is_blank(text) else 0.0
        bare = text.lstrip("<>≤≥= ")
        if _EITHER_WAY.fullmatch(bare) and shown != {bare[-4]}:
            bare = bare[:-4] + bare[-3:]
        return max(read(bare) - text.startswith("<"), 0.0)

    return table.parse(column, intensity)


def cpras(table: InputTable, column: int, log: ImportLog) -> list[float | None]:
    """A column of cPRA in percent."""
    unit = table.cpra_unit
    read = number_reader(table, (), log, small=True)

    def written(text: str) -> tuple[float, bool] | None:
        if is_blank(text):
            return None
        bare = text.translate(_ODD_SIGNS).strip("% ")
        bare = "0" if bare.lower() in ("neg", "negative", "nil") else bare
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


def _cpra_unit(table: InputTable, column: int, bare: set[float], log: ImportLog) -> str:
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
