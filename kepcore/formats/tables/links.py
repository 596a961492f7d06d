"""Possible transplants that a spreadsheet states, in a list, a matrix or a "Can give to" column."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from kepcore.formats.import_log import ImportLog
from kepcore.formats.pool_builder import PoolBuilder
from kepcore.formats.tables import values
from kepcore.formats.tables.ids import Ids, distinct, split_ids
from kepcore.formats.tables.matrix import Matrix
from kepcore.formats.tables.people import People
from kepcore.formats.tables.table import InputTable
from kepcore.formats.tables.verdicts import ruled_out_rows
from kepcore.formats.vocabulary import says
from kepcore.model import InputError
from kepcore.model.errors import PlacedError, placed, quoted

Link = tuple[int | None, str, str, float]  # row, donor, patient, weight
Couple = tuple[str, str]


class Links(NamedTuple):
    """One table's arcs, and the ids that it names as givers, as takers and as altruists."""

    table: InputTable
    links: Iterable[Link]
    donors: list[str]
    patients: list[str]
    altruists: frozenset[str] = frozenset()
    refused: frozenset[Couple] = frozenset()
    failure_rates: Sequence[float | None] = ()  # by row


def from_list(table: InputTable, log: ImportLog, donors: list[str] | None = None) -> Links:
    """The arcs of a table with a "Can give to" column. ``donors`` names each row's giver."""
    givers, takers = donors or table.ids("donor"), table.ids("gives-to")
    weights: list[float | None] = [1.0] * len(takers)
    for column in table.columns("weight"):
        read = values.number_reader(table, dict.fromkeys(table.cells(column)), log)
        weights = table.parse(column, lambda text: read(text) if text else None)  # noqa: B023
    complete = 5 < len(takers) >= (len(set(givers)) - 1) * len(set(takers))
    refusals = ruled_out_rows(table, weights, complete, log) if table.kind != "exclusions" else ()
    # Of two rows about one transplant, the one that rules it out holds.
    refused = frozenset((givers[row], takers[row]) for row in refusals if takers[row])
    altruists: set[str] = set()
    for column in table.columns("altruist") if donors is None else ():
        kinds = table.parse(column, values.person_kind)
        altruists = {g for g, kind in zip(givers, kinds, strict=True) if kind == "altruist"}

    def links() -> Iterator[Link]:
        for row, (giver, taker, weight) in enumerate(zip(givers, takers, weights, strict=True)):
            if taker and giver and (giver, taker) not in refused:
                if weight is None:
                    log.assumed("a possible transplant with no weight has weight 1.")
                elif weight == 0 and not table.marks:
                    log.assumed("a row with weight 0 is still a possible transplant.")
                yield row, giver, taker, 1.0 if weight is None else weight

    for row, (giver, taker) in enumerate(zip(givers, takers, strict=True)):
        if taker and not giver and donors is None:
            raise PlacedError("This row names no donor. Add one, or delete it.", table.place(row))
    named = distinct(givers), distinct(takers), frozenset(altruists)
    return Links(table, links(), *named, refused, _failure_rates(table, log))


def _failure_rates(table: InputTable, log: ImportLog) -> list[float | None]:
    """Each row's rate as a fraction. The unit is decided for the whole column."""
    for column in table.columns("failure-rate"):
        cells, heading = table.cells(column), table.headings[column]
        read = values.number_reader(table, (), log, small=True)

        def number(text: str) -> float | None:
            rate = None if values.is_blank(text) else read(text.removesuffix("%"))  # noqa: B023
            if rate is not None and not 0 <= rate <= 100:
                raise InputError(f"{quoted(text)} is not a failure rate. Use 0 to 1, or 0 to 100%.")
            return rate

        rates = table.parse(column, number)
        marked = says(heading, "percent|pct") or any("%" in text for text in (heading, *cells))
        whole = 100 if marked or any((rate or 0) > 1 for rate in rates) else 1
        log.assumed(f"the failure rates in the column {table.title(column)} run from 0 to {whole}.")
        return [rate and rate / whole for rate in rates]
    return []


def from_donor_lists(table: InputTable, builder: PoolBuilder) -> Links:
    """The arcs of a table of pairs in which each patient lists the donors who suit them."""
    known = Ids(
        ((name, name) for name in (*builder.donor_rows, *builder.patient_rows)), builder.log
    )
    rows: dict[tuple[str, str], int] = {}
    cells = zip(table.ids("patient"), table.ids("pair"), table.ids("takes-from"), strict=True)
    for row, (patient, pair, text) in enumerate(cells):
        givers = [text] if text in known else split_ids(text, known)
        if givers and not (patient or pair):
            raise PlacedError("This row lists donors but no patient. Name one.", table.place(row))
        rows |= {(giver, patient or pair): row for giver in givers}
    links = [(row, giver, taker, 1.0) for (giver, taker), row in rows.items()]
    return Links(table, links, distinct(g for g, _ in rows), distinct(t for _, t in rows))


def from_matrix(table: InputTable, builder: PoolBuilder) -> Links:
    """The arcs of a matrix, turned if its ids show that the patients are down the side."""
    matrix = Matrix(table, builder.log)

    def known(donors: list[str], patients: list[str]) -> int:
        givers = sum(name in builder.donor_rows or name in builder.patient_rows for name in donors)
        return givers + sum(name in builder.patient_rows for name in patients)

    matrix.orient(known(matrix.across, matrix.down) > known(matrix.down, matrix.across))
    return Links(table, matrix.links(), matrix.donors, matrix.patients)


def resolved(
    links: Iterable[Link], source: Links, people: People | None, builder: PoolBuilder
) -> Iterator[Link]:
    """Some of a table's links in the ids of the pool's people, without those who have left."""
    aliases = people.pair_ids if people else {}
    absent = people.absent if people else {"patient": set(), "donor": set()}
    everyone = [*builder.patient_rows, *absent["patient"]]
    patients = Ids([*aliases.items(), *((name, name) for name in everyone)], builder.log)
    donors = _donor_ids(source.donors, aliases, builder)
    for row, giver, takers, weight in links:
        donor = donors.find(giver)
        if donor not in builder.donor_rows:
            if donor in absent["donor"] or patients.find(giver) in absent["patient"]:
                continue
            if giver in patients:
                fault = (
                    f"Pair {quoted(giver)} has no donor or several, so it cannot stand for one. "
                    "Give the donor's id."
                )
                raise PlacedError(fault, source.table.place(row))
        for taker in (takers,) if takers in patients else split_ids(takers, patients):
            if (patient := patients.find(taker)) not in absent["patient"]:
                yield row, donor, patient, weight


def ruled_out(stated: list[Links], people: People | None, builder: PoolBuilder) -> set[Couple]:
    """The donor and the patient of each transplant that any table rules out."""
    found: set[Couple] = set()
    for source in stated:
        excluding = source.table.kind == "exclusions"
        links = source.links if excluding else [(None, *couple, 0.0) for couple in source.refused]
        for row, donor, patient, _ in resolved(links, source, people, builder):
            if excluding and not (donor in builder.donor_rows and patient in builder.patient_rows):
                unknown = patient if donor in builder.donor_rows else donor
                fault = f"{quoted(unknown)} is not in the pool. Add them, or correct the id."
                raise PlacedError(fault, source.table.place(row))
            found.add((donor, patient))
    return found


def add_links(
    stated: list[Links], refused: set[Couple], people: People | None, builder: PoolBuilder
) -> None:
    """Add the arcs that some table states and none rules out."""
    rates = {row[:2]: row for row in builder.decisions.failure_rates}
    for source in (links for links in stated if links.table.kind != "exclusions"):
        for row, donor, patient, weight in resolved(source.links, source, people, builder):
            try:
                if (donor, patient) not in refused:
                    builder.add_arc(donor, patient, weight)
            except InputError as error:
                raise placed(error, source.table.place(row)) from None
            rate = source.failure_rates[row] if source.failure_rates and row is not None else None
            if rate is not None:
                rates[donor, patient] = donor, patient, rate
    builder.decisions = replace(builder.decisions, failure_rates=tuple(rates.values()))


def _donor_ids(named: list[str], aliases: dict[str, str], builder: PoolBuilder) -> Ids:
    """What the givers' ids mean: donors, or pairs that have one donor."""
    own: dict[str | None, list[str]] = {}
    for donor in builder.donors:
        own.setdefault(donor.patient, []).append(donor.id)
    pairs = aliases | {pair: pair for pair in builder.patient_rows}
    by_pair = {name: own[pair][0] for name, pair in pairs.items() if len(own.get(pair, ())) == 1}
    by_donor = {name: name for name in builder.donor_rows}
    as_pairs = by_pair | {name: name for name in own.get(None, ())}
    only_pairs = as_pairs.keys() >= set(named) and not by_donor.keys() >= set(named)
    return Ids((as_pairs if only_pairs else by_pair | by_donor).items(), builder.log)
