"""The channel node for mild first-order memory, on plain masses."""

from typing import NamedTuple

import numpy as np

from _tcsogrand.jit import borrowing
from _tcsogrand.simd import LANES, IntRows, Rows, Vector, flat, gather, load, splat, store
from _tcsogrand.vector_math import clip, exp, log_ratio
from iterative._engine.memory import CLOSE, RUN_ALL, SELECT, Memory, row_of
from siso._contract import CHAIN_ROWS, LARGEST_LLR, chain_marginals


class _Pass(NamedTuple):
    """The workspace, by place."""

    coupling: Rows
    differ: Rows  # exp(-coupling)
    odds: Rows
    from_left: Rows
    from_right: Rows


def pair_rows(n: int, longest: int) -> int:
    """The rows of workspace for `n` bits, in checks of up to `longest`."""
    return 5 * (n // LANES + 1) + CHAIN_ROWS * longest


def pair_node(
    action: int,
    frame: int,
    memory: Memory,
    work: Rows,
    total: Rows,
    terms: Rows,
    bits: IntRows,
    llr: Rows,
    own: Rows,
) -> None:
    """The node (see `memory`)."""
    width = len(memory.order) // LANES + 1
    parts = work[: 5 * width].reshape(5, width * LANES)
    chain = _Pass(parts[0], parts[1], parts[2], parts[3], parts[4])
    if action == SELECT:
        _select(memory.coupling[row_of(memory.coupling, frame)], chain)
    elif action == CLOSE:
        _close(gather(memory.place, load(bits, 0)), chain, work[5 * width :], llr, own, terms)
    else:
        flat_total, flat_terms = flat(total), flat(terms)
        _run(memory.order, flat_total, flat_terms, chain)
        for bit in memory.order if action == RUN_ALL else memory.unowned:
            place = np.uint32(memory.place[np.uint32(bit)])
            term = chain.from_left[place] + chain.from_right[place]
            flat_total[np.uint32(bit)] += term - flat_terms[np.uint32(bit)]
            flat_terms[np.uint32(bit)] = term


@borrowing
def _select(coupling: Rows, work: _Pass) -> None:
    for place in range(len(coupling)):
        work.coupling[place] = coupling[place]
    for place in range(0, len(work.coupling), LANES):
        store(work.differ, place, exp(0.0 - load(work.coupling, place)))


@borrowing
def _across(zero: float, one: float, odds: float, differ: float) -> tuple[float, float]:
    """The masses of the next bit's two values, from those of this bit and its own odds."""
    return zero + one * (odds * differ), zero * differ + one * odds


@borrowing
def _run(order: IntRows, total: Rows, terms: Rows, work: _Pass) -> None:
    n, odds = len(order), work.odds
    for place in range(n):
        bit = np.uint32(order[place])
        odds[place] = terms[bit] - total[bit]
    for place in range(0, n, LANES):
        store(odds, place, exp(clip(load(odds, place), LARGEST_LLR)))
    store(work.from_left, n - n % LANES, 1.0)
    store(work.from_right, n - n % LANES, 1.0)
    # Both directions share the loop, which hides the latency of each.
    left, right = (1.0, 1.0), (1.0, 1.0)
    for place in range(n):
        mirror = np.uint64(n - 1 - place)
        ratios = left[1] / left[0], right[1] / right[0]
        work.from_left[place], work.from_right[mirror] = ratios
        if place & 7 == 0:
            left, right = (1.0, ratios[0]), (1.0, ratios[1])
        left = _across(left[0], left[1], np.float64(odds[place]), work.differ[np.uint64(place + 1)])
        right = _across(right[0], right[1], np.float64(odds[mirror]), work.differ[mirror])
    for place in range(0, n, LANES):
        store(work.from_left, place, log_ratio(splat(1.0), load(work.from_left, place)))
        store(work.from_right, place, log_ratio(splat(1.0), load(work.from_right, place)))


@borrowing
def _close(first: Vector, work: _Pass, scratch: Rows, llr: Rows, own: Rows, terms: Rows) -> None:
    n = len(llr)
    store(own, 0, 0.0)  # The coupling to the bit before is in `from_left`.
    for i in range(1, n):
        store(own, i, gather(work.coupling, first + i))
    left, right = gather(work.from_left, first), gather(work.from_right, first + (n - 1))
    store(llr, 0, load(llr, 0) + left)
    store(llr, n - 1, load(llr, n - 1) + right)
    chain_marginals(llr, own, scratch, terms)
    for i in range(n):
        store(terms, i, load(terms, i) - clip(load(llr, i), LARGEST_LLR))
    store(terms, 0, load(terms, 0) + left)
    store(terms, n - 1, load(terms, n - 1) + right)
