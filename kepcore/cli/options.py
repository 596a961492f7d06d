"""Arguments and options that several commands share."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from kepcore.analysis.compare.own_method import OwnMethod
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.model import InputError, Rules
from kepcore.model.criteria import CRITERIA
from kepcore.model.rules import PRESETS

PoolPath = Annotated[Path, typer.Argument(metavar="POOL", help="A pool file in any known format.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
ObjectiveName = Annotated[
    str, typer.Option("--objective", metavar="NAME", help=f"One of {', '.join(OBJECTIVES)}.")
]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same result.")]
Solver = Annotated[
    str | None,
    typer.Option(
        metavar="highs|scip", help="For the baselines.  [default: highs]", show_default=False
    ),
]
Jobs = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="Processes.  [default: one a core]")
]


TimeLimit = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Then stop, with the result so far.")
]


def option(metavar: str | None, text: str, *flags: str) -> Any:
    """An option whose help says its default in words, if at all."""
    return typer.Option(*flags, metavar=metavar, help=text, show_default=False)


def output_option(text: str) -> Any:
    return option("FILE", text, "-o", "--output")


CarryOver = Annotated[
    float, option("W", "A priority of 1 + W for each run in which a pair had a chance, and lost.")
]


def read_rules(
    max_cycle: Annotated[int | None, option("N", "Most pairs in a cycle.  [default: 3]")] = None,
    max_chain: Annotated[
        str | None,
        option("N|unlimited", "Most transplants in a chain; 0 for none.  [default: unlimited]"),
    ] = None,
    criteria: Annotated[
        str | None,
        option("LIST|none", f"In order, from {', '.join(CRITERIA)}.  [default: transplants]"),
    ] = None,
    slack: Annotated[
        str | None,
        option("N|auto", "Accept up to N transplants fewer; auto is just enough for everyone."),
    ] = None,
    transplants: Annotated[int | None, option("N", "Exactly this many transplants.")] = None,
    weight_tolerance: Annotated[
        str | None, option("PERCENT", "Accept this much less than the most weight.")
    ] = None,
    include: Annotated[
        list[str] | None, option("PAIR", "Only plans that select this pair count. Repeatable.")
    ] = None,
    own_donors: Annotated[
        bool, option(None, "A compatible pair may take its own donor's kidney.", "--own-donors")
    ] = False,
    failure_rates: Annotated[
        str | None, option("CPRA:RATE,...", "How often transplants fail, such as 0:0.1,80:0.5.")
    ] = None,
    packing_class: Annotated[
        str | None,
        typer.Option(
            "--class", metavar="NAME", help=f"Start from a packing class: {', '.join(PRESETS)}."
        ),
    ] = None,
) -> Rules:
    """The rules that the RULES options describe."""
    numbers = {"max_cycle": max_cycle, "transplants": transplants}
    changes: dict[str, Any] = {name: value for name, value in numbers.items() if value is not None}
    changes |= {"include": tuple(include or ()), "own_donors": own_donors}
    if weight_tolerance is not None:
        changes["weight_tolerance"] = _percentage("--weight-tolerance", weight_tolerance)
    if max_chain is not None:
        changes["max_chain"] = _number_or("--max-chain", max_chain, "unlimited", None)
    if slack is not None:
        changes["slack"] = _number_or("--slack", slack, "auto", "auto")
    if criteria is not None:
        changes["criteria"] = () if names(criteria) == ["none"] else tuple(names(criteria))
    elif transplants is not None and packing_class is None:
        changes["criteria"] = ()
    if failure_rates is not None:
        changes["failure_rates"] = _failure_rates(failure_rates)
    return replace(Rules.preset(packing_class.lower()) if packing_class else Rules(), **changes)


def with_rules(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the RULES options in place of its ``rules`` parameter."""
    options = inspect.signature(read_rules).parameters

    @wraps(command)
    def wrapper(**arguments: Any) -> None:
        rules = read_rules(**{name: arguments.pop(name) for name in options})
        command(rules=rules, **arguments)

    parameters = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for own in inspect.signature(command).parameters.values()
        for parameter in (options.values() if own.name == "rules" else [own])
    ]
    vars(wrapper)["__signature__"] = inspect.Signature(parameters)
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def names(text: str) -> list[str]:
    """The lower-case items of a comma-separated option."""
    return [name.strip().lower() for name in text.split(",")]


def read_algorithms(text: str) -> list[str]:
    """As ``names``, but an item ``FILE.py:FUNCTION`` is loaded as a method of the user's own."""
    items = [item.strip() for item in text.split(",")]
    return [OwnMethod.load(item) if ".py:" in item else item.lower() for item in items]


def _percentage(flag: str, text: str) -> float:
    try:
        return float(text.strip().removesuffix("%"))
    except ValueError:
        raise InputError(f"{flag} takes a percentage, such as 2.5, not {text!r}.") from None


def _number_or(flag: str, text: str, word: str, meaning: str | None) -> int | str | None:
    if text.strip().lower() == word:
        return meaning
    try:
        return int(text)
    except ValueError:
        raise InputError(f"{flag} takes a whole number or {word!r}, not {text!r}.") from None


def _failure_rates(text: str) -> list[tuple[float, float]]:
    try:
        return [(float(cpra), float(rate)) for cpra, rate in (n.split(":") for n in names(text))]
    except ValueError:
        raise InputError(
            f"--failure-rates takes CPRA:RATE bands such as 0:0.1,80:0.5, not {text!r}."
        ) from None
