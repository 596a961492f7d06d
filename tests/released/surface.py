"""
What programs can rely on: public names, signatures, options, JSON keys, pages and a draw.

Run in a checkout of a release, this prints the record that later releases are tested against.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import tempfile
from pathlib import Path

import typer

import kepcore
from kepcore.cli.app import main
from kepcore.cli.dispatch import app

ROOT = Path(kepcore.__file__).resolve().parents[1]
SEED = "dice  4 1 6 6 2"
COMMANDS = {
    "solve": "solve {pool} --details --price-of-fairness -o {lottery}",
    "compare": "compare {pool} --runs 2 --jobs 1",
    "structure": "structure {pool}",
    "explain": "explain {pool} P1",
    "what if": "explain {pool} P1 --add-donor O",
    "verify": "verify {pool} {lottery} --optimality",
    "tickets": "draw {lottery}",
    "draw": "draw {lottery} --seed 1",
    "convert": "convert {pool} -o {folder}/pool.csv",
    "simulate": "simulate --pairs 20 --batches 2 --max-cycle 2 --jobs 1",
}


def run(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        main([*map(str, arguments), "--json"])
    return json.loads(out.getvalue())


def parameters(function):
    def default(value):
        if value is inspect.Parameter.empty:
            return "required"
        return repr(value) if isinstance(value, str | int | float | tuple | None) else "optional"

    found = inspect.signature(function).parameters.values()
    return [f"{p.name} {p.kind.name} {default(p.default)}" for p in found]


def members(thing):
    names = {name for name in dir(thing) if not name.startswith("_")}
    if dataclasses.is_dataclass(thing):
        names |= {field.name for field in dataclasses.fields(thing) if field.name[0] != "_"}
    return sorted(names)


def describe(thing):
    if inspect.isfunction(thing):
        return {"parameters": parameters(thing)}
    if not inspect.isclass(thing) or issubclass(thing, Exception):
        return {}
    methods = inspect.getmembers(thing, lambda m: inspect.isfunction(m) or inspect.ismethod(m))
    return {
        "parameters": parameters(thing),
        "members": members(thing),
        "methods": {name: parameters(method) for name, method in methods if name[0] != "_"},
    }


def names():
    return {f"kepcore.{name}": describe(getattr(kepcore, name)) for name in kepcore.__all__}


def results():
    pool = kepcore.generate_pool("nkr", pairs=12, altruists=1, seed=1)
    lottery = kepcore.solve(pool)
    comparison = kepcore.compare(pool, runs=2, jobs=1)
    tickets = kepcore.issue_tickets(lottery)
    found = {
        "compare": comparison,
        "compare[name]": comparison["implicit"],
        "explain": kepcore.explain(pool, lottery, "P1"),
        "find_structure": kepcore.find_structure(pool),
        "issue_tickets": tickets,
        "issue_tickets.draw": tickets.draw(SEED),
        "verify": kepcore.verify(pool, lottery),
        "what_if": kepcore.what_if(pool, lottery, [kepcore.RemovePair("P2")]),
    }
    return {name: members(result) for name, result in found.items()}


def options():
    return {
        name: sorted(flag for p in command.params for flag in (*p.opts, *p.secondary_opts))
        for name, command in typer.main.get_command(app).commands.items()
    }


def key_paths(value, ids, path=""):
    """Every key of some JSON, with ``*`` for an id and ``[]`` for a list."""
    if isinstance(value, list):
        return {found for item in value for found in key_paths(item, ids, f"{path}[]")}
    if not isinstance(value, dict) or path.endswith("oracle_calls"):
        return {path}
    inner = (key_paths(v, ids, f"{path}.{'*' if k in ids else k}") for k, v in value.items())
    return {path}.union(*inner)


def json_keys():
    pool = kepcore.generate_pool("nkr", pairs=12, altruists=1, seed=1)
    ids = {*pool.pairs, *(donor.id for donor in pool.donors)}
    with tempfile.TemporaryDirectory() as folder:
        places = {"folder": folder, "pool": f"{folder}/p.json", "lottery": f"{folder}/l.json"}
        kepcore.write(pool, places["pool"])
        return {
            name: sorted(key_paths(run(*(word.format(**places) for word in line.split())), ids))
            for name, line in COMMANDS.items()
        }


def published_draws():
    lottery = Path(__file__).with_name("published-lottery.json")
    draws = (run("draw", lottery, "--seed", f"{SEED} {number}") for number in range(12))
    return [{key: draw[key] for key in ("fingerprint", "ticket", "packing")} for draw in draws]


def pages():
    return sorted(page.stem for page in ROOT.glob("pages/*.py"))


PARTS = (names, results, options, json_keys, published_draws, pages)

if __name__ == "__main__":
    print(json.dumps({part.__name__: part() for part in PARTS}, indent=1))
