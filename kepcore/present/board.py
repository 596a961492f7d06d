"""A period's report for a programme's board. It counts people, and names none."""

import datetime
from collections.abc import Mapping, Sequence
from statistics import median

from kepcore.analysis.equity import SMALL_GROUP
from kepcore.model.arguments import checked
from kepcore.model.table import AVERAGE, WHOLE, Write
from kepcore.model.words import count, percent
from kepcore.present import palette
from kepcore.present.html import dated, document
from kepcore.present.parts import (
    Caption,
    Facts,
    Figure,
    Lead,
    Number,
    Numbers,
    Part,
    Section,
    Table,
)
from kepcore.present.programme import REHEARSAL
from kepcore.present.theme import Chart
from kepcore.programme.period import GROUPINGS, Appearance, Period, Tally, period_of
from kepcore.programme.record import Programme, as_date
from kepcore.storage.ticket_list import caveats_naming_nobody

_GROUPINGS = {"blood_group": "Blood group", "cpra": "cPRA", "hospital": "Hospital"}
_EXPECTED = "Expected"
_SELECTED = "Selected"
_MEANINGS = {
    _EXPECTED: "The sum of the chances: how many the first draws select on average.",
    _SELECTED: "By the first draw of each run.",
}


@checked
def programme_report(
    programme: Programme,
    start: datetime.date | str | None = None,
    end: datetime.date | str | None = None,
) -> str:
    """
    Report a period's transplants, waits, equity, and chances against outcomes.

    Parameters
    ----------
    programme
        Only its closed runs count.
    start, end
        The first and the last day, such as ``"2027-01-01"``. By default, the whole record.

    Returns
    -------
    str
        One HTML page that opens offline, and holds no id.

    Raises
    ------
    InputError
        If a date cannot be read, or the period ends before it starts.

    Examples
    --------
    >>> pool = Pool.from_arcs("abc", ["ab", "ba", "bc", "cb"])
    >>> page = programme_report(Programme.new().run(pool, "2027-01-14").draw("3 6 1").close())
    >>> "2 transplants" in page
    True
    """
    period = period_of(programme, as_date(start) if start else None, as_date(end) if end else None)
    title = f"{programme.name}: report to the board"
    return document(title, dated(), sections(programme, period), notes(programme, period))


def notes(programme: Programme, period: Period) -> list[str]:
    """What must be said beside a period's figures."""
    said = [REHEARSAL] if programme.is_rehearsal else []
    if period.open:
        said.append(f"Run {period.open.number} is still open, and is not counted.")
    lotteries = [step.lottery for run in period.runs for step in run.steps]
    return [*said, *caveats_naming_nobody([c for lottery in lotteries for c in lottery.caveats])]


def sections(programme: Programme, period: Period) -> list[Section]:
    if not period.appearances:
        return [Section("Transplants", transplants(period))]
    chapters = [
        Section("Transplants", transplants(period)),
        Section("Waits", waits(period)),
        Section("Equity", equity(period)),
        Section("Chances against outcomes", chances_and_outcomes(period)),
        Section("The record", _record(programme, period)),
    ]
    return [chapter for chapter in chapters if chapter.parts]


def transplants(period: Period) -> list[Part]:
    if not period.appearances:
        return [Lead("No run with a patient was closed in this period.")]
    total = period.total
    span = f"on {period.runs[0].date}"
    if len(period.runs) > 1:
        span = f"from {period.runs[0].date} to {period.runs[-1].date}"
    lead = (
        f"{count(len(period.runs), 'run')} {span} led to {count(total.transplanted, 'transplant')} "
        f"among {count(total.patients, 'patient')}."
    )
    numbers = [
        Number("Patients", total.patients, WHOLE),
        Number("Transplanted", total.transplanted, WHOLE),
        Number("Still waiting", len(period.waiting), WHOLE),
    ]
    rows = tuple(
        (
            f"{run.number}: {run.date}",
            len(run.intake.pool.pairs),
            len(run.intake.people("joined")),
            len(run.intake.people("left")),
            period.of_run(run).selected,
            len(run.failed),
            len(run.withdrawn),
            len(run.transplanted),
        )
        for run in period.runs
    )
    counts = ["Pairs", "Joined", "Left", _SELECTED, "Failed", "Withdrew", "Transplanted"]
    table = Table({"Run": str, **dict.fromkeys(counts, WHOLE)}, rows, name="period-runs")
    note = Caption(
        "Selected is by the run's first draw. One failed transplant cancels its whole cycle, or "
        "the rest of its chain, and a repair may then select others."
    )
    return [Lead(lead), Numbers(numbers), table, note]


def waits(period: Period) -> list[Part]:
    groups = {"Transplanted": period.transplanted, "Still waiting": period.waiting}
    rows = tuple(
        (title, len(rows), _median_wait(rows), round(max(row.waited for row in rows)))
        for title, rows in groups.items()
        if rows
    )
    columns: dict[str, Write] = {
        "Who": str,
        "Patients": WHOLE,
        "Median wait (days)": WHOLE,
        "Longest wait (days)": WHOLE,
    }
    note = Caption(
        "A wait is counted up to the run that led to the transplant, or else to the period's last "
        "run. Where the export gives none, it is counted from the patient's first run."
    )
    return [Table(columns, rows, name="period-waits"), note]


def equity(period: Period) -> list[Part]:
    parts: list[Part] = []
    for column in GROUPINGS:
        if groups := period.by_group(column):
            parts.append(_groups_table(_GROUPINGS[column], groups, f"period-{column}"))
    if not parts:
        return []
    note = Caption(
        "Expected is the sum of a group's chances over the runs, and Selected is what the first "
        f"draws gave it. A group of under {SMALL_GROUP} says more about its patients than about "
        "the policy."
    )
    return [*parts, note]


def chances_and_outcomes(period: Period) -> list[Part]:
    tallies = {band: Tally.of(rows) for band, rows in period.by_chance().items()}
    rows = tuple(
        (band, tally.appearances, tally.expected, tally.selected, tally.transplanted)
        for band, tally in tallies.items()
    )
    columns: dict[str, Write] = {
        "Chance": str,
        "Pairs, run by run": WHOLE,
        _EXPECTED: AVERAGE,
        _SELECTED: WHOLE,
        "Transplanted": WHOLE,
    }
    series: dict[str, list[float]] = {
        _EXPECTED: [tally.expected for tally in tallies.values()],
        _SELECTED: [tally.selected for tally in tallies.values()],
        "Transplanted": [tally.transplanted for tally in tallies.values()],
    }
    colours = [palette.NEUTRAL, palette.PRIMARY, palette.CHAIN]
    chart = Chart("Chances against outcomes", "columns", list(tallies), series, colours, "Chance")
    return [
        "Fair draws select, in each band of chance, about as many pairs as their chances add up "
        "to. Over a few runs the two differ by luck.",
        Figure("chances-and-outcomes", chart.figure, "Pairs expected, selected and transplanted"),
        Table(columns, rows, name="period-chances", meanings=_MEANINGS),
    ]


def _groups_table(title: str, groups: Mapping[str, Sequence[Appearance]], name: str) -> Table:
    rows = []
    for group, appearances in groups.items():
        tally = Tally.of(appearances)
        rows.append(
            (
                group,
                tally.patients,
                tally.expected,
                tally.selected,
                tally.transplanted,
                tally.transplanted / tally.patients,
                _median_wait([row for row in appearances if row.transplanted]),
            )
        )
    columns: dict[str, Write] = {
        title: str,
        "Patients": WHOLE,
        _EXPECTED: AVERAGE,
        _SELECTED: WHOLE,
        "Transplanted": WHOLE,
        "Share transplanted": percent,
        "Their median wait (days)": WHOLE,
    }
    return Table(columns, tuple(rows), name=name, meanings=_MEANINGS)


def _median_wait(rows: Sequence[Appearance]) -> int | None:
    return round(median(row.waited for row in rows)) if rows else None


def _record(programme: Programme, period: Period) -> list[Part]:
    facts = {}
    policy = None
    for run in period.runs:
        if run.intake.policy != policy:
            policy = run.intake.policy
            name = f"{policy.name}. " if policy.name else ""
            rules = run.lottery.rules.describe()
            facts[f"Policy from run {run.number}"] = f"{name}{run.lottery.label}. {rules}."
    numbers = {run.number for run in period.runs}
    facts["Corrections"] = f"{sum(each.run in numbers for each in programme.amendments):,}"
    facts["Fingerprint of the record"] = programme.fingerprint
    note = Caption(
        "Keep this fingerprint. It shows later that nothing up to today has been changed. Making "
        "this report does not verify the lotteries."
    )
    return [Facts(facts), note]
