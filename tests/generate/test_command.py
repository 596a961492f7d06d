import json

import pytest

import kepcore
from kepcore.generate import generate_pool
from kepcore.generate.examples import example


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_file_holds_the_generated_pool(cli):
    run = cli(
        *[
            "generate",
            "--model",
            "nkr",
            "--pairs",
            "30",
            "--altruists",
            "2",
            "--seed",
            "7",
            "-o",
            "p.json",
            "--json",
        ]
    )
    pool = kepcore.read("p.json")
    assert (run.status, pool.synthetic) == (0, True)
    assert pool.fingerprint == generate_pool("nkr", 30, 2, 7).fingerprint
    assert json.loads(run.out)["arcs"] == len(pool.arcs)


def test_fitting_sampling_thinning_and_points(cli):
    for line in (
        "--example regional -o a.json",
        "--model nkr --fit a.json --save-tables t.json",
        "--tables t.json --pairs 40 --details --points optn -o b.json",
        "--sample b.json --pairs 20 --altruists 3 --density 5 -o c.json",
    ):
        assert cli("generate", *line.split()).status == 0
    assert kepcore.read("a.json").fingerprint == example("regional").fingerprint
    pool = kepcore.read("c.json")
    assert (len(pool.pairs), len(pool.altruists), len(pool.arcs)) == (20, 3, 22)
    assert pool.arcs.weight.min() >= 100


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--pairs 5", "Say where"),
        ("--model x -o p.json", "Unknown model"),
        ("--pairs 0 -o p.json", "number of pairs"),
        ("--example x -o p.json", "Unknown example"),
        ("--example regional --pairs 5 -o p.json", "cannot be used with --pairs"),
        ("--points x -o p.json", "Unknown points"),
        ("--density nan -o p.json", "density"),
        ("--tables none.json -o p.json", "none.json"),
    ],
)
def test_bad_options(cli, line, message):
    run = cli("generate", *line.split())
    assert (run.status, run.out) == (2, "")
    assert message in run.err
