import os
import random
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings

import kepcore.model.pool
from kepcore.cli.app import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")
# A small pool's secret is random, and decides its tickets. In tests, it is seeded too.
kepcore.model.pool.token_hex = lambda size: "00" * size

TESTS = Path(__file__).parent
LONG_SWEEP = 12
# What --quick runs: known answers and the released interface, with no browser.
QUICK = [
    *("model", "clinical", "matching", "programme", "charts", "released", "test_public.py"),
    *("fairness/test_cases.py", "formats/test_numbered.py", "formats/test_workspace.py"),
    *("analysis/test_equity.py", "analysis/test_metrics.py", "cli/test_solve.py"),
    "ui/test_state.py",
]


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="run about a minute's worth of tests")
    parser.addoption("--thorough", action="store_true", help="add the long tests, and every seed")


def pytest_configure(config):
    if config.getoption("quick") and not config.getoption("file_or_dir"):
        config.args = [str(TESTS / path) for path in QUICK]


def pytest_collection_modifyitems(config, items):
    """Of a long sweep over seeds, a fixed third runs by default."""
    if config.getoption("thorough") or "KEPCORE_TEST_SEEDS" in os.environ:
        return
    sweeps = defaultdict(list)
    for item in items:
        if "seed" in getattr(getattr(item, "callspec", None), "params", ()):
            sweeps[item.function].append(item)
    spared = set()
    for sweep in sweeps.values():
        if len(sweep) >= LONG_SWEEP:
            # A sample, since a seed's remainder often chooses the rules.
            spared.update(random.Random(0).sample(sweep, 2 * len(sweep) // 3))
    config.hook.pytest_deselected(items=list(spared))
    items[:] = [item for item in items if item not in spared]


def pytest_runtest_setup(item):
    if item.get_closest_marker("thorough") and not item.config.getoption("thorough"):
        pytest.skip("runs with --thorough")


@pytest.fixture(scope="session", autouse=True)
def _own_home(tmp_path_factory):
    """Receipts and kept work go to a folder of the test run, not to the user's."""
    os.environ["KEPCORE_HOME"] = str(tmp_path_factory.mktemp("home"))


@pytest.fixture(scope="session")
def data():
    """The folder of public pools and known answers, which the project does not ship."""
    folder = os.environ.get("KEPCORE_TEST_DATA")
    if not folder:
        pytest.skip("KEPCORE_TEST_DATA is not set")
    return Path(folder)


class Run(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capfd):
    """Runs the command line in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Run(stop.value.code, *capfd.readouterr())

    return run
