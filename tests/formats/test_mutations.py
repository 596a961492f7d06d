"""Damaged files give a pool or our own error, and never another exception."""

import gzip
import io
import json
import lzma
import os
import random
import re
import zipfile

import pytest

from kepcore import InputError, Rules, solve
from kepcore.formats import export
from kepcore.formats.workspace import Workspace, workspace_bytes
from tests.formats import files
from tests.formats.files import TEXTS, load

ROUNDS = int(os.environ.get("KEPCORE_MUTATIONS", "150"))
PIECES = [
    "",
    " ",
    "0",
    "-1",
    "1e999",
    "NaN",
    "null",
    "true",
    "[]",
    "{}",
    "[[1]]",
    '{"a":1}',
    '"',
    "9" * 30,
]
PIECES += [
    "1,5",
    "\n",
    "\x00",
    ",",
    ";",
    "\t",
    "é",
    "٣",
    "²",
    "\\ud800",
    "<a/>",
    "&x;",
    "*a",
    "=1+1",
    "%",
]
PIECES += [
    "Donor",
    "Pair",
    "Patient",
    "To",
    "Weight",
    "ID",
    "yes",
    "x",
    "31/02/2024",
    "5 years",
    "A2",
]
COMPANIONS = {"pool.dat": "pool.wmd", "pool.ndds": "pool.input"}
COMPANIONS["3-instance-1-type-information.input"] = "3-instance-1.input"
ROWS = [line.split(",") for line in TEXTS["pairs.csv"].splitlines()]


def mutate(data, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        start = rng.randrange(len(data) + 1)
        lines = data.splitlines(keepends=True) or [b""]
        line, piece = rng.randrange(len(lines)), rng.choice(PIECES).encode()
        words = list(re.finditer(rb'"[^"\n]*"|[\w.]+', data))
        word = rng.choice(words).span() if words else (0, 0)
        data = rng.choice(
            [
                data[:start],
                data[:start] + data[start + rng.randrange(1, 9) :],
                data[:start] + rng.randbytes(1) + data[start + 1 :],
                data[:start] + piece + data[start:],
                *[data[: word[0]] + piece + data[word[1] :]] * 4,
                b"".join(lines[:line] + lines[line + 1 :]),
                b"".join(lines[: line + 1] + lines[line:]),
            ]
        )
    return data


def mutate_value(data, rng):
    """Valid JSON with one value of the wrong kind."""
    document = node = json.loads(data)
    while True:
        key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
        if not (node[key] and isinstance(node[key], dict | list)) or rng.random() < 0.2:
            node[key] = rng.choice(
                [None, True, -1, 1.5, 10**400, "", "x", [], [[]], [None], {}, {"a": []}]
            )
            return json.dumps(document)
        node = node[key]


def mutate_member(data, rng):
    """A valid zip with damaged cells inside."""
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(packed, "w") as new:
        for name in old.namelist():
            cells = name.endswith(("sheet1.xml", "content.xml"))
            new.writestr(name, mutate(old.read(name), rng) if cells else old.read(name))
    return packed.getvalue()


def survives(name, data, change, rounds, *others):
    rng, refused = random.Random(name), 0
    for _ in range(rounds):
        damaged = change(data, rng)
        try:
            pool = load((name, damaged), *others)
        except InputError as error:
            refused += 1
            str(error).encode()
        except Exception as error:
            error.add_note(repr(damaged))
            raise
        else:
            assert len(pool.fingerprint) == 64
            assert pool.notes
    assert refused


@pytest.mark.parametrize("name", TEXTS)
def test_text_files(name):
    others = [COMPANIONS[name]] if name in COMPANIONS else []
    survives(name, TEXTS[name].encode(), mutate, ROUNDS, *others)


@pytest.mark.parametrize("name", ["list.csv", "matrix.csv"])
def test_arcs_beside_a_table_of_pairs(name):
    pairs = ("pairs.csv", "Pair,Altruist\nA,no\nB,no\nC,no\n")
    survives(name, TEXTS[name].encode(), mutate, ROUNDS, pairs)


@pytest.mark.parametrize("name", ["ours.csv", "ours.graphml", "ours.json", "ours.wmd"])
def test_our_own_exports(name):
    survives(name, export(load("pairs.csv"), name).files[name], mutate, ROUNDS)


@pytest.mark.parametrize("name", ["pool.json", "schema3.json", "ours.json", "ours.kepcore"])
def test_values_of_the_wrong_kind(name):
    pool = load("pairs.csv")
    ours = {
        "ours.json": export(pool, "a.json").files["a.json"],
        "ours.kepcore": workspace_bytes(Workspace(pool, lottery=solve(pool, Rules()))),
    }
    survives(name, (TEXTS | ours)[name], mutate_value, 2 * ROUNDS)


@pytest.mark.parametrize("name", ["a.gz", "a.xz", "a.zip"])
def test_archives(name):
    data = TEXTS["pool.json"].encode()
    packed = {"a.gz": gzip.compress(data, mtime=0), "a.xz": lzma.compress(data)}
    survives(name, (packed | export(load("pool.json"), "a.zip").files)[name], mutate, ROUNDS)


@pytest.mark.parametrize(
    ("save", "change"),
    [(files.xlsx, mutate_member), (files.ods, mutate_member), (files.xls, mutate)],
)
def test_workbooks(save, change):
    survives(save.__name__, save({"Pairs": ROWS}), change, ROUNDS // 12)
