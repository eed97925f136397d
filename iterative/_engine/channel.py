"""A frame's energy and prior in the engine's terms, and which checks own its memory."""

import copy
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

import codes
from _tcsogrand.arguments import Integers, Reals, as_blocks, common_shape
from _tcsogrand.batches import add_llrs, flatten, flatten_shared, groups_of, joined
from _tcsogrand.bits import Bits
from _tcsogrand.jit import compiled_at
from _tcsogrand.simd import IntRows, Rows
from iterative._engine.layout import Layout
from iterative._engine.memory import NO_MEMORY, NODE_ARGUMENTS, Memory
from iterative._engine.pair_node import pair_node, pair_rows
from iterative._engine.table_node import table_node, table_rows
from siso import Energy
from siso._contract import (
    INPUTS,
    MILD_COUPLING,
    energy_from,
    flipped,
    flipped_llrs,
    in_code_order,
    inputs_of,
    pair_terms,
    tables_of,
)

_LARGEST = 1e28  # Finite LLRs saturate here, so that their sums stay finite in float32.
_CERTAIN = 1e9  # An LLR this large is a known bit, and float64 still has digits beside it.
_FORBIDDEN = 1e3  # nats, for an infinite potential
_MILD, _BURSTS = 4, 8  # A frame's class is its index in `INPUTS`, plus those of these that apply.

Owners = tuple[IntRows, IntRows, IntRows, NDArray[np.bool_]]


class Received:
    """A batch of B frames. It shares no memory with what it was made from.

    `start` (B, n) is the memoryless part of channel and prior, in float32, and `channel` is the
    same without the prior. The rest of the energy is in `coupling`, or in `table` and `offset`, as
    `Memory` holds it. `positions` is the bit sent at each place, if that is not the place itself.
    `kind` is whether the channel gives soft input, hard decisions or erasures, and `has_bursts`
    whether its memory is that of the flips in its hard decisions.

    Each frame is classified by itself. If they differ in those two or in the form of their memory,
    the batch is *mixed*: `groups` lists the rows of each class, and only its `parts` are decoded.

    Frames of a coset are held flipped by `shift` (..., n), one of its words. Only `prior` is not.
    """

    def __init__(
        self,
        code: codes.TannerCode,
        channel: Energy | ArrayLike,
        prior: ArrayLike | None,
        shift: Bits | None = None,
    ) -> None:
        energy = frame_energy(code, channel)
        bursts, self.shift = tables_of(energy).offset.any(axis=-1) & (energy.order > 0), shift
        energy = energy if shift is None else flipped(energy, shift)
        llr, table, offset, self.positions, _ = tables_of(energy)
        self.order = energy.order
        self.prior = None if prior is None else as_blocks(prior, "prior", code.n).copy()
        self.shape = common_shape(channel=energy.shape, prior=_batch_of(self.prior))
        self.coupling, self.table, self.offset = (
            NO_MEMORY.coupling,
            NO_MEMORY.table,
            NO_MEMORY.offset,
        )
        classes = inputs_of(flatten(llr, self.shape, 1), self.order)
        mild: Any = np.False_
        if self.order == 1:
            mild, linear, coupling = _mild_form(table, offset)
            self.coupling = flatten_shared(coupling.astype(np.float32), self.shape, 1)
            # In this form a zero term leaves even the sign of a zero LLR as it is.
            llr = llr - (0.0 - linear) if linear.any() else llr
        if self.order and not (mild.all() and len(classes)):
            self.table = single_table(flatten_shared(table, self.shape, 2))
            self.offset = flatten_shared(offset, self.shape, 1)
        if self.order:
            classes += flatten(np.uint8(_MILD) * mild + np.uint8(_BURSTS) * bursts, self.shape, 0)
        self._classify(classes)
        self.channel = single_llrs(flatten(in_code_order(energy, llr), self.shape, 1))
        self.channel[:, code.shortened] = np.inf
        self.start = self._with(self.prior)

    def __len__(self) -> int:
        return len(self.start)

    def parts(self) -> list["Received"]:
        """The frames of each of the `groups`. A batch that is not mixed is its own only part."""
        return [self.picked(rows) for rows in self.groups] or [self]

    def _classify(self, classes: NDArray[np.uint8]) -> None:
        """Take each frame's class. If they have one, keep only its form of the memory."""
        self._classes, self.groups = classes, groups_of(classes) or []
        first = int(classes[0]) if len(classes) else 0
        self.kind, self.has_bursts = INPUTS[first % _MILD], bool(first & _BURSTS)
        if self.groups:
            return
        if first & _MILD:
            self.table, self.offset = NO_MEMORY.table, NO_MEMORY.offset
        else:
            self.coupling = NO_MEMORY.coupling

    def with_prior(self, prior: ArrayLike | None) -> "Received":
        """The same frames with another prior."""
        other = copy.copy(self)
        other.prior = (
            None if prior is None else as_blocks(prior, "prior", self.start.shape[1]).copy()
        )
        if common_shape(frames=self.shape, prior=_batch_of(other.prior)) != self.shape:
            raise ValueError(
                f"prior has batch shape {_batch_of(other.prior)}; expected {self.shape}"
            )
        other.start = self._with(other.prior)
        return other

    def picked(self, rows: Integers, start: Rows | None = None) -> "Received":
        """Some of the frames, as a flat batch, and perhaps with other LLRs for `start`."""
        part, start = copy.copy(self), self.start[rows] if start is None else start
        part.shape, part.start, part.channel = (len(rows),), start, self.channel[rows]
        part.shift = None  # No result is made from a part.
        for name in "coupling", "table", "offset":
            if len(array := getattr(self, name)) > 1:
                setattr(part, name, array[rows])
        if self.groups:
            part._classify(self._classes[rows])
        return part

    def unflipped(self, values: NDArray[Any], bits: Any = slice(None)) -> NDArray[Any]:
        """Words or LLRs of batch shape (...), over these `bits`, as they are in the coset."""
        if self.shift is None:
            return values
        shift = self.shift[..., bits]
        return values ^ shift if values.dtype == np.uint8 else flipped_llrs(values, shift)

    def shifts(self) -> Bits:
        """`shift` with one row for each frame or one for all. Without a coset the row is empty."""
        if self.shift is None:
            return np.empty((1, 0), np.uint8)
        return np.array(flatten_shared(self.shift, self.shape, 1), np.uint8, order="C")

    def memory(self, owners: Owners, longest: int) -> Memory:
        """The memory of these frames, for checks of up to `longest` bits."""
        n, node, rows, strongest = self.start.shape[1], 0, 0, NO_MEMORY.strongest
        if len(self.coupling):
            node, rows = compiled_at(pair_node, NODE_ARGUMENTS), pair_rows(n, longest)
        elif len(self.table):
            node, rows = (
                compiled_at(table_node, NODE_ARGUMENTS),
                table_rows(n, longest, self.table.shape[2]),
            )
            strongest = (self.order + 1) * self.table.max(axis=(1, 2))
        return Memory(node, rows, self.coupling, self.table, self.offset, strongest, *owners)

    def energy(self) -> Energy:
        """(B,) the channel with the prior. With memory, a known bit has a large finite LLR."""
        if not self.order:
            return energy_from(self.start.astype(np.float64))
        table = (
            self.coupling[..., None] * [0.0, 1.0, 1.0, 0.0] if len(self.coupling) else self.table
        )
        llr = self.start.astype(np.float64).clip(-_CERTAIN, _CERTAIN)
        sent = llr if self.positions is None else llr[:, self.positions]
        offset = self.offset if len(self.offset) else None
        return energy_from(sent, table.astype(np.float64), offset, self.positions)

    def memory_terms(self) -> Reals:
        """(B, n) what the memory adds to `start`, under channel and prior alone."""
        if not (self.order and len(self)):
            return np.zeros(self.start.shape)
        if self.groups:
            return joined(self.groups, [part.memory_terms() for part in self.parts()])
        return self.energy().marginals() - self.start.astype(np.float64).clip(-_CERTAIN, _CERTAIN)

    def _with(self, prior: Reals | None) -> Rows:
        if prior is None:
            return self.channel
        prior = prior if self.shift is None else flipped_llrs(prior, self.shift)
        return single_llrs(add_llrs(self.channel.astype(float), flatten(prior, self.shape, 1)))


def find_owners(
    layout: Layout, can_own: NDArray[np.bool_], order: int, positions: Integers | None
) -> Owners:
    """The last four fields of a `Memory` of this order, whose bits are sent as `positions` says.

    `can_own` says for each kind of component whether it decodes with memory.
    """
    graph = layout.graph
    owners, none = np.zeros(len(graph.groups), np.bool_), np.empty(0, np.int32)
    if not order:
        return none, none, none, owners
    sent = (np.arange(graph.n) if positions is None else positions).astype(np.int32)
    place = np.zeros(graph.padded, np.int32)
    place[sent] = np.arange(graph.n)
    free = np.ones(graph.n, np.bool_)
    for group in np.flatnonzero(can_own[graph.groups["kind"]]).tolist():
        lanes = int(graph.groups["lanes"][group]).bit_count()
        bits = graph.bits[layout.rows_of(group), :lanes]
        if len(bits) > order and free[bits].all() and (np.diff(place[bits], axis=0) == 1).all():
            owners[group], free[bits] = True, False
    return sent, place, np.flatnonzero(free).astype(np.int32), owners


def _batch_of(prior: Reals | None) -> tuple[int, ...]:
    return () if prior is None else prior.shape[:-1]


def frame_energy(code: codes.TannerCode, channel: Energy | ArrayLike) -> Energy:
    if not isinstance(channel, Energy):
        channel = energy_from(as_blocks(channel, "channel", single=True))
    if channel.n == code.n:
        return channel
    if channel.n == len(code.sent):
        return channel.scatter(code.sent, code.n)
    sent = "" if len(code.sent) == code.n else f", or {len(code.sent)} for the sent bits alone"
    raise ValueError(f"channel has length {channel.n} on its last axis; expected {code.n}{sent}")


def single_llrs(llr: Reals | Rows) -> Rows:
    """A float32 copy in which only what was infinite is infinite."""
    with np.errstate(over="ignore"):
        single = llr.astype(np.float32)
    if max(single.max(initial=0), -single.min(initial=0)) > _LARGEST:
        np.clip(single, -_LARGEST, _LARGEST, out=single, where=np.isfinite(llr))
    return single


def single_table(table: Reals) -> Rows:
    """Window costs in float32, finite and counted from the least of each place."""
    table = table - reduce(np.minimum, np.moveaxis(table, -1, 0))[..., None]
    if table.max(initial=0) > _LARGEST:
        table = np.where(np.isinf(table), _FORBIDDEN, np.minimum(table, _LARGEST))
    return table.astype(np.float32, order="C")


def _mild_form(table: Reals, offset: Bits) -> tuple[NDArray[np.bool_], Reals, Reals]:
    """Which first-order tables are mild, and their `_pair_form`. That of the others is zero."""
    with np.errstate(invalid="ignore", over="ignore"):
        linear, coupling = _pair_form(table, offset)
    mild = abs(coupling).max(axis=-1) <= MILD_COUPLING
    mild &= np.isfinite(table).all(axis=(-2, -1))
    if not mild.all():
        linear, coupling = (np.where(mild[..., None], x, 0) for x in (linear, coupling))
    return mild, linear, coupling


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
