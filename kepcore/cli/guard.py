"""
The guard around every command that saves files.

A parameter called ``output``, ``key`` or ``save_...`` names an output, and any other path names an
input. A command that has an output gets ``--force``, and runs under a ``Guard``.
"""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from kepcore.runtime.files import Guard, home_folder

_FORCE = inspect.Parameter(
    "force",
    inspect.Parameter.KEYWORD_ONLY,
    default=False,
    annotation=Annotated[
        bool, typer.Option("--force", help="Replace a file that this command did not write.")
    ],
)
# These read an earlier output in order to go on from it, so the new output may take its place.
_EARLIER_OUTPUTS = {"resume": "output", "answers": "save_answers", "tables": "save_tables"}
# What these save in a folder is read with that folder the next time.
_SAVE_POOLS = ("advance", "convert", "generate")


def guarded(name: str, command: Callable[..., None]) -> Callable[..., None]:
    """The command, with ``--force`` and a guard if it saves files."""
    parameters = inspect.signature(command, eval_str=True).parameters
    if not any(map(_is_output, parameters)):
        return command

    @wraps(command)
    def wrapper(force: bool, **arguments: Any) -> None:
        with _guard(name, arguments, force).in_force():
            command(**arguments)

    signature = inspect.Signature([*parameters.values(), _FORCE])
    vars(wrapper)["__signature__"] = signature
    wrapper.__annotations__ = {key: each.annotation for key, each in signature.parameters.items()}
    return wrapper


def _is_output(parameter: str) -> bool:
    return parameter in ("output", "key") or parameter.startswith("save_")


def _guard(name: str, arguments: dict[str, Any], force: bool) -> Guard:
    outputs = {
        f"--{parameter.replace('_', '-')}": path
        for parameter, path in arguments.items()
        if _is_output(parameter) and isinstance(path, Path)
    }
    guard = Guard(name, outputs, (), home_folder() / "receipts", force)

    inputs = list(_inputs(arguments))
    folders = {path.resolve() for path in inputs if path.is_dir()}
    for path in outputs.values():
        read_with_folder = path.is_file() and path.resolve().parent in folders
        if read_with_folder and (name in _SAVE_POOLS or not guard.wrote(path)):
            inputs.append(path)
    return replace(guard, inputs=inputs)


def _inputs(arguments: dict[str, Any]) -> Iterator[Path]:
    for parameter, value in arguments.items():
        successor = arguments.get(_EARLIER_OUTPUTS.get(parameter, ""))
        if _is_output(parameter) or (successor and successor.resolve() == _resolved(value)):
            continue
        values = value if isinstance(value, list | tuple) else [value]
        yield from (each for each in values if isinstance(each, Path))


def _resolved(path: Path | None) -> Path | None:
    return path.resolve() if path else None
