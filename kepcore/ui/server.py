"""Starting the dashboard's server."""

from pathlib import Path

from streamlit.web import cli


def serve_dashboard(script: Path, flags: list[str]) -> None:
    """Run the server until it is interrupted. The settings beside ``script`` apply."""
    cli.main(["run", str(script), *flags], prog_name="streamlit")
