"""TXMatching's JSON: donors and recipients with typing and antibodies, but no arcs.

The fields are those of ``DonorUploadDTO`` and ``RecipientUploadDTO`` in mild-blue/txmatching.
A programme uploads one file for each country, so several files make one pool.
"""

import re
from datetime import date
from typing import Annotated, Literal

from pydantic import AfterValidator, AliasChoices, BeforeValidator, ConfigDict, Field

from kepcore.clinical import crossmatch, parse_acceptable_groups, untyped_matters
from kepcore.formats.base import Files, Format
from kepcore.formats.cells import parse_date
from kepcore.formats.import_log import ImportLog
from kepcore.formats.pool_builder import PoolBuilder, as_blood_group
from kepcore.model import Donor, InputError, Patient, Pool
from kepcore.model.decisions import Decisions
from kepcore.model.errors import at, quoted
from kepcore.model.people import Bead
from kepcore.model.words import listing
from kepcore.storage.limits import MAX_ARCS
from kepcore.storage.pool import Amount, Id, Text
from kepcore.storage.record import Record
from kepcore.storage.source import Source, load_json


def _both_chains(name: str) -> str:
    """TXMatching's ``DQ[01:03,06:03]`` as the alpha and beta alleles that it stands for."""
    return re.sub(r"(?i)^(D[PQ])\[ *([\w:]+) *, *([\w:]+) *\]$", r"\1A1*\2, \1B1*\3", name.strip())


class _Open(Record):
    model_config = ConfigDict(extra="allow", coerce_numbers_to_str=True)


class _Antibody(_Open):
    name: Annotated[Text, AfterValidator(_both_chains)]
    mfi: Amount = Field(ge=0)
    cutoff: Amount = Field(gt=0)


class _Person(_Open):
    medical_id: Id
    blood_group: Text
    hla_typing: tuple[Text, ...] = Field(validation_alias=AliasChoices("hla_typing", "HLA_typing"))

    @property
    def hla(self) -> tuple[str, ...]:
        return tuple(part for entry in self.hla_typing for part in _both_chains(entry).split(", "))


class _Donor(_Person):
    donor_type: Annotated[
        Literal["DONOR", "NON_DIRECTED", "BRIDGING_DONOR"],
        BeforeValidator(lambda text: str(text).strip().upper()),
    ]
    related_recipient_medical_id: Id = ""


class _Recipient(_Person):
    hla_antibodies: list[_Antibody] = Field(
        validation_alias=AliasChoices("hla_antibodies", "HLA_antibodies")
    )
    acceptable_blood_groups: list[Text] = []
    waiting_since: Text = ""


class _Upload(_Open):
    country: Text | None = None
    donors: list[_Donor] = []
    recipients: list[_Recipient] = []


def recognises(source: Source) -> bool:
    return source.has_json_key("medical_id") and not source.has_json_key("(data|schema)")


def read(files: Files, log: ImportLog) -> Pool:
    builder, uploads = PoolBuilder(files.source.stem, log), {}
    for source in files.main:
        with at(source.name):
            uploads[source.name] = upload = _Upload.parse(load_json(source))
            builder.log.unknown_fields(upload.model_extra or {}, "pool")
    cutoffs = {a.cutoff for u in uploads.values() for r in u.recipients for a in r.hla_antibodies}
    mfi = log.options.mfi or (min(cutoffs) if len(cutoffs) == 1 else None)
    if cutoffs and mfi is None:
        log.assumed("each antibody counts from the cut-off that the file gives for it.")
    for name, upload in uploads.items():
        for recipient in upload.recipients:
            with at(f"{name}, recipient {quoted(recipient.medical_id)}"):
                builder.add_patient(_patient(recipient, upload.country, mfi is not None, builder))
    for name, upload in uploads.items():
        for donor in upload.donors:
            with at(f"{name}, donor {quoted(donor.medical_id)}"):
                builder.add_donor(_donor(donor, upload.country, builder))
    people = (p for upload in uploads.values() for p in (*upload.donors, *upload.recipients))
    if unused := sorted({key for person in people for key in person.model_extra or ()}):
        log.left_out(f"{listing([*map(quoted, unused)], 12)}, which kepcore does not use.")
    with at(files.source.name):
        return _crossmatched(builder, mfi)


def _patient(person: _Recipient, country: str | None, beads: bool, builder: PoolBuilder) -> Patient:
    builder.log.unknown_fields(person.model_extra or {}, "person")
    results = person.hla_antibodies
    for antibody in results:
        builder.log.unknown_fields(antibody.model_extra or {}, "person")
    return Patient(
        builder.spelling(person.medical_id),
        blood_group=as_blood_group(person.blood_group),
        hospital=country,
        waiting_days=_days_since(person.waiting_since, builder.log),
        hla=person.hla,
        unacceptable=() if beads else tuple(a.name for a in results if a.mfi >= a.cutoff),
        beads=tuple(Bead(a.name, a.mfi) for a in results) if beads else (),
        acceptable_blood_groups=parse_acceptable_groups(" ".join(person.acceptable_blood_groups)),
    )


def _donor(person: _Donor, country: str | None, builder: PoolBuilder) -> Donor:
    builder.log.unknown_fields(person.model_extra or {}, "person")
    patient = builder.spelling(person.related_recipient_medical_id) or None
    if (person.donor_type == "DONOR") != (patient is not None):
        raise InputError(
            "A donor of type DONOR must have a 'related_recipient_medical_id', and no other may. "
            "Correct one or the other."
        )
    if patient is not None and patient not in builder.patient_rows:
        raise InputError(f"There is no recipient {quoted(patient)}. Add them, or correct the id.")
    if person.donor_type == "BRIDGING_DONOR":
        builder.log.assumed("a bridging donor starts a chain, as an altruist does.")
    name, group = builder.spelling(person.medical_id), as_blood_group(person.blood_group)
    return Donor(name, patient, blood_group=group, hospital=country, hla=person.hla)


def _days_since(text: str, log: ImportLog) -> int | None:
    if not text:
        return None
    log.dated, today = True, log.options.as_of or date.today()
    log.assumed(f"waiting times are counted up to {today}.")
    with at("'waiting_since'"):
        return (today - parse_date(text, day_first=log.options.dates != "month-first")).days


def _crossmatched(builder: PoolBuilder, mfi: float | None) -> Pool:
    log = builder.log
    decisions = Decisions(
        crossmatch="virtual",
        mfi=mfi,
        untyped=log.options.untyped or "block",
        antibodies=log.options.antibodies or "antigen",
    )
    matched = crossmatch(builder.patients, builder.donors, decisions, max_arcs=MAX_ARCS)
    if untyped_matters(matched):
        log.ask_about_untyped()
    builder.decisions = matched.decisions
    return builder.finish("TXMatching's JSON", matched.arcs).with_notes(*matched.notes)


FORMAT = Format(
    name="TXMatching JSON",
    about="Donors and recipients with HLA typing and antibodies, in one file for each country. "
    "A virtual crossmatch gives the possible transplants.",
    extensions=(".json",),
    recognises=recognises,
    read=read,
    joins_files=True,
)
