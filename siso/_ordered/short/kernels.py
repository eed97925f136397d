"""The short search as a lane kernel and over a batch, and the plan that both follow."""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.arguments import Integers, Reals
from _tcsogrand.bits import Bits
from _tcsogrand.jit import borrowing, helper, kernel
from _tcsogrand.simd import LANES, Rows, load, store, where
from _tcsogrand.vector_math import lane_mask, new_rows, rows_from
from siso._models.trellis import edge_costs
from siso._ordered.algorithm import Outputs
from siso._ordered.rules import Rules
from siso._ordered.short import blocks
from siso._ordered.short.blocks import MOST_ATOMS, Plan, lay_out, search_short
from siso._ordered.short.cut import Limits
from siso._ordered.short.trellis import ODD
from siso._protocol.lanes import (
    P_MISS,
    QUERIES,
    lane_windows,
)
from siso._protocol.membership import Membership
from siso._protocol.window_costs import write_costs

# The first round lists this many times the patterns that fill the list on average, and each later
# round that many times more, up to so many. A rule on the tail gets shorter rounds first.
_SPARE, _GROWTH, _MOST_PATTERNS, _FEWEST_PATTERNS = 2, 4, 8192, 128
_MOST_ORDER, _MOST_EDGES = 3, 1 << 13
# What must be left of a mass after the subtraction, for an error of 1e-8 and for one of 1e-4.
_LEFT_OF_A_BLOCK, _LEFT_OF_A_MESSAGE = 1e-7, 1e-11
# `integers` starts with these numbers.
_PARITY, _ROUNDS, _HEADER = range(3)


def short_plan(
    code: Membership, parity: int, rules: Rules, order: int
) -> tuple[Integers, Reals] | None:
    """The `integers` and `reals` of a short search, or None if this one cannot be short."""
    n, density = len(code.columns), math.exp(rules.log_density)
    is_linear = code.members.tolist() == [0] and code.columns.max() < -ODD
    if not is_linear or order > _MOST_ORDER or n << order + 1 > _MOST_EDGES:
        return None
    patterns = min(_SPARE * rules.list_size / density or math.inf, rules.max_queries)
    counts = [min(patterns, _MOST_PATTERNS)]
    if not (rules.eta or rules.abandon) and patterns > _MOST_PATTERNS:
        return None
    while (rules.eta or rules.abandon) and counts[0] >= _GROWTH * _FEWEST_PATTERNS:
        counts.insert(0, counts[0] / _GROWTH)
    while counts[-1] < min(_GROWTH**2 * rules.max_queries, _MOST_PATTERNS):
        counts.append(min(_GROWTH * counts[-1], _MOST_PATTERNS))
    # With memory, the odd words are listed too.
    rounds = [_sizes(math.ceil(count) << (parity and order > 0)) for count in counts]
    columns = np.pad(code.columns.astype(np.int32) | ODD * parity, (0, n % 2)).view(np.int64)
    limits = Limits(
        rules.list_size or math.inf,
        rules.max_queries,
        rules.eta / (1 - rules.eta),
        rules.abandon,
        density,
        1 / rules.size,
        1 / rules.candidates,
    )
    return np.r_[parity, np.size(rounds), np.ravel(rounds), columns], np.array(limits, float)


@cache
def _sizes(patterns: int) -> list[int]:
    """For d = 1, 2, ..., the fewest atoms that have this many subsets of up to d."""
    sizes, size = [], 1
    for d in range(MOST_ATOMS, 0, -1):
        while sum(math.comb(size, taken) for taken in range(d + 1)) < patterns:
            size += 1
        sizes.append(size)
    return sizes[::-1]


@helper
def _plan_of(integers: Integers, reals: Reals, least_left: float, with_word: bool) -> Plan:
    rounds, columns = (
        integers[_HEADER:][: integers[_ROUNDS]],
        integers[_HEADER + integers[_ROUNDS] :],
    )
    limits = Limits(reals[0], reals[1], reals[2], reals[3], reals[4], reals[5], reals[6])
    return Plan(columns.view(np.int32), rounds, integers[_PARITY], limits, least_left, with_word)


@borrowing
def _decode_lanes(plan: Plan, llr: Rows, memory: Rows, active: int, out: Rows, room: Rows) -> None:
    n = len(llr)
    work, _ = lay_out(room, n, lane_windows(llr, memory), plan.limits.list_size)
    for i in range(n):
        store(work.trellis.llr, i, load(llr, i))
    if len(memory):
        write_costs(memory, n, work.trellis.costs)
    done = lane_mask(search_short(plan, work, active))
    for i in range(n):
        store(out, i, where(done, load(work.extrinsic, i), 0.0))
    store(out, n + P_MISS, where(done, load(work.figures, blocks.P_MISS), 0.0))
    store(out, n + QUERIES, where(done, load(work.figures, blocks.QUERIES), 0.0))


def short_lanes(
    integers: Integers,
    reals: Reals,
    llr: Rows,
    memory: Rows,
    active: int,
    progress: float,
    out: Rows,
    room: Rows,
) -> None:
    """The lane kernel. It reports no queries for a block that it gives up."""
    plan = _plan_of(integers, reals, _LEFT_OF_A_MESSAGE, False)
    _, rows = lay_out(room, len(llr), lane_windows(llr, memory), plan.limits.list_size)
    _decode_lanes(plan, llr, memory, active, out, rows_from(room, rows))


@borrowing
def _write_block(work: Any, lane: int, marginals: Reals, out: Outputs, block: int) -> None:
    summary, figures = out.summary[block], work.figures
    summary.p_miss, summary.p_correct = (
        figures[blocks.P_MISS, lane],
        figures[blocks.P_CORRECT, lane],
    )
    summary.queries, summary.hits = figures[blocks.QUERIES, lane], figures[blocks.HITS, lane]
    summary.removals, summary.informed = summary.queries - 1, True
    summary.preparation = len(work.trellis.costs)
    for i in range(len(work.word)):
        out.word[block, i] = work.word[i, lane]
        out.app[block, i] = marginals[block, i] + work.extrinsic[i, lane]


@borrowing
def _decode_group(
    plan: Plan, energy: Any, marginals: Reals, out: Outputs, first: int, count: int, spare: Any
) -> int:
    (llr, table, offset), (room, cost, zeros) = energy, spare
    n, windows = cost.shape
    work, _ = lay_out(room, n, windows, plan.limits.list_size)
    for lane in range(LANES):
        block = first + min(lane, count - 1)
        for i in range(n):
            work.trellis.llr[i, lane] = llr[block, i]
        if windows > 2:
            own = table[min(block, len(table) - 1) :], offset[min(block, len(offset) - 1) :]
            edge_costs(zeros, own[0], own[1], 0, cost)
            for i in range(n):
                for window in range(windows):
                    work.trellis.costs[i * windows + window, lane] = cost[i, window]
    done = search_short(plan, work, (1 << count) - 1)
    for lane in range(count):
        _write_block(work, lane, marginals, out, first + lane)
    return done


@kernel
def decode_short(
    llr: Reals,
    table: Reals,
    offset: Bits,
    integers: Integers,
    reals: Reals,
    marginals: Reals,
    out: Outputs,
    done: NDArray[np.bool_],
    start: int,
    stop: int,
) -> None:
    """Decode blocks `start` to `stop` of a batch, and mark those that are `done`."""
    plan, (n, windows) = _plan_of(integers, reals, _LEFT_OF_A_BLOCK, True), table.shape[1:]
    _, rows = lay_out(new_rows(0), n, windows, plan.limits.list_size)
    spare = new_rows(rows), np.empty((n, windows)), np.zeros((1, n))
    for first in range(start, stop, LANES):
        count = min(LANES, stop - first)
        lanes = _decode_group(plan, (llr, table, offset), marginals, out, first, count, spare)
        for lane in range(count):
            done[first + lane] = lanes >> lane & 1
