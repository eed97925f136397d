"""The channel's memory, and how the engine calls the *channel node* that serves it.

The node runs a forward-backward pass over a whole frame, and gives unowned bits their memory term,
as in turbo equalisation. A check that owns a stretch of the frame decodes with that stretch's
energy, closed at both ends by the pass's messages, and then sets the term for its own bits. Either
way the channel counts once.

A node is a function ``(action, frame, memory, work, total, terms, bits, llr, own)``. It is called
by address, so a job compiles only the one that it needs, and none in white noise.

- SELECT prepares `work` for the frame with that number. `work` starts as zeros.
- RUN_ALL and RUN_UNOWNED run the pass, and update those bits of a frame's `total` and `terms`.
- CLOSE takes a group's `bits` and their `llr`. It fills `own` as a lane kernel wants it, may add
  the stretch's ends to `llr`, and writes to `terms` what the memory adds to the LLRs it was given.
"""

from typing import NamedTuple

import numba
import numpy as np
from numba import types
from numpy.typing import NDArray

from _tcsogrand.bits import Bits
from _tcsogrand.jit import borrowing, call_at
from _tcsogrand.references import Reference
from _tcsogrand.simd import IntRows, Rows

SELECT, RUN_ALL, RUN_UNOWNED, CLOSE = range(4)


class Memory(NamedTuple):
    """The channel's memory, with one row for each frame or one for all. Unused parts are empty.

    Mild first-order memory comes as `coupling`, the cost of each bit differing from the one sent
    before it. Any other comes as the `table` and `offset` of an `Energy`.
    """

    node: int  # its address; 0 without memory
    rows: int  # of the node's workspace
    coupling: Rows
    table: Rows
    offset: Bits
    strongest: Rows  # a bound on what the table can add to an LLR
    order: IntRows  # the bit sent at each place
    place: IntRows  # where each bit is sent
    unowned: IntRows  # the bits that the channel node serves
    owners: NDArray[np.bool_]  # for each group


_NONE = np.empty(0, np.int32)
NO_MEMORY = Memory(
    0,
    0,
    np.empty((0, 0), np.float32),
    np.empty((0, 0, 0), np.float32),
    np.empty((0, 0), np.uint8),
    np.zeros(1, np.float32),
    _NONE,
    _NONE,
    _NONE,
    np.empty(0, np.bool_),
)
_ROWS, _BITS = types.float32[:, ::1], types.int32[:, ::1]
NODE_ARGUMENTS = (
    *(types.int64, types.int64, Reference(numba.typeof(NO_MEMORY))),
    *(_ROWS, _ROWS, _ROWS, _BITS, _ROWS, _ROWS),
)
call_node = call_at(NODE_ARGUMENTS)


@borrowing
def row_of(shared: NDArray[np.generic], frame: int) -> int:
    """The row of a frame in an array that may have one row for all."""
    return frame if len(shared) > 1 else 0


@borrowing
def flip_cost(memory: Memory, frame: int, word: Bits, bit: int) -> float:
    """What flipping one bit of `word` adds to the memory's part of its energy."""
    if not len(memory.coupling):
        return _table_flip_cost(memory, frame, word, bit) if memory.node else 0.0
    row, place = np.uint64(row_of(memory.coupling, frame)), memory.place[np.uint64(bit)]
    change = 0.0
    for side in range(2):
        other, later = place - 1 + 2 * side, place + side
        if 0 <= other < len(word):
            differs = word[np.uint32(memory.order[np.uint64(other)])] ^ word[np.uint64(bit)]
            change += memory.coupling[row, np.uint64(later)] * np.float32(1 - 2 * np.int32(differs))
    return change


@borrowing(inline=False)
def _table_flip_cost(memory: Memory, frame: int, word: Bits, bit: int) -> float:
    n, place, change = len(word), memory.place[bit], 0.0
    table, offset = row_of(memory.table, frame), row_of(memory.offset, frame)
    windows, window, flipped, reach = memory.table.shape[2], 0, 0, 0
    while 2 << reach < windows:
        reach += 1
    for at in range(max(place - reach, 0), min(place + reach + 1, n)):
        window = (window << 1 | word[memory.order[at]] ^ memory.offset[offset, at]) & windows - 1
        flipped = flipped << 1 | (at == place)
        change += memory.table[table, at, window ^ flipped] - memory.table[table, at, window]
    return change
