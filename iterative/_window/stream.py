"""Streams in the middle of decoding."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import codes
from _tcsogrand.batches import flatten
from _tcsogrand.notices import warn
from _tcsogrand.simd import LANES
from _tcsogrand.threads import run_in_pieces
from iterative._engine.components import unit_of_graph
from iterative._engine.frame import COUNTS, LEAST_BOUND, frame_rows
from iterative._engine.python_components import call_component
from iterative._window.intake import Intake, Periods
from iterative._window.result import StreamResult
from iterative._window.sweep import (
    KNOWN_FACTOR,
    STEP,
    TALLIES,
    Arrivals,
    Departures,
    Sweep,
    Window,
    run_turns,
    slot_of,
)
from siso import Energy
from siso._contract import INPUTS, Input, inputs_of

_BITS_A_CALL = 1 << 20  # Between calls, Ctrl-C gets through.


class Stream:
    """Streams of batch shape (...) that are being decoded, from `WindowDecoder.start`.

    What `push` and `flush` return, put end to end, is what `decode` gives for the whole.
    """

    def __init__(
        self,
        code: codes.CoupledCode,
        decoders: list[Any],
        sweep_for: Callable[[int, Input], Sweep],
        midstream: bool,
    ) -> None:
        self._code, self._decoders, self._sweep_for = code, decoders, sweep_for
        self._midstream, self._intake = midstream, Intake(code.n)
        self._windows: list[Window] = []
        self._admitted = self._emitted = 0
        self._closed, self._work_unit = "", unit_of_graph(decoders)
        self._kinds: list[Input] = []

    def push(self, channel: Energy | ArrayLike) -> StreamResult:
        """Take the next LLRs (..., bits) or `Energy`, and return what has become final.

        Energies of one noise model, each built from the next samples, join up exactly. Those from
        potentials, or changed by `with_prior`, count as independent of each other.
        """
        self._check_open()
        self._intake.add(channel)
        return self._advance(missing=None)

    def flush(self) -> StreamResult:
        """End the stream, and return the rest. That lacks the checks that would follow."""
        self._check_open()
        if missing := self._intake.end():
            n = self._code.n
            warn(
                f"the stream ends {n - missing:,} bits into a period of {n:,}; it is decoded as "
                "far as it goes",
                stacklevel=2,
            )
        result, self._closed = self._advance(missing), "has been flushed"
        return result

    def __repr__(self) -> str:
        return f"Stream({self._code!r}, pushed={self._intake.length:,} bits)"

    def _check_open(self) -> None:
        if self._closed:
            raise ValueError(f"this stream {self._closed}; begin another with decoder.start()")

    def _advance(self, missing: int | None) -> StreamResult:
        """Run a tick for each new period. With `missing`, go on until the window is empty."""
        n, shape, new = self._code.n, self._intake.shape or (), self._intake.take()
        order, streams = self._intake.order, math.prod(shape)
        if new.llr.size and not self._admitted:  # Its first period tells for a whole stream.
            kinds = inputs_of(flatten(new.llr[:, :n], (streams,), 1), order)
            self._kinds = [INPUTS[kind] for kind in kinds]
        sweeps = {kind: self._sweep_for(order, kind) for kind in set(self._kinds) or INPUTS[:1]}
        sweep = next(iter(sweeps.values()))  # They differ only in their components' settings.
        count, delay = new.llr.shape[1] // n, int(sweep.program[-1, 1])
        ticks = range(self._admitted, self._admitted + count + delay * (missing is not None))
        ready = max(ticks.stop - delay, 0) - self._emitted
        word, app = (np.empty((streams, ready, n), kind) for kind in (np.uint8, np.float32))
        tallies = np.empty((streams, ready, len(TALLIES)), np.int64)
        if count and not self._windows:
            self._windows = [self._new_window(sweep) for _ in range(streams)]

        def run(first: int, stop: int) -> None:
            node = sweep.node._replace(table=np.empty_like(sweep.node.table))
            startup = 0 if self._midstream else sweep.startup
            for index in range(first, stop):
                own = sweeps[self._kinds[index]]._replace(node=node, startup=startup)
                out = Departures(self._emitted, word[index], app[index], tallies[index])
                self._run(own, self._windows[index], self._arrivals(new, index), out, ticks)

        self._closed = "was interrupted"
        if sweep.parts.kinds["address"].all():
            run_in_pieces(run, len(self._windows) * bool(ticks), max(len(ticks) * n // LANES, 1))
        else:
            run(0, len(self._windows))
        self._admitted, self._emitted, self._closed = ticks.start + count, self._emitted + ready, ""
        word, app = word.reshape(*shape, ready * n), app.reshape(*shape, ready * n)
        tallies = tallies.reshape(*shape, ready, len(TALLIES))
        return StreamResult(self._code, word, app, tallies, missing or 0, self._work_unit)

    def _arrivals(self, new: Periods, index: int) -> Arrivals:
        n, rows = self._code.n, (np.ascontiguousarray(part[index % len(part)]) for part in new)
        periods = (row.reshape(len(row) // n, n, *row.shape[1:]) for row in rows)
        return Arrivals(self._admitted, *periods)

    def _new_window(self, sweep: Sweep) -> Window:
        graph, ring = sweep.graph, sweep.ring
        count = frame_rows(graph, keep=not sweep.parts.kinds["address"].all())
        memory = np.zeros((count + 1) * LANES, np.float32)
        rows = memory[-memory.ctypes.data // 4 % LANES :][: count * LANES].reshape(count, LANES)
        if not self._midstream:
            rows[1 : 1 + graph.padded // LANES] = KNOWN_FACTOR * LEAST_BOUND
        size, windows = ring.slots * ring.n, sweep.node.table.shape[2]
        return Window(
            rows,
            np.zeros((1 + ring.slots, COUNTS), np.int64),
            np.zeros(size, np.float32),
            np.zeros((size * bool(windows), windows), np.float32),
            np.zeros(size * bool(windows), np.int32),
        )

    def _run(
        self, sweep: Sweep, window: Window, new: Arrivals, out: Departures, ticks: range
    ) -> None:
        length, compiled = len(sweep.program), sweep.parts.kinds["address"].all()
        size = length * max(_BITS_A_CALL // sweep.ring.n, 1) if compiled else 1
        for turn in range(ticks.start * length, ticks.stop * length, size):
            action, behind, _, layer = sweep.program[turn % length].tolist()
            period = turn // length - behind
            if action == STEP and 0 <= period < new.first + len(new.llr):
                starts = sweep.ring.starts[slot_of.py_func(sweep.ring, sweep.startup, period)]
                self._ask(
                    sweep, window, sweep.graph.groups[starts[layer] : starts[layer + 1]], period
                )
            run_turns(sweep, window, new, out, turn, min(turn + size, ticks.stop * length))

    def _ask(self, sweep: Sweep, window: Window, groups: Any, period: int) -> None:
        """Put the answers of the components in Python where the step of these groups reads them."""
        graph, rows = sweep.graph, window.rows
        total, messages = rows[1:].reshape(-1), rows[1 + 2 * graph.padded // LANES :]
        name = f"{self._code.name}, period {period}"
        for kind in np.unique(groups["kind"]):
            if sweep.parts.kinds["address"][2 * kind]:
                continue
            own = groups[groups["kind"] == kind]
            group, lane = np.nonzero(own["lanes"][:, None] >> np.arange(LANES) & 1)
            edges, lane = own["row"][group, None] + np.arange(own["length"][0] + 2), lane[:, None]
            bits = graph.bits[edges[:, :-2], lane]
            llr = total[bits] - messages[edges[:, :-2], lane]
            channel = np.where(bits < len(window.llr), window.llr.take(bits, mode="clip"), np.inf)
            channel = np.where(np.isinf(channel), llr, channel)
            answer = call_component(self._decoders[kind], channel, llr, llr[:0], lambda _: name)
            messages[2 * len(graph.bits) + edges, lane] = answer
