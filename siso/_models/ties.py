"""Telling hard decisions and erasures from soft input. Their ties ask for other covered sets."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.jit import borrowing, kernel

Input = Literal["soft", "hard", "erasures"]
INPUTS: tuple[Input, ...] = "soft", "hard", "erasures"
SOFT, HARD, ERASURES = range(3)

_SURE = 20.0  # An LLR this large is wrong once in 5e8 bits.
_ERASURE_SHARE = 0.03  # With more zeros among such LLRs, erasures matter more than errors.
_GLANCE, _SIZES = 12, 4  # With more sizes than that among its first LLRs, input is soft.


def inputs_of(llr: Any, order: int) -> NDArray[np.uint8]:
    """Each block's index in `INPUTS`, given the memoryless part (B, n) of its energy.

    In a block of hard decisions, the bits that are neither erased nor known are as reliable as each
    other. With memory, that part is zero.
    """
    kinds = np.empty(len(llr), np.uint8)
    _classify(llr, order > 0, kinds)
    return kinds


@kernel
def _classify(llr: Any, memory: bool, kinds: NDArray[np.uint8]) -> None:
    for block in range(len(llr)):
        kinds[block] = SOFT if _is_varied(llr[block]) else _input_of(llr[block], memory)


@borrowing
def _is_varied(llr: Any) -> bool:
    sizes = 0
    for i in range(min(len(llr), _GLANCE)):
        is_new = True
        for earlier in range(i):
            is_new &= abs(llr[earlier]) != abs(llr[i])
        sizes += is_new
        if sizes > _SIZES:
            return True
    return False


@borrowing
def _input_of(llr: Any, memory: bool) -> int:
    zeros, least, most_doubtful, most = 0, np.inf, 0.0, 0.0
    for i in range(len(llr)):
        size = abs(llr[i])
        zeros += size == 0
        if 0 < size < np.inf:
            least, most = min(least, size), max(most, size)
            most_doubtful = max(most_doubtful, size if size < _SURE else 0.0)
    if least < _SURE:
        return SOFT if least < most_doubtful else HARD
    if not memory and (most == 0 or zeros > _ERASURE_SHARE * len(llr)):
        return ERASURES
    return SOFT if least < most else HARD
