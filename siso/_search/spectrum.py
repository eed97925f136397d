"""The light codewords that a structured code has beyond those of a random one.

A word at distance w from a codeword is itself one with the chance A_w / C(n, w). The tail takes
that for 2^-(n-k), but in a Reed-Muller or polar code it is up to 1e10 times more at small w. A
search that did not know this would stop, and be sure of itself, at a neighbour of the sent word.
"""

import math

import numpy as np

from _tcsogrand.arguments import Reals
from _tcsogrand.bits import Bits
from _tcsogrand.jit import borrowing
from _tcsogrand.simd import Rows
from siso._search.posterior import Posterior
from siso._search.sums import Sums, has_bit
from siso._search.tableau import systematic

_PIVOTS, _FEWEST_SAMPLES, _MOST_SAMPLES = 3000, 2, 32  # The samples take about 0.1 s in all.
# A weight counts if it was seen this often, and that many times more than in a random code.
_SEEN, _EXCESS = 3, 4.0
_HEAVIEST = 48
_LARGEST_LLR = 12.0  # It keeps a product of `_HEAVIEST` odds in range.


def excess_densities(checks: Bits) -> Reals:
    """An estimate of A_w / C(n, w) for each w at which that is far above 2^-(n-k), and else 0.

    Under a random information set, a generator's row is a codeword with one information bit and
    w - 1 others. There are C(n - k, w - 1) such words for each row.
    """
    (count, n), rng = checks.shape, np.random.default_rng(0)
    samples = min(max(_PIVOTS // max(count, 1), _FEWEST_SAMPLES), _MOST_SAMPLES)
    reduced = (systematic(checks[:, rng.permutation(n)]).columns[:, :-1] for _ in range(samples))
    weights = 1 + np.bitwise_count(np.hstack([*reduced]).view(np.uint64)).sum(axis=0, dtype=int)
    seen = np.bincount(weights)[: min(count // 2, _HEAVIEST) + 1]
    densities = np.zeros(len(seen))
    for weight in np.flatnonzero(seen >= _SEEN):
        density = seen[weight] / len(weights) / math.comb(count, weight - 1)
        densities[weight] = density * (density > math.ldexp(_EXCESS, -count))
    return np.trim_zeros(densities, "b").copy()


@borrowing
def _odds(bit: int, chain: Posterior, sums: Sums) -> float:
    """That a bit differs from the best word. With memory the marginal odds stand in."""
    size = abs(chain.marginals[bit])
    return math.exp(min(size, _LARGEST_LLR) if has_bit(sums.best, bit) else -size)


@borrowing(inline=False)
def weigh_neighbours(densities: Reals, chain: Posterior, sums: Sums, chances: Rows) -> float:
    """The expected mass of those codewords around the best word, relative to it.

    It is the sum over w of the density times e_w, the elementary symmetric polynomial of the odds.
    `chances` (n, windows) gets the law of their flips, with each odds times e_(w-1) / e_w for the
    largest term. That factor moves the mean distance to w.
    """
    symmetric, total, largest, tilt = sums.symmetric, 0.0, 0.0, 1.0
    for weight in range(len(densities)):
        symmetric[weight] = weight == 0
    for bit in range(len(chances)):
        odds = _odds(bit, chain, sums)
        for weight in range(len(densities) - 1, 0, -1):
            symmetric[weight] += odds * symmetric[weight - 1]
    for weight in range(1, len(densities)):
        term = densities[weight] * symmetric[weight]
        total += term
        if term > largest:
            largest, tilt = term, min(symmetric[weight - 1] / symmetric[weight], 1e100)
    for bit in range(len(chances)):
        odds = tilt * _odds(bit, chain, sums)
        for window in range(chances.shape[1]):
            chances[bit, window] = (odds if (window ^ has_bit(sums.best, bit)) & 1 else 1) / (
                1 + odds
            )
    return total
