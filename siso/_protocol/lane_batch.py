"""Running a lane kernel (see `siso._protocol.lanes`) over a batch, for a decoder's own `decode`."""

from typing import Any, NamedTuple

import numpy as np

from _tcsogrand.arguments import Integers, Reals
from _tcsogrand.bits import Bits
from _tcsogrand.jit import borrowing, kernel
from _tcsogrand.simd import LANES, Rows
from _tcsogrand.vector_math import new_rows
from siso._models.blocks import Blocks
from siso._protocol.lanes import LaneComponent, address_of, call_lanes, memory_rows, pair_terms

LARGEST = 1e30  # Sums of such float32 values over a block stay finite.
_CERTAIN = 1e35


class LaneOutput(NamedTuple):
    """What a lane kernel gives for B blocks. The last two are empty unless they were asked for."""

    code_extrinsic: Reals
    p_miss: Reals
    queries: Integers
    p_correct: Reals
    word: Bits


def run_in_lanes(
    component: LaneComponent, blocks: Blocks, progress: float = 0.0, *, listing: bool = False
) -> LaneOutput:
    """Decode a batch. With `listing`, the kernel is asked for its best word too."""
    n = blocks.energy.n
    out = np.empty((len(blocks), 2 * n + 3 if listing else n + 2))
    address = address_of(component.function)
    blocks.run(_run, address, component.integers, component.reals, progress, out, multiple=LANES)
    counts, word = out[:, n + 1].astype(np.int64), out[:, n + 3 :].astype(np.uint8)
    return LaneOutput(out[:, :n], out[:, n].copy(), counts, out[:, n + 2 : n + 3].flatten(), word)


def unbounded(code_extrinsic: Any) -> Any:
    """A kernel's LLRs, with its stand-in for certainty turned into infinities."""
    if max(code_extrinsic.max(initial=0), -code_extrinsic.min(initial=0)) < _CERTAIN:
        return code_extrinsic
    infinite = np.copysign(np.inf, code_extrinsic)
    return np.where(abs(code_extrinsic) < _CERTAIN, code_extrinsic, infinite)


@borrowing
def _single(value: float) -> float:
    return min(max(value, -LARGEST), LARGEST)


@borrowing
def _add_memory(table: Reals, offset: Bits, lane: int, llr: Rows, memory: Rows) -> None:
    """Put one block's window costs in a lane. In pair form, a part of them goes into `llr`."""
    n, windows = table.shape
    shift = 0
    for i in range(n):
        shift, costs = (shift << 1 | offset[i]) & (windows - 1), table[i]
        if windows > 4:
            least = np.inf
            for window in range(windows):
                least = min(least, costs[window])
            for window in range(windows):
                memory[i * windows + window, lane] = _single(costs[window ^ shift] - least)
        elif i:
            before, own, differ = pair_terms(
                costs[shift], costs[shift ^ 1], costs[shift ^ 2], costs[shift ^ 3]
            )
            llr[i - 1, lane] += _single(before)
            llr[i, lane] += _single(own)
            memory[i, lane] = _single(differ)
        else:
            llr[i, lane] += _single(costs[shift ^ 1] - costs[shift])


@kernel
def _run(
    llr: Reals,
    table: Reals,
    offset: Bits,
    address: int,
    integers: Integers,
    reals: Reals,
    progress: float,
    out: Reals,
    start: int,
    stop: int,
) -> None:
    n, windows = table.shape[1:]
    lanes, result = new_rows(n), new_rows(out.shape[1])
    memory = new_rows(memory_rows(n, windows))
    lanes.fill(0)
    memory.fill(0)
    for first in range(start, stop, LANES):
        count = min(LANES, stop - first)
        for lane in range(count):
            block = first + lane
            for i in range(n):
                lanes[i, lane] = _single(llr[block, i])
            if windows > 2:
                own_table, own_offset = min(block, len(table) - 1), min(block, len(offset) - 1)
                _add_memory(table[own_table], offset[own_offset], lane, lanes, memory)
        call_lanes(address, (integers, reals, lanes, memory, (1 << count) - 1, progress, result))
        for lane in range(count):
            for i in range(out.shape[1]):
                out[first + lane, i] = result[i, lane]
