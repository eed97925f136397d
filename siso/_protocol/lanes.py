"""How compiled code calls a component: 16 blocks at a time, through the address of its kernel.

Every such *lane kernel* is a function of these arguments:

- `integers` (int64) and `reals` (float64) are the component's own tables and settings.
- `llr` (n, 16) holds channel plus prior LLRs, finite, one block a lane.
- `memory` is empty without memory. For order 1 it is (n, 16): row i is the cost of bit i
  differing from bit i - 1. Any order may also come as (n * 2^(m+1), 16): the window costs.
- Bit j of `active` says whether lane j is wanted.
- `progress` is how often these checks were updated before, plus the fraction of an iteration that
  the frame has done: 0.5 for the columns of a product code at first.
- `out` (n + 2, 16) gets the code-extrinsic LLRs, never NaN, then p_miss, then the query count.
  A kernel that is set to give its best word has more rows, which are named below.
- `room` is rows that it may overwrite. Only a kernel that needs more has to allocate.

A kernel may raise an exception. Calling by address keeps the engine independent of the components:
each is compiled only when it is used.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import types

from _tcsogrand.arguments import Integers, Reals
from _tcsogrand.jit import borrowing, call_at, compiled_at
from _tcsogrand.simd import Rows
from siso._models.ties import Input
from siso._models.trellis import add_llr, forward_backward

# Row n + P_MISS of `out`, and so on. SETTLED is 1 if no word outside the list can be likelier than
# the best one, whose n bits start at WORD.
P_MISS, QUERIES, P_CORRECT, SETTLED, WORD = range(5)
TOO_STRONG = -1.0  # the p_correct of a block that this kernel cannot hold
LEAST_CHANCE = 1e-37  # of a listed word: a float32 holds it, and 0 says that there is none
FOUND_NOTHING = 1 - 1e-6  # a p_miss from which the list is empty or as good as empty
_ROWS = types.float32[:, ::1]
LANE_ARGUMENTS = (
    *(types.int64[::1], types.float64[::1], _ROWS, _ROWS),
    *(types.int64, types.float64, _ROWS, _ROWS),
)
ROOM = 1 << 14  # rows, or 1 MB, of which only what is used is ever touched


class Request(NamedTuple):
    """What a component is asked for. It answers from ``_lane_kernel(request)``."""

    order: int = 0  # of the memory in its blocks
    input: Input = "soft"
    mild: bool = False  # whether that memory is couplings of up to `MILD_COUPLING`
    rescue: bool = False  # whether the frames are stuck, and worth a slower kernel
    watched: bool = False  # whether p_miss will be read
    stream: bool = False  # whether the checks are those of a stream, and get few passes
    alone: bool = False  # whether the kernel is called outside message passing


class LaneComponent(NamedTuple):
    """A component's answer: the form that compiled code runs.

    `scale` is the default weight of its output at each half-iteration, the last one repeating.
    None asks for the ramp that suits true a posteriori output, from `first_scale` if that is given.
    `steady` is for how many iterations it ignores `progress`, so that frames can share its lanes.
    `stronger` says that this answer to a rescue is not the usual one.
    """

    function: Callable[..., None]
    integers: Integers
    reals: Reals
    scale: tuple[float, ...] | None = None
    first_scale: float | None = None
    steady: float = 0
    stronger: bool = False


def lane_form(decoder: Any, request: Request) -> LaneComponent | None:
    """Any decoder's answer. With None it runs in Python, as one does that has its own `decode`."""
    home = next((base for base in type(decoder).__mro__ if "_lane_kernel" in vars(base)), None)
    if home is None or type(decoder).decode is not getattr(home, "decode", None):
        return None
    form: LaneComponent | None = decoder._lane_kernel(request)
    return form


@cache
def address_of(function: Callable[..., None]) -> int:
    """Compile a plain function as a lane kernel. The address holds in this process only."""
    return compiled_at(function, LANE_ARGUMENTS)


call_lanes = call_at(LANE_ARGUMENTS)


@borrowing
def memory_rows(n: int, windows: int) -> int:
    """The length of `memory` for blocks of `n` bits and 2^(m+1) `windows`."""
    return 0 if windows == 2 else n if windows == 4 else n * windows


@borrowing
def pair_terms(c00: float, c01: float, c10: float, c11: float) -> tuple[float, float, float]:
    """Write the cost of two bits as an LLR for each, and a cost for their being different."""
    differ = (c01 + c10 - c00 - c11) / 2
    return c10 - c00 - differ, c01 - c00 - differ, differ


@borrowing
def lane_windows(llr: Rows, memory: Rows) -> int:
    """2^(m+1), for the memory order m of a lane kernel's input."""
    per_position = len(memory) // len(llr)
    return 4 if per_position == 1 else max(per_position, 2)


@borrowing
def lane_order(llr: Rows, memory: Rows) -> int:
    """The memory order m of a lane kernel's input."""
    order = 0
    while 2 << order < lane_windows(llr, memory):
        order += 1
    return order


@borrowing(inline=False)
def lane_costs(llr: Rows, memory: Rows, lane: int, cost: Reals) -> None:
    """Fill `cost`, of shape (n, `lane_windows`), with the edge costs of one lane."""
    n, windows = cost.shape
    for i in range(n):
        for window in range(windows):
            if len(memory) > n:
                cost[i, window] = memory[i * windows + window, lane]
            else:
                cost[i, window] = memory[i, lane] if len(memory) and 0 < window < 3 else 0.0
        add_llr(np.float64(llr[i, lane]), cost[i])


@borrowing(inline=False)
def lane_marginals(llr: Rows, memory: Rows, lane: int, work: Reals, marginals: Reals) -> None:
    """Write one lane's LLRs under its energy alone. `work` comes from `marginal_shape`."""
    n = len(llr)
    if len(memory) == 0:
        for i in range(n):
            marginals[i] = llr[i, lane]
        return
    states = work.shape[2] // 2
    lane_costs(llr, memory, lane, work[0, :n])
    forward_backward(work[0, :n], work[1, :, :states], work[1, :, states:], marginals)


@borrowing
def marginal_shape(llr: Rows, memory: Rows) -> tuple[int, int, int]:
    """The shape of the float64 workspace of `lane_marginals`."""
    return 2, len(llr) + 1, lane_windows(llr, memory)
