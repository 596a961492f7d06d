"""The entry point. It imports nothing slow, so that Ctrl-C is handled from the first moment."""

import signal
import sys
import threading
from importlib import import_module

_STOPPED = 3


def main(arguments: list[str] | None = None) -> None:
    """Run the command line; always ends by raising ``SystemExit``."""
    interrupted = threading.Event()

    def interrupt(*_: object) -> None:
        interrupted.set()
        raise KeyboardInterrupt

    # A scheduler's SIGTERM is Ctrl-C by another name. A signal that the caller ignores stays so.
    stops = (signal.SIGINT, signal.SIGTERM) if arguments is None else ()
    for stop in stops:
        if signal.getsignal(stop) != signal.SIG_IGN:
            signal.signal(stop, interrupt)
    if stops:
        # Python prints, and then drops, an interrupt that lands in a finaliser or a C callback.
        sys.unraisablehook = lambda lost: (
            None if interrupted.is_set() else sys.__unraisablehook__(lost)
        )
    try:
        status = import_module("kepcore.cli.dispatch").run(arguments)
    except (Exception, KeyboardInterrupt) as error:
        # Libraries turn an interrupt into errors of their own, above all while they are imported.
        if not (interrupted.is_set() or isinstance(error, KeyboardInterrupt)):
            raise
        print("Stopped before there was a result.", file=sys.stderr)
        status = _STOPPED
    finally:
        for stop in stops:
            signal.signal(stop, signal.SIG_IGN)
    sys.exit(status)
