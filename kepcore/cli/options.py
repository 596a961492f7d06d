"""Arguments and options that several commands share."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer

from kepcore.analysis.compare.own_method import OwnMethod
from kepcore.clinical.policy import Policy
from kepcore.fairness.objectives import OBJECTIVES, find_objective
from kepcore.model import InputError, Pool, Rules
from kepcore.model.criteria import CRITERIA
from kepcore.model.errors import at
from kepcore.model.rules import PRESETS
from kepcore.storage.policy import read_policy
from kepcore.storage.record import plain

Command: TypeAlias = Callable[..., None]

PoolPath = Annotated[Path, typer.Argument(metavar="POOL", help="A pool file in any known format.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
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


GroupBy = Annotated[
    list[str] | None,
    option("COLUMN", "Also give chances by a column, such as cpra. Repeatable.", "--by"),
]


def rules_from_options(
    start: Rules | None = None,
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
        list[str] | None, option("PAIR", "Require this pair in every plan. Repeatable.")
    ] = None,
    at_most: Annotated[
        list[str] | None,
        option("GROUP:N", "At most N of a group in any plan: 'hospital=North:4'. Repeatable."),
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
    """A policy's rules, or else the usual ones, as the RULES options change them."""
    rules = start or Rules()
    if packing_class is not None:
        rules = rules.in_class(packing_class.lower())
    changes: dict[str, Any] = {
        "include": (*rules.include, *(include or ())),
        "own_donors": rules.own_donors or own_donors,
        "at_most": {**rules.at_most, **_by_group("--at-most", at_most)},
    }
    if max_cycle is not None:
        changes["max_cycle"] = max_cycle
    if max_chain is not None:
        changes["max_chain"] = _number_or("--max-chain", max_chain, "unlimited", None)
    if transplants is not None:
        changes["transplants"] = transplants
        changes["slack"] = 0
        if start is None and packing_class is None:
            changes["criteria"] = ()
    if criteria is not None:
        changes["criteria"] = () if names(criteria) == ["none"] else tuple(names(criteria))
        # What relaxed the last criterion goes with that criterion.
        if changes["criteria"][-1:] != rules.criteria[-1:]:
            changes["slack"] = 0
            changes["weight_tolerance"] = 0.0
    if slack is not None:
        changes["slack"] = _number_or("--slack", slack, "auto", "auto")
    if weight_tolerance is not None:
        changes["weight_tolerance"] = _percentage("--weight-tolerance", weight_tolerance)
    if failure_rates is not None:
        changes["failure_rates"] = _failure_rates(failure_rates)
    return replace(rules, **changes)


def objective_from_options(
    policy: Policy,
    objective: Annotated[
        str | None, option("NAME", f"One of {', '.join(OBJECTIVES)}.  [default: leximin]")
    ] = None,
    priority: Annotated[
        list[str] | None,
        option(
            "GROUP:N", "Give a group a priority, where others have 1: 'cpra>=80:2'. Repeatable."
        ),
    ] = None,
    floor: Annotated[
        list[str] | None,
        option("GROUP:N", "At least N of a group on average: 'blood_group=O:12'. Repeatable."),
    ] = None,
    carry_over: Annotated[
        float | None,
        option("W", "A priority of 1 + W for each run in which a pair had a chance, and lost."),
    ] = None,
) -> Policy:
    """A policy, as the options about its objective change it."""
    priorities = _by_group("--priority", priority)
    # Where groups overlap the last one counts, so those that were typed go last.
    earlier = {group: n for group, n in policy.priorities.items() if group not in priorities}
    floors = _by_group("--floor", floor)
    return replace(
        policy,
        objective=find_objective((objective or policy.objective).lower()).name,
        priorities=earlier | priorities,
        floors={**policy.floors, **floors},
        carry_over=policy.carry_over if carry_over is None else carry_over,
        _typed_groups=policy._typed_groups.union(priorities, floors),
    )


_POLICY_FILES = inspect.Parameter(
    "policy_files",
    inspect.Parameter.KEYWORD_ONLY,
    default=None,
    annotation=Annotated[
        list[Path] | None,
        option("FILE", "Rules, objective and points from a file. Options adjust it.", "--policy"),
    ],
)
_RULES = list(inspect.signature(rules_from_options).parameters.values())[1:]
_OBJECTIVE = list(inspect.signature(objective_from_options).parameters.values())[1:]


def _adjusted(path: Path | None, given: dict[str, Any]) -> Policy:
    """The policy in a file, or else the usual one, as the options that were given adjust it."""
    policy = Policy()
    if path is not None:
        policy = read_policy(path)
        with at(path.name):
            find_objective(policy.objective)
    start = None if path is None else policy.rules
    rules = rules_from_options(start, **{p.name: given[p.name] for p in _RULES if p.name in given})
    caps = _by_group("--at-most", given.get("at_most"))
    typed = frozenset([*caps, *(given.get("include") or ())])
    policy = replace(policy, rules=rules, _typed_groups=typed)
    return objective_from_options(
        policy, **{p.name: given[p.name] for p in _OBJECTIVE if p.name in given}
    )


def with_policy(without: tuple[str, ...] = ()) -> Callable[[Command], Command]:
    """
    Give a command the options that make a policy, in place of its parameter ``policy``.

    A parameter ``policies`` takes ``--policy`` any number of times, and gets at least one policy.
    ``without`` names options that mean nothing to the command, such as ``"objective"``.
    """
    options = [p for p in (_POLICY_FILES, *_RULES, *_OBJECTIVE) if p.name not in without]

    def decorate(command: Command) -> Command:
        own_parameters = inspect.signature(command).parameters

        @wraps(command)
        def wrapper(**arguments: Any) -> None:
            given = {parameter.name: arguments.pop(parameter.name) for parameter in options}
            policies = [_adjusted(path, given) for path in given["policy_files"] or [None]]
            if "policies" in own_parameters:
                command(policies=policies, **arguments)
            elif len(policies) > 1:
                raise InputError("Give one --policy. To set two side by side, use compare.")
            else:
                command(policy=policies[0], **arguments)

        # What typer reads: the command's parameters, with the options in the place of one.
        parameters = [
            parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
            for own in own_parameters.values()
            for parameter in (options if own.name in ("policy", "policies") else [own])
        ]
        vars(wrapper)["__signature__"] = inspect.Signature(parameters)
        wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return wrapper

    return decorate


def group_columns(pool: Pool, by: list[str] | None) -> list[str]:
    """The standard name of each ``--by`` column, so that a mistake shows before the work starts."""
    return list(dict.fromkeys(pool.groups.find(column)[0] for column in by or ()))


def names(text: str) -> list[str]:
    """The lower-case items of a comma-separated option."""
    return [name.strip().lower() for name in text.split(",")]


def read_algorithms(text: str) -> list[str]:
    """As ``names``, but an item ``FILE.py:FUNCTION`` is loaded as a method of the user's own."""
    items = [item.strip() for item in text.split(",")]
    return [OwnMethod.load(item) if ".py:" in item else item.lower() for item in items]


def _by_group(flag: str, texts: list[str] | None) -> dict[str, float]:
    numbers: dict[str, float] = {}
    for text in texts or ():
        group, _, amount = text.rpartition(":")
        try:
            number = float(amount)
        except ValueError:
            group = ""
        if not group.strip():
            raise InputError(
                f"{flag} takes a group, a colon and a number, in quotes, such as 'cpra>=80:2'; "
                f"not {text!r}."
            )
        numbers.pop(group.strip(), None)
        numbers[group.strip()] = plain(number)
    return numbers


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
