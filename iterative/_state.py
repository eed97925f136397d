"""Message passing one step at a time."""

import copy
from collections.abc import Hashable, Iterable
from functools import partial
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from _tcsogrand.arguments import Integers, Reals, as_weights
from _tcsogrand.bits import Bits
from _tcsogrand.simd import LANES, Rows
from _tcsogrand.threads import run_in_pieces
from codes._contract import check_number
from iterative._engine.channel import Received
from iterative._engine.frame import CONVERGED, COUNTS, SETTLED, STEPS, UPDATES, frame_rows
from iterative._engine.loop import Decisions, new_decisions
from iterative._engine.python_components import call_component
from iterative._engine.stepping import (
    Blocks,
    Chosen,
    begin_frames,
    decide_frames,
    mark_damped,
    read_inputs,
    update_frames,
    view_frames,
    write_outputs,
)
from iterative._engine.view import RESIDUAL, SATISFIED, View, new_view
from iterative._result import IterativeResult
from iterative._setup import Finished, Setup
from siso import Energy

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
        self._setup, self._graph = setup, setup.layout.graph
        self._states = np.zeros((len(received), frame_rows(self._graph, True), LANES), np.float32)
        self._counts = np.zeros((len(received), COUNTS), np.int64)
        group, self._lanes = np.divmod(self._graph.slots, LANES)
        self._groups = self._graph.groups[group]
        # Each check's first row in the outputs, which end a frame's memory.
        self._rows = self._states.shape[1] - len(self._graph.bits) + self._groups["row"]
        self._states[:, self._rows + self._groups["length"], self._lanes] = 1
        self._turns, self._by_hand = 0, False
        self._receive(received)

    def update(self, checks: Checks, scale: float | None = None) -> None:
        """Run one step: decode `checks`, which all read the frame as it was before the step.

        `checks` is a check node, several of them, or a boolean array (..., len(code.checks)) that
        picks checks for each frame. A frame is updated even if it has converged. `scale` is the
        weight of the output of all those checks in this step, in place of the decoder's.
        """
        weight = as_weights(scale)
        if weight is not None and len(weight) > 1:
            raise ValueError(f"the scale of one step is one number; got {scale}")
        chosen = self._chosen(checks)
        self._update(chosen, weight)
        # The steps that `decode` would take leave `p_correct` what it is there.
        is_own = weight is None and self._setup.iteration[0] == STEPS
        self._by_hand |= not (is_own and (chosen == self._fixed_step(self._turns)).all())
        self._turns += 1

    def set_prior(self, prior: ArrayLike | None) -> None:
        """Replace the a priori LLRs (..., n). The checks' messages are kept."""
        self._receive(self._received.with_prior(prior))

    def set_channel(self, channel: Energy | ArrayLike) -> None:
        """Replace the channel, as from a detector of your own. Prior and messages are kept."""
        received, shape = (
            Received(self.code, channel, self._received.prior, self._received.shift),
            self._received.shape,
        )
        if received.shape != shape:
            raise ValueError(f"channel has batch shape {received.shape}; expected {shape}")
        self._receive(received)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in ("prior", "channel"):
            raise AttributeError(f"a state's {name} cannot be assigned; call state.set_{name}(...)")
        super().__setattr__(name, value)

    @property
    def app(self) -> Reals:
        """(..., n) a posteriori LLRs."""
        return self._result().app

    @property
    def extrinsic(self) -> Reals:
        """(..., n) ``app - prior``."""
        return self._result().extrinsic

    @property
    def code_extrinsic(self) -> Reals:
        """(..., n) `app` less each bit's LLR under the channel and the prior alone."""
        return self._result().code_extrinsic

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
        return self._shaped(self._view(SATISFIED).satisfied[:, :-LANES])

    @property
    def residual(self) -> Reals:
        """(..., len(code.checks)) how far each check's input has moved since its last update.

        It is the sum of the absolute changes of its LLRs, and infinite before the first update.
        """
        return self._shaped(self._view(RESIDUAL).residual[:, :-LANES].astype(np.float64))

    @property
    def messages(self) -> Reals:
        """(..., len(code.checks), longest) what each check adds to the APP of its bits.

        That is its scaled code extrinsic, in the order of ``code.bits(check)``. The row of a
        shorter check ends in zeros.
        """
        graph, lanes = self._graph, self._lanes[:, None]
        exists = np.arange(graph.longest) < self._groups["length"][:, None]
        rows = self._groups["row"][:, None] + np.arange(graph.longest) * exists
        values = self._shaped(self._states[:, rows - 3 * len(graph.bits), lanes].astype(np.float64))
        return self._received.unflipped(values, graph.bits[rows, lanes]) * exists

    @property
    def p_miss(self) -> Reals:
        """(..., len(code.checks)) the `CheckOutput.p_miss` of every check."""
        rows = self._rows + self._groups["length"]
        return self._shaped(self._states[:, rows, self._lanes].astype(np.float64))

    def output(self, check: Hashable) -> CheckOutput:
        """The last output of a check node."""
        index = check_number(self.code, check)
        row, n, lane = self._rows[index], self._groups["length"][index], self._lanes[index]
        out = self._states[:, row : row + n + 2, lane].astype(np.float64)
        given = self._states[:, row - len(self._graph.bits) :, lane][:, :n]
        fields = given + out[:, :n], out[:, :n], out[:, n], out[:, n + 1].astype(np.int64)
        output = CheckOutput(*map(self._shaped, fields))
        unflipped = partial(self._received.unflipped, bits=self.code.bits(check))
        return CheckOutput(unflipped(output.app), unflipped(output.code_extrinsic), *output[2:])

    def result(self) -> IterativeResult:
        """The frames as they stand, polished if the decoder polishes. The state stays as it is.

        Frames that have had `max_iterations` get their damped ones. That and the retries follow the
        decoder's `layers`, with its components.
        """
        return self._setup.checked(self._polished())

    def _polished(self) -> IterativeResult:
        parts = [part._finish() for part in self._parts()]
        return self._setup.result(self._received, parts, self._by_hand)

    def _finish(self) -> Finished:
        setup, out = self._setup, self._decisions()
        iterations, retry = setup.iterations(out.counts), None
        settled, on_time = self._settled.copy(), out.counts[:, CONVERGED] > 0
        if setup.polish:
            self._iterate_damped(out)
            retry = self._retry
        settled[~on_time] = out.app[~on_time]
        return setup.finish(self._received, out, retry, settled), iterations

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

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._memory = self._setup.memory(self._received)  # Its address holds in one process.

    def _receive(self, received: Received) -> None:
        self._hold(received)
        self._by_hand |= self._turns > 0
        self._settled = np.empty(received.start.shape, np.float32)
        parts = self._parts()
        for part in parts:
            part._run(begin_frames, part._memory, part._received.start)
            part._settled[:] = part._totals(slice(None))
        self._take_back(parts)

    def _hold(self, received: Received) -> None:
        self._received, self._memory = received, self._setup.memory(received)
        self._kinds = 2 * self._groups["kind"] + self._memory.owners[self._graph.slots // LANES]

    def _parts(self) -> list["DecoderState"]:
        """A copy of each group of a mixed batch. Any other batch is its own only part."""
        return [self._picked(rows) for rows in self._received.groups] or [self]

    def _take_back(self, parts: list["DecoderState"]) -> None:
        for rows, part in zip(self._received.groups, parts, strict=False):
            self._states[rows], self._counts[rows] = part._states, part._counts
            self._settled[rows] = part._settled

    def _follow(self, chooser: Any) -> None:
        """Step until every frame has converged or has had its iterations.

        Without a `chooser`, the steps are the decoder's.
        """
        setup, counts = self._setup, self._counts
        measure, length = setup.iteration if chooser else (STEPS, len(setup.steps))
        for turn in count() if self.code.checks else ():
            done = counts[:, measure]
            active = done < length * np.where(counts[:, CONVERGED], 1, setup.max_iterations)
            if not active.any():
                break
            checks = chooser(self) if chooser else self._fixed_step(turn)
            chosen = self._chosen([] if checks is None else checks) & active[:, None]
            if not chosen.any():
                break
            self._update(chosen)

    def _fixed_step(self, turn: int) -> Chosen:
        checks = np.zeros(len(self._rows), np.bool_)
        checks[self._setup.steps[turn % len(self._setup.steps)]] = True
        return checks

    def _iterate_damped(self, out: Decisions) -> None:
        """Let copies of the late frames go on, and take those that reach a codeword."""
        setup = self._setup
        late = setup.iterations(out.counts) >= setup.max_iterations
        if not len(rows := np.flatnonzero(late & (out.counts[:, CONVERGED] == 0))):
            return
        part, plan = self._picked(rows), setup.plan(0, setup.damping(self._received))
        going = np.ones(len(rows), np.bool_)
        for turn in count():
            mark_damped(self._graph, plan, turn, part._states, part._counts, going)
            if not going.any():
                break
            part._update(going[:, None] & self._fixed_step(turn), damped=True)
        later = part._decisions()
        reached = later.counts[:, CONVERGED] > 0
        out.word[rows[reached]] = later.word[reached]
        out.app[rows[reached]], out.counts[rows] = later.app[reached], later.counts

    def _picked(self, rows: Integers) -> "DecoderState":
        """A copy of some of the frames, as a flat batch."""
        part = copy.copy(self)
        part._hold(self._received.picked(rows))
        part._states, part._counts = self._states[rows], self._counts[rows]
        part._settled = self._settled[rows]
        return part

    def _retry(self, received: Received) -> Decisions:
        if self._setup.is_compiled(received):
            return self._setup.run(received, self._setup.max_iterations)
        state = DecoderState(self.decoder, self._setup, received)
        state._follow(None)
        return state._decisions()

    def _update(self, chosen: Chosen, scale: Any = None, damped: bool = False) -> None:
        if self._received.groups:
            copies = self._parts()
            for rows, part in zip(self._received.groups, copies, strict=True):
                part._update(chosen[rows], scale, damped)
            self._take_back(copies)
            return
        parts = self._setup.packed(self._received, watched=True).parts
        if scale is not None:
            parts = parts._replace(scales=np.full((len(parts.scales), 1), scale, np.float32))
        in_python = chosen.any(axis=0) & (parts.kinds["address"][self._kinds] == 0)
        # Every component answers before any output is kept, so a faulty one loses nothing.
        answers = [self._ask(kind, chosen) for kind in np.unique(self._kinds[in_python])]
        for asked, out in answers:
            write_outputs(self._graph, asked, self._states, self._counts, out)
        self._run(update_frames, parts, self._memory, chosen, damped)
        counts = self._counts
        fresh = counts[:, UPDATES] <= np.maximum(counts[:, SETTLED], len(self._rows))
        self._settled[fresh] = self._totals(fresh)

    def _totals(self, frames: Any) -> Any:
        rows = self._states[frames, 1 : 1 + self._graph.padded // LANES]
        return rows.reshape(len(rows), self._graph.padded)[:, : self.code.n]

    def _ask(self, kind: int, chosen: Chosen) -> tuple[Chosen, Rows]:
        """Decode the chosen checks of a kind with its Python component."""
        asked, n = chosen & (self._kinds == kind), self._setup.layout.components[kind // 2].n
        widths = n, n, kind % 2 * n * max(1, self._memory.table.shape[2])
        blocks = Blocks(*(np.empty((np.count_nonzero(asked), x), np.float32) for x in widths))
        frames = self._states, self._counts, self._received.channel
        read_inputs(self._graph, self._memory, chosen, asked, *frames, blocks)

        def check_of(block: int) -> Hashable:
            return self.code.checks[np.nonzero(asked)[1][block]]

        decoder = self._setup.decoders[kind // 2]
        return asked, call_component(decoder, blocks.channel, blocks.llr, blocks.own, check_of)

    def _view(self, wanted: int) -> View:
        received, view = self._received, new_view(self._graph, wanted, len(self._states))
        view_frames(
            self._graph, received.start, received.shifts(), self._states, self._counts, view
        )
        return view

    def _run(self, work: Any, *arguments: Any) -> None:
        piece = partial(work, self._graph, *arguments, self._states, self._counts)
        run_in_pieces(piece, len(self._states), self.code.n)

    def _decisions(self) -> Decisions:
        out = new_decisions(self._received.start)
        out.counts[:] = self._counts
        decide_frames(self._graph, self._received.start, self._states, out)
        return out

    def _result(self) -> IterativeResult:
        setup, parts = self._setup, []
        for part in self._parts():
            out = part._decisions()
            parts.append((setup.finish(part._received, out, None), setup.iterations(out.counts)))
        return setup.result(self._received, parts)

    def _shaped(self, values: Any) -> Any:
        return values.reshape(self._received.shape + values.shape[1:])[()]
