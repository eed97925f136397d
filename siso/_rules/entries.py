"""The lane kernels around a rule: one for a rule on vectors, and one for a rule on one block."""

from typing import Any

import numpy as np
from numba import types
from numba.core.errors import TypingError

from _tcsogrand.arguments import Integers, Reals
from _tcsogrand.jit import borrowing, inlined_for
from _tcsogrand.simd import (
    LANES,
    Rows,
    bits_of,
    flat,
    lanes_where,
    load,
    maximum,
    minimum,
    splat,
    store,
    to_float,
    where,
)
from _tcsogrand.user_code.function import Entry
from _tcsogrand.vector_math import clip, lane_mask, rows_from
from _tcsogrand.vector_types import holding
from siso._lanes.vector_arrays import as_vectors, shaped
from siso._protocol.lanes import P_MISS, QUERIES, lane_windows
from siso._protocol.window_costs import write_costs
from siso._rules.tables import arguments_of

EXTRAS = "costs", "progress"  # what a rule may ask for, by the names of its last parameters
_UNWRITTEN_BITS = 0x7FC0DEAD  # a NaN that no arithmetic makes
_LARGEST, _MOST_WORK = 1e36, 1e15
_SOUND, _UNWRITTEN, _NOT_A_NUMBER, _BAD_FIGURE = range(4)


def _figures(result: Any) -> tuple[Any, Any]:
    """p_miss and the work, from what a rule has returned."""
    raise NotImplementedError("only in kernels")


@inlined_for(_figures)
def _compile_figures(result: Any) -> Any:
    if result == types.none:
        return lambda result: (0.0, 0.0)
    if holding(result):
        return lambda result: (result, 0.0)
    if isinstance(result, types.BaseTuple) and len(result) == 2 and holding(*result):
        return lambda result: (result[0], result[1])
    raise TypingError(
        "it must write its LLRs to its second argument, and always return the same one of these: "
        "nothing, p_miss, or p_miss and its work"
    )


@borrowing
def _finish(out: Rows, active: int) -> int:
    """Bring the output into range, and say what is wrong with that of the `active` lanes."""
    n, wanted, largest = len(out) - 2, lane_mask(active), splat(0)
    for i in range(n):
        largest = maximum(largest, bits_of(load(out, i)) & 0x7FFFFFFF)
    if lanes_where(largest >= 0x7F800000):  # An infinity or a NaN, which is rare
        for i in range(n):
            value = where(wanted, load(out, i), 0.0)
            if lanes_where(bits_of(value) & 0x7FFFFFFF == _UNWRITTEN_BITS):
                return _UNWRITTEN
            if lanes_where(value == value) & active != active:
                return _NOT_A_NUMBER
            store(out, i, clip(value, _LARGEST))
    p_miss, work = (
        where(wanted, load(out, n + P_MISS), 0.0),
        where(wanted, load(out, n + QUERIES), 0.0),
    )
    store(out, n + P_MISS, minimum(maximum(p_miss, 0.0), 1.0))
    store(out, n + QUERIES, minimum(maximum(work, 0.0), _MOST_WORK))
    return _SOUND if lanes_where(p_miss + work == p_miss + work) & active == active else _BAD_FIGURE


def _checker(title: str) -> Any:
    unwritten = f"{title} left a part of its output unwritten, or read it before writing it"
    not_a_number = (
        f"{title} wrote NaN. LLRs can be in the thousands, so look for inf - inf, 0 * inf, 0 / 0 "
        "and the logarithm of a negative number"
    )
    bad_figure = f"{title} returned NaN for p_miss or for its work"

    @borrowing
    def check(out: Rows, active: int) -> None:
        fault = _finish(out, active)
        if fault == _UNWRITTEN:
            raise ValueError(unwritten)
        if fault == _NOT_A_NUMBER:
            raise ValueError(not_a_number)
        if fault == _BAD_FIGURE:
            raise ValueError(bad_figure)

    return check


def _positions(extras: tuple[str, ...]) -> tuple[int, ...]:
    return tuple(2 + EXTRAS.index(name) for name in extras)


def all_lanes(rule: Any, title: str, kinds: tuple[Any, ...], extras: tuple[str, ...]) -> Entry:
    """The lane kernel of a `rule` on vectors, whose tables are of these `kinds`."""
    arguments, check = arguments_of(kinds, _positions(extras)), _checker(title)
    has_costs = int("costs" in extras)

    def entry(
        integers: Integers,
        reals: Reals,
        llr: Rows,
        memory: Rows,
        active: int,
        progress: float,
        out: Rows,
        room: Rows,
    ) -> None:
        n, windows = len(llr), lane_windows(llr, memory)
        costs = rows_from(room, n * windows * has_costs)
        write_costs(memory, n, costs)
        for i in range(n):
            store(out, i, np.int32(_UNWRITTEN_BITS).view(np.float32))
        table = shaped(as_vectors(costs), n * has_costs, windows)
        given = as_vectors(llr), as_vectors(out[:n]), table, progress
        p_miss, work = _figures(rule(*arguments(integers, given)))
        store(out, n + P_MISS, to_float(p_miss))
        store(out, n + QUERIES, to_float(work))
        check(out, active)

    return entry


def each_lane(rule: Any, title: str, kinds: tuple[Any, ...], extras: tuple[str, ...]) -> Entry:
    """The lane kernel of a `rule` on one block, which it calls for one lane after another."""
    arguments, check = arguments_of(kinds, _positions(extras)), _checker(title)
    has_costs = int("costs" in extras)

    def entry(
        integers: Integers,
        reals: Reals,
        llr: Rows,
        memory: Rows,
        active: int,
        progress: float,
        out: Rows,
        room: Rows,
    ) -> None:
        n, windows = len(llr), lane_windows(llr, memory)
        edges = n * windows * has_costs
        rows = rows_from(room, 2 * edges + 2 * n)
        costs, blocks = rows[:edges], flat(rows[edges:])
        write_costs(memory, n, costs)
        # All lanes are copied before any is read, so that no wide load waits for narrow stores.
        for i in range(n):
            store(rows, edges + n + i, np.int32(_UNWRITTEN_BITS).view(np.float32))
            for lane in range(LANES):
                blocks[np.uint64(lane * n + i)] = flat(llr)[np.uint64(i * LANES + lane)]
        table = blocks[2 * n * LANES :][:edges]
        for lane in range(LANES):
            if active >> lane & 1:
                for edge in range(edges):
                    table[edge] = costs[edge, lane]
                own, answer = blocks[lane * n :][:n], blocks[(LANES + lane) * n :][:n]
                given = own, answer, shaped(table, n * has_costs, windows), progress
                p_miss, work = _figures(rule(*arguments(integers, given)))
                out[n + P_MISS, lane], out[n + QUERIES, lane] = p_miss, work
        for i in range(n):
            for lane in range(LANES):
                flat(out)[np.uint64(i * LANES + lane)] = blocks[np.uint64((LANES + lane) * n + i)]
        check(out, active)

    return entry
