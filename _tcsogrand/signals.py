"""Ending on a signal without leaving temporary files or unsaved work behind."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

_ENDING = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


class _Ended(BaseException):
    """Carries the signal's number out through the blocks that clean up."""


def _unwind(number: int, _: Any) -> NoReturn:
    signal.signal(number, signal.SIG_IGN)  # A second one must not cut the cleaning short.
    raise _Ended(number)


@contextmanager
def unwinding_on_signals() -> Iterator[None]:
    """Let SIGTERM and SIGHUP unwind the block, as Ctrl-C does, before they end the process.

    A program that handles them itself is left alone.
    """
    is_main = threading.current_thread() is threading.main_thread()
    taken = [each for each in _ENDING if is_main and signal.getsignal(each) is signal.SIG_DFL]
    try:
        for number in taken:
            signal.signal(number, _unwind)
        yield
    except _Ended as ending:
        if ending.args[0] in taken:
            signal.signal(ending.args[0], signal.SIG_DFL)
            signal.raise_signal(ending.args[0])
        raise
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
