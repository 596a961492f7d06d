"""The set-up script, against a stand-in project that installs with no network."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).resolve().parents[1] / "run.py"
PROJECT = """
[build-system]
requires = []
build-backend = "backend"
backend-path = ["."]
"""
BACKEND = """
import os, zipfile

def build_editable(folder, *_, **__):
    if os.path.exists("offline"):
        raise OSError("no network")
    name, info = "kepcore-1-py3-none-any.whl", "kepcore-1.dist-info/"
    with zipfile.ZipFile(os.path.join(folder, name), "w") as wheel:
        wheel.writestr("kepcore.pth", os.getcwd())
        wheel.writestr(info + "METADATA", "Metadata-Version: 2.1\\nName: kepcore\\nVersion: 1\\n")
        wheel.writestr(info + "WHEEL", "Wheel-Version: 1.0\\nRoot-Is-Purelib: true\\n")
        wheel.writestr(info + "RECORD", "")
    return name
"""
ECHO = """
import sys
if __name__ == "__main__":
    print(*sys.argv[1:])
    sys.exit(3)
"""


@pytest.fixture
def project(tmp_path):
    folder = tmp_path / "my pröject"
    folder.mkdir()
    shutil.copy(SCRIPT, folder)
    files = {
        "pyproject.toml": PROJECT,
        "backend.py": BACKEND,
        "kepcore.py": ECHO,
        "pytest.py": ECHO,
    }
    for name, text in files.items():
        (folder / name).write_text(text, "utf-8")
    return folder


def start(project, *arguments):
    return subprocess.run(
        [sys.executable, project / "run.py", *arguments],
        cwd=project.parent,
        env={**os.environ, "PIP_NO_INDEX": "1", "PIP_NO_BUILD_ISOLATION": "0", "PYTHONPATH": ""},
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )


def test_it_installs_once_and_repairs_what_was_cut_off(project):
    # Cut off while the environment was being made.
    (project / ".venv/bin").mkdir(parents=True)
    first = start(project)
    assert (first.returncode, first.stdout) == (3, "dashboard\n")
    assert "Installing" in first.stderr

    second = start(project, "solve", "a b.json", "--json")
    assert (second.returncode, second.stdout, second.stderr) == (3, "solve a b.json --json\n", "")

    # Failing to add the test tools leaves the dashboard usable offline.
    (project / "offline").touch()
    assert "The install failed" in start(project, "test").stderr
    assert start(project).stderr == ""
    (project / "offline").unlink()

    # Cut off while pip was at work.
    (project / ".venv/kepcore-installed").write_text("unfinished", "ascii")
    repaired = start(project, "test", "-k", "quick")
    assert "Installing" in repaired.stderr
    assert repaired.stdout.startswith("-n logical")
    assert repaired.stdout.endswith("-k quick\n")
    assert start(project).stderr == ""
