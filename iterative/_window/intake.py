"""From pieces of any size to whole periods, in the engine's terms."""

import math
from typing import Any, NamedTuple

import numpy as np

from _tcsogrand.arguments import Integers, as_blocks, as_reals
from _tcsogrand.notices import warn
from _tcsogrand.simd import IntRows, Rows
from iterative._engine.channel import single_llrs, single_table
from siso import Energy
from siso._contract import Joiner, Stretch, energy_from, tables_of


class Periods(NamedTuple):
    """Arrays for B streams. `table` and `sent` are by place, and empty in white noise."""

    llr: Rows  # (B, bits)
    table: Rows  # (B or 1, places, windows)
    sent: IntRows  # (1, places): the bit of its period that each place carries


NO_PERIODS = Periods(
    np.empty((1, 0), np.float32), np.empty((1, 0, 0), np.float32), np.empty((1, 0), np.int32)
)


class Intake:
    """The first piece that is not empty fixes the batch `shape` and the memory `order`."""

    def __init__(self, n: int) -> None:
        self.shape: tuple[int, ...] | None = None
        self.order = self.length = 0
        self._n, self._joiner = n, Joiner()
        self._llr, self._table, self._sent = ([part] for part in NO_PERIODS)

    def add(self, channel: Any) -> None:
        """Take a piece, or refuse it and stay as before."""
        if not isinstance(channel, Energy):
            if (llr := as_reals(channel, "channel", single=True)).shape[-1:] == (0,):
                return
            channel = energy_from(as_blocks(llr, "channel", single=True))
        energy, bits = self._by_place(channel) if channel.order else (channel, None)
        if self.shape is not None and (energy.shape, energy.order) != (self.shape, self.order):
            raise ValueError(
                f"this piece has batch shape {energy.shape} and memory order {energy.order}, but "
                f"the stream began with {self.shape} and {self.order}"
            )
        self.shape, self.order = energy.shape, energy.order
        self.length += energy.n
        if bits is None:
            self._llr.append(
                single_llrs(tables_of(energy).llr.reshape(math.prod(energy.shape), energy.n))
            )
        else:
            self._sent.append((bits % self._n).astype(np.int32)[None])
            self._queue(self._joiner.push(energy))

    def end(self) -> int:
        """Fill up the last period with places that say nothing. Returns how many that took."""
        self._queue(self._joiner.flush())
        if missing := -self.length % self._n:
            self._llr.append(np.zeros((1, missing), np.float32))
        if missing and self.order:
            self._table.append(np.zeros((1, missing, 2 << self.order), np.float32))
            self._sent.append(np.arange(self._n - missing, self._n, dtype=np.int32)[None])
        return missing

    def take(self) -> Periods:
        """The whole periods that are ready."""
        places = sum(part.shape[1] for part in self._llr)
        if not (whole := places - places % self._n):
            return NO_PERIODS
        llr, table, sent = (_take(parts, whole) for parts in (self._llr, self._table, self._sent))
        if self.order:
            by_place, llr = llr, np.empty_like(llr)
            llr[:, np.arange(whole) // self._n * self._n + sent[0]] = by_place
        return Periods(llr, table, sent)

    def _by_place(self, energy: Any) -> tuple[Any, Integers | None]:
        """An energy whose places are in the order of time, and the stream's bit at each."""
        recipe, places = tables_of(energy).recipe, self.length + np.arange(energy.n)
        positions = tables_of(energy).positions if recipe is None else recipe.positions
        bits = places if positions is None else self.length + positions
        if (bits // self._n != places // self._n).any():
            warn(
                "the interleaver moves bits between periods, so the channel's memory is taken out "
                "once, before decoding",
                stacklevel=4,
            )
            return energy_from(energy.marginals()), None
        if recipe is not None and tables_of(energy).positions is not None:
            energy = recipe.build(*recipe.inputs)
        return energy, bits

    def _queue(self, stretches: list[Stretch]) -> None:
        for llr, table in stretches:
            self._llr.append(single_llrs(llr))
            self._table.append(single_table(table))


def _take(parts: list[Any], count: int) -> Any:
    """Remove the first `count` places from arrays that have one row for each stream, or for all."""
    filled = [part for part in parts if part.shape[1]] or parts[:1]
    joined = filled[0]
    if len(filled) > 1:
        rows = np.broadcast_shapes(*(part.shape[:1] for part in filled))
        joined = np.concatenate([np.broadcast_to(x, rows + x.shape[1:]) for x in filled], axis=1)
    parts[:] = [joined[:, count:].copy()]
    return joined[:, :count]
