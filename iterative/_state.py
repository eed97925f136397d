"""Message passing one step at a time."""

from collections.abc import Hashable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.arguments import Integers, Reals
from _tcsogrand.bits import Bits
from _tcsogrand.simd import LANES
from _tcsogrand.threads import run_in_pieces
from iterative._engine.channel import Received
from iterative._engine.frame import CONVERGED, COUNTS, STEPS, frame_rows
from iterative._engine.loop import Decisions
from iterative._engine.python_components import call_component
from iterative._engine.stepping import (
    Chosen,
    begin_frames,
    read_inputs,
    unsatisfied_lanes,
    update_frames,
)
from iterative._polish.frames import decide_frames
from iterative._result import IterativeResult
from iterative._setup import Setup

Checks = Hashable | Iterable[Hashable] | NDArray[np.bool_]


class CheckOutput(NamedTuple):
    """What a check last returned, before scaling, for frames of batch shape (...).

    Until a frame updates the check, its LLRs are zero and `p_miss` is 1.
    """

    app: Reals  #: (..., n) for the check's bits, in position order
    code_extrinsic: Reals  #: (..., n)
    p_miss: Reals  #: (...) 0 from a component that is exact or gives none
    queries: Integers  #: (...)


class DecoderState:
    """Frames of batch shape (...) in the middle of decoding, from `IterativeDecoder.start`.

    >>> import codes, iterative
    >>> code = codes.parse("ebch(8,4)^2")
    >>> state = iterative.IterativeDecoder(code).start([-1.0] + [2.0] * 63)
    >>> bool(state.converged)
    False
    >>> state.update([("row", 0), ("column", 0)])
    >>> bool(state.converged)
    True
    """

    def __init__(self, decoder: Any, setup: Setup, received: Received) -> None:
        self.decoder, self.code = decoder, setup.layout.code
        self._setup = setup
        self._received, self._graph = received, setup.layout.graph
        self._memory = setup.memory(received)
        self._states = np.zeros((len(received), frame_rows(self._graph, True), LANES), np.float32)
        self._counts = np.zeros((len(received), COUNTS), np.int64)
        self._run(begin_frames, self._memory, received.start)
        group, self._lanes = np.divmod(self._graph.slots, LANES)
        self._groups = self._graph.groups[group]
        self._kinds = 2 * self._groups["kind"] + self._memory.owners[group]
        # Each check's first row in the outputs, which end a frame's memory.
        self._rows = self._states.shape[1] - len(self._graph.bits) + self._groups["row"]
        self._states[:, self._rows + self._groups["length"], self._lanes] = 1

    def update(self, checks: Checks) -> None:
        """Run one step: decode `checks`, which all read the frame as it was before the step.

        `checks` is a check node, several of them, or a boolean array (..., len(code.checks)) that
        picks checks for each frame. A frame is updated even if it has converged.
        """
        self._update(self._chosen(checks))

    @property
    def app(self) -> Reals:
        """(..., n) a posteriori LLRs."""
        return self._result().app

    @property
    def extrinsic(self) -> Reals:
        """(..., n) ``app - prior``."""
        return self._result().extrinsic

    @property
    def word(self) -> Bits:
        """(..., n) the signs of `app`."""
        return self._result().word

    @property
    def converged(self) -> NDArray[np.bool_]:
        """(...) whether `word` satisfies every check."""
        return self._shaped(self._counts[:, CONVERGED] > 0)

    @property
    def steps(self) -> Integers:
        """(...) the steps that have updated each frame."""
        return self._shaped(self._counts[:, STEPS].copy())

    @property
    def satisfied(self) -> NDArray[np.bool_]:
        """(..., len(code.checks)) whether `word` satisfies each check."""
        masks = np.empty((len(self._states), len(self._graph.groups)), np.int64)
        unsatisfied_lanes(self._graph, self._states, self._counts, masks)
        return self._shaped(masks[:, self._graph.slots // LANES] >> self._lanes & 1 == 0)

    @property
    def p_miss(self) -> Reals:
        """(..., len(code.checks)) the `CheckOutput.p_miss` of every check."""
        rows = self._rows + self._groups["length"]
        return self._shaped(self._states[:, rows, self._lanes].astype(np.float64))

    def output(self, check: Hashable) -> CheckOutput:
        """The last output of a check node."""
        index = self.code._index(check)
        row, n, lane = self._rows[index], self._groups["length"][index], self._lanes[index]
        out = self._states[:, row : row + n + 2, lane].astype(np.float64)
        given = self._states[:, row - len(self._graph.bits) :, lane][:, :n]
        fields = given + out[:, :n], out[:, :n], out[:, n], out[:, n + 1].astype(np.int64)
        return CheckOutput(*map(self._shaped, fields))

    def result(self) -> IterativeResult:
        """The frames as they stand. A decoder that polishes searches their neighbours only."""
        return self._result(self._setup.polish)

    def __repr__(self) -> str:
        return (
            f"DecoderState({self.code!r}, shape={self._received.shape}, "
            f"steps={self._counts[:, STEPS].max(initial=0)}, "
            f"converged={self._counts[:, CONVERGED].sum()}/{len(self._counts)})"
        )

    def _chosen(self, checks: Checks) -> Chosen:
        shape = (*self._received.shape, len(self._rows))
        if not (isinstance(checks, np.ndarray) and checks.dtype == np.bool_):
            indices = self._setup.layout.indices(checks)
            checks = np.zeros(shape[-1], np.bool_)
            checks[indices] = True
        try:
            return np.array(np.broadcast_to(checks, shape), order="C").reshape(
                len(self._states), shape[-1]
            )
        except ValueError:
            raise ValueError(
                f"the mask of checks has shape {checks.shape}; expected {shape}"
            ) from None

    def _update(self, chosen: Chosen) -> None:
        parts = self._setup.packed(self._received.order).parts
        kinds = np.unique(self._kinds[chosen.any(axis=0)])
        # Every component answers before any output is kept, so a faulty one loses nothing.
        answers = [self._ask(kind, chosen) for kind in kinds if not parts.kinds["address"][kind]]
        for frames, checks, out in answers:
            rows = self._rows[checks, None] + np.arange(out.shape[1])
            self._states[frames[:, None], rows, self._lanes[checks, None]] = out
        self._run(update_frames, parts, self._memory, chosen)

    def _ask(self, kind: int, chosen: Chosen) -> tuple[Integers, Integers, Reals]:
        """Decode the chosen checks of a kind with its Python component."""
        frames, checks = np.nonzero(chosen & (self._kinds == kind))
        slot = np.full(chosen.shape, -1)
        slot[frames, checks] = np.arange(len(frames))
        n = self._groups["length"][checks[0]]
        llr = np.empty((len(frames), n), np.float32)
        own = np.empty(
            (len(frames), kind % 2 * n * max(1, self._memory.table.shape[2])), np.float32
        )
        read_inputs(self._graph, self._memory, chosen, self._states, self._counts, slot, llr, own)
        rows = self._groups["row"][checks, None] + np.arange(n)
        bits = self._graph.bits[rows, self._lanes[checks, None]]
        channel = self._received.channel[frames[:, None], bits]
        channel = np.where(np.isinf(channel), llr, channel)
        decoder = self._setup.decoders[kind // 2]
        return frames, checks, call_component(decoder, channel, llr, own, self.code.checks, checks)

    def _run(self, work: Any, *arguments: Any) -> None:
        piece = partial(work, self._graph, *arguments, self._states, self._counts)
        run_in_pieces(piece, len(self._states), self.code.n)

    def _result(self, polish: bool = False) -> IterativeResult:
        start, signatures = self._received.start, self._setup.signatures(polish)
        out = Decisions(np.empty(start.shape, np.uint8), np.empty_like(start), self._counts.copy())
        decide_frames(self._graph, self._memory, signatures, start, self._states, out)
        return self._setup.result(self._received, out)

    def _shaped(self, values: Any) -> Any:
        return values.reshape(self._received.shape + values.shape[1:])[()]
