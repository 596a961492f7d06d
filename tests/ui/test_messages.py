"""A message that may reach a page names no command-line option, except through ``with_option``."""

import ast
import re
from pathlib import Path

import kepcore
from kepcore.model import InputError
from kepcore.model.errors import placed

PACKAGE = Path(kepcore.__file__).parent
OPTION = re.compile(r"(?<![\w(-])--[a-z]|(?<!\w)-o ")
# These write out a command for the reader to run, which is no error.
COMMAND_WRITERS = {"present/report.py", "present/tickets.py", "studies/design.py"}


def messages(node):
    """The strings in some code, less its docstrings and what it gives to ``with_option``."""
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node
    elif isinstance(node, ast.Call) and getattr(node.func, "attr", "") == "with_option":
        yield from messages(node.func)
    elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        for child in ast.iter_child_nodes(node):
            yield from messages(child)


def test_no_message_outside_the_command_line_names_an_option():
    named = [
        f"{name}:{text.lineno}"
        for path in PACKAGE.rglob("*.py")
        if not (name := path.relative_to(PACKAGE).as_posix()).startswith(("cli/", *COMMAND_WRITERS))
        for text in messages(ast.parse(path.read_text("utf-8")))
        if OPTION.search(text.value) and "{" not in text.value
    ]
    assert named == []


def test_the_terminal_alone_is_told_of_an_option(cli, monkeypatch):
    error = placed(InputError("It is odd.").with_option("Use --odd."), "pool.csv")
    assert str(error) == "pool.csv: It is odd."

    def read(*_, **__):
        raise error

    monkeypatch.setattr("kepcore.read", read)
    assert cli("solve", "pool.csv").err == "Error: pool.csv: It is odd. Use --odd.\n"
