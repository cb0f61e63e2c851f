"""Where the program starts and ends: the one place where errors become messages and exit codes.

Nothing slow is imported until Ctrl-C can be taken quietly.
"""

import os
import signal
import sys
from types import FrameType

WRONG_INPUT, FAILED, INTERRUPTED = 2, 3, 130


def main() -> None:
    # A shell starts a background job with Ctrl-C ignored.
    listening = signal.getsignal(signal.SIGINT) != signal.SIG_IGN
    if listening:
        signal.signal(signal.SIGINT, _interrupt)
    try:
        _prepare()
        _run()
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    finally:
        if listening:
            signal.signal(signal.SIGINT, lambda number, frame: os._exit(INTERRUPTED))


def __getattr__(name: str) -> object:
    """The typer application, `app`, is loaded when it is asked for."""
    if name != "app":
        raise AttributeError(name)
    from .commands import app

    return app


def _interrupt(number: int, frame: FrameType | None) -> None:
    # A library that is interrupted as it loads may swallow the exception, or turn it into an error of its own.
    while frame:
        if frame.f_code.co_filename.startswith("<frozen importlib"):
            os._exit(INTERRUPTED)
        frame = frame.f_back
    raise KeyboardInterrupt


def _prepare() -> None:
    import atexit
    import gc

    from .streams import prepare_streams

    prepare_streams()
    # CI systems cancel with SIGTERM. Ending by an exception lets the staging folder be cleared away.
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    # Sums that BLAS splits between threads depend, in their last digit, on the number of cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Figures have a style of their own, so the user's settings could only add complaints.
    os.environ["MATPLOTLIBRC"] = os.devnull
    # Loading the libraries makes over 200,000 objects that all stay alive, and one sweep of them takes 0.1 s.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)


def _run() -> None:
    from ..errors import InputError, own_fault
    from .commands import app
    from .terminal import say, say_problems

    try:
        app()
    except InputError as error:
        say_problems(error)
        sys.exit(WRONG_INPUT)
    except (SystemExit, KeyboardInterrupt):
        raise
    except BaseException as error:  # A panic in Polars is not an Exception.
        if os.environ.get("STATSPEC_DEBUG"):
            raise
        say(own_fault(error))
        sys.exit(FAILED)
