"""Possible transplants that a spreadsheet states, in a list, a matrix or a "Can give to" column."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from kepcore.formats.import_log import ImportLog
from kepcore.formats.pool_builder import PoolBuilder
from kepcore.formats.tables import values
from kepcore.formats.tables.ids import Ids, distinct
from kepcore.formats.tables.matrix import Matrix, suits
from kepcore.formats.tables.people import People
from kepcore.formats.tables.table import Table
from kepcore.model import InputError
from kepcore.model.errors import PlacedError, placed, quoted
from kepcore.model.words import count

Link = tuple[int, str, str, float]  # row, donor, patient, weight


class Links(NamedTuple):
    """One table's arcs, and the ids that it names as givers, as takers and as altruists."""

    table: Table
    links: Iterable[Link]
    donors: list[str]
    patients: list[str]
    altruists: frozenset[str] = frozenset()


def from_list(table: Table, log: ImportLog, donors: list[str] | None = None) -> Links:
    """The arcs of a table with a "Can give to" column. ``donors`` names each row's giver."""
    givers, takers = donors or table.ids("donor"), table.ids("gives-to")
    allowed = [True] * len(takers)
    for column in table.columns("compatible"):
        crossmatch = re.search("(?i)cross|xm", table.headings[column])
        verdicts = table.parse(column, _crossmatch_allows if crossmatch else suits)
        allowed = [so_far and ok for so_far, ok in zip(allowed, verdicts, strict=True)]
        if refused := sum(bool(t) and not ok for t, ok in zip(takers, verdicts, strict=True)):
            log.left_out(f"{count(refused, 'row')} that {table.title(column)} rules out.")
    weights: list[float | None] = [1.0] * len(takers)
    for column in table.columns("weight"):
        read = values.number_reader(table, dict.fromkeys(table.cells(column)), log)
        weights = table.parse(column, lambda text: read(text) if text else None)  # noqa: B023
    altruists: set[str] = set()
    for column in table.columns("altruist") if donors is None else ():
        kinds = table.parse(column, values.person_kind)
        altruists = {g for g, kind in zip(givers, kinds, strict=True) if kind == "altruist"}

    def links() -> Iterator[Link]:
        for row, (giver, taker, weight) in enumerate(zip(givers, takers, weights, strict=True)):
            if taker and giver and allowed[row]:
                if weight is None:
                    log.assumed("a possible transplant with no weight has weight 1.")
                elif weight == 0 and not table.marks:
                    log.assumed("a row with weight 0 is still a possible transplant.")
                yield row, giver, taker, 1.0 if weight is None else weight

    for row, (giver, taker) in enumerate(zip(givers, takers, strict=True)):
        if taker and not giver and donors is None:
            raise PlacedError("This row names no donor. Add one, or delete it.", table.place(row))
    return Links(table, links(), distinct(givers), distinct(takers), frozenset(altruists))


def from_donor_lists(table: Table, builder: PoolBuilder) -> Links:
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


def from_matrix(table: Table, builder: PoolBuilder) -> Links:
    """The arcs of a matrix, turned if its ids show that the patients are down the side."""
    matrix = Matrix(table, builder.log)

    def known(donors: list[str], patients: list[str]) -> int:
        givers = sum(name in builder.donor_rows or name in builder.patient_rows for name in donors)
        return givers + sum(name in builder.patient_rows for name in patients)

    matrix.orient(known(matrix.across, matrix.down) > known(matrix.down, matrix.across))
    return Links(table, matrix.links(), matrix.donors, matrix.patients)


def _crossmatch_allows(text: str) -> bool:
    if text.lower() in values.YES | values.NO | {"-", "+"}:
        raise InputError(
            f"{quoted(text)} could mean a positive crossmatch or a good match. "
            "Write 'negative' or 'positive', or head the column 'Compatible'."
        )
    return suits(text)


def add_links(stated: list[Links], people: People | None, builder: PoolBuilder) -> None:
    """Add the arcs, matching their ids to the people of the draft."""
    log = builder.log
    aliases = people.pair_ids if people else {}
    absent = people.absent if people else {"patient": set(), "donor": set()}
    patients = Ids([*aliases.items(), *((name, name) for name in builder.patient_rows)], log)
    for table, links, named, *_ in stated:
        donors = _donor_ids(named, aliases, builder)
        for row, giver, takers, weight in links:
            try:
                donor = donors.find(giver)
                if donor not in builder.donor_rows and donor in absent["donor"]:
                    continue
                if donor not in builder.donor_rows and giver in patients:
                    raise InputError(
                        f"Pair {quoted(giver)} has no donor or several, so it cannot stand for "
                        "one. Give the donor's id."
                    )
                for taker in (takers,) if takers in patients else split_ids(takers, patients):
                    patient = patients.find(taker)
                    if patient not in absent["patient"]:
                        builder.add_arc(donor, patient, weight)
            except InputError as error:
                raise placed(error, table.place(row)) from None


def split_ids(text: str, known: Ids) -> list[str]:
    """The ids in a cell that may list several, or say "none"."""
    if values.is_blank(text):
        return []
    parts = distinct(part.strip() for part in re.split(r"[;,|\n]", text))
    words = [word for part in parts for word in ([part] if part in known else part.split())]
    return words if all(word in known for word in words) else parts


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
