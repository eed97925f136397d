"""The sums over a search's list: S, and at each bit the part that differs from the best word.

A word is its flips of the reference, 64 bits to an integer. Masses are relative to the best word.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.arguments import Integers, Reals
from _tcsogrand.jit import borrowing
from _tcsogrand.simd import lowest_bit
from siso._models.mass import from_log, minus, nothing, plus, times, unit
from siso._search.posterior import Posterior

TOTALS = np.dtype(
    [
        ("listed", "f8"),  # S
        ("best_cost", "f8"),  # above that of the reference
        ("log_random", "f8"),  # log p, over the probability of the best word
        ("log_near", "f8"),  # the log mass of a structured code's neighbours (see `spectrum`)
        ("negligible", "f8"),  # the cost from which a word changes no output
    ]
)


class Sums(NamedTuple):
    """The workspace."""

    totals: NDArray[Any]  # one record
    flips: Integers  # the word in hand
    best: Integers
    first: Integers  # the word that the list began with
    differing: Reals
    symmetric: Reals  # scratch


def new_sums(n: int) -> Sums:
    flips, best, first = np.empty((3, -(-n // 64)), np.int64)
    return Sums(np.empty(1, TOTALS), flips, best, first, np.empty(n), np.empty(n + 1))


@borrowing
def cost_of(flips: Integers, chain: Posterior) -> float:
    """What a word costs more than the reference."""
    cost, window, last, states = 0.0, 0, 0, 1 << chain.order
    for word in range(len(flips)):
        bits = flips[word]
        while bits:
            bit, bits = 64 * word + lowest_bit(bits), bits & (bits - 1)
            window, last = ((window << min(bit - last, 32)) | 1) & (2 * states - 1), bit
            cost += chain.steps[np.uint64(bit), np.uint64(window >> 1)]
    return cost


@borrowing
def offer_word(chain: Posterior, sums: Sums) -> None:
    """Make the word in hand the best one, if it is better."""
    cost = cost_of(sums.flips, chain)
    if cost < sums.totals[0].best_cost:
        sums.totals[0].best_cost = cost
        for word in range(len(sums.best)):
            sums.best[word] = sums.flips[word]


@borrowing
def start_list(negligible: float, sums: Sums, logs: bool) -> None:
    """Begin a list that has only the best word so far, whether that is covered or not."""
    totals = sums.totals[0]
    totals.listed, totals.negligible = unit(logs), max(negligible, totals.best_cost)
    for word in range(len(sums.best)):
        sums.first[word] = sums.best[word]
    for bit in range(len(sums.differing)):
        sums.differing[bit] = nothing(logs)


@borrowing
def is_negligible(cost: float, sums: Sums) -> bool:
    return cost > sums.totals[0].negligible


@borrowing
def has_bit(flips: Integers, bit: int) -> int:
    return (flips[np.uint64(bit >> 6)] >> (bit & 63)) & 1


@borrowing
def add_word(chain: Posterior, sums: Sums, logs: bool) -> None:
    """Add the word in hand."""
    totals, differing, cost, new = sums.totals[0], sums.differing, cost_of(sums.flips, chain), 0
    for word in range(len(sums.flips)):
        new |= sums.flips[word] ^ sums.first[word]
    if is_negligible(cost, sums) or not new:
        return
    weight = from_log(-math.fabs(cost - totals.best_cost), logs)
    if cost < totals.best_cost:
        for bit in range(len(differing)):
            other = has_bit(sums.flips, bit) != has_bit(sums.best, bit)
            mass = minus(totals.listed, differing[bit], logs) if other else differing[bit]
            differing[bit] = times(mass, weight, logs)
        totals.listed = plus(times(totals.listed, weight, logs), unit(logs), logs)
        offer_word(chain, sums)
        return
    totals.listed = plus(totals.listed, weight, logs)
    for word in range(len(sums.flips)):
        bits = sums.flips[word] ^ sums.best[word]
        while bits:
            at, bits = np.uint64(64 * word + lowest_bit(bits)), bits & (bits - 1)
            differing[at] = plus(differing[at], weight, logs)
