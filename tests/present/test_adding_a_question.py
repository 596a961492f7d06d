"""The guide's new question, added to a copy of the source just as the guide says."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
IMPORTS = """
from kepcore.analysis.altruists import altruist_use
from kepcore.present.altruists import altruist_parts
"""
# Either altruist could give to the one patient, and a lottery needs only one of those plans.
EVERYWHERE = """
import contextlib, io, time
from pathlib import Path
from streamlit.testing.v1 import AppTest
import kepcore
from kepcore.cli.app import main
from kepcore.ui import jobs

TITLE = "Are the altruists used?"
pool = kepcore.Pool.from_arcs("a", ["ma", "na"], altruists="mn")
kepcore.write(pool, "pool.json")
lottery = kepcore.solve(pool)

answer = kepcore.ask(pool, lottery, "altruists")
assert sorted(answer.to_frame()["Starts a chain"]) == [0, 1]
assert "Starts a chain" in answer._repr_html_()

printed = io.StringIO()
for command in ("solve pool.json --details", "report pool.json --details -o report.html"):
    with contextlib.redirect_stdout(printed), contextlib.suppress(SystemExit):
        main(command.split())
for text in (printed.getvalue(), Path("report.html").read_text("utf-8")):
    assert TITLE in text and "Starts a chain" in text

app = AppTest.from_string("import dashboard; dashboard.main()", default_timeout=120)
for _ in range(240):
    app.session_state["lottery.tab"] = "Questions"
    app.run()
    assert not app.exception, app.exception
    if any("Starts a chain" in each.proto.body for each in app.get("html")):
        break
    for choice in app.main.pills:
        if TITLE in choice.options:
            choice.set_value(TITLE)
    time.sleep(0.25)
else:
    raise AssertionError("The page never answered.")
jobs.scheduler().close()
""".lstrip()


def test_three_files_reach_the_notebook_terminal_report_and_page(tmp_path):
    for folder in ("kepcore", "assets", "pages"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    shutil.copy(ROOT / "dashboard.py", tmp_path)
    guide = (ROOT / "docs/developers/architecture.md").read_text("utf-8")
    section = guide.split("### A question")[1].split("\n### ")[0]
    steps = re.findall(r"in `(kepcore/\S+)`[^\n]*:\n\n```\w+\n(.*?)```", section, re.S)
    *new_files, (offered_in, line) = steps
    assert len(steps) == 3
    for path, code in new_files:
        (tmp_path / path).write_text(code, "utf-8")
    questions = tmp_path / offered_in
    opening = "\nQUESTIONS = {\n"
    text = questions.read_text("utf-8").replace(opening, IMPORTS + opening + line)
    questions.write_text(text, "utf-8")

    environment = os.environ | {
        "PYTHONPATH": str(tmp_path),
        "PYTHONUTF8": "1",
        "KEPCORE_WORK_FOLDER": str(tmp_path / "kept"),
    }
    command = [sys.executable, "-c", EVERYWHERE]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, check=False)
    assert done.returncode == 0, done.stderr.decode()[-2000:]
