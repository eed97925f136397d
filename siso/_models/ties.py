"""Telling hard decisions and erasures from soft input. Their ties ask for other covered sets."""

from typing import Any

import numpy as np

_SURE = 20.0  # An LLR this large is wrong once in 5e8 bits, so it counts as a known bit.
_GLANCE = 12  # bits, which tell most soft input


def is_hard(llr: Any, order: int) -> bool:
    """Whether all of a batch is hard decisions, given the memoryless part (..., n) of its energy.

    In each block, the bits that are neither erased nor known are then as reliable as each other.
    With memory, that part is zero.
    """
    if _looks_soft(llr) or is_erased(llr, order):
        return False
    sizes = abs(llr)
    doubtful = (sizes > 0) & (sizes < _SURE)
    if not doubtful.any():
        doubtful = (sizes > 0) & np.isfinite(sizes)
    largest = sizes.max(axis=-1, where=doubtful, initial=0, keepdims=True)
    return not (doubtful & (sizes < largest)).any()


def is_erased(llr: Any, order: int) -> bool:
    """Whether each bit of a batch is either erased or known, and some are erased."""
    if order or _looks_soft(llr):
        return False
    return bool(((llr == 0) | (abs(llr) >= _SURE)).all() and not llr.all())


def _looks_soft(llr: Any) -> bool:
    return not llr.size or len({abs(x) for x in llr.flat[:_GLANCE].tolist() if abs(x) < _SURE}) > 2
