"""The set-up script, against a stand-in project that installs with no network."""

import os
import shutil
import subprocess
import sys
import tarfile
import zipfile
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
        needs = "Requires-Dist: fast\\n" if os.path.exists("index") else ""
        metadata = "Metadata-Version: 2.1\\nName: kepcore\\nVersion: 1\\n" + needs
        wheel.writestr(info + "METADATA", metadata)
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
    pip = {"NO_INDEX": "1", "NO_BUILD_ISOLATION": "0", "FIND_LINKS": "index"}
    return subprocess.run(
        [sys.executable, project / "run.py", *arguments],
        cwd=project.parent,
        env={**os.environ, **{f"PIP_{name}": pip[name] for name in pip}, "PYTHONPATH": ""},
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


@pytest.mark.thorough
def test_it_takes_an_older_wheel_or_names_a_python_and_never_compiles(project, tmp_path):
    index, compiled = project / "index", tmp_path / "compiled"
    index.mkdir()
    (tmp_path / "pyproject.toml").write_text(PROJECT, "utf-8")
    (tmp_path / "backend.py").write_text(f"open({str(compiled)!r}, 'w')", "utf-8")
    with tarfile.open(index / "fast-2.tar.gz", "w:gz") as source:
        for name in ("pyproject.toml", "backend.py"):
            source.add(tmp_path / name, f"fast-2/{name}")

    refused = start(project)
    assert refused.returncode == 1
    assert "no ready-built fast" in refused.stderr.splitlines()[-1]
    assert "Python 3.13" in refused.stderr.splitlines()[-1]
    assert "ERROR" not in refused.stderr
    assert not (project / ".venv/pyvenv.cfg").exists()

    with zipfile.ZipFile(index / "fast-1-py3-none-any.whl", "w") as wheel:
        wheel.writestr("fast-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: fast\nVersion: 1")
        wheel.writestr("fast-1.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
        wheel.writestr("fast-1.dist-info/RECORD", "")
    assert start(project).stdout == "dashboard\n"
    assert not compiled.exists()
