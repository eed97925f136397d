"""The soft output of a covered set: D = S + p T, for the block and for each value of each bit.

`exact_output` sums the tail on costs, which no input is too strong for. `quick_output`, for message
passing, sums it on probabilities in a quarter of the time. Where those would leave the range of a
float32 it raises the tail's temperature, which bends only a tail more than 40 nats down.

Both take the kernel's settings, and the costs of the list and of its best word.
"""

import math
from typing import Any

import numpy as np

from _tcsogrand.jit import borrowing
from _tcsogrand.simd import Rows, Vector, bits_of, load, maximum, minimum, splat, store, where
from _tcsogrand.vector_math import clip, exp, log_ratio, magnitude, min_star, signed_by
from siso._covered.on_costs.flips import NEVER, Flips, weight_below
from siso._covered.on_costs.tail import run_tail
from siso._protocol.lanes import LEAST_CHANCE, P_CORRECT, P_MISS

# In nats, of the 175 that a float32 spans: the dearest edge, the t + 2 cheapest flips outside, and
# the factor on all masses.
_EDGE, _FLIPS, _HEADROOM = 60.0, 80.0, 80.0


@borrowing
def _add(a: Vector, b: Vector) -> Vector:
    return a + b


@borrowing
def _multiply(a: Vector, b: Vector) -> Vector:
    return a * b


@borrowing
def _write(listed: Vector, tail: Vector, work: Flips, out: Rows) -> Vector:
    """Write the LLRs and p_miss from the costs of the list and the tails. Returns the cost of D."""
    n = len(work.marginals)
    for i in range(n):
        marginal = load(work.marginals, i)
        kept = minimum(min_star(load(work.kept, i), load(work.tails, 2 * i)), NEVER)
        flipped = minimum(min_star(load(work.flipped, i), load(work.tails, 2 * i + 1)), NEVER)
        store(out, i, signed_by(flipped - kept - magnitude(marginal), bits_of(marginal)))
    total = min_star(listed, tail)
    store(out, n + P_MISS, minimum(weight_below(tail, total), 1.0))
    return total


@borrowing(inline=False)
def exact_output(settings: Any, listed: Vector, best: Vector, work: Flips, out: Rows) -> None:
    """Fill a lane kernel's `out` up to p_correct."""
    for row in range(len(work.marginals) << work.order + 1):
        cost = load(work.costs, row >> work.order + 1) if row & 1 else splat(0.0)
        store(work.edges, row, cost + load(work.windows, row) if work.order else cost)
    tail = run_tail(settings, (np.inf, 0.0, settings.redundancy), work, min_star, _add)
    total = _write(listed, tail, work, out)
    chance = maximum(minimum(weight_below(best, total), 1.0), LEAST_CHANCE)
    store(out, len(work.marginals) + P_CORRECT, where(best < NEVER, chance, 0.0))


@borrowing(inline=False)
def quick_output(settings: Any, listed: Vector, best: Vector, work: Flips, out: Rows) -> None:
    """Fill a lane kernel's `out` up to p_miss."""
    n = len(work.marginals)
    temperature = maximum(load(work.reach, 0) * ((settings.flips + 2) / _FLIPS), 1.0)
    inverse_temperature, base = 1.0 / temperature, splat(settings.redundancy)
    for row in range(n << work.order):
        odds = load(work.edges, 2 * row)
        if not row & (1 << work.order) - 1:  # Costs count from the reference, and masses from all.
            base += min_star(odds, splat(0.0))
        odds = exp(0.0 - clip(odds * inverse_temperature, _EDGE))
        stay = 1.0 / (1.0 + odds)
        store(work.edges, 2 * row, stay)
        store(work.edges, 2 * row + 1, odds * stay)
    unit = math.exp(_HEADROOM)
    tail = run_tail(settings, (0.0, 1.0, unit), work, _add, _multiply)
    store(work.tails, 2 * n, tail)
    for row in range(2 * n + 1):
        mass = load(work.tails, row)
        cost = where(mass > 0.0, log_ratio(splat(unit), mass) * temperature + base, np.inf)
        if row & 1:
            cost += maximum(magnitude(load(work.marginals, row >> 1)) - _EDGE * temperature, 0.0)
        store(work.tails, row, cost)
    _write(listed, load(work.tails, 2 * n), work, out)
