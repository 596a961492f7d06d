"""Waiting times, written as lengths of time or as the dates on which they began."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import Any

from dateutil import parser

from kepcore.formats.import_log import ImportLog
from kepcore.formats.tables.table import InputTable
from kepcore.formats.tables.values import is_blank, number_reader
from kepcore.formats.vocabulary import squashed
from kepcore.model import InputError
from kepcore.model.errors import at, quoted

_DAYS = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}
_UNITS = {"days": "d|days?", "weeks": "w|wks?|weeks?", "months": "m|mos?|mths?|months?"}
_UNITS["years"] = "y|yrs?|years?"
_IN_HEADING = {"days": "day|tage", "weeks": "week|wks|woche", "months": "month|mths|mos?$|monat"}
_IN_HEADING["years"] = "year|yrs?$|jahr"
_SPAN = re.compile(rf"(?<![\d.,])([\d.,]+) ?({'|'.join(_UNITS.values())})\b[ ,]*", re.IGNORECASE)
_OTHER_MONTHS = {
    3: ("mär", "märz", "mrz", "mars"),
    4: ("avr", "abr"),
    5: ("mai",),
    8: ("août", "ago"),
}
_OTHER_MONTHS |= {1: ("januar", "janv", "ene"), 2: ("februar", "févr"), 6: ("juni",), 7: ("juli",)}
_OTHER_MONTHS |= {10: ("okt", "oktober"), 12: ("dez", "dezember", "déc", "dic")}
_DATE = re.compile(r"(19|20)\d{6}\b|\d{1,4}([-/. ])\d\d?\2(\d\d?|\d{4})(?!\d)|.*[^\W\d]{3}.*\d")
_EXCEL_EPOCH = date(1899, 12, 30)
_SINCE = "date|since|listed|listing|regist|enrol|added|joined|entered|arrival|activat"


def waiting_days(table: InputTable, column: int, log: ImportLog) -> list[float | None]:
    """A column of waiting times, in days."""
    cells = [text for text in dict.fromkeys(table.cells(column)) if not is_blank(text)]
    heading = squashed(table.headings[column])
    dated = any(_DATE.match(text) and not _SPAN.match(text) for text in cells)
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


def _since(table: InputTable, column: int, cells: list[str], log: ImportLog) -> list[float | None]:
    with at(table.place(column=column)):
        day_first = _day_first(cells, log)
    today = log.options.as_of or date.today()

    def days(text: str) -> float | None:
        if is_blank(text):
            return None
        began = _date(text, day_first)
        if began > today:
            raise InputError(f"{quoted(text)} is after {today}, so no wait has begun. Correct it.")
        return float((today - began).days)

    if cells:
        log.dated = True
        log.assumed(f"waiting times run from the dates given to {today}.")
    return table.parse(column, days)


class _Calendar(parser.parserinfo):
    """dateutil's English months, and the usual names of other languages."""

    MONTHS: Any = [  # noqa: RUF012
        (*english, *_OTHER_MONTHS.get(number, ()))
        for number, english in enumerate(parser.parserinfo.MONTHS, 1)
    ]


def _day_first(cells: list[str], log: ImportLog) -> bool:
    """Whether 01/02/2024 is in February, judged from the dates that can be read only one way."""
    found = filter(None, (re.match(r"\D*(\d\d?)[-/. ]+(\d\d?)[-/. ]+\d.*", text) for text in cells))
    numeric = {match[0]: (int(match[1]), int(match[2])) for match in found}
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


def _date(text: str, day_first: bool) -> date:
    if re.fullmatch(r"[2-6]\d{4}([.,]\d+)?", text):
        return _EXCEL_EPOCH + timedelta(int(text[:5]))
    day_first &= not text[:4].isdecimal()
    with suppress(ValueError, OverflowError):
        # dateutil fills in what a text lacks, so a whole date is the same under two defaults.
        (found,) = {
            parser.parse(
                text[:60], _Calendar(), dayfirst=day_first, default=default, ignoretz=True
            ).date()
            for default in (datetime(2000, 1, 1), datetime(2004, 3, 3))
        }
        if found.year >= 1900:
            return found
    raise InputError(f"{quoted(text)} is not a date. Write it like 2024-01-31.")
