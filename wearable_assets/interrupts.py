"""Ctrl-C and TERM, whatever a library makes of them.

A signal's exception is raised wherever Python happens to be. DuckDB passes it on as an error of its own, which would
read as a faulty SQL model or a damaged file, and a destructor drops it. So we remember that it was raised.
"""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from types import FrameType

_raised: list[BaseException] = []


@contextmanager
def heeding_interrupts() -> Iterator[None]:
    """If a signal's handler raises within the block, the block ends with that exception in place of any error."""
    if threading.current_thread() is not threading.main_thread():  # only that one gets signals
        yield
        return
    with ExitStack() as stack:
        stack.callback(_raised.clear)
        for number in (signal.SIGINT, signal.SIGTERM):
            if callable(handler := signal.getsignal(number)):
                stack.callback(signal.signal, number, handler)
                signal.signal(number, partial(_remembering, handler))
        try:
            yield
        except Exception:
            stop_if_interrupted()
            raise
        stop_if_interrupted()


def stop_if_interrupted() -> None:
    """Raises a remembered interrupt again, unless the caller is cleaning up after it."""
    if _raised and isinstance(sys.exception(), Exception | None):
        raise _raised[0]


def _remembering(handler: Callable[[int, FrameType | None], object], number: int, frame: FrameType | None) -> None:
    try:
        handler(number, frame)
    except BaseException as interrupt:
        _raised.append(interrupt)
        raise
