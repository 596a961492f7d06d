"""ABO blood groups and bands of sensitisation."""

import re
from bisect import bisect_right

from kepcore.model import BLOOD_GROUPS, BloodGroup, InputError

HIGHLY_SENSITISED = 80.0
CPRA_BANDS = ("0%", "1–19%", "20–79%", "80–97%", "98–100%")
_BAND_STARTS = (1, 20, 80, 98)

_BLANKS = {"", "-", "–", "?", "NA", "N/A", "NAN", "NULL", "UNKNOWN"}
_WRITTEN = re.compile(
    r"(?:BLOOD)?(?:GROUP|TYPE)?(O|0|A[12]?B?|B)"
    r"(?:RH)?D?(?:[-+−–](?:VE)?|POS(?:ITIVE)?|NEG(?:ATIVE)?)?"
)


def parse_blood_group(text: str) -> BloodGroup | None:
    """
    The ABO group in text such as ``"A+"``, ``"0"`` or ``"ab neg"``; ``None`` if it is blank.

    Rhesus does not matter for kidneys and is dropped. Subtypes A1 and A2 are read as A.
    """
    bare = re.sub(r"[\s().]", "", text).upper()
    if bare in _BLANKS:
        return None
    written = _WRITTEN.fullmatch(bare)
    if not written:
        raise InputError(f"{text.strip()!r} is not a blood group. Use O, A, B or AB.")
    group = re.sub("[12]", "", written[1]).replace("0", "O")
    return next(known for known in BLOOD_GROUPS if known == group)


def can_give(donor: BloodGroup, patient: BloodGroup) -> bool:
    """Whether a donor's blood group suits a patient's."""
    return donor in ("O", patient) or patient == "AB"


def cpra_band(cpra: float | None) -> str:
    """The reporting band of a cPRA in percent: one of ``CPRA_BANDS``, or ``"Unknown"``."""
    return "Unknown" if cpra is None else CPRA_BANDS[bisect_right(_BAND_STARTS, round(cpra, 6))]
