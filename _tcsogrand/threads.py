"""How a batch is spread over threads. Kernels release the GIL, so plain threads suffice."""

import math
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numba

from _tcsogrand.arguments import as_count

_count: int = numba.config.NUMBA_NUM_THREADS
_local = threading.local()

# Pieces are small enough to balance uneven blocks and to let Ctrl-C through between them, and
# large enough to be worth a thread.
_PIECES_PER_THREAD = 8
_FEWEST_BITS, _MOST_BITS = 1 << 10, 1 << 18


def set_num_threads(count: int) -> None:
    """Set how many threads decode a batch. Results do not depend on it.

    The default is ``NUMBA_NUM_THREADS`` where that is set, and every core otherwise.
    """
    global _count
    _count = as_count(count, "the thread count")


def get_num_threads() -> int:
    """Return how many threads decode a batch; see `set_num_threads`."""
    return _count


@contextmanager
def serial() -> Iterator[None]:
    """Keep decoders called from this thread on this thread."""
    before = getattr(_local, "serial", False)
    _local.serial = True
    try:
        yield
    finally:
        _local.serial = before


def run_in_pieces(
    work: Callable[[int, int], object], blocks: int, length: int, multiple: int = 1
) -> None:
    """Call ``work(start, stop)`` on ranges that cover `blocks` blocks of `length` bits.

    Every range but the last holds a multiple of `multiple` blocks.
    """
    threads = 1 if getattr(_local, "serial", False) else _count
    bits = blocks * length // (threads * _PIECES_PER_THREAD) if threads > 1 else _MOST_BITS
    size = math.ceil(min(max(bits, _FEWEST_BITS), _MOST_BITS) / (length * multiple)) * multiple
    starts = range(0, blocks, size)

    def piece(start: int) -> None:
        work(start, min(start + size, blocks))

    if threads == 1 or len(starts) <= 1:
        for start in starts:
            piece(start)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        for _ in pool.map(piece, starts):
            pass
    finally:
        pool.shutdown(cancel_futures=True)
