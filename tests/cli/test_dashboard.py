import os
import sys

import pytest

from kepcore.model.assets import APP_ROOT


@pytest.fixture
def launch(cli, monkeypatch):
    """Runs the command up to the server's start, and returns what that would be given."""

    def launch(*options):
        given = []
        monkeypatch.setattr(os, "environ", {})
        monkeypatch.setattr("signal.signal", lambda *_: None)
        monkeypatch.setattr(sys, "argv", sys.argv)
        monkeypatch.setattr("runpy.run_module", lambda *_, **__: given.extend(sys.argv[1:]))
        run = cli("dashboard", *options)
        return run, given, {name: os.environ[name] for name in os.environ if "KEPCORE" in name}

    return launch


def test_by_default_the_settings_file_alone_applies(launch):
    run, line, environment = launch()
    assert (run.status, line, environment) == (0, ["run", str(APP_ROOT / "dashboard.py")], {})


def test_serving_a_class_warns_and_shares_the_workers(launch):
    run, line, environment = launch("--serve", "teacher.test", "--workers", 3)
    assert "no login" in run.err
    assert {"--server.address=0.0.0.0", "--server.allowedHosts=teacher.test"} <= set(line)
    assert environment == {
        "KEPCORE_WORKERS": "3",
        "KEPCORE_TURN": "60",
        "KEPCORE_JOB_CORES": "1",
        "KEPCORE_SHARED": "1",
    }


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        (["--address", "0.0.0.0"], "Add --serve"),
        (["--serve", "http://teacher.test:8501"], "bare name"),
        (["--workers", "0"], "--workers"),
    ],
)
def test_wrong_options_start_nothing(launch, options, advice):
    run, line, _ = launch(*options)
    assert (run.status, line) == (2, [])
    assert advice in run.err
