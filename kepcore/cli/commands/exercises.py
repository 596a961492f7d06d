"""``kepcore exercises``: a sheet for a class, and its key."""

from pathlib import Path
from typing import Annotated

import typer

import kepcore
from kepcore.cli.options import AsJson, option, output_option
from kepcore.cli.output import print_json, say
from kepcore.model import InputError


def command(
    output: Annotated[Path, output_option("The sheet. Ends in .html.")],
    seed: Annotated[int, typer.Option(min=0, metavar="S", help="Chooses the pool.")] = 1,
    key: Annotated[Path | None, option("FILE", "The key. By default, beside the sheet.")] = None,
    as_json: AsJson = False,
) -> None:
    """Write exercises on a small pool, and their key, to print."""
    from kepcore.runtime.files import check_save, save

    key = key or output.with_name(f"{output.stem}-key{output.suffix}")
    for path in (output, key):
        if path.suffix.lower() not in (".html", ".htm"):
            raise InputError(f"{path}: exercises are HTML. Name it .html, and print that to PDF.")
    check_save(key)
    for path, page in zip((output, key), kepcore.exercises(seed), strict=True):
        save(path, page.encode(), public=True)
    if as_json:
        print_json({"sheet": str(output), "key": str(key), "seed": seed})
    else:
        say(f"Saved {output} and its key, {key}.")
