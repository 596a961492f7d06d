"""Under ``--time-limit``, no solver is ever started without a deadline."""

import math
import sys

import pytest
import typer

import kepcore
from kepcore.cli.dispatch import app
from kepcore.runtime.context import RunContext

LIMIT = 1000
FAVOURS = "--floor cpra>=0:1 --priority cpra>=50:2"
STUDY = "--pools 1 --pairs 8 --runs 2 --jobs 1"
# Each command with the options that make it solve most.
USES = [
    f"solve POOL {FAVOURS} --details --price-of-fairness --go-ahead -o out.json",
    "solve POOL --criteria weight --weight-tolerance 5 --own-donors --details",
    "solve POOL --class swaps",
    "solve POOL --method ellipsoid --objective nash",
    "compare POOL --runs 2 --jobs 1",
    "compare POOL --classes swaps,cycles-only",
    "structure POOL --losses",
    "structure POOL --class swaps --competition",
    "explain POOL P1 --remove P2",
    "report POOL --compare 2 --verify -o out.html",
    "report POOL --pair P1 -o out.html",
    "report POOL --brief -o out.html",
    "report POOL --explorer -o out.html",
    "repair POOL LOTTERY --seed 1 --withdrawn P1",
    "verify POOL LOTTERY --optimality",
    "programme run new.db POOL --date 2027-01-14",
    "programme repair drawn.db --withdrawn P1",
    "programme verify drawn.db",
    "committee POOL points --points optn --tolerances 0,1",
    "committee POOL history --runs 1 --jobs 1",
    "committee POOL hospitals",
    "committee POOL recruiting --runs 1 --jobs 1",
    "simulate --pairs 4 --batches 2 --orderings 1 --runs 1 --jobs 1 --failures --recourse",
    f"study static --out study {STUDY}",
]


def commands_with_a_limit(group, words=()):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands_with_a_limit(command, (*words, name))
        elif any(parameter.name == "time_limit" for parameter in command.params):
            yield " ".join((*words, name))


def test_every_command_with_the_option_is_tried():
    for name in commands_with_a_limit(typer.main.get_command(app)):
        assert any(use.startswith(f"{name} ") for use in USES), name


@pytest.fixture
def deadlines(monkeypatch):
    """The seconds that were left whenever a piece of work, such as a solver, asked for them."""
    seen = []
    remaining = RunContext.remaining.fget

    def spy(context):
        # Handing out a study's tasks solves nothing, and the limit is that of each task.
        if sys._getframe(2).f_globals["__name__"] != "kepcore.runtime.parallel":
            seen.append(remaining(context))
        return remaining(context)

    monkeypatch.setattr(RunContext, "remaining", property(spy))
    return seen


@pytest.mark.parametrize("use", USES)
def test_all_work_has_the_deadline(cli, tmp_path, monkeypatch, deadlines, use):
    monkeypatch.chdir(tmp_path)
    pool = kepcore.generate_pool("nkr", 10, 1, seed=2, details=True)
    kepcore.write(pool, "pool.json")
    selected = min(kepcore.solve(pool).packings[0].pairs - {"P1"})
    kepcore.write_lottery(kepcore.solve(pool, kepcore.Rules(include=[selected])), "lottery.json")
    if use.startswith("programme"):
        kepcore.Programme.new().save("new.db")
        kepcore.Programme.new().run(pool, "2027-01-14").draw("1").save("drawn.db")
    deadlines.clear()
    words = use.replace("POOL", "pool.json").replace("LOTTERY", "lottery.json").split()
    run = cli(*words, "--time-limit", LIMIT)
    assert run.status in (0, 3), run.err
    assert deadlines
    assert max(deadlines) < math.inf
