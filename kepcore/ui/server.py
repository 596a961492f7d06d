"""The dashboard's server: starting it, and what runs beside it."""

import asyncio
import gc
import logging
import runpy
import signal
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from starlette.formparsers import MultiPartParser
from starlette.middleware import Middleware

from kepcore.ui import browsers, jobs

SWEEP_EVERY = 20  # seconds
MIDDLEWARE = [Middleware(browsers.OwnPagesOnly)]


def serve_dashboard(script: Path, flags: list[str]) -> None:
    """Run the server until it is interrupted. The settings beside ``script`` apply."""
    for stop in (signal.SIGINT, signal.SIGTERM):  # the ordinary ways to end
        signal.signal(stop, lambda *_: sys.exit())
    sys.argv = ["streamlit", "run", str(script), *flags]
    runpy.run_module("streamlit", run_name="__main__")


@asynccontextmanager
async def lifespan(_: object) -> AsyncIterator[None]:
    """Warm a worker as the server starts, and end them all as it stops."""
    # A progress bar's last poll can arrive after its job has ended, which is no fault.
    logging.getLogger("streamlit.runtime.app_session").addFilter(
        lambda record: "does not exist anymore" not in record.getMessage()
    )
    MultiPartParser.spool_max_size = 0  # no limit: an upload never goes to a temporary file
    workers = jobs.scheduler()
    sweeper = asyncio.create_task(_sweep())
    try:
        yield
    finally:
        sweeper.cancel()
        workers.close()


async def _sweep() -> None:
    while True:
        await asyncio.sleep(SWEEP_EVERY)
        if browsers.is_shared():
            browsers.drop_departed()
        gc.collect()
