"""ABO blood groups and bands of sensitisation."""

import re
import unicodedata
from bisect import bisect_right

from kepcore.model import BLOOD_GROUPS, BloodGroup, InputError
from kepcore.model.people import BLOOD_SUBTYPES

HIGHLY_SENSITISED = 80.0
CPRA_BANDS = ("0%", "1–19%", "20–79%", "80–97%", "98–100%")
_BAND_STARTS = (1, 20, 80, 98)

_BLANKS = {"", "-", "–", "?", "NA", "N/A", "NAN", "NULL", "UNKNOWN"}
_WRITTEN = re.compile(
    r"(?:BLOOD)?(?:GROUP|TYPE)?(O|0|A[12]?B?|B)"
    r"(?:RH)?D?(?:[-+−–](?:VE)?|(?:POS|N[EÉ]G)(?:[AI]TIE?[VF][EOA]?)?)?"
)


def parse_blood_group(text: str) -> BloodGroup | None:
    """
    The ABO group in text such as ``"A+"``, ``"0"`` or ``"ab neg"``; ``None`` if it is blank.

    Rhesus does not matter for kidneys and is dropped. Subtypes A1 and A2 are read as A.
    """
    written = _group_or_subtype(text)
    return next((g for g in BLOOD_GROUPS if g == BLOOD_SUBTYPES.get(written or "", written)), None)


def parse_blood_subtype(text: str) -> str | None:
    """The subtype A1, A2, A1B or A2B in text such as ``"A2 pos"`` or ``"A, non-A1"``, if any."""
    written = _group_or_subtype(text)
    return written if written in BLOOD_SUBTYPES else None


def parse_acceptable_groups(text: str) -> tuple[str, ...]:
    """The blood groups and subtypes in a cell such as ``"O, A2"``, ``"A/B"`` or ``"any"``."""
    whole = text.strip().upper()
    if whole in _BLANKS | {"NO", "NONE"}:
        return ()
    if whole in ("ALL", "ANY"):
        return BLOOD_GROUPS
    words = re.split(r"[,;/|&+\s]+", re.sub(r"NON[- ]?A1", "A2", whole))
    found = (_group_or_subtype(word) for word in words if word not in ("AND", "OR", "ONLY"))
    return tuple(dict.fromkeys(filter(None, found)))


def _group_or_subtype(text: str) -> str | None:
    bare = re.sub(r"[\s().]", "", unicodedata.normalize("NFKC", text)).upper()
    bare = re.sub(r"^(?:A,?)?NON-?A1", "A2", re.sub(r"^AB,?NON-?A1B?", "A2B", bare))
    if bare in _BLANKS:
        return None
    written = _WRITTEN.fullmatch(bare)
    if not written:
        raise InputError(f"{text.strip()!r} is not a blood group. Use O, A, B or AB.")
    return written[1].replace("0", "O")


def can_give(donor: BloodGroup, patient: BloodGroup) -> bool:
    """Whether a donor's blood group suits a patient's."""
    return donor in ("O", patient) or patient == "AB"


def cpra_band(cpra: float | None) -> str:
    """The reporting band of a cPRA in percent: one of ``CPRA_BANDS``, or ``"Unknown"``."""
    return "Unknown" if cpra is None else CPRA_BANDS[bisect_right(_BAND_STARTS, round(cpra, 6))]
