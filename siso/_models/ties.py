"""Telling hard decisions and erasures from soft input. Their ties ask for other covered sets."""

from typing import Any, Literal

import numpy as np

Input = Literal["soft", "hard", "erasures"]

_SURE = 20.0  # An LLR this large is wrong once in 5e8 bits.
_ERASURE_SHARE = 0.03  # With more zeros among such LLRs, erasures matter more than errors.
_GLANCE, _SIZES = 12, 4  # With more sizes than that among its first LLRs, input is soft.


def input_of(llr: Any, order: int) -> Input:
    """What all of a batch is, given the memoryless part (..., n) of its energy.

    In a block of hard decisions, the bits that are neither erased nor known are as reliable as each
    other. With memory, that part is zero.
    """
    if not llr.size or len(set(map(abs, llr.flat[:_GLANCE].tolist()))) > _SIZES:
        return "soft"
    sizes = abs(llr)
    doubtful = (sizes > 0) & (sizes < _SURE)
    if not doubtful.any():
        doubtful = (sizes > 0) & np.isfinite(sizes)
        if order == 0 and np.mean(sizes == 0) > _ERASURE_SHARE * doubtful.any():
            return "erasures"
    largest = sizes.max(axis=-1, where=doubtful, initial=0, keepdims=True)
    return "soft" if (doubtful & (sizes < largest)).any() else "hard"
