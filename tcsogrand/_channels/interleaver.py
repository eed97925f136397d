"""A random interleaver."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from _tcsogrand.arguments import as_count
from _tcsogrand.seed import Seed
from siso import Energy


class RandomInterleaver:
    """One uniformly drawn permutation of `n` bits, used for every frame.

    Attributes:
        permutation: (n,); the bit sent at time t is ``permutation[t]``.

    >>> interleaver = RandomInterleaver(5, seed=1)
    >>> interleaver.deinterleave(interleaver.interleave([10, 11, 12, 13, 14]))
    array([10, 11, 12, 13, 14])
    """

    def __init__(self, n: int, *, seed: Seed = None) -> None:
        self.permutation = np.random.default_rng(seed).permutation(as_count(n, "n"))
        self.permutation.flags.writeable = False

    def interleave(self, values: ArrayLike) -> NDArray[Any]:
        """Put `values` (..., n) in the order of transmission."""
        return self._as_frames(values).take(self.permutation, -1)

    def deinterleave(self, values: Energy | ArrayLike) -> Any:
        """Put an array (..., n) or an `Energy` back in code order. An energy keeps its memory."""
        if isinstance(values, Energy):
            return values.scatter(self.permutation)
        return self._as_frames(values).take(np.argsort(self.permutation), -1)

    def _as_frames(self, values: ArrayLike) -> NDArray[Any]:
        frames = np.asarray(values)
        if frames.shape[-1:] != self.permutation.shape:
            raise ValueError(f"got shape {frames.shape}; expected (..., {len(self.permutation)})")
        return frames

    def __repr__(self) -> str:
        return f"RandomInterleaver(n={len(self.permutation)})"
