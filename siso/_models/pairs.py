"""Mild first-order memory in 16 lanes: an LLR for each bit, and a coupling to the bit before."""

from _tcsogrand.jit import borrowing
from _tcsogrand.simd import (
    Rows,
    Vector,
    fma,
    lanes_where,
    load,
    splat,
    store,
)
from _tcsogrand.vector_math import clip, exp, log_ratio

UNIT = 1e18  # Masses are probabilities times this, which keeps them clear of slow subnormals.
LARGEST_LLR = 36.0  # Its odds, times UNIT, still fit in a float32.
STRONGEST_COUPLING = 8.0  # Two such couplings are then far from outweighing a clipped LLR.
# `across` multiplies nothing by UNIT, so it can take more. Memory is *mild* up to this coupling.
MILD_COUPLING, _LARGEST_ACROSS = 16.0, 50.0

# With memory, `scratch` has these rows for each position, and then the marginal LLRs.
ODDS, COUPLING, P00, P01, P10, P11, A00, A01, A10, A11, WEIGHT, PAIR_FACTOR, FLIP = range(13)
CHAIN_ROWS = 13


@borrowing
def odds_of(llr: Vector) -> Vector:
    return exp(0.0 - clip(llr, _LARGEST_ACROSS))


@borrowing
def across(odds: Vector, differ: Vector) -> Vector:
    """The odds that a bit with these `odds` gives its neighbour. `differ` is exp(-coupling)."""
    return (differ + odds) / fma(differ, odds, 1.0)


@borrowing
def term_rows(n: int) -> int:
    """The rows of scratch that `chain_terms` needs."""
    return 3 * n


@borrowing(inline=False)
def chain_terms(llr: Rows, coupling: Rows, scratch: Rows, terms: Rows) -> None:
    """Write what the memory adds to each bit's LLR. `scratch` then begins with exp(-coupling)."""
    n = len(llr)
    differ, odds, from_right = scratch[:n], scratch[n : 2 * n], scratch[2 * n :]
    cost, weight = splat(0.0), splat(1.0)
    for i in range(n):
        store(odds, i, odds_of(load(llr, i)))
    for i in range(n):
        if lanes_where(load(coupling, i) != cost):  # Most channels have one coupling throughout.
            cost, weight = load(coupling, i), exp(0.0 - load(coupling, i))
        store(differ, i, weight)
    left = right = splat(1.0)
    store(terms, 0, left)
    store(from_right, n - 1, right)
    for i in range(1, n):  # Both directions share the loop, which hides the latency of each.
        left = across(left * load(odds, i - 1), load(differ, i))
        right = across(right * load(odds, n - i), load(differ, n - i))
        store(terms, i, left)
        store(from_right, n - i - 1, right)
    for i in range(n):
        store(terms, i, log_ratio(splat(1.0), load(terms, i) * load(from_right, i)))


@borrowing
def chain_marginals(llr: Rows, coupling: Rows, scratch: Rows, marginals: Rows) -> None:
    """Write the bit LLRs of a first-order energy, and leave its Markov chain in `scratch`.

    Row Pab holds P(c_i = b | c_(i-1) = a), and row Abp holds P(c_i = b, parity so far = p).
    """
    n = len(llr)
    future = splat(1.0)
    for i in range(n - 1, -1, -1):
        row = CHAIN_ROWS * i
        odds = exp(0.0 - clip(load(llr, i), LARGEST_LLR))
        differ = exp(0.0 - load(coupling, i)) if i else splat(1.0)
        store(scratch, row + ODDS, odds)
        store(scratch, row + COUPLING, differ)
        odds *= future
        after_zero, after_one = 1.0 / fma(differ, odds, 1.0), 1.0 / (differ + odds)
        store(scratch, row + P00, after_zero)
        store(scratch, row + P01, differ * odds * after_zero)
        store(scratch, row + P10, differ * after_one)
        store(scratch, row + P11, odds * after_one)
        future = (differ + odds) * after_zero
    a00, a01, a10, a11 = splat(UNIT), splat(0.0), splat(0.0), splat(0.0)
    for i in range(n):
        row = CHAIN_ROWS * i
        p00, p01 = load(scratch, row + P00), load(scratch, row + P01)
        p10, p11 = load(scratch, row + P10), load(scratch, row + P11)
        a00, a01, a10, a11 = (
            fma(a00, p00, a10 * p10),
            fma(a01, p00, a11 * p10),
            fma(a01, p01, a11 * p11),
            fma(a00, p01, a10 * p11),
        )
        store(scratch, row + A00, a00)
        store(scratch, row + A01, a01)
        store(scratch, row + A10, a10)
        store(scratch, row + A11, a11)
        store(marginals, i, log_ratio(a00 + a01, a10 + a11))
