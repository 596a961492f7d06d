"""A column's cells as numbers, dates, antigens and so on. A doubt is settled for all of them."""

import re
from collections.abc import Callable, Iterable, Sequence
from datetime import date, timedelta
from functools import partial
from typing import Any

from kepcore.clinical import (
    parse_acceptable_groups,
    parse_blood_group,
    parse_blood_subtype,
    split_antigens,
)
from kepcore.formats import vocabulary as words
from kepcore.formats.cells import parse_date
from kepcore.formats.import_log import ImportLog, Question
from kepcore.formats.pool_builder import as_number, shifted
from kepcore.formats.tables.headings import (
    ANSWERS,
    RESULT,
    content_of,
    is_blank,
    lists_antigens,
    locus,
)
from kepcore.formats.tables.mapping import ROLES, Table
from kepcore.formats.vocabulary import NO, YES, squashed
from kepcore.model.errors import InputError, PlacedError, quoted

NOBODY = re.compile(r"(?i)altruist(ic)?( donor)?|ndd|non.?directed( donor)?")
UNTESTED = re.compile(r"(?i)\?+|unknown|not known|nk|tbc|not (done|tested)|nd|pending|#.*")

_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{groups} ']\d{{3}})+([{mark}]\d*)?")
    for mark, groups in ((".", ","), (",", "."))
}
_ODD_SIGNS = str.maketrans("−–－\xa0\u202f\u2009’％．，", "---   '%.,")
_NUMERIC_ROLES = ("cpra", "weight", "priority", "waiting", "patient-age", "donor-age", "age", "mfi")
_AGES = re.compile(
    r"(?:(\d+) ?(?:-|–|to) ?|(<=?|≤|>=?|≥|under|up to|max\.?|min\.?) ?)?(\d+)(?: ?y\w*)?"
)
_DAYS = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}
_UNIT_IN_HEADING = {
    "days": "day|tage",
    "weeks": "week|wks|woche",
    "months": "month|mths|mos?$|monat",
    "years": "year|yrs?$|jahr",
}
_SPAN = re.compile(
    r"(?i)(?<![\d.,])([\d.,]+) ?(d|days?|w|wks?|weeks?|m|mos?|mths?|months?|y|yrs?|years?)\b[ ,]*"
)
_DATED = re.compile(r"(19|20)\d{6}\b|\d{1,4}([-/. ])\d\d?\2(\d\d?|\d{4})(?!\d)|.*[^\W\d]{3}.*\d")
_SINCE = "date|since|listed|listing|regist|enrol|added|joined|entered|arrival|activat"
_EXCEL_EPOCH = date(1899, 12, 30)


def details(table: Table, column: int, log: ImportLog) -> list[dict[str, Any]]:
    """For each row, the fields of a patient or a donor that its cell fills."""
    role = table.roles[column]
    name = ROLES[role].field
    values: Sequence[Any]
    if name == "blood_group":
        return table.parse(column, partial(_blood_group, role))
    if name.endswith("donor_age"):
        return table.parse(column, partial(_age_limits, name))
    if name in ("hla", "unacceptable"):
        values = antigen_lists(table, column)
    elif name == "cpra":
        values = cpras(table, column, log)
    elif name == "waiting_days":
        values = _waiting_days(table, column, log)
    elif name == "hospital":
        values = [text or None for text in table.cells(column)]
    else:
        parser = _PARSERS.get(role) or _number_parser(table, column, log)
        values = table.parse(column, lambda text: None if is_blank(text) else parser(text))
    return [{} if value is None or value == () else {name: value} for value in values]


def flag(text: str) -> bool | None:
    """Yes or no; ``None`` for a blank cell."""
    word = text.lower()
    if word in YES or word in NO:
        return word in YES
    if is_blank(text):
        return None
    raise InputError(f"{quoted(text)} is neither yes nor no. Use one of them.")


def is_positive(text: str) -> bool:
    """Whether a cell says that antibodies were found. Any doubt counts as yes."""
    is_negative = RESULT.fullmatch(text) and text[0] in "nN"
    return not (is_negative or text.lower() in NO | {"none", "nil", "not detected", "absent"})


def person_kind(text: str) -> str | None:
    """``"altruist"``, ``"pair"``, ``"donor"`` or ``"patient"``; ``None`` for a blank cell."""
    word = squashed(text)
    if re.match(f"(good)?({words.ALTRUIST})", word):
        return "altruist"
    if re.fullmatch(f"(paired|directed|living|specified)?({words.DONOR})|d", word):
        return "donor"
    if re.fullmatch(f"{words.PATIENT}|r", word):
        return "patient"
    if re.fullmatch("(in)?(compatible)?pair(ed)?|directed|specified|couple|p", word):
        return "pair"
    if text.lower() in YES or text.lower() in NO:
        return "altruist" if flag(text) else "pair"
    if is_blank(text):
        return None
    raise InputError(f"{quoted(text)} does not say whether this is an altruist. Use yes or no.")


def _blood_group(role: str, text: str) -> dict[str, Any]:
    if is_blank(text) or (role == "patient-blood" and NOBODY.fullmatch(text)):
        return {}
    fields = {"blood_group": parse_blood_group(text), "blood_subtype": parse_blood_subtype(text)}
    if role == "patient-blood":
        del fields["blood_subtype"]
    return {name: value for name, value in fields.items() if value}


def _age_limits(name: str, text: str) -> dict[str, Any]:
    if is_blank(text) or re.fullmatch(r"(?i)any( age)?|no( limit| max\w*)?", text):
        return {}
    match = _AGES.fullmatch(text.lower().removesuffix(".0"))
    if not match:
        raise InputError(f"{quoted(text)} is no limit on age. Write it like 60 or 18-60.")
    low, sign, digits = match.groups("")
    age = float(digits)
    if low:
        return {"min_donor_age": float(low), "max_donor_age": age}
    if sign.startswith((">", "≥", "min")):
        return {"min_donor_age": age + 1 if sign == ">" else age}
    if sign:
        return {"max_donor_age": age - 1 if sign in ("<", "under") else age}
    return {name: age}


def _is_compatible(text: str) -> bool | None:
    if words.says(text, r"(in)?[ck]ompat"):
        return not words.says(text, words.NEGATION)
    return flag(text)


_PARSERS: dict[str, Callable[[str], object]] = {
    "acceptable-blood": parse_acceptable_groups,
    "accepts-a2": lambda text: ("A2", "A2B") if flag(text) else None,
    "subtype": lambda text: "A2" if words.says(text, "non ?a1") else parse_blood_subtype(text),
    "sensitised": lambda text: is_positive(text) or None,
    "refused-donors": lambda text: () if text.lower() in NO - {"0"} else (text,),
    "compatible-pair": _is_compatible,
}


def antigen_lists(table: Table, column: int) -> list[tuple[str, ...]]:
    """The entries of each cell, with bare numbers put at the locus of their column or their row."""
    heading = table.headings[column]
    at_locus = locus(heading)
    antibodies = table.roles[column] == "unacceptable"
    continues = column and table.roles[column - 1] == table.roles[column]
    if continues and not (antibodies and heading):  # "DR", then "Allele 2"
        at_locus = at_locus or locus(table.headings[column - 1])
    loci = [at_locus] * len(table.rows)
    for other in table.columns("locus"):
        loci = [locus(text) or own for text, own in zip(table.cells(other), loci, strict=True)]
    texts = table.cells(column)
    if antibodies and lists_antigens(heading) and content_of(texts) in ANSWERS:  # "anti-A2", ticked
        texts = ["" if is_blank(text) or not is_positive(text) else heading for text in texts]
    cells = list(zip(texts, loci, strict=True))
    parsed = {cell: _antigens(*cell, antibodies) for cell in set(cells)}
    return [parsed[cell] for cell in cells]


def _antigens(text: str, at_locus: str | None, antibodies: bool) -> tuple[str, ...]:
    if antibodies and UNTESTED.fullmatch(text):
        return (text,)  # not recognised, so nobody can give to this patient
    if at_locus and re.fullmatch("BW[46]|DR5[123]", at_locus):  # such a column holds yes or no
        if text.lower() in YES | {"+", "pos", "positive"}:
            text = at_locus.replace("BW", "Bw")
        elif not is_positive(text):
            text = ""
        at_locus = at_locus[:2]
    elif text.lower() in NO:
        return ()
    if at_locus:  # a spreadsheet took 24:02 for a time, and saved it with seconds
        text = re.sub(r"^(\d\d?:\d\d):00(?: AM)?$", r"\1", text)
    return tuple(split_antigens(text, at_locus))


def read_number(text: str, decimal: str | None = None) -> float:
    """A number with either decimal mark. ``decimal`` settles one such as ``1,234``."""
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


def number_reader(table: Table, texts: Iterable[str], log: ImportLog) -> Callable[[str], float]:
    """A parser for these cells of ``table``, which asks if ``1,234`` could be either number."""
    unsure = next((text for text in texts if _EITHER_WAY.fullmatch(text)), None)
    if unsure is None:
        return read_number
    shown = _decimal_marks(table)
    if not shown and table.sheet.delimiter != ";" and "." in unsure:
        shown = {"."}
    default = {".": "point", ",": "comma"}.get("".join(shown))
    text = f"{quoted(unsure)} is one of two numbers. Which mark comes before the decimals?"
    choices = {"point": "A point: 1,234.5", "comma": "A comma: 1.234,5"}
    answer = table.ask(Question("decimal", text, choices, default), log)
    return partial(read_number, decimal="," if answer == "comma" else ".")


def _decimal_marks(table: Table) -> set[str]:
    """The marks that stand before decimals in the numbers that can be read only one way."""
    columns = table.columns(*_NUMERIC_ROLES) if table.roles else range(1, len(table.headings))
    return {
        match[1]
        for column in columns
        for text in set(table.cells(column))
        if not _EITHER_WAY.fullmatch(text)
        and (match := re.fullmatch(r"[-+]?(?:\d*|[\d., ]+(?=[.,]\d\d?$))([.,])\d+ ?%?", text))
    }


def _number_parser(table: Table, column: int, log: ImportLog) -> Callable[[str], float]:
    if table.roles[column].endswith("age"):
        return lambda text: read_number(re.sub(r"(?i) ?(years?|yrs?|y)$", "", text))
    return number_reader(table, table.cells(column), log)


def intensities(table: Table, column: int, log: ImportLog) -> list[float | None]:
    """A column of MFI. Unless the table shows otherwise, 3,500 and 3.500 are both thousands."""
    decimal = {"point": ".", "comma": ","}.get(log.options.decimal or "")
    shown = {decimal} if decimal and not log.options.is_saved("decimal") else _decimal_marks(table)

    def intensity(text: str) -> float | None:
        if is_blank(text):
            return None
        if not is_positive(text):
            return 0.0
        bare = text.lstrip("<>≤≥= ")
        if _EITHER_WAY.fullmatch(bare) and shown != {bare[-4]}:
            bare = bare[:-4] + bare[-3:]
        number = read_number(bare)
        return max(number - 1 if text.startswith("<") else number, 0.0)

    return table.parse(column, intensity)


def cpras(table: Table, column: int, log: ImportLog) -> list[float | None]:
    """A column of cPRA in percent."""

    def number(text: str) -> float | None:
        if is_blank(text):
            return None
        bare = text.translate(_ODD_SIGNS).strip("% ")
        if bare[:1] in "<>≤≥":
            log.assumed("a cPRA with < or > before it is the number that it names.")
        return read_number(bare.lstrip("<>≤≥= ")) if is_positive(bare) else 0.0

    numbers = table.parse(column, number)
    signed = ["%" in text or "％" in text for text in table.cells(column)]
    bare = {value for value, sign in zip(numbers, signed, strict=True) if value and not sign}
    if bare and (table.cpra_unit or _cpra_unit(table, column, bare, log)) == "fraction":
        numbers = [
            n if sign or not n else shifted(n, 2) for n, sign in zip(numbers, signed, strict=True)
        ]
    for row, cpra in enumerate(numbers):
        if cpra is not None and not 0 <= cpra <= 100:
            fault = f"A cPRA of {cpra:g}% is impossible. Use 0% to 100%."
            raise PlacedError(fault, table.place(row, column))
    return numbers


def _cpra_unit(table: Table, column: int, bare: set[float], log: ImportLog) -> str:
    heading = table.headings[column]
    if max(bare) > 1 or table.marks or "0100" in squashed(heading):
        default: str | None = "percent"
    elif bare != {1}:
        default = "fraction"
    else:  # only zeros and ones
        default = "percent" if "%" in heading and table.sheet.delimiter else None
    choices = {"percent": "Percent: 1 means 1%", "fraction": "A fraction: 1 means 100%"}
    text = f"{'' if default else 'Every cPRA is 0 or 1. '}Is cPRA in percent, or a fraction?"
    unit = table.ask(Question("cpra", text, choices, default), log, column=column) or ""
    if unit == "fraction":
        log.assumed(f"cPRA is a fraction, so {max(bare):g} means {shifted(max(bare), 2):g}%.")
    elif not table.marks:
        example = min(bare) if min(bare) < 1 else max(bare)
        log.assumed(f"cPRA is in percent, so {example:g} means {example:g}%.")
    return unit


def failure_rates(table: Table, column: int, log: ImportLog) -> list[float | None]:
    """A column of failure rates, as fractions."""

    def number(text: str) -> float | None:
        rate = None if is_blank(text) else read_number(text.removesuffix("%"))
        if rate is not None and not 0 <= rate <= 100:
            raise InputError(f"{quoted(text)} is not a failure rate. Use 0 to 1, or 0 to 100%.")
        return rate

    rates = table.parse(column, number)
    heading = table.headings[column]
    marked = words.says(heading, "percent|pct") or "%" in "".join([heading, *table.cells(column)])
    whole = 100 if marked or any(rate and rate > 1 for rate in rates) else 1
    log.assumed(f"the failure rates in the column {table.title(column)} run from 0 to {whole}.")
    return [rate and rate / whole for rate in rates]


def _waiting_days(table: Table, column: int, log: ImportLog) -> list[float | None]:
    """A column of waiting times, written as lengths of time or as the dates when they began."""
    cells = [text for text in dict.fromkeys(table.cells(column)) if not is_blank(text)]
    heading = squashed(table.headings[column])
    unit = next((u for u, pattern in _UNIT_IN_HEADING.items() if re.search(pattern, heading)), None)
    dated = any(_DATED.match(text) and not _SPAN.match(text) for text in cells)
    if dated or (re.search(_SINCE, heading) and not unit):
        return _days_since(table, column, cells, log)
    if unit is None and not all(map(_SPAN.match, cells)):
        choices = {unit: unit.capitalize() for unit in _DAYS}
        question = Question("waiting", "In what unit are the waiting times?", choices, "days")
        unit = table.ask(question, log, column=column) or ""
        log.assumed(f"waiting times are in {unit}.")
    lengths = [length for text in cells for length, _ in _SPAN.findall(text)]
    read = number_reader(table, cells + lengths, log)
    by_initial = {name[0]: days for name, days in _DAYS.items()}

    def days(text: str) -> float | None:
        if is_blank(text):
            return None
        if _SPAN.sub("", text):
            return read(text) * _DAYS[unit or "days"]
        return sum(read(n) * by_initial[word[0].lower()] for n, word in _SPAN.findall(text))

    return table.parse(column, days)


def _days_since(table: Table, column: int, cells: list[str], log: ImportLog) -> list[float | None]:
    order = _date_order(table, column, cells, log)
    today = log.options.as_of or date.today()

    def days(text: str) -> float | None:
        if is_blank(text) or not order:
            return None
        if re.fullmatch(r"[2-6]\d{4}([.,]\d+)?", text):
            began = _EXCEL_EPOCH + timedelta(int(text[:5]))
        else:
            began = parse_date(text, day_first=order == "day-first")
        if began > today:
            raise InputError(f"{quoted(text)} is after {today}, so no wait has begun. Correct it.")
        return float((today - began).days)

    if cells:
        log.dated = True
        log.assumed(f"waiting times run from the dates given to {today}.")
    return table.parse(column, days)


def _date_order(table: Table, column: int, cells: list[str], log: ImportLog) -> str:
    """How to read 01/02/2024, judged from the dates that can be read only one way."""
    matches = (re.match(r"\D*(\d\d?)[-/. ]+(\d\d?)[-/. ]+\d.*", text) for text in cells)
    numeric = {match[0]: (int(match[1]), int(match[2])) for match in matches if match}
    unsure = [text for text, (a, b) in numeric.items() if a != b and max(a, b) <= 12]
    if not unsure:
        return "day-first"
    shown = {
        "day-first" if a > 12 else "month-first" for a, b in numeric.values() if max(a, b) > 12
    }
    if not shown and all("." in text for text in unsure):  # nobody writes month.day.year
        shown = {"day-first"}
    choices = {"day-first": "Day first: 31/01/2024", "month-first": "Month first: 01/31/2024"}
    text = f"{quoted(unsure[0])} can be read two ways. Which?"
    default = shown.pop() if len(shown) == 1 else None
    order = table.ask(Question("dates", text, choices, default), log, column=column) or ""
    log.assumed(f"dates put the {order.removesuffix('-first')} first.")
    return order
