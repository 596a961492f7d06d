"""Fields that a format does not define. One that may rule someone out is never passed over."""

import re
from collections.abc import Mapping
from typing import Any, Literal

from kepcore.formats.import_log import ImportLog
from kepcore.formats.vocabulary import ANTIBODY, LEFT, NO, TAKING_PART, says, spaced
from kepcore.model.errors import InputError, quoted

# These are searched for in a key whose words have been set apart, in lower case.
_FORBIDS = re.compile(
    r"\b(in(activ|eligib|compat|valid|feasib)|un(accept|availab|suitab|fit)|not\b|do ?not|"
    r"exclu|withdr|remov|delet|suspen|disabl|forbid|block|ban(ned|s)?\b|refus|declin|reject|avoid|"
    r"veto|prohibit|cancel|paus|deceased|dead|died|transplanted|(on ?)?hold\b|rul\w* out|"
    r"black ?list|deny|denied|contraind|conflict|failed|skip|ignor|hidden|positive|dsa|mfi|"
    r"antibod|hla ?ab|(max|min)\w* ?(donor )?age|age (max|min|limit)|acceptable)"
)
_PERMITS = re.compile(
    r"\b(activ|includ|enabl|eligib|availab|allow|approv|accept|valid|feasib|suitab|consent|"
    r"cleared|ready|in ?pool|participat|status|state\b)"
)
_FITS = re.compile(r"\b(compatib|possible|match\b|ok\b)")
_CROSSMATCH = re.compile(r"cross ?match|xm\b|\b(cdc|flow|result|verdict|outcome)\b")
# Keys that only sound as if they did. The UK generator writes the first.
_HARMLESS = re.compile(r"has .*compatible donor|\b(marital|cmv|ebv|rh|smoking|employ\w*)\b")
_ANTIGEN = re.compile(r"\b(A|B|Bw|Cw?|DR|DQ|DP)[AB]?\d?(\*\d+|\d+)\b")
_NOT_ANTIBODIES = re.compile(
    r"(?i)^_|^(people|marks|name|label)$|typing|^(donor|patient|recipient)?.?hla(.?[a-dpqr]+\d?)?$"
)

_NO = {"false", "no", "n", "0", "0.0", "neg", "negative", "-"}
_YES = {"true", "yes", "y", "1", "1.0", "ok", "active", "included", "eligible", "available"}
_YES |= {"waiting", "listed", "ready", "approved", "accepted", "compatible", "possible"}
_VERDICTS = re.compile(
    r"in(active|eligible|compatible)|un(acceptable|available|suitable)|excluded|withdr[ae]wn?|"
    r"removed|suspended|forbidden|blocked|refused|declined|rejected|deceased|transplanted|on.hold"
)


def screen(
    fields: Mapping[Any, object],
    about: Literal["person", "transplant", "pool"],
    log: ImportLog | None = None,
) -> None:
    """Refuse unknown fields that may rule something out. The rest are named in ``log``."""
    for key, value in fields.items():
        text = quoted(value) if isinstance(value, dict | list) else str(value).strip().lower()
        if text in ("", "none", "nan") or (isinstance(value, dict | list) and not value):
            continue
        if key == "properties" and isinstance(value, dict):
            screen(value, about, log)
        elif _may_rule_out(str(key), text, about) or _lists_antigens(str(key), value):
            what = "someone or some transplant" if about == "pool" else f"this {about}"
            raise InputError(
                f"{quoted(key)} is {quoted(value)}, which may rule {what} out, and this format has "
                "no such field. Remove from the file whatever it rules out, then delete the field."
            )
        elif log and not str(key).startswith("_"):
            log.left_out(f"{quoted(key)}, which kepcore does not use.")


def _may_rule_out(key: str, value: str, about: str) -> bool:
    words = re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])", " ", key).lower()
    if _HARMLESS.search(words):
        return False
    if words.strip() != "acceptable" and (
        _FORBIDS.search(words) or says(key, f"{LEFT}|{ANTIBODY}")
    ):
        return value not in _NO
    if about == "pool":  # its own status or validity says nothing of the people in it
        return value in ("a list", "a record") and bool(
            _PERMITS.search(words) or _CROSSMATCH.search(words)
        )
    if about == "transplant" and _CROSSMATCH.search(words):
        return value not in ("neg", "negative", "compatible")
    if _PERMITS.search(words) or (about == "transplant" and _FITS.search(words)):
        return value not in _YES and (words, len(value)) != ("state", 2)  # as in "state": "TX"
    if re.fullmatch(TAKING_PART, spaced(key)) and value in NO:  # in another language
        return True
    # Whatever its key, a transplant that is marked "no" or "positive" is in doubt.
    doubtful = about == "transplant" and value in ("false", "no", "pos", "positive")
    return doubtful or _VERDICTS.fullmatch(value) is not None


def _lists_antigens(key: str, value: object) -> bool:
    """Whether a field may hold antibodies. A lone B7 is as likely to be a ward or a label."""
    if _NOT_ANTIBODIES.search(key):
        return False
    items = value if isinstance(value, list | tuple) else [value]
    text = " ".join(item for item in items if isinstance(item, str))
    found = [match[0] for match in _ANTIGEN.finditer(text)]
    return len(found) > 1 or any("*" in antigen for antigen in found)
