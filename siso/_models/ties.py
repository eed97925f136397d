"""Telling hard decisions from soft input. They have no weak bits, so they need another cover."""

from typing import Any

import numpy as np

_SURE = 20.0  # An LLR this large is wrong once in 5e8 bits, so it counts as a known bit.
_GLANCE = 12  # bits, which tell most soft input


def is_hard(llr: Any, order: int) -> bool:
    """Whether all of a batch is hard decisions, given the memoryless part (..., n) of its energy.

    In each block, the bits that are neither erased nor known are then as reliable as each other.
    With memory, that part is zero.
    """
    if not llr.size or len({abs(x) for x in llr.flat[:_GLANCE].tolist() if abs(x) < _SURE}) > 2:
        return False
    sizes = abs(llr)
    doubtful = (sizes > 0) & (sizes < _SURE)
    if not doubtful.any():
        if order == 0 and not sizes.all():
            return False  # erasures
        doubtful = (sizes > 0) & np.isfinite(sizes)
    largest = sizes.max(axis=-1, where=doubtful, initial=0, keepdims=True)
    return not (doubtful & (sizes < largest)).any()
