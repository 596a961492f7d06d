"""Writes the table of formats in docs/reference/formats.md from the list in the code."""

import re
from pathlib import Path

from kepcore.formats.catalogue import FORMATS

PAGE = Path(__file__).resolve().parents[1] / "reference" / "formats.md"


def page() -> str:
    """The page, with the rows of its first table made afresh."""
    rows = ""
    for each in FORMATS:
        extensions = ", ".join(f"`{extension}`" for extension in each.extensions)
        rows += f"| {each.name} | {extensions} | {'yes' if each.write else 'no'} | {each.about} |\n"
    text = PAGE.read_text("utf-8")
    return re.sub(r"(\| --- .*\n)(\|.*\n)*", lambda table: table[1] + rows, text, count=1)


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
