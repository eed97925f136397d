"""What the vector search works out once for a code: its query order and its sorting network."""

import heapq
from functools import lru_cache
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray


def typical_reliabilities(n: int, rate: float) -> NDArray[np.float64]:
    """The expected sorted |LLR| of a block, on the AWGN channel whose capacity is `rate`."""
    normal = np.array([NormalDist().inv_cdf((i + 0.5) / (16 * n)) for i in range(16 * n)])
    means = np.geomspace(0.5, 40, 64)
    llrs = means[:, None] + np.sqrt(2 * means)[:, None] * normal
    capacities = 1 - np.logaddexp(0, -llrs).mean(axis=1) / np.log(2)
    chosen = min(np.searchsorted(capacities, rate), len(means) - 1)
    return np.sort(abs(llrs[chosen])).reshape(n, 16).mean(axis=1)


@lru_cache(maxsize=32)
def query_runs(n: int, k: int, parity: int, queries: int) -> NDArray[np.int32]:
    """The `queries` sets of ranks that typically have the least energy, as rows of a tree.

    Row (depth, rank, end) adds `rank` to the latest set of size ``depth - 1``, and stands for the
    queries that add to this one more rank, from ``rank + 1`` to ``end - 1``. The first row is the
    empty set. With `parity`, rank 0 is in no set: it is flipped whenever that makes the word even.
    """
    costs = typical_reliabilities(n, k / n).tolist()
    ends: dict[tuple[int, ...], int] = {(): parity}
    heap: list[tuple[float, float, tuple[int, ...], int]] = []

    def offer(base: float, ranks: tuple[int, ...], rank: int) -> None:
        if rank < n:
            # Every single flip is queried: a lone error can sit at any rank.
            heapq.heappush(heap, (base + costs[rank] if ranks else 0.0, base, ranks, rank))

    offer(0.0, (), parity)
    for _ in range(queries - 1):
        _, base, ranks, rank = heapq.heappop(heap)
        ends[ranks] = rank + 1
        offer(base, ranks, rank + 1)
        offer(base + costs[rank], (*ranks, rank), rank + 1)
    rows = [(len(ranks), ranks[-1] if ranks else parity - 1, ends[ranks]) for ranks in sorted(ends)]
    return np.array(rows, np.int32)


@lru_cache(maxsize=32)
def sorting_network(n: int) -> NDArray[np.int32]:
    """The pairs to compare and swap in Batcher's odd-even merge sort of `n` values."""
    pairs = [np.empty((0, 2), np.int64)]
    for level in range((n - 1).bit_length()):
        merged = 2 << level
        for step in (merged >> shift for shift in range(1, level + 2)):
            low = np.arange(n - step)
            starts_pair = (low // step % 2 == 0) == (2 * step == merged)
            low = low[starts_pair & (low // merged == (low + step) // merged)]
            pairs.append(np.stack([low, low + step], axis=1))
    return np.concatenate(pairs).astype(np.int32)
