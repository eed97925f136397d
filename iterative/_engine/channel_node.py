"""The channel node: a forward-backward pass over the memory of a whole frame.

It gives unowned bits their `memory` term, as in turbo equalisation. A check that owns a stretch of
the frame decodes with that stretch's energy, closed at both ends by the pass's messages, and then
sets the term for its own bits. Either way the channel counts once.
"""

from typing import Any, NamedTuple

import numpy as np

from _tcsogrand.arguments import Reals
from _tcsogrand.jit import borrowing, helper
from _tcsogrand.simd import LANES, Rows, gather, load, splat, store
from _tcsogrand.vector_math import clip, exp, log_ratio, new_rows
from iterative._engine.channel import Memory
from iterative._engine.frame import Frame
from iterative._engine.layout import Graph
from siso._contract import (
    CHAIN_ROWS,
    LARGEST_LLR,
    add_llr,
    chain_marginals,
    edge_costs,
    forward_backward,
    lane_marginals,
    order_of,
    to_log,
)


class Pass(NamedTuple):
    """The workspace. The first five are by place, for `Memory.coupling`; the rest for a table."""

    coupling: Rows
    differ: Rows  # exp(-coupling)
    odds: Rows
    from_left: Rows
    from_right: Rows
    chain: Rows  # scratch of `chain_marginals`
    potentials: Reals
    cost: Reals
    forward: Reals  # as energies, once the pass is done
    backward: Reals
    llr: Reals  # what went into the pass, and what came out
    block: Reals  # scratch of `lane_marginals`
    marginals: Reals


@helper
def new_pass(graph: Graph, memory: Memory) -> Pass:
    width = graph.padded // LANES + graph.longest // LANES + 1 if len(memory.coupling) else 0
    flat = new_rows(5 * width).reshape(5, width * LANES)
    flat.fill(1)
    _, n, windows = memory.table.shape
    return Pass(
        flat[0],
        flat[1],
        flat[2],
        flat[3],
        flat[4],
        new_rows(CHAIN_ROWS * graph.longest if width else 0),
        np.empty((n, windows)),
        np.empty((n, windows)),
        np.empty((n + 1, windows // 2)),
        np.empty((n + 1, windows // 2)),
        np.empty((2, n)),
        np.empty((2, graph.longest + 1, windows)),
        np.empty(graph.longest),
    )


@borrowing(inline=False)
def select_frame(memory: Memory, index: int, work: Pass) -> None:
    """Load the memory of frame `index` into the workspace."""
    if len(memory.coupling):
        coupling = memory.coupling[index if len(memory.coupling) > 1 else 0]
        for place in range(len(coupling)):
            work.coupling[place] = coupling[place]
        for place in range(0, len(coupling), LANES):
            store(work.differ, place, exp(0.0 - load(work.coupling, place)))
    elif len(memory.table):
        for place in range(work.llr.shape[1]):
            work.llr[0, place] = 0.0
        table = memory.table[index if len(memory.table) > 1 else 0 :][:1]
        offset = memory.offset[index if len(memory.offset) > 1 else 0 :][:1]
        edge_costs(work.llr, table, offset, np.int64(0), work.potentials)


@borrowing
def strongest_term(work: Pass) -> float:
    """A bound on what the selected frame's table can add to an LLR. 0 without a table."""
    largest = 0.0
    for place in range(len(work.potentials)):
        for cost in work.potentials[place]:
            largest = max(largest, abs(cost))
    return largest * (order_of(work.potentials) + 1) if largest else 0.0


@borrowing(inline=False)
def run_channel_node(memory: Memory, frame: Frame, work: Pass, everywhere: bool) -> None:
    """Run the pass, and update the unowned bits, or all bits if `everywhere`."""
    if len(memory.coupling):
        _pass_coupling(memory, frame, work)
    else:
        _pass_table(memory, frame, work)
    for bit in memory.order if everywhere else memory.unowned:
        place = np.uint32(memory.place[np.uint32(bit)])
        if len(memory.coupling):
            term = work.from_left[place] + work.from_right[place]
        else:
            term = np.float32(work.llr[1, place] - work.llr[0, place])
        frame.total[np.uint32(bit)] += term - frame.memory[np.uint32(bit)]
        frame.memory[np.uint32(bit)] = term


@borrowing
def _across(zero: float, one: float, odds: float, differ: float) -> tuple[float, float]:
    """The masses of the next bit's two values, from those of this bit and its own odds."""
    return zero + one * (odds * differ), zero * differ + one * odds


@borrowing
def _pass_coupling(memory: Memory, frame: Frame, work: Pass) -> None:
    n, odds = len(memory.order), work.odds
    for place in range(n):
        bit = np.uint32(memory.order[place])
        odds[place] = frame.memory[bit] - frame.total[bit]
    for place in range(0, n, LANES):
        store(odds, place, exp(clip(load(odds, place), LARGEST_LLR)))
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
def _pass_table(memory: Memory, frame: Frame, work: Pass) -> None:
    n, windows = work.cost.shape
    for place in range(n):
        bit = memory.order[place]
        work.llr[0, place] = frame.total[bit] - frame.memory[bit]
        for window in range(windows):
            work.cost[place, window] = work.potentials[place, window]
        add_llr(work.llr[0, place], work.cost[place])
    logs = forward_backward(work.cost, work.forward, work.backward, work.llr[1])
    for place in range(n + 1 if len(memory.unowned) < n else 0):
        for state in range(windows // 2):
            work.forward[place, state] = -to_log(work.forward[place, state], logs)
            work.backward[place, state] = -to_log(work.backward[place, state], logs)


@borrowing(inline=False)
def close_stretch(
    graph: Graph, group: Any, memory: Memory, work: Pass, llr: Rows, own: Rows
) -> None:
    """Fill `own` with the memory of a group's stretches; their ends may go into `llr`."""
    n = group.length
    if len(memory.coupling):
        first = gather(memory.place, load(graph.bits, group.row))
        store(own, 0, 0.0)  # The coupling to the bit before is in `from_left`.
        for i in range(1, n):
            store(own, i, gather(work.coupling, first + i))
        store(llr, 0, load(llr, 0) + gather(work.from_left, first))
        store(llr, n - 1, load(llr, n - 1) + gather(work.from_right, first + (n - 1)))
        return
    for lane in range(LANES):
        _close_table(memory.place[graph.bits[group.row, lane]], n, work, own[:, lane])


@borrowing
def _close_table(first: int, n: int, work: Pass, own: Rows) -> None:
    """The past of a stretch becomes a cost of its first m bits, and its future one of its last."""
    order, windows = order_of(work.cost), work.cost.shape[1]
    for i in range(n):
        costs = work.block[0, i]
        for window in range(windows):
            state = window & (windows // 2 - 1)
            costs[window] = work.potentials[first + i, window] if i >= order else 0.0
            if i == order - 1:
                costs[window] = work.forward[first + order, state]
                for age in range(order):  # The pass has counted the LLRs of these bits already.
                    llr = work.llr[0, first + i - age]
                    costs[window] -= max(llr if state >> age & 1 else -llr, 0.0)
            if i == n - 1:
                costs[window] += work.backward[first + n, state]
        add_llr(0.0, costs)
        for window in range(windows):
            own[i * windows + window] = costs[window]


@borrowing(inline=False)
def stretch_marginals(llr: Rows, own: Rows, lanes: int, work: Pass, marginals: Rows) -> None:
    """Write the LLRs of closed stretches under their energy alone."""
    n = len(llr)
    if len(own) == n:
        chain_marginals(llr, own, work.chain, marginals)
        for i in range(n):
            excess = load(llr, i) - clip(load(llr, i), LARGEST_LLR)
            store(marginals, i, load(marginals, i) + excess)
        return
    for lane in range(LANES):
        if lanes >> lane & 1:
            lane_marginals(llr, own, lane, work.block, work.marginals)
            for i in range(n):
                marginals[i, lane] = work.marginals[i]
