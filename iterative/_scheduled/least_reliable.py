"""The schedule "least-reliable-first", written as a user's own would be."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.arguments import as_probability
from iterative._scheduled.largest import choose_largest
from iterative._scheduled.schedule import CompiledSchedule, compiled_schedule
from iterative._state import DecoderState


def least_reliable_first(frame: Any, chosen: NDArray[np.bool_], threshold: float) -> None:
    turn, least = frame.step % frame.layers, threshold if frame.step >= frame.layers else 0.0
    if frame.step >= frame.layers and frame.satisfied.all():
        return
    doubt, size, count = np.empty(len(chosen), np.float32), 0, 0
    for check in range(len(chosen)):
        has_turn = frame.layer[check] == turn
        doubt[check] = frame.odds[check] + (not frame.satisfied[check]) if has_turn else -1
        chosen[check] = doubt[check] >= least
        size, count = size + has_turn, count + chosen[check]
    if count <= size // 8:  # An eighth of the layer bounds the steps that a stuck frame can take.
        choose_largest(doubt, size // 8 + 1, chosen)


@dataclass(frozen=True)
class LeastReliableFirst:
    """A schedule that spends each frame's updates on its least reliable checks.

    After one full iteration it goes on through the layers, but updates only the checks in doubt,
    and at least the most doubtful eighth of a layer. The doubt of a check is the sum of its bits'
    odds of being wrong, plus 1 if it is not satisfied. It runs as a `compiled_schedule`.

    Args:
        threshold: the doubt from which a check is updated. 0 gives the layered schedule.

    >>> import codes, iterative
    >>> code = codes.parse("ebch(8,4)^2")
    >>> decoder = iterative.IterativeDecoder(code, schedule=LeastReliableFirst())
    >>> bool(decoder.decode([-1.0] + [2.0] * 63).converged)
    True
    """

    threshold: float = 0.1

    def __post_init__(self) -> None:
        as_probability(self.threshold, "threshold")

    def __call__(self, state: DecoderState) -> NDArray[np.bool_]:
        """The mask (..., len(code.checks)) of each frame's next checks."""
        return self._compiled(state)

    @cached_property
    def _compiled(self) -> CompiledSchedule:
        return compiled_schedule(least_reliable_first, float(self.threshold))
