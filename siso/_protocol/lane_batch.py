"""Running a lane kernel (see `siso._protocol.lanes`) over a batch, for a decoder's own `decode`."""

import numpy as np

from _tcsogrand.arguments import Integers, Reals
from _tcsogrand.bits import Bits
from _tcsogrand.jit import borrowing, kernel
from _tcsogrand.simd import LANES, Rows
from _tcsogrand.vector_math import new_rows
from siso._models.blocks import Blocks
from siso._models.trellis import edge_costs
from siso._protocol.lanes import LaneComponent, address_of, call_lanes, memory_rows, pair_terms

_LARGEST = 1e30  # Sums of such float32 values over a block stay finite.


def run_in_lanes(
    component: LaneComponent, blocks: Blocks, progress: float = 0.0
) -> tuple[Reals, Reals, Integers]:
    """Return the code-extrinsic LLRs (B, n), p_miss (B,) and query counts (B,) of a batch."""
    out = np.empty((len(blocks), blocks.energy.n + 2))
    address = address_of(component.function)
    blocks.run(_run, address, component.integers, component.reals, progress, out, multiple=LANES)
    return out[:, :-2], out[:, -2].copy(), out[:, -1].astype(np.int64)


@borrowing
def _single(value: float) -> float:
    return min(max(value, -_LARGEST), _LARGEST)


@borrowing
def _fill_lane(cost: Reals, lane: int, llr: Rows, memory: Rows) -> None:
    n, windows = cost.shape
    for i in range(n):
        linear = cost[i, 1] - cost[i, 0]
        if windows > 4:
            linear = 0.0
            for window in range(windows):
                memory[i * windows + window, lane] = _single(cost[i, window])
        elif windows == 4 and i:
            before, linear, differ = pair_terms(cost[i, 0], cost[i, 1], cost[i, 2], cost[i, 3])
            llr[i - 1, lane] += _single(before)
            memory[i, lane] = _single(differ)
        llr[i, lane] = _single(linear)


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
    cost, lanes, result = np.empty((n, windows)), new_rows(n), new_rows(n + 2)
    memory = new_rows(memory_rows(n, windows))
    lanes.fill(0)
    memory.fill(0)
    for first in range(start, stop, LANES):
        count = min(LANES, stop - first)
        for lane in range(count):
            if windows == 2:
                for i in range(n):
                    lanes[i, lane] = _single(llr[first + lane, i])
            else:
                edge_costs(llr, table, offset, first + lane, cost)
                _fill_lane(cost, lane, lanes, memory)
        call_lanes(address, (integers, reals, lanes, memory, (1 << count) - 1, progress, result))
        for lane in range(count):
            for i in range(n + 2):
                out[first + lane, i] = result[i, lane]
