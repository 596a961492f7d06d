"""``kepcore dashboard``: serve the dashboard to this computer, or to a class."""

import os
import sys
from typing import Annotated

import typer

from kepcore.model import InputError
from kepcore.model.assets import APP_ROOT

LOOPBACK = ("127.0.0.1", "localhost")
CLASS_TURN = 60


def command(
    port: Annotated[
        int | None,
        typer.Option(
            min=1, max=65535, metavar="N", help="[default: 8501, or the next that is free]"
        ),
    ] = None,
    browser: Annotated[bool, typer.Option(help="Open it in a browser.")] = True,
    serve: Annotated[
        list[str] | None,
        typer.Option(
            metavar="HOST",
            help="Serve a class, whose browsers reach this computer by this name or address. "
            "There is no login. Repeat it for further names.",
        ),
    ] = None,
    address: Annotated[
        str | None,
        typer.Option(
            metavar="IP", help="Listen here.  [default: 127.0.0.1; with --serve, 0.0.0.0]"
        ),
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(
            min=1, metavar="N", help="Most calculations at once.  [default: the cores, 2 to 8]"
        ),
    ] = None,
    turn: Annotated[
        float | None,
        typer.Option(
            min=0,
            metavar="SECONDS",
            help="Stop a calculation that has run this long while another visitor waits; 0 for "
            f"never.  [default: never; with --serve, {CLASS_TURN}]",
        ),
    ] = None,
) -> None:
    """Open the dashboard."""
    flags, settings = launch_settings(port, browser, serve or [], address, workers, turn)
    os.environ.update(settings)
    if serve:
        print(
            "Anyone who can reach this computer can use the dashboard, with no login and no "
            "encryption. Do not use real patient data.",
            file=sys.stderr,
        )

    from kepcore.ui.server import serve_dashboard

    serve_dashboard(APP_ROOT / "dashboard.py", flags)


def launch_settings(
    port: int | None,
    browser: bool,
    hosts: list[str],
    address: str | None,
    workers: int | None,
    turn: float | None,
) -> tuple[list[str], dict[str, str]]:
    """Streamlit's flags, and the environment variables that the queue reads."""
    if not hosts and address not in (None, *LOOPBACK):
        raise InputError(
            f"--address {address} opens the dashboard to other computers. Add --serve HOST with "
            "the name or address that their browsers will use."
        )
    for host in hosts:
        if not host.replace(".", "").replace("-", "").replace("_", "").isalnum():
            raise InputError(
                f"--serve takes a bare name or IPv4 address, such as 192.168.1.20, not {host!r}."
            )
    options: list[tuple[str, object]] = [
        ("server.port", port),
        ("server.headless", None if browser else "true"),
        ("server.address", address or ("0.0.0.0" if hosts else None)),
    ]
    settings: dict[str, object] = {"KEPCORE_WORKERS": workers, "KEPCORE_TURN": turn}
    if hosts:
        options += [("server.allowedHosts", host) for host in (*hosts, *LOOPBACK)]
        # With its address given, Streamlit does not ask an outside service for it.
        options += [("browser.serverAddress", hosts[0]), ("server.maxUploadSize", 20)]
        options += [("server.disconnectedSessionTTL", 120)]
        settings |= {"KEPCORE_TURN": CLASS_TURN if turn is None else turn, "KEPCORE_JOB_CORES": 1}
        settings["KEPCORE_SHARED"] = 1
    flags = [f"--{name}={value}" for name, value in options if value is not None]
    return flags, {name: str(value) for name, value in settings.items() if value is not None}
