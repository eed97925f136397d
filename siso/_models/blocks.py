"""An energy and a prior as kernels take them: flat, contiguous and finite.

An infinite LLR or potential becomes a *barrier*: a cost for each block so far above all its finite
costs that no output changes. Outputs beyond half of it are turned back into infinities, so that
``app - prior`` for a known bit is its limit instead of NaN.
"""

from __future__ import annotations

import copy
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from _tcsogrand.arguments import Reals, as_blocks, common_shape
from _tcsogrand.batches import add_llrs, flatten, flatten_shared
from _tcsogrand.bits import Bits
from _tcsogrand.threads import run_in_pieces
from siso._models.terms import Terms, energy_of
from siso._models.trellis import bit_marginals

_LARGEST = 1e290  # Sums of this many nats over a block stay finite.


class Blocks:
    """A batch of B blocks, with bits in the order of transmission.

    `llr` (B, n) includes `prior`. `table` and `offset` have one row for each block or one for all.
    `limit` (B,) is the energy from which a word contradicts a known bit; it is infinite if no bit
    is known. `positions` is the code bit at each place, or None if that is the place itself.
    """

    def __init__(self, energy: Terms, prior: ArrayLike | None) -> None:
        self.energy = energy
        self._marginals: Reals | None = None
        self.positions = energy._positions
        given = np.zeros(energy.n) if prior is None else as_blocks(prior, "prior", energy.n)
        self.shape = common_shape(channel=energy.shape, prior=given.shape[:-1])
        self.prior = flatten(energy._in_sent_order(given), self.shape, 1)
        channel = flatten(energy._llr, self.shape, 1)
        self.table = flatten_shared(energy._table, self.shape, 2)
        self.offset = flatten_shared(energy._offset, self.shape, 1)
        self.llr = add_llrs(channel, self.prior)
        self.limit = np.full(len(channel), np.inf)
        if (
            max(np.abs(part).max(initial=0) for part in (self.llr, self.prior, self.table))
            > _LARGEST
        ):
            self._saturate(channel)

    def _saturate(self, channel: Reals) -> None:
        def finite(values: Reals) -> Reals:
            return np.where(np.isinf(values), 0, values.clip(-_LARGEST, _LARGEST))

        def bounded(values: Reals) -> Reals:
            barriers = np.sign(values) * barrier.reshape(-1, *[1] * (values.ndim - 1))
            return np.where(np.isinf(values), barriers, finite(values))

        spread = (abs(finite(channel)) + abs(finite(self.prior))).sum(axis=1)
        spread += 2 * abs(finite(self.table)).max(axis=2).sum(axis=1)
        barrier = 4 * spread + 8 * self.energy.n + 1000
        self.prior = bounded(self.prior)
        self.llr = bounded(channel) + self.prior
        self.table = bounded(self.table) if np.isinf(self.table).any() else finite(self.table)
        self.limit = barrier / 2

    def __len__(self) -> int:
        return len(self.llr)

    def doubled(self) -> Blocks:
        """The same batch with twice the energy."""
        twice = copy.copy(self)
        twice.llr, twice.table, twice.limit = 2 * self.llr, 2 * self.table, 2 * self.limit
        twice._marginals = None
        return twice

    def picked(self, rows: Any) -> Blocks:
        """Some blocks of the batch, for a kernel."""
        part = copy.copy(self)
        part.llr, part.limit, part._marginals = self.llr[rows], self.limit[rows], None
        part.table = self.table[rows] if len(self.table) > 1 else self.table
        part.offset = self.offset[rows] if len(self.offset) > 1 else self.offset
        return part

    def allows(self, words: Bits) -> NDArray[np.bool_]:
        """Whether each of `words` (B, n) keeps the known bits and has no forbidden pattern."""
        return energy_of(words, self.llr, self.table, self.offset) < self.limit

    def run(self, work: Any, *arguments: Any, multiple: int = 1) -> None:
        """Call the kernel ``work(llr, table, offset, *arguments, start, stop)`` over the batch."""
        piece = partial(work, self.llr, self.table, self.offset, *arguments)
        run_in_pieces(piece, len(self), self.energy.n, multiple)

    def marginals(self) -> Reals:
        """Bit LLRs (B, n) under the energy and prior alone."""
        if self.energy.order == 0:
            return self.llr
        if self._marginals is None:
            self._marginals = np.empty_like(self.llr)
            self.run(bit_marginals, self._marginals)
        return self._marginals

    def in_sent_order(self, columns: Any) -> Any:
        """Reorder an array with one entry for each code bit on its last axis."""
        return np.ascontiguousarray(self.energy._in_sent_order(columns))

    def values_out(self, values: Any) -> Any:
        """Give an array with one row a block the caller's batch shape."""
        return values.reshape(self.shape + values.shape[1:])[()]

    def bits_out(self, values: Any) -> Any:
        """Like `values_out`, and put the last axis in code order."""
        return self.energy._in_code_order(self.values_out(values))

    def llrs_out(self, llrs: Reals) -> Reals:
        """Like `bits_out`, and turn barriers back into infinities."""
        if np.isfinite(self.limit).any():
            llrs = np.where(abs(llrs) > self.limit[:, None], np.copysign(np.inf, llrs), llrs)
        return self.bits_out(llrs)
