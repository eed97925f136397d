"""Two lane kernels as one: the second decodes the blocks that the first gives up.

The first gives up a block by reporting no work for it.
"""

import numpy as np

from _tcsogrand.arguments import Integers, Reals
from _tcsogrand.simd import Rows, flush_subnormals, lanes_where, load
from siso._protocol.lanes import QUERIES, LaneComponent, address_of, call_lanes

# `integers` starts with the two addresses, and where the second kernel's tables begin.
_FIRST, _SECOND, _INTEGERS, _REALS, _HEADER = range(5)


def with_fallback(first: LaneComponent, second: LaneComponent) -> LaneComponent:
    """It holds addresses, so it is for this process only."""
    header = address_of(first.function), address_of(second.function)
    starts = _HEADER + len(first.integers), len(first.reals)
    integers = np.concatenate([header, starts, first.integers, second.integers])
    reals = np.concatenate([first.reals, second.reals])
    return first._replace(function=_in_turn, integers=integers, reals=reals)


def _in_turn(
    integers: Integers,
    reals: Reals,
    llr: Rows,
    memory: Rows,
    active: int,
    progress: float,
    out: Rows,
    room: Rows,
) -> None:
    tables = integers[_HEADER : integers[_INTEGERS]], reals[: integers[_REALS]]
    mode = flush_subnormals(-1)
    call_lanes(integers[_FIRST], (*tables, llr, memory, active, progress, out, room))
    flush_subnormals(mode)
    left = active & lanes_where(load(out, len(llr) + QUERIES) == 0.0)
    if left:
        tables = integers[integers[_INTEGERS] :], reals[integers[_REALS] :]
        call_lanes(integers[_SECOND], (*tables, llr, memory, left, progress, out, room))
