"""What a column can be read as. A user names a role by its key."""

from typing import NamedTuple


class Role(NamedTuple):
    """
    One thing that a column can hold.

    Parameters
    ----------
    owner, field
        Whose detail it is, and the attribute that it fills. With no owner, the row says whose.
    repeatable
        Whether a table may have several such columns.
    """

    title: str
    owner: str = ""
    field: str = ""
    repeatable: bool = False


ROLES = {
    "pair": Role("Pair id"),
    "patient": Role("Patient id"),
    "donor": Role("Donor id"),
    "altruist": Role("Altruist or not"),
    "patient-blood": Role("Patient's blood group", "patient", "blood_group"),
    "donor-blood": Role("Donor's blood group", "donor", "blood_group"),
    "cpra": Role("cPRA", "patient", "cpra", repeatable=True),
    "unacceptable": Role("Unacceptable antigens", "patient", "unacceptable", repeatable=True),
    "sensitised": Role("Has antibodies or not", "patient", "sensitised", repeatable=True),
    "donor-hla": Role("Donor's HLA", "donor", "hla", repeatable=True),
    "patient-hla": Role("Patient's HLA", "patient", "hla", repeatable=True),
    "locus": Role("Locus of this row"),
    "mfi": Role("MFI"),
    "cut-off": Role("MFI cut-off"),
    "acceptable-blood": Role("Acceptable blood groups", "patient", "acceptable_blood_groups", True),
    "accepts-a2": Role("Accepts A2 donors or not", "patient", "acceptable_blood_groups", True),
    "subtype": Role("Donor's A subtype", "donor", "blood_subtype"),
    "min-donor-age": Role("Youngest acceptable donor", "patient", "min_donor_age"),
    "max-donor-age": Role("Oldest acceptable donor", "patient", "max_donor_age"),
    "refused-donors": Role("Refused donors", "patient", "refused_donors", repeatable=True),
    "compatible-pair": Role("Compatible pair or not", "patient", "compatible_pair", True),
    "hospital": Role("Hospital"),
    "donor-hospital": Role("Donor's hospital", "donor", "hospital"),
    "waiting": Role("Wait, or date listed", "patient", "waiting_days"),
    "patient-age": Role("Patient's age", "patient", "age"),
    "donor-age": Role("Donor's age", "donor", "age"),
    "priority": Role("Priority points", "patient", "weight"),
    "gives-to": Role("Can give to"),
    "takes-from": Role("Can receive from"),
    "weight": Role("Transplant's weight"),
    "failure-rate": Role("Transplant's failure rate"),
    "compatible": Role("Compatible or not", repeatable=True),
    "incompatible": Role("Ruled out or not", repeatable=True),
    "include": Role("Takes part or not", repeatable=True),
    "exclude": Role("Has left or not", repeatable=True),
    "donor-include": Role("Donor takes part or not", repeatable=True),
    "id": Role("This person's id"),
    "blood": Role("This person's blood group", field="blood_group"),
    "hla": Role("This person's HLA", field="hla", repeatable=True),
    "age": Role("This person's age", field="age"),
    "extra": Role("Keep, but do not match on it", repeatable=True),
    "skip": Role("Leave out", repeatable=True),
}
IDS = ("pair", "patient", "donor", "id")
STATUSES = ("include", "exclude", "donor-include")
BLOOD = ("patient-blood", "donor-blood", "blood")
DETAILS = (*BLOOD, "cpra", "unacceptable", "donor-hla", "hla")
UNUSED = ("extra", "skip")
_OF_A_LIST = (
    "donor",
    "gives-to",
    "weight",
    "failure-rate",
    "compatible",
    "incompatible",
    "mfi",
    "altruist",
    "skip",
)
_OF_AN_EXPORT = ("patient", "unacceptable", "locus", "mfi", "cut-off", "sensitised", "cpra", "skip")


def roles_of(kind: str) -> tuple[str, ...]:
    """The roles that the columns of this kind of table can have."""
    lists = {"compatibilities": _OF_A_LIST, "exclusions": _OF_A_LIST, "antibodies": _OF_AN_EXPORT}
    return lists.get(kind, tuple(ROLES))
