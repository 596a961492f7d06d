"""The ``kepcore`` command: one subcommand for each module of ``commands``."""

import io
import pkgutil
from importlib import import_module
from typing import Annotated

import typer

import kepcore
from kepcore.cli import commands
from kepcore.cli.format_help import CommandWithFormats
from kepcore.cli.output import Exit, warn
from kepcore.model import InputError, KepcoreError

_TYPER_INTERRUPTED = 130  # the status into which Typer turns Ctrl-C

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
    _command = import_module(f"{commands.__name__}.{_module.name}").command
    _class = CommandWithFormats if _module.name == "convert" else None
    app.command(_module.name, cls=_class)(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"kepcore {kepcore.__version__}")
        raise typer.Exit


@app.callback()
def _group(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def run(arguments: list[str] | None) -> int:
    """Run a command, print any error, and return the exit status."""
    try:
        # On Windows, Typer would otherwise expand a seed such as * or %x%.
        status = app(
            arguments, prog_name="kepcore", standalone_mode=False, windows_expand_args=False
        )
    except typer.TyperException as error:
        error.show(usage := io.StringIO())  # type: ignore[attr-defined]
        warn(*usage.getvalue().splitlines())
        return Exit.BAD_INPUT
    except KepcoreError as error:
        warn(f"Error: {error}")
        return Exit.BAD_INPUT if isinstance(error, InputError) else Exit.STOPPED
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        warn(f"Error: {place}{error.strerror or error}.")
        return Exit.BAD_INPUT
    if status == _TYPER_INTERRUPTED:
        raise KeyboardInterrupt
    return int(status or 0)
