"""Batches of any shape, as kernels take them: flat and contiguous."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from _tcsogrand.arguments import Integers, Reals, common_shape


def flatten(array: Any, shape: tuple[int, ...], axes: int) -> Any:
    """Broadcast to the batch `shape` and flatten the batch, keeping the last `axes` axes."""
    kept = array.shape[array.ndim - axes :]
    if array.shape != shape + kept:
        array = np.broadcast_to(array, shape + kept)
    flat = np.reshape(array, (math.prod(shape), *kept))
    # Kernels never write to it, but numba would compile a second time for a read-only array.
    return flat if flat.flags.c_contiguous and flat.flags.writeable else np.array(flat, order="C")


def flatten_shared(array: Any, shape: tuple[int, ...], axes: int) -> Any:
    """Like `flatten`, but what all blocks share stays one row."""
    return flatten(array, shape if array.ndim > axes else (), axes)


def groups_of(labels: Any) -> list[Integers] | None:
    """The rows that have each of the `labels` (B,), which are bytes. None if all have the same."""
    content = labels.tobytes()
    if content == content[:1] * len(content):
        return None
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]


def joined(groups: Sequence[Integers], parts: Sequence[Any]) -> Any:
    """One array with the rows of the `parts`, each at the place that its group names."""
    if len(parts) == 1:
        return parts[0]
    return np.concatenate(parts)[np.argsort(np.concatenate(groups))]


def add_llrs(channel: Reals, prior: Reals) -> Reals:
    """Add a prior to channel LLRs, refusing a bit that each knows to have another value."""
    common_shape(channel=channel.shape[:-1], prior=prior.shape[:-1])
    with np.errstate(invalid="ignore", over="ignore"):
        total = channel + prior
    if total.size and np.isnan(total.min()):
        index = np.argwhere(np.isnan(total))[0].tolist()
        raise ValueError(f"the channel and the prior are infinite with opposite signs at {index}")
    return total
