"""Drawing frames, timing a decoder on them, and printing a table."""

import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

import codes
import siso
import tcsogrand

Rows = Iterator[Sequence[object]]
_TURNS = 7


def draw(
    code: codes.LinearCode, channel: str, ebn0: float | None, frames: int, seed: int = 1
) -> tuple[Any, Any]:
    """Random codewords, and what a decoder gets for them."""
    rng, model = np.random.default_rng(seed), tcsogrand.parse_channel(channel)
    words = code.encode(rng.integers(0, 2, (frames, code.k), dtype=np.uint8))
    sigma = None if ebn0 is None else tcsogrand.noise_sigma(ebn0, code.rate)
    received = model.transmit(words, sigma, seed=rng)
    return words, model.energy(received)


def time_decoder(
    decoder: Any,
    evidence: Any,
    *,
    threads: int = 1,
    repeats: int = 5,
    summary: Callable[[list[float]], float] = min,
) -> tuple[float, Any]:
    """The seconds a frame that `decode` takes once it is compiled, and its result.

    Other work on a machine only adds time, so by default the fastest repeat counts.
    """
    before, times = siso.get_num_threads(), []
    siso.set_num_threads(threads)
    for _ in range(repeats + 1):
        start = time.perf_counter()
        result = decoder.decode(evidence)
        times.append(time.perf_counter() - start)
    siso.set_num_threads(before)
    return summary(times[1:]) / len(result.word), result


def time_updates(decoders: list[Any], llr: Any) -> tuple[Any, list[Any]]:
    """Each decoder's least CPU time an update, and its result. They take turns on one thread."""
    before, times = siso.get_num_threads(), np.empty((_TURNS, len(decoders)))
    siso.set_num_threads(1)
    results = [decoder.decode(llr) for decoder in decoders]
    for turn, index in np.ndindex(times.shape):
        start = time.process_time()
        updates = decoders[index].decode(llr).updates.sum()
        times[turn, index] = (time.process_time() - start) / updates
    siso.set_num_threads(before)
    return times.min(axis=0), results


def quietly() -> None:
    """Set up a worker process: one thread, and no warnings."""
    siso.set_num_threads(1)
    warnings.simplefilter("ignore")


def count_errors(result: Any, words: Any) -> str:
    return f"{(result.word != words).any(axis=-1).sum()} / {len(words):,}"


def duration(seconds: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= 0.9995 * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds / 1e-9:.3g} ns"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n## {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
