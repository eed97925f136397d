"""What a decoder's settings come to, for `decode` and for stepping alike."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

import codes
from _tcsogrand.arguments import Integers
from _tcsogrand.simd import LANES
from iterative._engine.channel import Received, find_owners
from iterative._engine.components import Component, Packed, as_scales, choose_decoders, pack
from iterative._engine.frame import STEPS, UPDATES, frame_rows
from iterative._engine.layout import Layout
from iterative._engine.loop import Decisions, Job, Plan
from iterative._engine.memory import Memory
from iterative._polish.moves import OVERTIME, OVERTIME_FROM
from iterative._polish.neighbours import Words, make_signatures
from iterative._result import IterativeResult


class Setup:
    """A code's layout with its components and its steps, compiled for each memory order on demand.

    `given` is the code as the user gave it. With `adaptive`, a callable picks the checks, and
    `steps` are the graph's layers.
    """

    max_iterations: int
    polish: bool

    def __init__(
        self,
        given: codes.LinearCode,
        layout: Layout,
        steps: list[Integers],
        *,
        adaptive: bool,
        component: Component,
        scale: float | Sequence[float] | None,
    ) -> None:
        self.given, self.layout, self.steps = given, layout, steps
        self.scales = as_scales(scale)
        self.decoders = choose_decoders(component, layout.components)
        # Which of a frame's counts measures iterations, and how much of it makes one.
        self.iteration = (UPDATES, max(len(layout.layers), 1)) if adaptive else (STEPS, len(steps))
        self._packed: dict[int, Packed] = {}
        self._owners: dict[tuple[int, bytes], Any] = {}

    def packed(self, order: int) -> Packed:
        """The components, for frames with memory of this order."""
        if order not in self._packed:
            self._packed[order] = pack(self.decoders, order, self.scales)
        return self._packed[order]

    def memory(self, received: Received) -> Memory:
        """The memory of these frames. Its owners are kept for the next batch that is sent alike."""
        positions = received.energy._positions
        key = received.order, b"" if positions is None else positions.tobytes()
        owners = self._owners.get(key)
        if owners is None:
            can_own = np.array([decoder is not None for decoder in self.decoders], np.bool_)
            owners = find_owners(self.layout, can_own, received.order, positions)
            self._owners = {key: owners}
        return received.memory(owners, self.layout.graph.longest)

    def job(self, received: Received) -> Job:
        """What the compiled loop needs for these frames."""
        graph, (parts, ramped) = self.layout.graph, self.packed(received.order)
        damped = self.polish and ramped and self.max_iterations >= OVERTIME_FROM
        plan = Plan(*self._entries, self.max_iterations, damped * OVERTIME * self.max_iterations)
        signatures, rows = self.signatures(self.polish), frame_rows(graph, keep=False)
        return Job(graph, parts, self.memory(received), plan, signatures, rows)

    def signatures(self, polish: bool) -> Words:
        """The signatures that polishing needs; none if it is not wanted."""
        return self._signatures if polish else np.empty((0, 0), np.uint64)

    def result(self, received: Received, out: Decisions) -> IterativeResult:
        """Finish what a kernel has decided."""
        measure, length = self.iteration
        return IterativeResult(self.given, received, out, -(-out.counts[:, measure] // length))

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_packed": {}}  # Addresses of kernels hold in this process only.

    @cached_property
    def _signatures(self) -> Words:
        return make_signatures(self.layout.graph)

    @cached_property
    def _entries(self) -> tuple[Integers, Integers]:
        """The `entries` and `starts` of a `Plan`."""
        entries = []
        for step in self.steps:
            group, lane = np.divmod(self.layout.graph.slots[step], LANES)
            groups, index = np.unique(group, return_inverse=True)
            masks = np.zeros(len(groups), np.int64)
            np.bitwise_or.at(masks, index, 1 << lane)
            entries.append(np.stack([groups, masks], axis=1))
        return np.concatenate(entries), np.cumsum([0, *map(len, entries)])
