"""Users' text, kept as text where Streamlit would read Markdown."""

import re

_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
# Links, emoji and arrows are found after escapes are resolved, so the text is split inside them.
_INSIDE_PATTERN = re.compile(
    r"(?<=:)(?=\S)|(?=@)|(?<=www)(?=\.)|(?<=[-<>~])(?=[-=>])", flags=re.IGNORECASE
)
_EMPTY_ELEMENT = ":small[]"  # unlike an invisible character, it is not copied with the text


def safe(text: object) -> str:
    """Markdown that shows ``text`` on one line as it is written, with no link, image or emoji."""
    pieces = _INSIDE_PATTERN.split(re.sub(r"[^\S ]+", " ", str(text)).strip())
    return _EMPTY_ELEMENT.join(_PUNCTUATION.sub(r"\\\g<0>", piece) for piece in pieces)


def file_stem(text: str) -> str:
    """A user's text as part of a download's name."""
    return re.sub(r"[^\w-]+", "-", text).strip("-")[:60]
