"""
Set kepcore up in ``.venv`` on first use, then run it. Needs only Python 3.11 or later.

python run.py                 open the dashboard
python run.py test [ARGS]     run the tests, or with --quick a minute's worth; ARGS go to pytest
python run.py COMMAND [ARGS]  run the command line; try --help
"""

import hashlib
import os
import platform
import re
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

OLDEST_PYTHON = (3, 11)
ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
STAMP = VENV / "kepcore-installed"  # what was installed, or UNFINISHED while pip is at work
LOCK = VENV / "kepcore-lock"
UNFINISHED = "unfinished"
# With this, pip passes over a release that it would have to compile, for an older one with a wheel.
# odfpy, a test tool, is pure Python and publishes no wheel.
WHEELS_ONLY = ["--only-binary", ":all:", "--no-binary", "odfpy"]
PYTHON_WITH_WHEELS = "3.13"


def main(arguments: "list[str]") -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(
            f"kepcore needs Python 3.11 or later, and this is {sys.version.split()[0]}. "
            "Install a newer one from python.org, then run this again with it."
        )
    testing = arguments[:1] == ["test"]
    try:
        if not is_installed(testing):
            with exclusively():
                install(testing)
    except KeyboardInterrupt:
        say("\nSet-up was interrupted. Run the same command again to finish it.")
        return 130
    except OSError as error:
        sys.exit(f"Could not set up {VENV}: {error}. Copy kepcore to a folder you can write to.")
    if testing:
        os.chdir(ROOT)
        workers = ["-n", "logical", "--maxprocesses", "4", "--dist", "loadfile"]
        workers.append("--no-loadscope-reorder")  # or the long browser files would start last
        return hand_over("pytest", *workers, *arguments[1:])
    return hand_over("kepcore", *(arguments or ["dashboard"]))


def stamp(testing: bool) -> str:
    """Changes when the dependencies do, or when the folder moves."""
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT))
    return digest.hexdigest() + (" test" if testing else "")


def read_stamp() -> str:
    return STAMP.read_text("ascii", "replace") if STAMP.exists() else ""


def is_installed(testing: bool) -> bool:
    return read_stamp() in (stamp(True), stamp(testing)) and succeeds("-c", "import kepcore")


def install(testing: bool) -> None:
    if is_installed(testing):  # by another start, while this one waited
        return
    before = read_stamp()
    if not succeeds("-m", "pip", "--version"):
        before = ""
        make_environment()
    say("Installing into .venv. This needs the internet and takes a few minutes, once.")
    STAMP.write_text(UNFINISHED, "ascii")
    # A package that was cut off half-way can look installed to pip.
    repair = ["--ignore-installed"] if before == UNFINISHED else []
    pip = [str(PYTHON), "-m", "pip", "install", "--disable-pip-version-check", *repair]
    pip += [*WHEELS_ONLY, "-e", ".[test]" if testing else "."]
    # Standard output is kept for the command, whose reader may expect JSON alone.
    run = subprocess.run(
        pip, cwd=ROOT, stdout=2, stderr=subprocess.PIPE, text=True, errors="replace"
    )
    if run.returncode == 0:
        # Compile the solver's inner loops now, and not in the first solve.
        succeeds("-m", "kepcore.fairness.preload")
        STAMP.write_text(stamp(testing), "ascii")
        return
    lacking = without_wheel(run.stderr)
    if before == stamp(False) and succeeds("-m", "pip", "check"):
        STAMP.write_text(before, "ascii")  # the dashboard still works without the test tools
    elif lacking:
        clear_environment()  # so that the next start builds it from the Python that it is given
    if lacking:
        sys.exit(
            f"There is no ready-built {lacking} for Python {platform.python_version()} on "
            f"{platform.platform(terse=True)} ({platform.machine()}): run this with 64-bit Python "
            f"{PYTHON_WITH_WHEELS} from python.org, on an up-to-date Windows, macOS or Linux."
        )
    say(run.stderr)
    sys.exit("The install failed: see above. Check the connection, then run this again.")


def without_wheel(errors: str) -> "str | None":
    """What pip's errors say has no wheel for this Python; ``None`` if it failed otherwise."""
    # With no network pip finds no version of anything, starting with the build tool.
    if re.search(r"Retrying|Could not fetch URL|build dependencies", errors):
        return None
    if found := re.search(r"No matching distribution found for ([\w.-]+)", errors):
        return found[1]
    return "set of packages" if "ResolutionImpossible" in errors else None


def clear_environment() -> None:
    for old in VENV.iterdir():
        if old.is_dir() and not old.is_symlink():
            shutil.rmtree(old)
        elif old != LOCK:
            old.unlink()


def make_environment() -> None:
    clear_environment()
    # This may be running from the environment that has just been cleared.
    base = getattr(sys, "_base_executable", sys.executable)
    if subprocess.call([base, "-m", "venv", str(VENV)], stdout=2):
        sys.exit("Could not make .venv. On Debian or Ubuntu, install python3-venv first.")


@contextmanager
def exclusively() -> "Iterator[None]":
    """Keep two starts from installing at once. The system frees the lock if this one dies."""
    VENV.mkdir(exist_ok=True)
    with LOCK.open("a") as file:
        if not take_lock(file.fileno()):
            say("Waiting for another start to finish installing.")
            while not take_lock(file.fileno()):
                time.sleep(0.5)
        yield


def take_lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:  # some network drives have no locks
        pass
    return True


def succeeds(*arguments: str) -> bool:
    """Whether the environment's Python runs these arguments without an error."""
    try:
        return subprocess.run([str(PYTHON), "-I", *arguments], capture_output=True).returncode == 0
    except OSError:
        return False


def hand_over(module: str, *arguments: str) -> int:
    """Become the environment's Python, so that signals and the exit status are its own."""
    command = [str(PYTHON), "-P", "-m", module, *arguments]
    if sys.platform != "win32":
        os.execv(PYTHON, command)
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C reaches the child, which decides
    return subprocess.call(command)


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
