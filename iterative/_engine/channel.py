"""A frame's energy and prior in the engine's terms, and which checks own its memory."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

import codes
from _tcsogrand.arguments import Integers, Reals, as_blocks, common_shape
from _tcsogrand.batches import add_llrs, flatten, flatten_shared
from _tcsogrand.bits import Bits
from _tcsogrand.simd import IntRows, Rows
from iterative._engine.layout import Layout
from siso import Energy
from siso._contract import STRONGEST_COUPLING, pair_terms

_LARGEST = 1e28  # Finite LLRs saturate here, so that their sums stay finite in float32.
_FORBIDDEN = 1e3  # nats, for an infinite potential

Owners = tuple[IntRows, IntRows, NDArray[np.bool_], IntRows]


class Memory(NamedTuple):
    """The channel's memory, with one row for each frame or one for all. Unused parts are empty.

    Mild first-order memory comes as `coupling`, the cost of each bit differing from the one sent
    before it. Any other comes as the `table` and `offset` of an `Energy`.
    """

    coupling: Rows
    table: Reals
    offset: Bits
    order: IntRows  # the bit sent at each place
    place: IntRows  # where each bit is sent
    owners: NDArray[np.bool_]  # for each group
    unowned: IntRows  # the bits that the channel node serves


class Received:
    """A batch of frames. `start` (B, n) is the memoryless part of channel and prior, in float32."""

    def __init__(
        self, code: codes.TannerCode, channel: Energy | ArrayLike, prior: ArrayLike | None
    ) -> None:
        energy = _frame_energy(code, channel)
        self.energy, self.order = energy, energy.order
        given = None if prior is None else as_blocks(prior, "prior", code.n)
        self.shape = common_shape(
            channel=energy.shape, prior=() if given is None else given.shape[:-1]
        )
        llr = energy._llr
        self.coupling = np.empty((0, code.n), np.float32)
        if self.order == 1 and np.isfinite(energy._table).all():
            linear, coupling = _pair_form(energy._table, energy._offset)
            if abs(coupling).max(initial=0) <= STRONGEST_COUPLING:
                self.coupling = flatten_shared(coupling.astype(np.float32), self.shape, 1)
                llr = llr + linear if linear.any() else llr
        llr = flatten(energy._in_code_order(llr), self.shape, 1)
        self.channel = _single(llr)
        self.channel[:, code.shortened] = np.inf
        self.start = self.channel
        if given is not None:
            self.start = _single(
                add_llrs(self.channel.astype(float), flatten(given, self.shape, 1))
            )

    def __len__(self) -> int:
        return len(self.start)

    def memory(self, owners: Owners) -> Memory:
        """The memory of these frames, with what `find_owners` says of it."""
        table, offset = np.empty((0, 0, 0)), np.empty((0, 0), np.uint8)
        if self.order and not len(self.coupling):
            table = flatten_shared(self.energy._table, self.shape, 2)
            table = np.where(np.isinf(table), _FORBIDDEN, table.clip(-_LARGEST, _LARGEST))
            offset = flatten_shared(self.energy._offset, self.shape, 1)
        return Memory(self.coupling, table, offset, *owners)


def find_owners(
    layout: Layout, can_own: NDArray[np.bool_], order: int, positions: Integers | None
) -> Owners:
    """The last four fields of a `Memory` of this order, whose bits are sent as `positions` says.

    `can_own` says for each kind of component whether it decodes with memory.
    """
    graph = layout.graph
    owners, none = np.zeros(len(graph.groups), np.bool_), np.empty(0, np.int32)
    if not order:
        return none, none, owners, none
    sent = (np.arange(graph.n) if positions is None else positions).astype(np.int32)
    place = np.zeros(graph.padded, np.int32)
    place[sent] = np.arange(graph.n)
    free = np.ones(graph.n, np.bool_)
    for group in np.flatnonzero(can_own[graph.groups["kind"]]).tolist():
        lanes = int(graph.groups["lanes"][group]).bit_count()
        bits = graph.bits[layout.rows_of(group), :lanes]
        if len(bits) > order and free[bits].all() and (np.diff(place[bits], axis=0) == 1).all():
            owners[group], free[bits] = True, False
    return sent, place, owners, np.flatnonzero(free).astype(np.int32)


def _frame_energy(code: codes.TannerCode, channel: Energy | ArrayLike) -> Energy:
    if not isinstance(channel, Energy):
        channel = Energy._of(as_blocks(channel, "channel", single=True))
    if channel.n == code.n:
        return channel
    if channel.n == len(code.sent):
        return channel.scatter(code.sent, code.n)
    sent = "" if len(code.sent) == code.n else f", or {len(code.sent)} for the sent bits alone"
    raise ValueError(f"channel has length {channel.n} on its last axis; expected {code.n}{sent}")


def _single(llr: Reals | Rows) -> Rows:
    """A float32 copy in which only what was infinite is infinite."""
    if max(llr.max(initial=0), -llr.min(initial=0)) > _LARGEST:
        llr = np.where(np.isinf(llr), llr, llr.clip(-_LARGEST, _LARGEST))
    return llr.astype(np.float32)


def _pair_form(table: Reals, offset: Bits) -> tuple[Reals, Reals]:
    """A first-order table over noise bits, as LLRs and couplings over code bits."""
    before, linear, coupling = pair_terms.py_func(*np.moveaxis(table, -1, 0))
    linear[..., 0] += coupling[..., 0]  # The bit before the first is zero.
    coupling[..., 0] = 0
    linear[..., :-1] += before[..., 1:]
    if not offset.any():
        return linear, coupling
    signs = 1.0 - 2.0 * offset
    return linear * signs, coupling * signs * np.roll(signs, 1, axis=-1)
