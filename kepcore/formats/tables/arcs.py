"""The pool's possible transplants: those that its tables state, or else from a crossmatch."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from kepcore.clinical import can_give, crossmatch, cutoff_matters, drop_ruled_out, untyped_matters
from kepcore.clinical.antibodies import is_tested
from kepcore.clinical.compatibility import derived_arcs
from kepcore.clinical.points import scoring_of
from kepcore.clinical.screening import Panel
from kepcore.formats.import_log import ImportLog, Question
from kepcore.formats.pool_builder import PoolBuilder
from kepcore.formats.tables.headings import ROSTER
from kepcore.formats.tables.ids import Ids, number_in, spellings
from kepcore.formats.tables.links import Link, Links, ask_for_cut_off
from kepcore.formats.tables.mapping import Table, distinct
from kepcore.formats.tables.people import People
from kepcore.model import BLOOD_GROUPS, Arc, Donor, InputError, Patient, Pool
from kepcore.model.errors import PlacedError, at, placed, quoted
from kepcore.model.words import count, listing
from kepcore.storage.limits import MAX_ARCS, MAX_DONORS, MAX_PAIRS, at_most

Couple = tuple[str, str]


def add_implied_people(stated: list[Links], builder: PoolBuilder) -> None:
    """With no table of pairs, each id is a pair, unless the file or the user says otherwise."""
    log = builder.log
    givers = distinct(name for links in stated for name in links.donors)
    at_most(MAX_DONORS, len(givers), "donors")
    known = Ids(((name, name) for name in givers), log)
    takers = distinct(n for links in stated for text in links.patients for n in known.split(text))
    at_most(MAX_PAIRS, len(takers), "pairs")
    spelling = spellings([*givers, *takers], log, partial(_likely, {*givers}, {*takers}))
    givers = distinct(map(spelling.get, givers))
    takers = distinct(map(spelling.get, takers))
    altruists = {spelling[name] for links in stated for name in links.altruists}
    owners = _owners(givers, takers, altruists, stated[0].table, log)
    receiving = set(takers)
    unpaired = [name for name in givers if owners[name] not in receiving and name not in altruists]
    altruists |= _chosen_altruists(unpaired, stated, log)
    for pair in distinct([*(owners[name] for name in givers if name not in altruists), *takers]):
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
    givers: list[str], takers: list[str], altruists: set[str], table: Table, log: ImportLog
) -> dict[str, str]:
    """The patient of each giver: the one with the same id or, if none has, the same number."""
    same = {name: name for name in givers}
    if set(givers) & set(takers) or not set(givers) - altruists or not takers:
        log.assumed("a donor and a patient with the same id are a pair.")
        return same
    numbered = {number_in(name): name for name in takers if number_in(name)}
    owners = {
        name: name if re.match("(?i)ndd|alt", name) else numbered.get(number_in(name), name)
        for name in givers
    }
    example = next((name for name in givers if owners[name] != name), None)
    text = "Nothing says which donor came with which patient. Add a table of pairs, or say: "
    choices = {"by-id": "No: every id is a pair of its own"}
    if example is not None and len(numbered) == len(takers):
        text += f"did {quoted(example)} come with {quoted(owners[example])}, and so on?"
        choices = {"by-number": "Yes: the same number makes a pair", **choices}
    else:
        text += "do donors and patients have separate ids?"
    answer = log.pose(Question("pairing", text, choices, place=table.place()))
    return owners if answer == "by-number" else same


def _chosen_altruists(unpaired: list[str], stated: list[Links], log: ImportLog) -> set[str]:
    """Which of the ids that give but never receive are altruists."""
    chosen = log.choose_altruists(unpaired)
    only_grids = not any(links.table.roles for links in stated)
    if unpaired and only_grids and log.options.altruists is None:
        log.assumed(
            f"a donor who is not also a patient in the matrix is an altruist ({listing(unpaired)})."
        )
        log.altruists = tuple(unpaired)
        return set(unpaired)
    pairs = [name for name in unpaired if name not in chosen]
    if pairs and not any(links.table.has("altruist") for links in stated):
        log.assumed(
            f"{count(len(pairs), 'id')} that nobody can give to ({listing(pairs)}): read as "
            "pairs, not as altruists, since a highly sensitised patient looks the same."
        )
    return chosen


class Transplants:
    """Joins what several tables say of transplants. One that any of them rules out is out."""

    def __init__(self, stated: list[Links], people: People | None, builder: PoolBuilder) -> None:
        self._stated = stated
        self._people = people
        self._builder = builder
        self._log = builder.log
        self._own: dict[str | None, list[str]] = defaultdict(list)
        for donor in builder.donors:
            self._own[donor.patient].append(donor.id)
        self._refused = {
            (donor, patient): links.table.kind
            for links in stated
            if links.table.kind != "matrix" or len(stated) > 1
            for _, donor, patient, _ in self._resolved(links, refused=True)
        }

    def pool(self, table: Table, description: str) -> Pool:
        """The finished pool. ``table`` is the main one, which errors name."""
        builder = self._builder
        lists = [links for links in self._stated if _states_arcs(links)]
        results = [links for links in self._stated if links.table.kind == "crossmatches"]
        can_derive = all(
            any(p.blood_group for p in side) for side in (builder.patients, builder.donors)
        )
        method = self._method_asked_for()
        by_name = [(*couple, False) for couple, kind in self._refused.items() if kind != "matrix"]
        overrides = {row[:2]: row for row in (*builder.decisions.overrides, *by_name)}
        is_stated = (
            lists or builder.ours or (results and (not can_derive or self._only_tested(results)))
        )
        if self._people is None or (is_stated and method is None):
            self._add(lists or results)
            if builder.ours and self._people and can_derive:
                self._add_newcomers(self._people, table)
            with at(table.place()):
                return self._finished(self._screened(), description)
        if lists:
            self._log.left_out(
                "the file's own possible transplants, as a new crossmatch was asked for."
            )
        builder.decisions = replace(builder.decisions, overrides=tuple(overrides.values()))
        with at(table.place()):
            return self._finished(self._crossmatched(method, table), description)

    def _method_asked_for(self) -> str | None:
        """The user's crossmatch, unless it is remembered only as the answer to a question."""
        if self._log.unseen("crossmatch", "", ["unasked"]):
            return None
        if not self._would_draw() or any(map(_states_arcs, self._stated)):
            self._log.witness("crossmatch", "", ["unasked"])
        return self._log.options.crossmatch

    def _resolved(self, source: Links, *, refused: bool) -> Iterator[Link]:
        """A table's links in the ids of the pool's people, without those who have left."""
        builder = self._builder
        people = self._people
        aliases = people.pair_ids if people else {}
        absent = people.absent_patients if people else set()
        everyone = [*builder.patient_rows, *absent]
        patients = Ids([*aliases.items(), *zip(everyone, everyone, strict=True)], self._log)
        donors = self._donor_ids(source.donors, aliases)
        for row, giver, takers, weight in source.refused() if refused else source.possible():
            own = [donors.find(giver)]
            if own[0] not in builder.donor_rows:
                pair = patients.find(giver)
                if pair in absent or (people and own[0] in people.absent_donors):
                    continue
                if giver not in patients:
                    raise PlacedError(_not_in_pool("donor", giver), source.table.place(row))
                if not refused:
                    fault = f"Pair {quoted(giver)} has no donor or several. Give the donor's id."
                    raise PlacedError(fault, source.table.place(row))
                own = self._own[pair]
            for taker in patients.split(takers):
                patient = patients.find(taker)
                if patient in builder.patient_rows:
                    for donor in own:
                        yield row, donor, patient, weight
                elif patient not in absent:
                    raise PlacedError(_not_in_pool("patient", taker), source.table.place(row))

    def _donor_ids(self, named: list[str], aliases: dict[str, str]) -> Ids:
        """What the givers' ids mean: donors, or pairs that have one donor."""
        pairs = aliases | {pair: pair for pair in self._builder.patient_rows}
        by_pair = {name: self._own[p][0] for name, p in pairs.items() if len(self._own[p]) == 1}
        absent = self._people.absent_donors if self._people else ()
        by_donor = {name: name for name in (*self._builder.donor_rows, *absent)}
        as_pairs = by_pair | {name: name for name in self._own[None]}
        only_pairs = as_pairs.keys() >= set(named) and not by_donor.keys() >= set(named)
        return Ids((as_pairs if only_pairs else by_pair | by_donor).items(), self._log)

    def _suiting(self) -> Iterator[tuple[Patient, set[str]]]:
        """For each patient, the donors whose blood group does not rule them out."""
        panel = Panel(self._builder.donors)
        ids = np.array(list(self._builder.donor_rows), dtype=object)
        return ((patient, set(ids[panel.may_suit(patient)])) for patient in self._builder.patients)

    def _only_tested(self, results: list[Links]) -> bool:
        """Whether a transplant needs a negative crossmatch, or only the lack of a positive one."""
        tested: dict[str, set[str]] = defaultdict(set)
        for links in results:
            for _, donor, patient, _ in self._resolved(links, refused=False):
                tested[patient].add(donor)
        if not tested:
            return False
        untested = [
            f"{donor} to {patient.id}"
            for patient, donors in self._suiting()
            for donor in sorted(donors - tested[patient.id] - set(self._own[patient.id]))
            if (donor, patient.id) not in self._refused
        ]
        if not untested or any(links.table.has("weight") for links in results):
            return True
        question = Question(
            "values",
            f"No crossmatch is given for {listing(untested, 3)}. Is such a transplant possible?",
            {
                "out": "No: only those that tested negative",
                "in": "Yes, if the people's details allow it",
            },
            about="no result",
            suggested="out",
            place=results[0].table.place(),
        )
        return self._log.pose(question) == "out"

    def _add(self, sources: list[Links]) -> None:
        """Add the transplants that these tables state, each as the first of them does."""
        builder = self._builder
        rates = {row[:2]: row for row in builder.decisions.failure_rates}
        added: set[Couple] = set()
        for source in sources:
            # A negative crossmatch does not make a blood group suit.
            of_results = source.table.kind == "crossmatches"
            suiting = (
                {patient.id: donors for patient, donors in self._suiting()} if of_results else {}
            )
            earlier = added if of_results else set(added)
            for row, donor, patient, weight in self._resolved(source, refused=False):
                couple = donor, patient
                if (
                    couple in self._refused
                    or couple in earlier
                    or (of_results and donor not in suiting[patient])
                ):
                    continue
                try:
                    builder.add_arc(donor, patient, weight)
                except InputError as error:
                    raise placed(error, source.table.place(row)) from None
                if of_results or len(sources) > 1:
                    added.add(couple)
                if source.failure_rates and (rate := source.failure_rates[row]) is not None:
                    rates[couple] = donor, patient, rate
        builder.decisions = replace(builder.decisions, failure_rates=tuple(rates.values()))

    def _add_newcomers(self, people: People, table: Table) -> None:
        """Ask about people who seem to have been added to a workbook that kepcore saved."""
        builder = self._builder
        decisions = builder.decisions.among(builder.donor_rows, builder.patient_rows)
        builder.decisions = decisions
        roster = re.search(ROSTER.format(r"(\d+)", r"(\d+)"), table.marks)
        has_grown = roster and len(builder.donors) + len(people.absent_donors) > int(roster[2])
        giving = {
            name for links in self._stated for name in links.donors if not links.table.has("pair")
        }
        listed = builder.arcs()
        giving |= {listed.donor_ids[row] for row in np.unique(listed.donor)}
        silent = [(entry, donor) for entry, donor in people.givers if donor not in giving]
        if not silent or not (decisions.crossmatch or has_grown):
            return
        receiving = {listed.patient_ids[row] for row in np.unique(listed.patient)}
        method = replace(decisions, crossmatch=decisions.crossmatch or "virtual")
        derived = derived_arcs(builder.patients, builder.donors, method, MAX_ARCS)
        whole = Pool(builder.patients, builder.donors, derived, decisions=decisions)
        derived = scoring_of(whole).apply(whole).arcs
        missing = list(derived.where(~derived.joining([arc[:2] for arc in listed])))
        choices = {"new": "Work out their transplants from their details", "in": "They have none"}
        text = "The workbook lists no transplant for this row. Was it added since kepcore saved it?"
        gained: dict[Arc, None] = {}
        for entry, donor in silent:
            is_new_pair = entry.patient not in receiving and giving.isdisjoint(
                self._own[entry.patient]
            )
            own = [c for c in missing if c[0] == donor or (is_new_pair and c[1] == entry.patient)]
            if own and entry.ask(text, choices, self._log, suggested="new") == "new":
                gained |= dict.fromkeys(own)
        for arc in gained:
            if arc[:2] not in self._refused:
                builder.add_arc(*arc)

    def _screened(self) -> Pool:
        """The pool with the arcs that were added, less any that its people's details rule out."""
        builder = self._builder
        pool = Pool(builder.patients, builder.donors, builder.arcs(), decisions=builder.decisions)
        if builder.ours:  # screened when it was first read, but details may have been typed in
            screened = scoring_of(pool).without_forbidden(drop_ruled_out(pool))
            return screened if len(screened.arcs) < len(pool.arcs) else pool
        _settle_cut_off(pool, self._log)
        pool = drop_ruled_out(pool)
        _note_blood_group_clashes(pool, self._log)
        return pool

    def _would_draw(self) -> bool:
        """Whether only a random draw could tell who suits the sensitised patients."""
        builder = self._builder
        is_typed = any(map(is_tested, builder.patients)) and any(d.hla for d in builder.donors)
        return not is_typed and any(0 < (patient.cpra or 0) < 100 for patient in builder.patients)

    def _crossmatched(self, method: str | None, table: Table) -> Pool:
        builder = self._builder
        log = self._log
        for role, people in (("patient", builder.patients), ("donor", builder.donors)):
            if not any(person.blood_group for person in people):
                raise InputError(
                    f"Nothing says who can give to whom: no {role} has a blood group, and there is "
                    f"no list of compatibilities. Add a column '{role.capitalize()} blood group', "
                    "or give the list along with this table."
                )
        if self._would_draw() and not builder.synthetic:
            question = Question(
                "crossmatch",
                "Some patients have a cPRA above 0, but there are no antibodies and donors' HLA to "
                "show who suits them. Should their transplants be drawn at random?",
                {
                    "virtual": "No: give them none until the typing is added",
                    "simulated": "Yes, as an illustration: the chances will depend on the seed",
                },
                suggested="virtual",
                spots=tuple(table.spot(column=column) for column in table.columns("cpra")),
                place=table.place(),
            )
            method = log.pose(question)
        decisions = replace(builder.decisions, crossmatch=None if method == "auto" else method)  # type: ignore[arg-type]
        pool = crossmatch(builder.patients, builder.donors, decisions, max_arcs=MAX_ARCS)
        builder.simulated = pool.simulated
        log.seeded = pool.simulated
        _settle_cut_off(pool, log)
        if log.options.untyped or untyped_matters(pool):
            log.ask_about_untyped("Yes, as KPDGUI assumes")
        return pool

    def _finished(self, pool: Pool, description: str) -> Pool:
        for note in pool.notes:
            self._log.note(note)
        self._builder.decisions = pool.decisions
        return self._builder.finish(description, pool.arcs)


def _states_arcs(links: Links) -> bool:
    """Whether a table lists the possible transplants. One with nothing but refusals does not."""
    if links.table.kind == "compatibilities":
        return _any(links.possible())
    return links.table.kind in ("matrix", "pairs") and bool(links.patients)


def _any(links: Iterable[Link]) -> bool:
    return next(iter(links), None) is not None


def _not_in_pool(role: str, name: str) -> str:
    return f"The {role} {quoted(name)} is not in the pool. Add them, or correct the id."


def _settle_cut_off(pool: Pool, log: ImportLog) -> None:
    beads = [bead for patient in pool.patients for bead in patient.beads]
    if beads and pool.decisions.mfi is None and cutoff_matters(pool):
        doubtful = sorted(beads, key=lambda bead: abs(bead.mfi - 2_000))[:3]
        ask_for_cut_off("", tuple(f"{name} at {mfi:,g} MFI" for name, mfi in doubtful), log)


def _note_blood_group_clashes(pool: Pool, log: ImportLog) -> None:
    arcs = pool.arcs
    groups = (*BLOOD_GROUPS, None)
    fits = np.array([[not (d and p) or can_give(d, p) for p in groups] for d in groups])
    donors = np.array([groups.index(donor.blood_group) for donor in pool.donors], np.int8)
    patients = np.array([groups.index(patient.blood_group) for patient in pool.patients], np.int8)
    if clashes := np.flatnonzero(~fits[donors[arcs.donor], patients[arcs.patient]]).tolist():
        first = arcs[clashes[0]]
        log.note(
            f"Kept as the file states: {count(len(clashes), 'possible transplant')} against the "
            f"blood groups, such as donor {first.donor} to {first.patient}."
        )
