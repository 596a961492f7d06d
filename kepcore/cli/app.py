"""The ``kepcore`` command: gathers the subcommands and turns errors into exit statuses."""

import pkgutil
import sys
from importlib import import_module
from typing import Annotated

import typer

from kepcore.cli import commands
from kepcore.cli.output import Exit
from kepcore.model import InputError, KepcoreError

app = typer.Typer(
    name="kepcore",
    help="Fair lotteries for kidney exchange. For exploration, not for clinical decisions.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _module in pkgutil.iter_modules(commands.__path__):
    app.command(_module.name)(import_module(f"{commands.__name__}.{_module.name}").command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"kepcore {version('kepcore')}")
        raise typer.Exit


@app.callback()
def _group(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """Run the command line; always ends by raising ``SystemExit``."""
    try:
        app(arguments, prog_name="kepcore")
    except KepcoreError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(Exit.BAD_INPUT if isinstance(error, InputError) else Exit.STOPPED)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"Error: {place}{error.strerror or error}.", file=sys.stderr)
        sys.exit(Exit.BAD_INPUT)
