"""Warnings that a caller inside the toolkit can silence for its own thread.

`warnings.catch_warnings` swaps the filters of the whole process. Two threads that overlap in it
hide each other's warnings, and can leave a filter in place for good.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_silenced: ContextVar[tuple[tuple[type[Warning], str], ...]] = ContextVar("silenced", default=())


@contextmanager
def silenced(category: type[Warning] = Warning, text: str = "") -> Iterator[None]:
    """Drop this thread's calls of `warn` that have that `category` and contain that `text`."""
    token = _silenced.set((*_silenced.get(), (category, text)))
    try:
        yield
    finally:
        _silenced.reset(token)


def is_silenced(message: str, category: type[Warning]) -> bool:
    return any(issubclass(category, kind) and text in message for kind, text in _silenced.get())


def warn(message: str, category: type[Warning] = UserWarning, *, stacklevel: int) -> None:
    """Like `warnings.warn`, unless this thread has `silenced` it."""
    if not is_silenced(message, category):
        warnings.warn(message, category, stacklevel=stacklevel + 1)
