"""Every public function is documented, has an example that runs, and refuses wrong arguments."""

import doctest
import inspect
import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import kepcore
from kepcore import InputError, paper

PUBLIC = {name: getattr(home, name) for home in (kepcore, paper) for name in home.__all__}
FUNCTIONS = {n: f for n, f in PUBLIC.items() if callable(f) and not isinstance(f, type)}
CLASSES = {name: kind for name, kind in PUBLIC.items() if isinstance(kind, type)}
# The classes that users build themselves. The rest are results.
INPUTS = ["Pool", "Patient", "Donor", "Rules", "Floor", "Packing", "Simulation", "Realism"]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_docstring_has_every_section(name):
    function = FUNCTIONS[name]
    sections = set(re.findall(r"^(\w+)\n-+$", inspect.getdoc(function), re.M))
    returns = set() if inspect.signature(function).return_annotation is None else {"Returns"}
    assert returns | {"Raises", "Examples"} <= sections


@pytest.mark.parametrize("name", FUNCTIONS | CLASSES)
def test_examples_run_with_the_public_names_alone(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tests = doctest.DocTestFinder().find(PUBLIC[name], globs={"kepcore": kepcore, **PUBLIC})
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    results = [runner.run(test) for test in tests]
    assert not any(result.failed for result in results)
    assert name in CLASSES or any(result.attempted for result in results)


@pytest.fixture(scope="module")
def right(tmp_path_factory):
    """A right value for each required parameter, by its name or as ``function.parameter``."""
    pool = kepcore.generate_pool("nkr", 8, 1, seed=1, details=True)
    lottery = kepcore.solve(pool, priorities={"P1": 2})
    comparison = kepcore.compare(pool, algorithms=["leximin", "nash"])
    folder = tmp_path_factory.mktemp("files")
    kepcore.write(pool, folder / "pool.json")
    kepcore.write_policy(kepcore.Policy(), folder / "policy.toml")
    kepcore.write_lottery(lottery, folder / "lottery.json")
    return {
        **{"pool": pool, "lottery": lottery, "result": lottery, "comparison": comparison},
        "with_weights.score": lambda donor, patient: 1.0,
        **{"pair": "P1", "by": "cpra", "condition": "cpra>1", "rules": kepcore.Rules()},
        **{"name": "figure-1a", "model": "uk", "pairs": 5, "graph": nx.DiGraph([("a", "b")])},
        **{"triples": paper.WITH_COVER, "max_cycle": 3, "path": folder / "pool.json"},
        **{f"{verb}_lottery.path": folder / "lottery.json" for verb in ("read", "write")},
        "study.name": "static",
        **{"question": "objectives", "policy": kepcore.Policy()},
        "policies": [kepcore.Policy(name="A"), kepcore.Policy(name="B", objective="nash")],
        **{f"{verb}_policy.path": folder / "policy.toml" for verb in ("read", "write")},
        "tables": kepcore.study("static", [pool], runs=0),
        **{"folder": folder / "study", "figure": lottery, "save_figure.path": folder / "a.svg"},
        "plan": lottery.packings[0],
        **{"repaired": lottery, "earlier": lottery},
        "read_tickets.path": folder / "lottery.json",
        **{"simulation": kepcore.Simulation(pairs=4, batches=2, orderings=1)},
        **{"id": "P1", "patients": pool.patients, "donors": pool.donors, "arcs": pool.arcs},
        **{"Floor.pairs": ["P1"], "least": 0.5, "seed": "3 6 1", "weight": 0.5},
        "programme": kepcore.Programme.new(),
    }


def required(name, right):
    parameters = inspect.signature(PUBLIC[name]).parameters.values()
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    needed = [p.name for p in named if p.default is p.empty]
    return {p: right.get(f"{name}.{p}", right.get(p)) for p in needed}, [p.name for p in named]


@pytest.mark.parametrize("name", [*FUNCTIONS, *INPUTS])
def test_a_wrong_argument_raises_an_input_error(name, right):
    arguments, parameters = required(name, right)
    if name in INPUTS:  # their optional fields are checked where they are used
        parameters = parameters if name in ("Rules", "Simulation") else list(arguments)
    missed = {}
    for parameter in parameters:
        for wrong in (object(), [object()], *[None] * (parameter in arguments)):
            try:
                PUBLIC[name](**arguments | {parameter: wrong})
                missed[parameter] = f"accepts {wrong}"
            except InputError:
                pass
            except Exception as error:
                missed[parameter] = repr(error)
    assert missed == {}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_an_unknown_name_or_a_negative_number_raises_an_input_error(name, right):
    arguments, parameters = required(name, right)
    arguments |= {"runs": 1} if "runs" in parameters else {}
    arguments |= {"own_pools": [right["pool"]], "runs": 0} if name == "study" else {}
    PUBLIC[name](**arguments)
    names = ("pair", "by", "condition", "name", "model", "objective", "method", "algorithms")
    numbers = ("pairs", "altruists", "runs", "time_limit", "max_cycle", "chain")
    wrong = dict.fromkeys(names, "unheard of") | dict.fromkeys(numbers, -3)
    for parameter in wrong.keys() & set(parameters):
        with pytest.raises(InputError):
            PUBLIC[name](**arguments | {parameter: wrong[parameter]})


@pytest.mark.parametrize(
    "build",
    [
        lambda: kepcore.Pool.from_arcs(5, []),
        lambda: kepcore.Pool.from_arcs([5], []),
        lambda: kepcore.Pool.from_arcs("ab", 5),
        lambda: kepcore.Pool.from_arcs("ab", [], 5),
        lambda: kepcore.Rules.preset(5),
        lambda: kepcore.Outcome.of(5),
    ],
)
def test_a_class_method_refuses_a_wrong_argument(build):
    with pytest.raises(InputError):
        build()


def test_the_message_names_the_argument_and_what_it_takes():
    with pytest.raises(InputError, match=r"solve\(\) cannot take 'pool.json' for pool.* a Pool"):
        kepcore.solve("pool.json")
    with pytest.raises(InputError, match=r"'nash' for rules.* a Rules"):
        kepcore.solve(kepcore.example("figure-1a"), "nash")


def test_numpy_and_pandas_values_and_iterators_will_do():
    pool = kepcore.generate_pool("nkr", np.int64(8), seed=np.int32(1), details=np.True_)
    floors = iter([kepcore.Floor(pool.pairs, 1)])
    lottery = kepcore.solve(pool, priorities={"P1": np.float32(2)}, floors=floors, time_limit=60)
    assert (dict(lottery.priorities), len(lottery.floors)) == ({"P1": 2}, 1)
    assert kepcore.explain(pool, lottery, pd.Index(pool.pairs)[0]).pair == "P1"
