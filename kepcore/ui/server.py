"""The dashboard's server: starting it, and what runs beside it."""

import asyncio
import gc
import logging
import signal
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from operator import attrgetter
from pathlib import Path

from streamlit import runtime
from streamlit.web import cli

from kepcore.ui import jobs

SWEEP_EVERY = 20  # seconds


def serve_dashboard(script: Path, flags: list[str]) -> None:
    """Run the server until it is interrupted. The settings beside ``script`` apply."""
    signal.signal(signal.SIGINT, lambda *_: sys.exit())  # Ctrl-C is the ordinary way to end
    cli.main(["run", str(script), *flags], prog_name="streamlit")


@asynccontextmanager
async def lifespan(_: object) -> AsyncIterator[None]:
    """Warm a worker as the server starts, and end them all as it stops."""
    # A progress bar's last poll can arrive after its job has ended, which is no fault.
    logging.getLogger("streamlit.runtime.app_session").addFilter(
        lambda record: "does not exist anymore" not in record.getMessage()
    )
    workers = jobs.scheduler()
    sweeper = asyncio.create_task(_sweep())
    try:
        yield
    finally:
        sweeper.cancel()
        workers.close()


async def _sweep() -> None:
    """Free the pools and results of visitors who have gone for good."""
    while True:
        await asyncio.sleep(SWEEP_EVERY)
        # Streamlit drops an expired session only when another ends, and has no public way to ask.
        with suppress(AttributeError):
            departed = attrgetter("_session_mgr._session_storage._cache")(runtime.get_instance())
            for _, expired in departed.expire():
                expired.session.shutdown()
                expired.session.session_state.clear()
        gc.collect()
