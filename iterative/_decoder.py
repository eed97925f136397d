"""Iterative decoding of product, GLDPC and LDPC codes."""

import copy
from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import codes
from _tcsogrand.arguments import as_count, as_number
from _tcsogrand.names import component_names
from _tcsogrand.notices import warn
from _tcsogrand.seed import Seed, as_seed
from _tcsogrand.simd import LANES
from iterative._confidence.calibration import ENOUGH_WRONG, FEWEST_WRONG, Calibration, Evidence
from iterative._confidence.drawn import DrawnFrames
from iterative._confidence.misfit import CalibrationWarning
from iterative._engine.channel import Received
from iterative._engine.components import Component, compiled_form
from iterative._engine.layout import Layout
from iterative._engine.scales import Scale, as_argument, default_by_turn
from iterative._result import IterativeResult
from iterative._schedules import Schedule, in_compiled_form, resolve
from iterative._setup import Setup
from iterative._state import DecoderState
from siso import Energy
from siso._contract import MAX_LENGTH, Request, coset_word, split_coset

_MOST_EFFORT = 1000
# By default, calibration gives up after some seconds of the default decoder.
_MOST_DRAWN, _MOST_DRAWN_BITS = 1 << 17, 1 << 27
_BITS_AT_ONCE, _FRAMES_AT_ONCE = 1 << 19, 2048


class IterativeDecoder:
    """Message passing on a Tanner graph, itself soft-in/soft-out.

    A frame stops at the first step after which its hard decisions are a codeword, though not
    within the first iteration. One decoder may serve several threads.

    Args:
        code: a `codes.TannerCode`. Any other linear code is decoded as the LDPC code of its H,
            and a `codes.Coset` as its linear code with its syndrome.
        component: gives the decoder of each component code: a name such as "exact-map", a class
            such as `siso.ExactMAP`, a function, or a dict. A decoder is anything with
            ``decode(channel, prior=None)``. Where it gives None, single parity checks get the
            sum-product rule and other codes `siso.component_for(code)`.
        schedule: "layered", "flooding", "least-reliable-first", a list of steps that are lists of
            check nodes, a `compiled_schedule`, or a callable that takes the `DecoderState` and
            returns the next checks, or None to stop.
        max_iterations: passes over the schedule. With a callable, an iteration is as many
            updates as there are checks.
        scale: the weight of each check's code extrinsic: a number, or one for each step, the last
            repeating. It spares sum-product checks in a graph that has others. A dict gives
            component codes their own. The default is 1 for sum-product, Pyndiah's weights for
            `siso.ChasePyndiah`, and else a ramp up to 0.94 over each check's first ten updates.
        polish: give a stuck frame damped iterations, stronger components, or if it is short the
            search of a single block; look for a likelier codeword near each frame; and retry a
            doubtful one. There are `max_iterations` damped ones, and eight times that at a low
            syndrome weight. That work counts in `updates`, not `iterations`. Only False makes
            `max_iterations` strict.
        effort: how much to retry. 8 takes up to about eight times as long; 0 decodes nothing again.

    >>> import codes, numpy as np
    >>> code = codes.parse("ebch(16,11)^2")
    >>> rng = np.random.default_rng(0)
    >>> message = rng.integers(0, 2, code.k)
    >>> received = 1 - 2.0 * code.encode(message) + 0.7 * rng.standard_normal(code.n)
    >>> result = IterativeDecoder(code).decode(2 * received / 0.7**2)
    >>> bool(result.converged and (result.message == message).all())
    True
    """

    def __init__(
        self,
        code: Any,
        *,
        component: Component = None,
        schedule: Schedule = "layered",
        max_iterations: int = 20,
        scale: Scale = None,
        polish: bool = True,
        effort: float = 1,
    ) -> None:
        given, (code, self.coset) = code, split_coset(code)
        graph = _as_tanner_code(code)
        self.code = graph
        layout = Layout(graph)
        steps, self._chooser = resolve(layout, schedule)
        self._name = schedule if isinstance(schedule, str) else "custom"
        self._setup = Setup(
            given,
            layout,
            steps,
            adaptive=self._chooser is not None,
            component=component,
            scale=scale,
        )
        self.max_iterations, self.polish = max_iterations, polish
        self._setup.effort = _as_effort(effort, self.polish)

    @property
    def max_iterations(self) -> int:
        """The most passes over the schedule, polishing aside. It can be changed."""
        return self._setup.max_iterations

    @max_iterations.setter
    def max_iterations(self, value: int) -> None:
        self._setup.max_iterations = as_count(value, "max_iterations", most=1_000_000)

    @property
    def polish(self) -> bool:
        """Whether frames are polished. It can be changed."""
        return self._setup.polish

    @polish.setter
    def polish(self, value: bool) -> None:
        self._setup.polish = bool(value)

    @property
    def effort(self) -> float:
        """How much polishing searches, relative to the default."""
        return self._setup.effort

    @property
    def layers(self) -> list[list[Hashable]]:
        """The check nodes of each step of one iteration. With a callable, the graph's layers."""
        return [[self.code.checks[check] for check in step] for step in self._setup.steps]

    @property
    def schedule(self) -> Schedule:
        """The schedule: its callable, else its name, else its steps."""
        return self._chooser or (self.layers if self._name == "custom" else self._name)

    @property
    def scale(self) -> list[float] | dict[codes.LinearCode, list[float]] | None:
        """The weight of each step as it was given, or None for the components' defaults."""
        return as_argument(self._setup.scales, self._setup.layout.components, self._setup.decoders)

    @property
    def scales(self) -> dict[codes.LinearCode, list[float]]:
        """The weights in force for each component code, the last repeating.

        Those that were given go by steps. A default has two for each of a check's own updates: for
        the first half of an iteration, and for the second. In a layered product that is the same.
        """
        pairs = zip(self.components.items(), self._setup.scales, strict=True)
        return {
            part: list(own or default_by_turn(compiled_form(decoder, Request())))
            for (part, decoder), own in pairs
        }

    @property
    def components(self) -> dict[codes.LinearCode, Any]:
        """The decoder of each component code. None stands for the sum-product rule."""
        return dict(zip(self._setup.layout.components, self._setup.decoders, strict=True))

    @property
    def work_unit(self) -> str | None:
        """What a result's `queries` counts: the units of the components."""
        return self._setup.work_unit

    @property
    def calibration(self) -> Calibration | None:
        """What `calibrated` has found, such as its `frames`, `wrong` and `predicted`; else None."""
        return self._setup.calibration

    def decode(
        self,
        channel: Energy | ArrayLike,
        prior: ArrayLike | None = None,
        syndrome: ArrayLike | None = None,
    ) -> IterativeResult:
        """Decode an `Energy` or channel LLRs (..., n), with a priori LLRs `prior` (..., n).

        With punctured or shortened bits, the channel may also cover ``code.sent`` alone. With a
        `syndrome` (..., rows of H), the words are those with ``H @ word = syndrome``.
        """
        return self._setup.checked(self._decode(self._receive(channel, prior, syndrome)))

    def calibrated(
        self,
        channel: Energy | ArrayLike,
        prior: ArrayLike | None = None,
        *,
        frames: int | None = None,
        seed: Seed = 0,
    ) -> "IterativeDecoder":
        """A copy whose `p_correct` and `calibrated_app` are fitted to it, on input like this.

        It decodes to the same words. No sent words are needed: each frame is decoded in the coset
        of a word that is drawn from its own LLRs or energy, which are taken to be true. If fewer
        than 30 of the drawn frames end on a wrong codeword, there is a `CalibrationWarning`, and
        the copy keeps the law that it had.

        Args:
            channel, prior: received frames, as `decode` takes them, of any coset. They are used
                again as often as needed, and a few hundred are enough.
            frames: how many to draw and decode. By default drawing ends at 200 wrong codewords, or
                else at 131,072 frames or 2^27 bits.
            seed: of the drawn words.
        """
        other, n = copy.copy(self), self.code.n
        other._setup = setup = self._setup.copied()
        most = min(_MOST_DRAWN, max(_MOST_DRAWN_BITS // n, 1))
        most = most if frames is None else as_count(frames, "frames")
        drawn = DrawnFrames(self.code, channel, prior, np.random.default_rng(as_seed(seed)))
        evidence, at_once = Evidence(), min(max(_BITS_AT_ONCE // n, LANES), _FRAMES_AT_ONCE)
        while evidence.frames < most and (frames or evidence.wrong < ENOUGH_WRONG):
            received, right = drawn.take(min(at_once, most - evidence.frames))
            batches = other._decode(received)._batches
            groups: list[Any] = received.groups or [np.arange(len(right))]
            for batch, rows in zip(batches, groups, strict=True):
                evidence.add(batch, right[rows])
        if evidence.wrong >= FEWEST_WRONG:
            setup.calibration = evidence.fit(self.max_iterations, self.polish)
        else:
            warn(
                f"p_correct stays as it was: {evidence.wrong} of {evidence.frames:,} drawn frames "
                f"ended on a wrong codeword, where the law predicts {evidence.predicted:.1f}, and "
                f"a fit needs {FEWEST_WRONG}; draw more frames, or calibrate on noisier input",
                CalibrationWarning,
                stacklevel=2,
            )
        return other

    def start(
        self,
        channel: Energy | ArrayLike,
        prior: ArrayLike | None = None,
        syndrome: ArrayLike | None = None,
    ) -> DecoderState:
        """Begin decoding, with the arguments of `decode`, and leave the steps to the caller."""
        return DecoderState(self, self._setup, self._receive(channel, prior, syndrome))

    def _decode(self, received: Received) -> IterativeResult:
        setup, parts = self._setup, received.parts()
        schedule = self._chooser and in_compiled_form(self._chooser)
        if (self._chooser and not schedule) or not all(map(setup.is_compiled, parts)):
            state = DecoderState(self, setup, received)
            state._follow(self._chooser)
            return state._polished()
        retry = partial(setup.run, iterations=self.max_iterations) if self.polish else None
        finished = []
        for part in parts:
            if schedule:
                out, iterations = schedule._decode(setup, part)
            else:
                out = setup.run(part, self.max_iterations, setup.damping(part))
                iterations = setup.iterations(out.counts)
            finished.append((setup.finish(part, out, retry), iterations))
        return setup.result(received, finished)

    def _receive(self, channel: Any, prior: Any, syndrome: Any) -> Received:
        linear = split_coset(self._setup.given)[0]
        return Received(self.code, channel, prior, coset_word(linear, self.coset, syndrome))

    def __repr__(self) -> str:
        names = component_names(self._setup.decoders)
        return (
            f"IterativeDecoder({self.code!r}, components={'+'.join(names)}, "
            f"schedule={self._chooser or self._name!r}, max_iterations={self.max_iterations}, "
            f"scale={self.scale}, polish={self.polish}, effort={self.effort:g}"
            f"{', calibrated' if self.calibration else ''})"
        )


def _as_tanner_code(code: Any) -> codes.TannerCode:
    if isinstance(code, codes.TannerCode):
        graph = code
    elif isinstance(code, codes.LinearCode):
        graph = codes.TannerCode.from_parity_matrix(code.sparse_H)
    elif isinstance(code, codes.CoupledCode):
        raise ValueError(
            f"{code} is a stream; use iterative.WindowDecoder, or decode code.tanner(periods)"
        )
    else:
        advice = "; wrap a graph in codes.TannerCode(graph)" if hasattr(code, "nodes") else ""
        raise ValueError(
            "expected a Tanner code such as codes.product(row, row), "
            f"not {type(code).__name__}{advice}"
        )
    if graph.is_dense and graph.n <= MAX_LENGTH:
        warn(
            f"the H of {code} is dense, so message passing on its rows decodes poorly; decode it "
            "as one block with siso.CoveredSOGRAND(code)",
            stacklevel=3,
        )
    return graph


def _as_effort(effort: float, polish: bool) -> float:
    value = as_number(effort, "effort")
    if not 0 <= value <= _MOST_EFFORT:
        raise ValueError(f"effort must be from 0 to {_MOST_EFFORT}; got {effort}")
    if value > 1 and not polish:
        raise ValueError("effort is spent on polishing; leave polish on, or leave effort out")
    return value
