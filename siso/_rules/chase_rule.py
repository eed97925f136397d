"""Chase's list with Pyndiah's soft output, as a rule. It is also an example for `siso.compiled`.

A candidate is a *pattern* of flips on the test bits, and the errors that a table corrects besides.
``errors[syndrome]`` has their positions. Position n fills up a row, and n + 1 says that no
correction is known. In an even code, `EXTENDED` is added to the first if the last bit flips too.
That bit then counts as one more test bit.
"""

from typing import Any

import numpy as np

import siso.lanes as lanes

EXTENDED = 1 << 14
# A rival this many times dearer than is typical, as one that flips a known bit is, counts as none.
_OUTLIER = 10.0
_ROUNDING = 1e-6  # of a cost


def chase_pyndiah(
    llr: Any,
    out: Any,
    columns: Any,
    errors: Any,
    tested: int,
    even: int,
    betas: Any,
    progress: float,
) -> tuple[Any, int]:
    """The rule. `columns` has each bit's syndrome, and `betas` each half-iteration's beta."""
    beta = betas[min(int(2 * progress), len(betas) - 1)]
    _, found = decode(llr, out, columns, errors, tested, even, beta)
    return lanes.where(found, 0.0, 1.0), 1 << tested


def decode(
    llr: Any, out: Any, columns: Any, errors: Any, tested: int, even: int, beta: float
) -> tuple[Any, Any]:
    """Write the code extrinsics. Returns the best candidate as +-1, and whether there is one."""
    n, weak = len(llr), lanes.weakest(llr[: len(llr) - even], tested)
    costs, patterns, flips = _candidates(llr, weak, columns, errors)
    least, signs, rivals = _rivals(n, weak, even, costs, patterns, flips)
    sizes, count, unit = lanes.scratch(n, np.inf), 0, 0.0
    for i in range(n):
        signs[i] = lanes.where(llr[i] < 0, -signs[i], signs[i])
        out[i] = rivals[i] - least - signs[i] * llr[i]
        counts = (abs(out[i]) > _ROUNDING * rivals[i]) & (rivals[i] < np.inf)
        sizes[i], count = lanes.where(counts, abs(out[i]), np.inf), count + counts
    lanes.sort(sizes)
    for bit in weak:
        unit += abs(llr[bit])
    unit = lanes.where(count > 0, sizes[lanes.maximum(count - 1, 0) >> 1], unit)  # the median
    for i in range(n):
        support = lanes.where(out[i] <= _OUTLIER * unit, out[i], beta * unit)
        out[i] = lanes.where(least < np.inf, signs[i] * support, 0.0)
    return signs, least < np.inf


def _candidates(llr: Any, weak: Any, columns: Any, errors: Any) -> tuple[Any, Any, Any]:
    """The cost, the pattern and the corrected positions of each candidate."""
    n, count, slots = len(llr), 1 << len(weak), errors.shape[1]
    prices, costs = lanes.scratch(n + 2, 0.0), lanes.scratch(count, 0.0)
    syndromes, patterns, flips = (
        lanes.scratch(count, 0),
        lanes.scratch(count, 0),
        lanes.scratch(count * slots, 0),
    )
    for i in range(n):
        prices[i] = abs(llr[i])
        syndromes[0] ^= lanes.where(llr[i] < 0, columns[i], 0)
    prices[n + 1] = np.inf
    for j, bit in enumerate(weak):
        price, column = prices[bit], columns[bit]
        prices[bit] = np.inf  # Correcting a test bit only gives the candidate of another pattern.
        for k in range(1 << j):
            costs[k + (1 << j)], syndromes[k + (1 << j)] = costs[k] + price, syndromes[k] ^ column
    for k in range(count):
        extended = False
        for slot in range(slots):
            entry = errors[syndromes[k], slot]
            bit, extended = entry & EXTENDED - 1, extended | (entry >= EXTENDED)
            flips[k * slots + slot] = bit
            costs[k] += prices[bit]
        costs[k] += lanes.where(extended, prices[n - 1], 0.0)
        patterns[k] = lanes.where(extended, k + count, k)
    return costs, patterns, flips


def _rivals(
    n: int, weak: Any, even: int, costs: Any, patterns: Any, flips: Any
) -> tuple[Any, Any, Any]:
    """The least cost, -1 at each bit that its candidate flips, and each bit's best rival's cost."""
    signs, rivals = lanes.scratch(n + 2, 1.0), lanes.scratch(n + 2, np.inf)
    least, best, slots = np.inf, lanes.full(0), len(flips) // len(costs)
    for k, cost in enumerate(costs):
        least, best = lanes.minimum(cost, least), lanes.where(cost < least, k, best)
        for bit in flips[k * slots : (k + 1) * slots]:
            rivals[bit] = lanes.minimum(rivals[bit], cost)
    for slot in range(slots):
        bit, rival = flips[best * slots + slot], np.inf
        for k, cost in enumerate(costs):
            for other in flips[k * slots : (k + 1) * slots]:
                cost = lanes.where(other == bit, np.inf, cost)
            rival = lanes.minimum(rival, cost)
        signs[bit], rivals[bit] = -1.0, rival
    pattern = patterns[best]
    for j in range(len(weak) + even):
        bit, rival = weak[j] if j < len(weak) else lanes.full(n - 1), np.inf
        for k, cost in enumerate(costs):
            rival = lanes.minimum(
                rival, lanes.where((patterns[k] ^ pattern) & 1 << j, cost, np.inf)
            )
        signs[bit], rivals[bit] = lanes.where(pattern & 1 << j, -1.0, 1.0), rival
    return least, signs, rivals
