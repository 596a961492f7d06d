"""The people of a pool that is only a list of compatibilities or a matrix."""

import re
from functools import partial

from kepcore.formats.import_log import ImportLog
from kepcore.formats.pool_builder import PoolBuilder
from kepcore.formats.tables.ids import Ids, distinct, spellings, split_ids
from kepcore.formats.tables.links import Links
from kepcore.model import Donor, Patient
from kepcore.model.errors import at, quoted
from kepcore.model.words import count, listing
from kepcore.storage.limits import MAX_DONORS, MAX_PAIRS, at_most


def add_implied_people(stated: list[Links], builder: PoolBuilder) -> None:
    """With no table of pairs, each id is a pair, unless the file or the user says otherwise."""
    log, table = builder.log, stated[0].table
    givers = distinct(name for links in stated for name in links.donors)
    takers = distinct(name for links in stated for name in links.patients)
    with at(table.place()):
        at_most(MAX_DONORS, len(givers), "donors")
    known = Ids(((name, name) for name in givers), log)
    takers = distinct(
        name for text in takers for name in ([text] if text in known else split_ids(text, known))
    )
    with at(table.place()):
        at_most(MAX_PAIRS, len(takers), "pairs")
        spelling = spellings([*givers, *takers], log, partial(_likely, {*givers}, {*takers}))
        givers, takers = distinct(map(spelling.get, givers)), distinct(map(spelling.get, takers))
        altruists = {spelling[name] for links in stated for name in links.altruists}
        owners = _owners(givers, takers, altruists, log)
        receiving = set(takers)
        unpaired = [
            name for name in givers if owners[name] not in receiving and name not in altruists
        ]
        altruists |= _chosen_altruists(unpaired, stated, log)
        for pair in distinct(
            [*(owners[name] for name in givers if name not in altruists), *takers]
        ):
            builder.add_patient(Patient(pair))
        for name in givers:
            builder.add_donor(Donor(name, None if name in altruists else owners[name]))
        paired = {donor.patient for donor in builder.donors}
        for pair in takers:
            if pair not in paired and pair not in builder.donor_rows:
                builder.add_donor(Donor(pair, pair))


def _likely(givers: set[str], takers: set[str], name: str, other: str) -> str | None:
    """Whether two similar ids are one person, judged by the columns in which they stand."""
    shared = [{name, other} <= column for column in (givers, takers)]
    if not any(shared):
        return "same"
    return "different" if all(shared) or name.isdecimal() else None


def _owners(
    givers: list[str], takers: list[str], altruists: set[str], log: ImportLog
) -> dict[str, str]:
    """The patient of each giver: the one with the same id or, if none has, the same number."""
    same = {name: name for name in givers}
    if set(givers) & set(takers) or not set(givers) - altruists or not takers:
        log.assumed("a donor and a patient with the same id are a pair.")
        return same
    numbered = {_number(name): name for name in takers}
    numbered.pop(None, None)
    owners = {name: numbered.get(_number(name), name) for name in givers}
    example = next((name for name in givers if owners[name] != name), None)
    question = "Nothing says which donor came with which patient. Add a table of pairs"
    choices = {"by-id": "No: every id is a pair of its own"}
    if example is not None and len(numbered) == len(takers):
        question += (
            f", or say: did {quoted(example)} come with {quoted(owners[example])}, and so on?"
        )
        choices = {"by-number": "Yes: the same number makes a pair", **choices}
    else:
        question += ", or say: do donors and patients have separate ids?"
    return owners if log.ask("pairing", question, choices) == "by-number" else same


def _number(name: str) -> str | None:
    match = re.search(r"[0-9]+", name)
    return match[0].lstrip("0") if match and not re.match("(?i)ndd|alt", name) else None


def _chosen_altruists(unpaired: list[str], stated: list[Links], log: ImportLog) -> set[str]:
    """Which of the ids that give but never receive are altruists."""
    chosen = log.choose_altruists(unpaired)
    if (
        log.options.altruists is None
        and unpaired
        and all(links.table.kind == "matrix" for links in stated)
    ):
        log.assumed(
            f"a donor who is not also a patient in the matrix is an altruist ({listing(unpaired)})."
        )
        log.altruists = tuple(unpaired)
        return set(unpaired)
    pairs = [name for name in unpaired if name not in chosen]
    if pairs and not any(links.table.columns("altruist") for links in stated):
        log.assumed(
            f"{count(len(pairs), 'id')} that nobody can give to ({listing(pairs)}): read as "
            "pairs, not as altruists, since a highly sensitised patient looks the same."
        )
    return chosen
