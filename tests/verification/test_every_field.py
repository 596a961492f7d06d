"""Change each field of a saved lottery in turn: it is caught, or the field claims nothing."""

import json
from copy import deepcopy
from fnmatch import fnmatch
from functools import reduce
from itertools import count
from operator import getitem

import pytest

import kepcore
from kepcore import Donor, InputError, Patient, Pool, issue_tickets, read_lottery

# How it was made, words for people, and what only chooses the tickets before any seed exists.
CLAIMS_NOTHING = [
    *("method", "seconds", "oracle_calls*", "ticket_version", "secret"),
    *("notice", "notes*", "caveats*", "caveat_details*", "go_ahead_caveats*", "floors/*/name"),
    "certificate/*/floor_prices*",  # hints, from which the proof is worked out afresh
]
# Changes that leave a weaker statement, which is still true.
WEAKER = [
    "unique",
    "certificate/*/settled/*",
    "certificate/?",  # a whole round may go if the proof holds without it
    *("rules/criteria/0", "rules/slack"),  # the maximal plans of this pool are also its largest
    "rules/max_cycle",  # this pool has no longer cycle, so the lottery is also the best then
    "rules/failure_rates/*/0",  # the bands move, and nobody's cPRA is near the edge of one
]

ARCS = ["ha", "ah", "hb", "bh", "hc", "ch", "zx", "zy", "xw", "yw", "wv"]
CPRA = {"h": 10, "a": 30, "b": 60, "c": 90, "x": 10, "y": 10, "w": 10, "v": 10}
POOL = Pool(
    [Patient(pair, cpra=cpra) for pair, cpra in CPRA.items()],
    [*(Donor(pair, pair) for pair in CPRA), Donor("z")],
    [(donor, patient, 1.0) for donor, patient in ARCS],
)


def changes(value, path=()):
    """Each place in a document, with another value for it, or ``None`` to delete an entry."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from changes(value[key], (*path, key))
            if isinstance(value, list) or key in CPRA:
                yield (*path, key), None
    elif isinstance(value, bool):
        yield path, not value
    elif isinstance(value, int):
        yield path, value + 1
    elif isinstance(value, float):
        yield path, value + 0.01
    elif isinstance(value, str):
        yield path, ("b" if value == "a" else "a") if value in CPRA else value + "0"
    else:
        yield path, 1


def unnoticed(path, verify):
    """The fields of a saved file whose change leaves it "proved the best"."""
    document = json.loads(path.read_text())
    assert verify(path).optimal
    passed = []
    for place, value in changes(document):
        name = "/".join(map(str, place))
        if any(fnmatch(name, field) for field in CLAIMS_NOTHING + WEAKER):
            continue
        changed = deepcopy(document)
        holder = reduce(getitem, place[:-1], changed)
        if value is None:
            del holder[place[-1]]
        else:
            holder[place[-1]] = value
        path.write_text(json.dumps(changed))
        try:
            if verify(path).optimal:
                passed.append((name, value))
        except InputError:
            continue
    return passed


@pytest.fixture
def saved(cli, tmp_path):
    """A pool's file, and its lottery with a floor and a priority as the command saves it."""
    pool, first = tmp_path / "pool.json", tmp_path / "first.json"
    kepcore.write(POOL, pool)
    options = "--max-chain", 2, "--floor", "id=a:0.8", "--priority", "id=x:3", "--go-ahead"
    assert cli("solve", pool, *options, "-o", first).status == 0
    return pool, first


def test_each_field_of_a_lottery(saved):
    _, first = saved
    assert unnoticed(first, lambda path: kepcore.verify(POOL, path, optimality=True)) == []


def test_each_field_of_a_repair(saved, cli, tmp_path):
    pool, first = saved
    earlier = read_lottery(first)
    tickets = issue_tickets(earlier)
    seed = next(s for s in map(str, count()) if {"c", "x"} <= tickets.draw(s).packing.pairs)
    happened = "--withdrawn", "c", "--failed", "z:x", "--go-ahead"
    second = tmp_path / "second.json"
    assert cli("repair", pool, first, "--seed", seed, *happened, "-o", second).status == 0

    def verify(path):
        return kepcore.verify_repair(POOL, path, earlier, optimality=True)

    assert unnoticed(second, verify) == []
