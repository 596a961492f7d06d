"""Published optima, and leximin chances that another implementation found."""

import csv
import json

import pytest

from kepcore import Rules, read, solve
from kepcore.packing.tiered import TieredOracle
from kepcore.runtime.context import RunContext

ANSWERS = [
    ("dense-200-1", 2, 0),
    *(("sparse-200-1", *limits) for limits in ((2, 0), (3, 0), (3, 3), (3, None))),
    *((f"sparse-200-{seed}", 3, chain) for seed in (2, 3) for chain in (0, None)),
]


def rows(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


@pytest.mark.parametrize(("name", "cycle", "chain"), ANSWERS)
def test_leximin_chances(data, name, cycle, chain):
    answer = f"{name}.cycle{cycle}.chain-{'unlimited' if chain is None else chain}.json"
    expected = json.loads((data / "pools/answers" / answer).read_text("utf-8"))["leximin"]
    lottery = solve(read(data / f"pools/{name}.json"), Rules(cycle, chain), method="columns")
    assert lottery.status == "optimal"
    assert dict(lottery.probabilities) == pytest.approx(expected, abs=1e-6)


def test_preflib_optima(data):
    published = [
        row for row in rows(data / "public/optima.csv") if row["file"].startswith("preflib")
    ]
    assert published
    for row in published:
        rules = Rules(int(row["max_cycle"]), int(row["max_chain"]))
        oracle = TieredOracle(read(data / "public" / row["file"]).graph, rules, RunContext(None))
        assert len(oracle.first.covered) == int(row["transplants"]), row
