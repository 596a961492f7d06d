"""The developer's guide, followed to the letter in a copy of the source."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import kepcore
from docs.scripts import choices
from kepcore.fairness.objectives import OBJECTIVES
from kepcore.model.criteria import CRITERIA
from kepcore.packing.reference_model.criteria import SCORES
from kepcore.verification.objectives import CHECKS

ROOT = Path(__file__).parents[2]
STEP = r"(?:Create|Add\sto\s`(\w+)`\sin)\s`(\S+)`:\n\n```\w+\n(.*?)```"
# A 3-cycle and a swap that share c: fairness mixes them, and each addition picks just one.
POOL = kepcore.Pool.from_arcs("abcd", ["ab", "bc", "ca", "cd", "dc"])
CYCLE, SWAP = {"a": 1, "b": 1, "c": 1, "d": 0}, {"a": 0, "b": 0, "c": 1, "d": 1}


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """Runs Python in a copy that has the guide's objective and criterion."""
    copy = tmp_path_factory.mktemp("source")
    for folder in ("kepcore", "assets", "pages", "docs/scripts", "docs/concepts"):
        shutil.copytree(ROOT / folder, copy / folder)
    shutil.copy(ROOT / "dashboard.py", copy)
    steps = re.findall(STEP, (ROOT / "docs/developers/architecture.md").read_text("utf-8"), re.S)
    assert len(steps) == 5
    for name, path, code in steps:
        if name:
            text = (copy / path).read_text("utf-8")
            end = re.search(rf"(?ms)^{name}\b.*?^(?=[]}}])", text).end()
            code = text[:end] + code + text[end:]
        (copy / path).write_text(code, "utf-8")
    kepcore.write(POOL, copy / "pool.json")

    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(copy), "PYTHONUTF8": "1"}
        command = [sys.executable, *arguments]
        done = subprocess.run(command, cwd=copy, env=environment, capture_output=True, check=False)
        assert done.returncode == 0, done.stderr.decode()[-2000:]
        return done.stdout.decode()

    return python


def test_the_lists_agree():
    assert (CHECKS.keys(), SCORES.keys()) == (OBJECTIVES.keys(), CRITERIA.keys())
    manual = choices.PAGE.read_text("utf-8")
    assert manual == choices.with_tables(manual), "Run: python -m docs.scripts.choices"


LIBRARY = f"""
from dataclasses import replace
import kepcore
from docs.scripts import choices
from kepcore.present.palette import algorithm_colour

pool, maximal = kepcore.read("pool.json"), kepcore.Rules(criteria=())
swaps = kepcore.Rules(criteria=("swaps",))
for rules, objective, chances in (maximal, "weighted", {CYCLE}), (swaps, "leximin", {SWAP}):
    lottery = kepcore.solve(pool, rules, objective)
    assert lottery.probabilities == chances
    assert kepcore.verify(pool, lottery, optimality=True).optimal
    assert kepcore.compare(pool, rules, [objective])[objective].probabilities == chances
    assert objective in kepcore.report(pool, lottery).lower()
fair = replace(kepcore.solve(pool, maximal), value=None)
assert kepcore.verify(pool, replace(fair, objective="weighted"), optimality=True).faults
assert kepcore.verify(pool, replace(fair, rules=swaps)).faults
# With swaps alone, it must not be handed the Lorenz-dominant lottery unasked.
assert kepcore.solve(pool, kepcore.Rules(2, 0), "weighted").method == "columns"
assert algorithm_colour("weighted") == "#5B8C5A"
manual = choices.with_tables(choices.PAGE.read_text())
assert "| `weighted` |" in manual and "| `swaps` | most swaps" in manual
"""


def test_in_the_library(python):
    python("-c", LIBRARY)


def test_on_the_command_line(python):
    solve = "-m", "kepcore", "solve", "pool.json", "--objective", "weighted"
    assert "Weighted" in python(*solve, "--criteria", "swaps", "-o", "lottery.json")
    verify = "-m", "kepcore", "verify", "pool.json", "lottery.json", "--optimality", "--json"
    assert json.loads(python(*verify))["optimal"]
    assert json.loads(python(*solve, "--criteria", "none", "--json"))["probabilities"] == CYCLE
    assert re.search(
        r"transplants,\s+swaps.*utilitarian,\s+weighted", python(*solve, "--help"), re.S
    )


DASHBOARD = """
import time
from streamlit.testing.v1 import AppTest
from kepcore.ui import jobs

def choose(label, value):
    next(box for box in app.selectbox if box.label == label).set_value(value).run()

def shown():
    assert not app.exception, app.exception
    return " ".join(part.value for kind in ("markdown", "caption") for part in app.main.get(kind))

app = AppTest.from_string("import dashboard; dashboard.main()", default_timeout=120).run()
choose("Criterion 1", "swaps")
choose("Objective", "weighted")
for _ in range(240):
    if "Most swaps" in shown() and "Weighted" in shown() and app.main.get("plotly_chart"):
        break
    time.sleep(0.25)
    app.run()
print(shown())
jobs.scheduler().close()
"""


@pytest.mark.thorough
def test_in_the_dashboard(python):
    shown = python("-c", DASHBOARD)
    assert "Most swaps" in shown
    assert "Weighted" in shown
    assert "proved" in shown.lower()
