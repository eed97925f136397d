"""What a decoder's settings come to, for `decode` and for stepping alike."""

import copy
import math
from functools import cached_property
from typing import Any

import numpy as np

import codes
from _tcsogrand.arguments import Integers
from _tcsogrand.batches import joined
from _tcsogrand.simd import LANES, Rows
from iterative._confidence.calibration import Calibration
from iterative._confidence.misfit import Misfit
from iterative._confidence.scope import Scope
from iterative._engine.channel import Received, find_owners
from iterative._engine.components import (
    Component,
    Packed,
    choose_decoders,
    is_default,
    pack,
    unit_of_graph,
)
from iterative._engine.frame import SETTLED, STEPS, UPDATES, frame_rows
from iterative._engine.layout import Layout
from iterative._engine.loop import (
    NO_DAMPING,
    Damping,
    Decisions,
    Job,
    Plan,
    new_decisions,
)
from iterative._engine.memory import Memory
from iterative._engine.runner import Runner
from iterative._engine.scales import Scale, given_scales
from iterative._polish.batch import Batch
from iterative._polish.nearness import Nearness
from iterative._polish.retries import Run
from iterative._polish.stages import Means, polish
from iterative._result import IterativeResult
from iterative._tuning import Tuning
from siso._contract import Request, lane_form

Finished = tuple[Batch, Integers]  # with the iterations of each frame


class Setup:
    """A code's layout with its components and its steps, compiled for each memory order on demand.

    `given` is the code as the user gave it. With `adaptive`, a callable picks the checks, and
    `steps` are the graph's layers.
    """

    max_iterations: int
    polish: bool
    effort: float
    tuning = Tuning()
    calibration: Calibration | None = None

    def __init__(
        self,
        given: codes.LinearCode,
        layout: Layout,
        steps: list[Integers],
        *,
        adaptive: bool,
        component: Component,
        scale: Scale,
    ) -> None:
        self.given, self.layout, self.steps = given, layout, steps
        self.decoders = choose_decoders(component, layout.components)
        self.work_unit = unit_of_graph(self.decoders)
        self.scales = given_scales(scale, layout.components, self.decoders)
        # Which of a frame's counts measures iterations, and how much of it makes one.
        self.iteration = (UPDATES, max(len(layout.layers), 1)) if adaptive else (STEPS, len(steps))
        # Checks that read the same frame get about half as far in an update as layers do.
        apart = all(np.ptp(layout.layers[step]) == 0 for step in steps if len(step))
        self._updates_a_pass = max(len(layout.layers), 1) * (1 if apart else 2)
        self._runner = Runner(layout, steps, all(each is None for each in self.decoders))
        self._nearness, self._misfit = Nearness(layout), Misfit()
        in_layers = not adaptive and all(
            np.array_equal(np.sort(step), np.flatnonzero(layout.layers == layer))
            for layer, step in enumerate(steps)
        )
        parts = list(zip(self.decoders, layout.components, self.scales, strict=True))
        departures = {
            "other components": component is not None
            and not all(is_default(decoder, part) for decoder, part, _ in parts),
            "another schedule": not (in_layers and len(steps) > layout.layers.max(initial=0)),
            "another scale": any(own and (x is not None or set(own) != {1}) for x, _, own in parts),
            "punctured bits": len(layout.code.punctured) > 0,
        }
        self._departures = [name for name, holds in departures.items() if holds]
        self._packed: dict[Request, Packed] = {}
        self._owners: dict[tuple[int, bytes], Any] = {}

    def packed(self, received: Received, rescue: bool = False, watched: bool = False) -> Packed:
        """The components, for frames with such memory."""
        key = Request(received.order, received.kind, len(received.coupling) > 0, rescue, watched)
        if key not in self._packed:
            self._packed[key] = pack(self.decoders, self.scales, key)
        return self._packed[key]

    def memory(self, received: Received) -> Memory:
        """The memory of these frames. Its owners are kept for the next batch that is sent alike."""
        positions = received.positions
        key = received.order, b"" if positions is None else positions.tobytes()
        owners = self._owners.get(key)
        if owners is None:
            can_own = np.array([x is not None for x in self.decoders], np.bool_)
            owners = find_owners(self.layout, can_own, received.order, positions)
            self._owners = {key: owners}
        return received.memory(owners, self.layout.graph.longest)

    def is_compiled(self, received: Received) -> bool:
        """Whether no component runs in Python."""
        return bool(self.packed(received).parts.kinds["address"].all())

    def damping(self, received: Received) -> Damping:
        """That of a polished frame."""
        tuning, iterations = self.tuning, self.max_iterations * self.polish
        rows = [(tuning.damping, 0), (tuning.low_syndrome_damping, tuning.low_syndrome_share)]
        return np.array(rows[: 1 + self.packed(received).ramped], float) * (iterations, 1)

    def job(self, received: Received, packed: Packed, iterations: int, damping: Damping) -> Job:
        """What the compiled loop needs to follow `steps`."""
        graph, plan = self.layout.graph, self.plan(iterations, damping)
        return Job(graph, packed.parts, self.memory(received), plan, frame_rows(graph, keep=False))

    def plan(self, iterations: int, damping: Damping) -> Plan:
        return Plan(*self._entries, iterations, damping)

    def run(
        self,
        received: Received,
        iterations: int,
        damping: Damping = NO_DAMPING,
        rescue: bool = False,
    ) -> Decisions:
        """Follow `steps` in the compiled loop."""
        packed, out = self.packed(received, rescue), new_decisions(received.start)
        self._runner.run(
            self.job(received, packed, iterations, damping), packed, received.start, out
        )
        return out

    def iterations(self, counts: Integers) -> Integers:
        """The passes over the schedule that frames with these counts have begun."""
        measure, length = self.iteration
        return -(-counts[:, measure] // length)

    def finish(
        self, received: Received, out: Decisions, run: Run | None, settled: Rows | None = None
    ) -> Batch:
        """Finish what message passing has decided. With a way to `run` it again, polish it.

        `settled` is the APP at each frame's convergence, if it has gone on since.
        """
        layered, memory = out.counts[:, SETTLED] / self._updates_a_pass, self.memory(received)
        batch = Batch(self._nearness, self.tuning, received, memory, out, layered, settled)
        if run is not None:
            polish(batch, Means(run, self._rescue, self.effort))
        return batch

    def result(
        self, received: Received, parts: list[Finished], by_hand: bool = False
    ) -> IterativeResult:
        """The result of a batch, from those of its `parts`."""
        effort = [f"effort={self.effort:g}"] * (self.polish and self.effort != 1)
        departures = *self._departures, *effort
        return IterativeResult(
            self.given,
            received,
            [batch for batch, _ in parts],
            joined(received.groups, [iterations for _, iterations in parts]),
            scope=Scope(departures, self.calibration, self.max_iterations, self.polish, by_hand),
            misfit=self._misfit,
            work_unit=self.work_unit,
        )

    def checked(self, result: IterativeResult) -> IterativeResult:
        """Warn, once, if finished frames do not fit their LLRs."""
        for batch in result._batches:
            self._misfit.check(batch)
        return result

    def copied(self) -> "Setup":
        """The same settings for another decoder, which has given no warning yet."""
        other = copy.copy(self)
        other._misfit = Misfit()
        return other

    def _rescue(self, received: Received) -> Decisions | None:
        """Run with stronger components, if there are any. Only owners see the memory."""
        order = received.order if self.memory(received).owners.any() else 0
        request = Request(order, received.kind, rescue=True)
        forms = (lane_form(decoder, request) for decoder in self.decoders)
        if not (self.is_compiled(received) and any(form and form.stronger for form in forms)):
            return None
        iterations = math.ceil(self.tuning.rescue_share * self.max_iterations)
        return self.run(received, iterations, rescue=True)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_packed": {}}  # Addresses of kernels hold in this process only.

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
