"""Algorithm 1 as a lane kernel: the wanted lanes, one after another."""

import math

import numpy as np

from _tcsogrand.arguments import Integers, Reals
from _tcsogrand.simd import LANES, Rows
from siso._ordered.algorithm import FIRST_POOL, decode_block, new_outputs, new_workspace
from siso._ordered.rules import Rules
from siso._protocol.lanes import (
    LaneComponent,
    lane_costs,
    lane_marginals,
    lane_windows,
    marginal_shape,
)
from siso._protocol.membership import Membership


def search_component(code: Membership, parity: int, rules: Rules) -> LaneComponent:
    """Pack a decoder for `search_lanes`."""
    integers = np.concatenate([code.columns, code.members]).view(np.int64)
    return LaneComponent(search_lanes, integers, np.array([*rules, parity], np.float64))


def search_lanes(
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
    code = Membership(integers[:n].view(np.uint64), integers[n:].view(np.uint64))
    rules = Rules(
        int(reals[0]), reals[1], reals[2], int(reals[3]), reals[4] > 0, reals[5], reals[6], reals[7]
    )
    row, pool = np.int64(0), np.int64(FIRST_POOL)
    block = new_outputs(row + 1, n, row)
    scratch, marginals = np.empty(marginal_shape(llr, memory)), np.empty(n)
    lane = 0
    while lane < LANES:
        work = new_workspace(n, windows, int(reals[8]), code.members, rules.max_queries, pool)
        while lane < LANES:
            if active >> lane & 1:
                lane_costs(llr, memory, lane, work.cost)
                if not decode_block(work, code, rules, math.inf, block, row):
                    break
                lane_marginals(llr, memory, lane, scratch, marginals)
                for i in range(n):
                    out[i, lane] = block.app[0, i] - marginals[i]
                out[n, lane] = block.summary[0].p_miss
                out[n + 1, lane] = block.summary[0].queries
            lane += 1
        pool *= 4
