import json
import shutil
import subprocess
import sys
from pathlib import Path

import kepcore

MODULE = """
from kepcore.model import Packing

def nobody(pool, rules, seed, context):
    return Packing()
"""
ENTRY = """from kepcore.analysis.compare import idle
BASELINES = {
    "idle": Baseline("Idle", "Selects nobody.", "doing nothing", "#123456", idle.nobody),"""
USE = """
import json, kepcore, typer
from kepcore.present.palette import algorithm_colour
from kepcore.cli.dispatch import app

names = ["idle", "leximin"]
comparison = kepcore.compare(kepcore.example("path-of-7"), algorithms=names, runs=2)
simulation = kepcore.Simulation(rules=kepcore.Rules(2, 0), batches=1, orderings=1, algorithms=names)
options = typer.main.get_command(app).commands["compare"].params
print(json.dumps([
    "under doing nothing" in kepcore.verdict(comparison).headline,
    kepcore.simulate(simulation).histories.average("idle", "matched"),
    any("idle" in (option.help or "") for option in options),
    algorithm_colour("idle"),
]))
"""


def test_a_method_is_one_module_and_one_entry(tmp_path):
    source = Path(kepcore.__file__).parent
    shutil.copytree(source, tmp_path / "kepcore")
    shutil.copytree(source.with_name("assets"), tmp_path / "assets")
    folder = tmp_path / "kepcore/analysis/compare"
    (folder / "idle.py").write_text(MODULE, "utf-8")
    listed = (folder / "baselines.py").read_text("utf-8")
    (folder / "baselines.py").write_text(listed.replace("BASELINES = {", ENTRY), "utf-8")
    printed = subprocess.check_output([sys.executable, "-c", USE], cwd=tmp_path)
    assert json.loads(printed) == [True, 0, True, "#123456"]
