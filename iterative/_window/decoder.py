"""Decoding of staircase codes, oFEC and any other coupled code."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import codes
from _tcsogrand.arguments import Integers, as_count
from _tcsogrand.jit import compiled_at
from _tcsogrand.names import component_names
from iterative._engine.components import (
    Component,
    choose_decoders,
    compiled_form,
    pack,
    unit_of_graph,
)
from iterative._engine.memory import NO_MEMORY, NODE_ARGUMENTS, Memory
from iterative._engine.scales import Scale, as_argument, default_by_pass, given_scales
from iterative._engine.table_node import table_node, table_rows
from iterative._window.hard_pass import corrections_for
from iterative._window.result import StreamResult
from iterative._window.ring import GUARD, guard_periods, lay_out, most_passes
from iterative._window.stream import Stream
from iterative._window.sweep import ADMIT, CORRECT, EMIT, EQUALISE, STEP, Sweep
from siso import Energy
from siso._contract import Input, Request

_MOST_PASSES = 100
# A pass carries news over the code's memory. One of so many periods gets the few passes of oFEC's
# specification. Otherwise the default is where doubling the passes gains under about 0.15 dB.
_LONG_MEMORY, _FEW_PASSES, _PASSES, _LDPC_PASSES = 8, 3, 6, 24


class WindowDecoder:
    """Message passing along a stream, with a fixed delay and in constant memory.

    Each check is decoded `passes` times. A pass sweeps forward, and trails the one before it by the
    code's memory. One decoder may serve several threads.

    Args:
        code: a `codes.CoupledCode`.
        passes: more of them take longer, and correct more. By default 3 for a code that reaches far
            back, as oFEC does, 6 for others such as staircase codes, and 24 for an LDPC code.
        hard_passes: of bounded-distance decoding, after those. They are cheap, and mend stray bits.
        component: as for `IterativeDecoder`.
        scale: the weight of each check's code extrinsic: a number, or one for each pass, the last
            repeating. By default it rises from pass to pass, to suit the component. A dict gives
            component codes their own, as for `IterativeDecoder`.

    >>> import codes, numpy as np
    >>> code = codes.staircase(codes.ebch(32, 26))
    >>> rng = np.random.default_rng(0)
    >>> message = rng.integers(0, 2, 40 * code.k)
    >>> received = 1 - 2.0 * code.encode(message) + 0.5 * rng.standard_normal(40 * code.n)
    >>> result = WindowDecoder(code).decode(2 * received / 0.5**2)
    >>> bool((result.message == message)[: 38 * code.k].all())
    True
    """

    def __init__(
        self,
        code: codes.CoupledCode,
        *,
        passes: int | None = None,
        hard_passes: int = 0,
        component: Component = None,
        scale: Scale = None,
    ) -> None:
        if not isinstance(code, codes.CoupledCode):
            advice = "; use IterativeDecoder for a frame" if isinstance(code, codes.Code) else ""
            raise ValueError(
                f"expected a stream such as codes.ofec(), not {type(code).__name__}{advice}"
            )
        self.code = code
        self._hard_passes = as_count(hard_passes, "hard_passes", 0, _MOST_PASSES)
        passes = _default_passes(code, self._hard_passes) if passes is None else passes
        self._passes = as_count(passes, "passes", most=_MOST_PASSES)
        self._layout, self._ring = lay_out(code, self.passes + self.hard_passes)
        self._corrections = corrections_for(self._layout.components if self.hard_passes else ())
        if self.hard_passes and not self._corrections.errors.shape[1]:
            raise ValueError(f"no component of {code} corrects an error; leave hard_passes out")
        self._decoders = choose_decoders(component, self._layout.components)
        self._scales = given_scales(scale, self._layout.components, self._decoders)
        self._sweeps: dict[tuple[int, Input], Sweep] = {}

    @property
    def passes(self) -> int:
        """How often each check is decoded softly."""
        return self._passes

    @property
    def hard_passes(self) -> int:
        """And how often after that by its hard decisions."""
        return self._hard_passes

    @property
    def work_unit(self) -> str | None:
        """What a result's `queries` counts: the units of the components."""
        return unit_of_graph(self._decoders)

    @property
    def delay(self) -> int:
        """How many later periods must be in before one comes out. Channel memory adds 32 bits."""
        return (self.passes + self.hard_passes) * self.code.memory

    @property
    def scale(self) -> list[float] | dict[codes.LinearCode, list[float]] | None:
        """The weight of each pass as it was given, or None for the components' defaults."""
        return as_argument(self._scales, self._layout.components, self._decoders)

    @property
    def scales(self) -> dict[codes.LinearCode, list[float]]:
        """The weights in force for each component code: one for each pass, the last repeating."""
        return {
            part: list(own or default_by_pass(compiled_form(decoder, Request()), self.passes))
            for (part, decoder), own in zip(self.components.items(), self._scales, strict=True)
        }

    @property
    def components(self) -> dict[codes.LinearCode, Any]:
        """The decoder of each component code. None stands for the sum-product rule."""
        return dict(zip(self._layout.components, self._decoders, strict=True))

    def decode(self, channel: Energy | ArrayLike, *, midstream: bool = False) -> StreamResult:
        """Decode whole streams: an `Energy` or channel LLRs (..., bits).

        With `midstream`, they start at some later period, so that their past is unknown.
        """
        stream = self.start(midstream=midstream)
        stream._intake.add(channel)
        return stream.flush()

    def start(self, *, midstream: bool = False) -> Stream:
        """Begin streams that will come piece by piece."""
        return Stream(self.code, self._decoders, self._sweep, bool(midstream))

    def __repr__(self) -> str:
        names = component_names(self._decoders)
        hard = f"hard_passes={self.hard_passes}, " if self.hard_passes else ""
        return (
            f"WindowDecoder({self.code!r}, passes={self.passes}, {hard}"
            f"components={'+'.join(names)}, scale={self.scale})"
        )

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_sweeps": {}}  # Addresses of kernels hold in this process only.

    def _sweep(self, order: int, kind: Input) -> Sweep:
        if (order, kind) not in self._sweeps:
            graph, request = self._layout.graph, Request(input=kind, stream=True)
            parts = pack(self._decoders, list(self.scales.values()), request).parts
            memoryless = NO_MEMORY._replace(owners=np.zeros(len(graph.groups), np.bool_))
            node, program = _node(self.code.n + 2 * GUARD, order), self._program(order)
            sweep = Sweep(
                graph,
                parts,
                memoryless,
                node,
                self._ring,
                program,
                self.code.startup,
                self._corrections,
            )
            self._sweeps[order, kind] = sweep
        return self._sweeps[order, kind]

    def _program(self, order: int) -> Integers:
        """The channel node serves a period before and after each pass over its checks."""
        ahead = guard_periods(self.code.n) if order else 0
        program, layers = [(ADMIT, 0, 0, 0)], range(self._ring.starts.shape[1] - 1)
        for number in range(self.passes):
            behind = ahead + number * self.code.memory
            node = [(EQUALISE, behind, 0, 0)] if order else []
            program += [*node, *((STEP, behind, number, layer) for layer in layers), *node]
        for number in range(self.passes, self.passes + self.hard_passes):
            program += [(CORRECT, ahead + number * self.code.memory, 0, layer) for layer in layers]
        return np.array([*program, (EMIT, ahead + self.delay, 0, 0)], np.int64)


def _default_passes(code: codes.CoupledCode, hard_passes: int) -> int:
    passes = _FEW_PASSES if code.memory >= _LONG_MEMORY else _PASSES
    if all(part.k == part.n - 1 for part, _ in code.checks):
        passes = _LDPC_PASSES
    return max(min(passes, most_passes(code) - hard_passes), _FEW_PASSES)


def _node(places: int, order: int) -> Memory:
    """The channel node for a stretch whose bits are in the order of transmission."""
    if not order:
        return NO_MEMORY
    every = np.arange(places, dtype=np.int32)
    return NO_MEMORY._replace(
        node=compiled_at(table_node, NODE_ARGUMENTS),
        rows=table_rows(places, 1, 2 << order),
        table=np.empty((1, places, 2 << order), np.float32),
        offset=np.zeros((1, places), np.uint8),
        order=every,
        place=every,
    )
