"""How an energy is held: the arrays that decoders read."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np

from _tcsogrand.arguments import (
    Integers,
    Reals,
)
from _tcsogrand.bits import Bits


class Samples(NamedTuple):
    """What an AR energy was made from, for decoders that model its noise in their own way."""

    received: Reals  # (..., n), in the order of transmission
    sigma: Reals  # broadcasts against the batch
    autocorrelation: Callable[[Integers], Reals]  # of the noise, at the given lags
    prior: Reals  # what `Energy.with_prior` has added, in the order of transmission


class Recipe(NamedTuple):
    """How an energy was made, so that the pieces of a stream can be made into one."""

    model: Hashable  # equal for pieces of one process
    build: Callable[..., Terms]  # takes the `inputs`
    inputs: tuple[Any, ...]  # arrays (..., samples)
    reach: int  # how many samples to each side a term depends on
    bits: int = 1  # of a sample
    positions: Integers | None = None  # the code bit at each place of what `build` gives
    per_block: bool = False  # whether `build` holds a setting for each block of the batch


class Terms:
    """The data of an `Energy`, without the noise models that fill it."""

    # E(c) = sum_t llr[t] c[t] + table[t, window of (c XOR offset) that ends at t], with t in the
    # order of transmission. Only `_llr` always has the full batch shape, so that a model common
    # to all blocks is stored once. `_positions[t]` is the code bit sent at t, if not bit t.
    _llr: Reals
    _table: Reals
    _offset: Bits
    _hard: Bits | None
    _positions: Integers | None
    _samples: Samples | None = None
    _recipe: Recipe | None = None

    @property
    def n(self) -> int:
        """Bits in a block."""
        return int(self._llr.shape[-1])

    @property
    def order(self) -> int:
        """The memory order m; the trellis has 2^m states."""
        return int(self._table.shape[-1]).bit_length() - 2

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the batch."""
        return self._llr.shape[:-1]

    def _in_sent_order(self, values: Any) -> Any:
        return values if self._positions is None else values.take(self._positions, -1)

    def _in_code_order(self, values: Any) -> Any:
        return values if self._positions is None else values.take(np.argsort(self._positions), -1)


def energy_of(words: Bits, llr: Reals, table: Reals, offset: Bits) -> Reals:
    """The energy of `words` (..., n), in the order of transmission, from its three terms."""
    noise, (n, windows) = words ^ offset, table.shape[-2:]
    shape = np.broadcast_shapes(noise.shape, llr.shape)
    window = np.zeros((*shape, 1), np.intp)
    for age in range(min(windows.bit_length() - 1, n)):
        window[..., age:, 0] |= noise[..., : n - age].astype(np.intp) << age
    memory = np.take_along_axis(np.broadcast_to(table, (*shape, windows)), window, axis=-1)[..., 0]
    return (np.maximum(np.where(words, llr, -llr), 0) + memory).sum(axis=-1)
