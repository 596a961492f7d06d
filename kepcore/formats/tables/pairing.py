"""Whose each row is: its patient's, or an altruist's."""

import re
from functools import partial
from typing import Any

from kepcore.formats import vocabulary as words
from kepcore.formats.import_log import ImportLog
from kepcore.formats.tables.details import NOBODY
from kepcore.formats.tables.entries import Entry, describes
from kepcore.formats.tables.ids import Ids, distinct, spellings
from kepcore.formats.tables.participation import Standing, ask_about_row
from kepcore.model import InputError
from kepcore.model.errors import at, quoted
from kepcore.model.words import listing

_FURTHER = (
    rf"({words.FURTHER}|third|3rd) ?(living )?({words.DONOR})\b"
    rf"|({words.DONOR}) [2-9] (of|for)|also for"
)


def assign_patients(entries: list[Entry], log: ImportLog) -> dict[str, str]:
    """
    Give every row its patient's id, or mark it as an altruist's. Drops rows that name nobody.

    Returns the patient whom each id in a "Pair" column stands for.
    """
    pair_ids: dict[str, str] = {}
    for entry in entries:
        if entry.pair and entry.patient and not entry.is_altruist:
            with at(entry.place):
                if pair_ids.setdefault(entry.pair, entry.patient) != entry.patient:
                    raise InputError(
                        f"Pair {quoted(entry.pair)} has two patients. Give each their own pair."
                    )
    for entry in entries:
        described = entry.fields["patient"] or not entry.table.columns("patient")
        known = pair_ids.get(entry.pair, entry.pair if described else "")
        entry.patient = entry.pair or entry.patient if entry.is_altruist else entry.patient or known
    _name_the_unnamed(entries, log)
    _place_lone_donors(entries, log)
    _respell(entries, log)
    _offer_altruists(entries, log)
    return pair_ids


def _name_the_unnamed(entries: list[Entry], log: ImportLog) -> None:
    """Deal with the rows that have no patient's id, and are not just a donor's."""
    numbers: dict[tuple[int, int], str] = {}
    for previous, entry in zip([None, *entries], list(entries), strict=False):
        table, fields = entry.table, entry.fields["patient"]
        number = numbers.setdefault((id(table), entry.number), str(len(numbers) + 1))
        if entry.patient or entry.is_altruist:
            continue
        above = previous.patient if previous and previous.table is table else ""
        if fields and not table.columns("pair", "patient", "id"):
            same_row = previous and previous.number == entry.number
            entry.patient = above if same_row else entry.donor or number
            source = "take their donor's id" if entry.donor else "are numbered in order"
            log.assumed(f"pairs {source}, as no column holds their ids.")
        elif above and fields.keys() == {"unacceptable"}:
            choices = {"previous-row": f"Those of {above}, on the row above"}
            ask_about_row(table, entry.rows[0], "Whose antibodies are these?", choices, log)
            entry.patient = above
        elif fields.keys() - {"cpra"} or not (entry.donor or entry.fields["donor"]):
            if fields or table.columns("gives-to") or entry.kind:
                with at(entry.place):
                    raise InputError("This row has no id for its patient. Give it one.")
            entries.remove(entry)
            log.left_out(f"rows that name nobody in {table.place()}.")


def _place_lone_donors(entries: list[Entry], log: ImportLog) -> None:
    """A donor with no patient is an altruist, or one more donor of a patient."""
    lone = [entry for entry in entries if not (entry.patient or entry.is_altruist)]
    if not lone:
        return
    paired = [entry for entry in entries if entry.patient and not entry.is_altruist]
    stems = {_stem(entry.donor): entry.patient for entry in paired if entry.donor}
    patients = {name: entry.patient for entry in paired for name in (entry.pair, entry.patient)}
    shown = {id(entry): _shown_kind(entry, stems) for entry in lone}
    has_patient_sheet = any(not describes(entry.table, "donor") for entry in paired)
    # A table that repeats a patient's id for a second donor does not also leave it blank.
    repeats = len({(id(e.table), e.patient) for e in paired}) < len(paired)
    last_pairs = {id(entry.table): entry.number for entry in paired}
    above: Entry | None = None
    for entry in entries:
        table = entry.table
        if id(entry) in shown:
            choices = {"altruist": "An altruist"}
            owner = _named_in_a_remark(entry, patients) or stems.get(_stem(entry.donor), "")
            if owner := owner or (above.patient if above and above.table is table else ""):
                choices["previous-row"] = f"Another donor of {owner}"
            default = shown[id(entry)]
            at_the_top = not (above and above.table is table)
            at_an_end = at_the_top or entry.number > last_pairs.get(id(table), 0)
            unmarked = not table.columns("altruist") or entry.kind == "donor"
            if not default and unmarked and "previous-row" not in shown.values():
                default = "altruist" if at_an_end or repeats or entry.kind else None
            with at(entry.place):
                if has_patient_sheet and not table.columns("pair", "patient", "id", "altruist"):
                    _confirm_all_are_altruists(log)
                answer = _answer(entry, choices, default, log)
            if answer == "altruist":
                entry.kind, entry.patient = "altruist", entry.pair
                log.assumed("a donor with no patient is an altruist.")
            else:
                entry.patient = owner
                log.assumed(
                    "a donor with no patient belongs to the patient above, unless their id or a "
                    "remark names another."
                )
        above = None if entry.is_altruist else entry
    log.require_answers()


def _answer(entry: Entry, choices: dict[str, str], default: str | None, log: ImportLog) -> str:
    if log.options.unpaired:
        default = log.options.unpaired.removesuffix("s")
    if default and default not in choices:
        raise InputError("This donor has no patient. Name one, or mark them an altruist.")
    text = "This donor has no patient. Who are they?"
    return ask_about_row(entry.table, entry.rows[0], text, choices, log, default)


def _confirm_all_are_altruists(log: ImportLog) -> None:
    question = (
        "No column says which patient each donor came with. Add one headed 'Recipient' or, if a "
        "donor has their patient's id, read that column as 'Patient id'. Or are all altruists?"
    )
    log.ask("unpaired", question, {"altruists": "Altruists"})


def _shown_kind(entry: Entry, stems: dict[str, str]) -> str | None:
    """What a row with no patient shows of its donor, by its id or by a remark."""
    text = " ".join(entry.table.rows[entry.rows[0]])
    if entry.kind == "pair" or words.says(text, _FURTHER):
        return "previous-row"
    if words.says(text, rf"{words.ALTRUIST}|bridg") or re.match(r"(?i)alt\W*\d", entry.donor):
        return "altruist"
    return "previous-row" if entry.donor and _stem(entry.donor) in stems else None


def _named_in_a_remark(entry: Entry, patients: dict[str, str]) -> str:
    """The patient of "second donor for P1"."""
    remarks = filter(partial(words.says, words=_FURTHER), entry.table.rows[entry.rows[0]])
    names = (name for text in remarks for name in re.findall(r"(?<=. )[\w-]+", text)[::-1])
    return next((patients[name] for name in names if name in patients), "")


def _stem(donor: str) -> str:
    """What the ids of one patient's donors share, such as D1 of D1, D1b and D1-2."""
    return re.sub(r"(?i)(?<=\d)([-_. ]?[a-z]|[-_.][1-9])$", "", donor)


def _respell(entries: list[Entry], log: ImportLog) -> None:
    """Match the patients that a sheet of donors names to those of a sheet of patients."""
    paired = [entry for entry in entries if entry.patient and not entry.is_altruist]
    listed = [entry for entry in paired if not describes(entry.table, "donor")]
    whole = {entry.patient for entry in paired if "blood_group" in entry.fields["patient"]}
    known = Ids(((name, name) for name in whole or [entry.patient for entry in listed]), log)
    for entry in paired if listed else ():
        with at(entry.place):
            has_details = describes(entry.table, "patient")
            stranger = entry.patient not in known and entry.standing <= Standing.IN
            only_adds = whole and not entry.table.columns("patient-blood")
            if stranger and (not has_details or only_adds):
                raise InputError(
                    f"The patient {quoted(entry.patient)} is not among the patients. "
                    "Add them, or correct the id."
                )
            entry.patient = known.find(entry.patient)
    if paired and not listed and not paired[0].table.exact_ids:
        details: dict[str, dict[str, Any]] = {}
        for entry in paired:
            details.setdefault(entry.patient, entry.fields["patient"])
        with at(paired[0].table.place()):
            spelling = spellings(details, log, partial(_likely, details))
        for entry in paired:
            entry.patient = spelling[entry.patient]


def _likely(details: dict[str, dict[str, Any]], name: str, other: str) -> str | None:
    """Whether two similar ids are one patient: not if their details differ."""
    one, two = details[name], details[other]
    differ = any(one[key] != two[key] for key in one.keys() & two.keys() - {"unacceptable"})
    complete = "blood_group" in one and "blood_group" in two
    return "different" if differ or (name.isdecimal() and complete) else None


def _says_altruist(entry: Entry) -> bool:
    """Whether a cell says that and no more: "awaiting an altruist" is said of a patient."""
    return any(map(NOBODY.fullmatch, entry.table.rows[entry.rows[0]]))


def _offer_altruists(entries: list[Entry], log: ImportLog) -> None:
    """A pair whose patient is left blank may be an altruist, if the row or the user says so."""
    known = {entry.patient for entry in entries if entry.fields["patient"]}
    blank = [
        entry
        for entry in entries
        if known and entry.patient not in known and entry.standing <= Standing.IN
        if entry.fields["donor"]
        if not (entry.kind or entry.table.exact_ids or entry.table.columns("altruist"))
    ]
    chosen = log.choose_altruists(distinct(entry.patient for entry in blank))
    if log.options.altruists is None and (said := [e.patient for e in blank if _says_altruist(e)]):
        chosen, log.altruists = set(said), tuple(distinct(said))
        log.assumed(f"a row marked as an altruist's, with no patient, is one ({listing(said)}).")
    for entry in blank:
        entry.kind = "altruist" if entry.patient in chosen else None
    if pairs := distinct(entry.patient for entry in blank if not entry.kind):
        log.assumed(
            f"a pair with no details of its patient is not an altruist ({listing(pairs)}). "
            "Mark any that is with 'yes' in a column 'Altruist'."
        )
