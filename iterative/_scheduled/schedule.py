"""A user's own schedule, compiled."""

import inspect
import re
import sys
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.arguments import Integers
from _tcsogrand.jit import compiled_at
from _tcsogrand.notices import warn
from _tcsogrand.user_code.function import UserFunction
from codes._contract import wiring_of
from iterative._engine.channel import Received
from iterative._engine.frame import CONVERGED, STEPS
from iterative._engine.layout import Layout
from iterative._engine.loop import Decisions
from iterative._engine.view import FIELDS
from iterative._scheduled.calling import ARGUMENTS, Chooser, Sight, ask_each, schedule_entry
from iterative._scheduled.loop import follow
from iterative._setup import Setup
from iterative._state import DecoderState

_NO_FIELD = re.compile(r"Unknown attribute '(\w+)' of type &Sight.*?(?=\. See line)")


class CompiledSchedule:
    """What `compiled_schedule` returns. A result file keeps its public attributes.

    Attributes:
        name: of the function.
        digest: of the function and of all that it reads, with the version of Python.
        parameters: the function's further arguments.
    """

    def __init__(self, function: UserFunction, parameters: tuple[float, ...]) -> None:
        self.name, self.parameters = function.name, parameters
        self.digest = f"+py{sys.version_info[0]}{sys.version_info[1]}.{function.digest[:8]}"
        self._choose, names = function, function.names()
        self._wanted = sum(1 << i for i, field in enumerate(FIELDS) if field in names)

    def __call__(self, state: DecoderState) -> NDArray[np.bool_]:
        """The mask (..., len(code.checks)) of each frame's next checks."""
        if not isinstance(state, DecoderState):
            raise ValueError(
                f"a schedule is called with a DecoderState, not {type(state).__name__}"
            )
        view = state._view(self._wanted)
        chosen = np.empty((len(view.app), len(state.code.checks)), np.bool_)
        ask_each(self._on(state._setup.layout), state._counts[:, STEPS].copy(), view, chosen)
        return np.asarray(state._shaped(chosen))

    def __repr__(self) -> str:
        return f"compiled_schedule({', '.join([self.name, *map(repr, self.parameters)])})"

    def _decode(self, setup: Setup, received: Received) -> tuple[Decisions, Integers]:
        """The decisions and the iterations of frames whose components are all compiled."""
        out, iterations = follow(setup, received, self._on(setup.layout), self._wanted)
        if not (iterations.any() or out.counts[:, CONVERGED].all()):
            warn(
                f"{self._choose.title} chose no check, so nothing was decoded; it must set "
                "elements, as in chosen[check] = True or chosen[:] = mask",
                stacklevel=4,
            )
        return out, iterations

    def _address(self) -> int:
        try:
            entry = self._choose.entry(schedule_entry, ARGUMENTS, *map(type, self.parameters))
        except ValueError as error:
            fields = rf"the frame has no \1; it has {', '.join(Sight._fields)}"
            raise ValueError(_NO_FIELD.sub(fields, str(error))) from None
        return compiled_at(entry, ARGUMENTS)

    def _on(self, layout: Layout) -> Chooser:
        patterns = [
            np.array(each, f"{type(each).__name__}64").view(np.int64) for each in self.parameters
        ]
        wiring, layers = wiring_of(layout.code), int(layout.layers.max(initial=0)) + 1
        graph = (np.array(each, np.int64) for each in (layout.layers, wiring.starts, wiring.bits))
        return Chooser(self._address(), np.array(patterns, np.int64), layers, *graph)


def compiled_schedule(choose: Callable[..., None], *parameters: float) -> CompiledSchedule:
    """Compile a schedule of your own, for the `schedule` of an `IterativeDecoder`.

    Before each step of a frame, ``choose(frame, chosen, *parameters)`` sets the booleans `chosen`.
    There is one for each check, in the order of ``code.checks``, and all are False at first.
    Choosing none stops the frame. Called with a `DecoderState`, the schedule returns that mask for
    every frame.

    `frame` cannot be written to, and only the fields that `choose` names are computed:

    - `step` counts the frame's steps so far, and `layers` the layers of the graph.
    - `app` (n,) holds the a posteriori LLRs.
    - `layer`, `satisfied`, `p_miss`, `updates`, `residual` and `odds` have a value for each check.
      `residual` is as in a `DecoderState`. `odds` is the sum of ``exp(-abs(app))`` over its bits.
    - The bits of check c are ``frame.bits[frame.starts[c] : frame.starts[c + 1]]``.

    Args:
        choose: a plain function that numba can compile. It is copied now, with the functions and
            arrays that it reads. Its indices are checked.
        parameters: numbers. Other values of them need no new compilation.

    >>> import codes, iterative
    >>> def most_moved(frame, chosen, count):
    ...     iterative.choose_largest(frame.residual, count, chosen)
    >>> schedule = compiled_schedule(most_moved, 4)
    >>> decoder = iterative.IterativeDecoder(codes.parse("ebch(8,4)^2"), schedule=schedule)
    >>> bool(decoder.decode([-1.0] + [2.0] * 63).converged)
    True
    """
    function = UserFunction(choose, "schedule")
    try:
        inspect.signature(function.plain).bind("frame", "chosen", *parameters)
    except TypeError:
        raise ValueError(
            f"{function.title} takes {inspect.signature(function.plain)}; expected the frame, the "
            f"chosen checks, and the {len(parameters)} parameters given to compiled_schedule"
        ) from None
    schedule = CompiledSchedule(function, tuple(map(_as_parameter, parameters)))
    schedule._address()
    return schedule


def _as_parameter(value: Any) -> float:
    if isinstance(value, Integral | np.bool_) and abs(int(value)) < 1 << 63:
        return int(value)
    if isinstance(value, Real):
        return float(value)
    raise ValueError(
        f"the parameters of a schedule are numbers, not {type(value).__name__}; "
        "the function can read an array as a global variable"
    )
