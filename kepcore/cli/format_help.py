"""The list of file formats at the foot of ``convert --help``."""

from typing import Any

from typer.core import TyperCommand


class CommandWithFormats(TyperCommand):
    """Loads the formats only when its own help is shown, so other commands start no slower."""

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        from kepcore.formats.catalogue import FORMATS

        rows = []
        for each in FORMATS:
            written = f"Written as {' or '.join(each.extensions)}." if each.write else "Read only."
            rows.append((each.name, f"{each.about} {written}"))
        with formatter.section("Formats"):
            formatter.write_dl(rows)
