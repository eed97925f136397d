"""A lane kernel without memory, given the marginal LLRs of blocks with memory.

A check that owns its memory in this way does better than one that the channel node serves. The
node's pass includes the check's own last messages, which then come back to it.
"""

import numpy as np

from _tcsogrand.arguments import Integers, Reals
from _tcsogrand.simd import Rows, load, store
from _tcsogrand.vector_math import rows_from
from siso._models.pairs import chain_terms, term_rows
from siso._models.windows import memory_terms
from siso._protocol.lanes import LaneComponent, address_of, call_lanes, lane_windows


def equalised(form: LaneComponent) -> LaneComponent:
    """It holds an address, so it is for this process only. Couplings must be mild."""
    integers = np.concatenate([[address_of(form.function)], form.integers])
    return form._replace(function=_on_marginals, integers=integers)


def _on_marginals(
    integers: Integers,
    reals: Reals,
    llr: Rows,
    memory: Rows,
    active: int,
    progress: float,
    out: Rows,
    room: Rows,
) -> None:
    n = len(llr)
    scratch = rows_from(room, max(term_rows(n), (n + 2) * lane_windows(llr, memory) // 2))
    if len(memory) > n:
        memory_terms(llr, memory, scratch, out)
    else:
        chain_terms(llr, memory, scratch, out)
    for i in range(n):
        store(llr, i, load(llr, i) + load(out, i))
    call_lanes(integers[0], (integers[1:], reals, llr, memory[:0], active, progress, out, room))
