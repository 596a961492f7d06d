"""The ``kepcore`` command: one subcommand for each module of ``commands``."""

import io
import pkgutil
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

import kepcore
from kepcore.cli import commands
from kepcore.cli.guard import guarded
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


class _CommandWithFormats(TyperCommand):
    """Lists the formats at the foot of its help. Only then are they loaded, which is slow."""

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        from kepcore.formats.catalogue import FORMATS

        rows = []
        for each in FORMATS:
            written = f"Written as {' or '.join(each.extensions)}." if each.write else "Read only."
            rows.append((each.name, f"{each.about} {written}"))
        with formatter.section("Formats"):
            formatter.write_dl(rows)


def _add_command(name: str) -> None:
    """Add a module's ``command``, which is a function or a ``Typer`` of subcommands."""
    command = import_module(f"{commands.__name__}.{name}").command
    if isinstance(command, typer.Typer):
        for each in command.registered_commands:
            assert each.callback
            each.callback = guarded(f"{name} {each.name or each.callback.__name__}", each.callback)
        app.add_typer(command, name=name)
    else:
        kind = _CommandWithFormats if name == "convert" else None
        app.command(name, cls=kind)(guarded(name, command))


for _module in pkgutil.iter_modules(commands.__path__):
    _add_command(_module.name)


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
        message = " ".join([f"Error: {error}", *getattr(error, "__notes__", [])])
        warn(*message.split("\n"))
        return Exit.BAD_INPUT if isinstance(error, InputError) else Exit.STOPPED
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        warn(f"Error: {place}{error.strerror or error}.")
        return Exit.BAD_INPUT
    if status == _TYPER_INTERRUPTED:
        raise KeyboardInterrupt
    return int(status or 0)
