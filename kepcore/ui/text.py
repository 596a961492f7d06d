"""Users' text, kept as text where Streamlit would read Markdown."""

import re

_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
# Links, emoji and arrows are found after escapes are resolved, so their patterns must be broken.
_PATTERNS = re.compile(
    r"(?<=:)(?=\S)|(?=@)|(?<=www)(?=\.)|(?<=[-<>~])(?=[-=>])", flags=re.IGNORECASE
)
_WORD_JOINER = "\u2060"


def safe(text: object) -> str:
    """Markdown that shows ``text`` on one line as it is written, with no link, image or emoji."""
    line = _PATTERNS.sub(_WORD_JOINER, " ".join(str(text).split()))
    return _PUNCTUATION.sub(r"\\\g<0>", line)
