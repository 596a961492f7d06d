"""Waiting times, written as lengths of time or as the dates on which they began."""

import re
from datetime import date, timedelta

from kepcore.formats.import_log import ImportLog
from kepcore.formats.tables.headings import squashed
from kepcore.formats.tables.table import Table
from kepcore.formats.tables.values import is_blank, number_reader
from kepcore.model import InputError
from kepcore.model.errors import at, quoted

_DAYS = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}
_UNITS = {"days": "d|days?", "weeks": "w|wks?|weeks?", "months": "m|mos?|mths?|months?"}
_UNITS["years"] = "y|yrs?|years?"
_IN_HEADING = {"days": "day|tage", "weeks": "week|wks|woche", "months": "month|mths|mos?$|monat"}
_IN_HEADING["years"] = "year|yrs?$|jahr"
_SPAN = re.compile(rf"(?<![\d.,])([\d.,]+) ?({'|'.join(_UNITS.values())})\b[ ,]*", re.IGNORECASE)
_MONTHS = ["jan", "feb", "mar|mär|mrz", "apr|avr|abr", "may|mai", "jun", "jul", "aug|aoû|ago"]
_MONTHS += ["sep", "oct|okt", "nov", "dec|dez|déc|dic"]
_CLOCK = re.compile(r"[T ,]+\d{1,2}:\d\d.*$")
_EXCEL_EPOCH = date(1899, 12, 30)
_SINCE = "date|since|listed|listing|regist|enrol|added|joined|entered|arrival|activat"


def waiting_days(table: Table, column: int, log: ImportLog) -> list[float | None]:
    """A column of waiting times, in days."""
    cells = [text for text in dict.fromkeys(table.cells(column)) if not is_blank(text)]
    heading = squashed(table.headings[column])
    dated = any(len(_parts(text)) == 3 and not _SPAN.match(text) for text in cells)
    unit = next((unit for unit, words in _IN_HEADING.items() if re.search(words, heading)), None)
    if dated or (re.search(_SINCE, heading) and not unit):
        return _since(table, column, cells, log)
    if unit is None and not all(map(_SPAN.match, cells)):
        choices = {unit: unit.capitalize() for unit in _DAYS}
        unit = log.ask("waiting", "In what unit are the waiting times?", choices, "days")
        log.assumed(f"waiting times are in {unit}.")
    lengths = [length for text in cells for length, _ in _SPAN.findall(text)]
    read = number_reader(table, cells + lengths, log)

    def days(text: str) -> float | None:
        if is_blank(text):
            return None
        if _SPAN.sub("", text):
            return read(text) * _DAYS[unit or "days"]
        return sum(read(length) * _unit_days(word) for length, word in _SPAN.findall(text))

    return table.parse(column, days)


def _unit_days(word: str) -> float:
    return next(_DAYS[unit] for unit, words in _UNITS.items() if re.fullmatch(words, word.lower()))


def _since(table: Table, column: int, cells: list[str], log: ImportLog) -> list[float | None]:
    with at(table.place(column=column)):
        day_first = _day_first(cells, log)
    today = log.options.as_of or date.today()

    def days(text: str) -> float | None:
        if is_blank(text):
            return None
        began = _date(text, day_first, today)
        if began > today:
            raise InputError(f"{quoted(text)} is after {today}, so no wait has begun. Correct it.")
        return float((today - began).days)

    if cells:
        log.dated = True
        log.assumed(f"waiting times run from the dates given to {today}.")
    return table.parse(column, days)


def _parts(text: str) -> list[str]:
    bare = re.sub(r"(?i)(?<=\d)(st|nd|rd|th)\b|\bof\b", "", _CLOCK.sub("", text[:60]))
    bare = re.sub(r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", "", bare)
    if re.fullmatch(r"(19|20)\d{6}", bare):
        return [bare[:4], bare[4:6], bare[6:]]
    return [] if re.fullmatch(r"\d{1,3}([.,]\d{3})+([.,]\d+)?", bare) else _words(bare)


def _words(text: str) -> list[str]:
    return re.findall(r"[0-9]+|[^\W\d]+", text.lower())


def _day_first(cells: list[str], log: ImportLog) -> bool:
    """Whether 01/02/2024 is in February, judged from the dates that can be read only one way."""
    numeric = {
        text: (int(parts[0]), int(parts[1]))
        for text in cells
        if len(parts := _parts(text)) == 3 and all(map(str.isdecimal, parts)) and len(parts[0]) < 3
    }
    unsure = [text for text, (a, b) in numeric.items() if a != b and max(a, b) <= 12]
    shown = {a > 12 for a, b in numeric.values() if max(a, b) > 12}
    if not shown and all("." in text for text in unsure):  # nobody writes month.day.year
        shown = {True}
    if not log.options.dates and (len(shown) == 1 or not unsure):
        if unsure:
            log.assumed(f"dates put the {'day' if True in shown else 'month'} first.")
        return True in shown
    choices = {"day-first": "Day first: 31/01/2024", "month-first": "Month first: 01/31/2024"}
    example = quoted(unsure[0]) if unsure else "A date"
    return log.ask("dates", f"{example} can be read two ways. Which?", choices) == "day-first"


def _date(text: str, day_first: bool, today: date) -> date:
    if re.fullmatch(r"[2-6]\d{4}([.,]\d+)?", text):
        return _EXCEL_EPOCH + timedelta(int(text[:5]))
    parts = _parts(text)
    try:
        if names := [part for part in parts if not part.isdecimal()]:
            (name,) = names
            (month,) = (n for n, words in enumerate(_MONTHS, 1) if re.match(words, name))
            day, year = (part for part in parts if part != name)
            day, year = (year, day) if len(day) == 4 else (day, year)
        elif parts and len(parts[0]) == 4:
            year, number, day = parts
            month = int(number)
        else:
            first, second, year = parts
            swap = int(second) > 12 or (not day_first and int(first) <= 12)
            day, month = (second, int(first)) if swap else (first, int(second))
        century = 0 if len(year) > 2 else 2000 if 2000 + int(year) <= today.year + 1 else 1900
        if century + int(year) >= 1900:
            return date(century + int(year), month, int(day))
    except (ValueError, OverflowError):
        pass
    raise InputError(f"{quoted(text)} is not a date. Write it like 2024-01-31.")
