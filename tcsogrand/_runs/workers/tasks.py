"""What a worker does."""

import pickle
from functools import cache, lru_cache
from time import perf_counter
from typing import Any

import numpy as np

from _tcsogrand.notices import silenced
from _tcsogrand.threads import serial
from iterative import CalibrationWarning
from tcsogrand._decoders import counting_budgets
from tcsogrand._runs.links.frames import run_frames
from tcsogrand._runs.links.link import TALLY, Condition, Link, Tally
from tcsogrand._runs.links.streams import run_stream


def count_frames(link: Link, condition: Condition, frames: range, errors: int | None) -> Tally:
    """Running totals over `frames`: at each error if `errors` is given, and at the end.

    An error is a wrong frame, or in a stream the start of a burst. The work ends early once it has
    met that many.
    """
    _keep_freed_memory()
    event = "bursts" if link.is_stream else "frame_errors"
    pieces, position, seen = [], frames.start, 0
    while position < frames.stop and (errors is None or seen < errors):
        chunk = link.chunk_around(position)
        with serial():
            tally = run_chunk(link, condition, chunk)
        pieces.append(tally[position - chunk.start : frames.stop - chunk.start])
        seen += pieces[-1][event].sum()
        position = chunk.stop
    tally = np.concatenate(pieces)
    kept = np.append(np.flatnonzero(tally[event])[: errors or 0], len(tally) - 1)
    totals = np.empty(len(kept), TALLY)
    for name in TALLY.names or ():
        totals[name] = tally[name].cumsum()[kept]
    return totals


def run_chunk(link: Link, condition: Condition, chunk: range) -> Tally:
    """Tally each frame of a chunk."""
    began = perf_counter()
    with counting_budgets():
        tally = (run_stream if link.is_stream else run_frames)(link, condition, chunk)
    tally["frames"], tally["worker_seconds"] = 1, (perf_counter() - began) / len(chunk)
    return tally


def warm_up(link: Link, condition: Condition) -> None:
    """Decode a little, which shows up bad settings and keeps compilation off the clock."""
    run_chunk(link, condition, range(1))


def count_far_away(link: bytes, condition: bytes, frames: range, errors: int | None) -> Tally:
    """`count_frames` in another process. Only that process opens what it was sent."""
    return count_frames(*_warm(link, condition), frames, errors)


def run_replica(job: Any, number: int, cancelled: Any) -> tuple[Any, float]:
    """A replica of an estimate, and the time that it took."""
    _keep_freed_memory()
    began = perf_counter()
    with serial(), counting_budgets(), silenced(CalibrationWarning):
        return job(number, cancelled), perf_counter() - began


def replica_far_away(job: bytes, number: int) -> tuple[Any, float]:
    """`run_replica` in another process."""
    return run_replica(_opened(job), number, None)


@lru_cache(maxsize=4)
def _warm(link: bytes, condition: bytes) -> tuple[Link, Condition]:
    opened = _opened(link), _opened(condition)
    with serial():
        warm_up(*opened)
    return opened


@lru_cache(maxsize=8)
def _opened(parcel: bytes) -> Any:
    try:
        return pickle.loads(parcel)
    except ModuleNotFoundError as error:
        raise ValueError(
            f"a worker cannot import the module {error.name!r}, which the code, channel or decoder "
            "needs; install it on every worker, or send it with Dask's client.upload_file"
        ) from None


@cache
def _keep_freed_memory() -> None:
    """Stop glibc from returning a chunk's arrays to the system, to fault them in again at once.

    It keeps up to twice the largest block that it has seen freed. Untouched, this one is free.
    """
    np.empty(30 << 20, np.uint8)
