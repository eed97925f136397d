"""An adaptive schedule, as a callable like a user's own."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.arguments import as_probability
from iterative._state import DecoderState

_LEAST_SHARE = 1 / 8  # of a layer; it bounds the steps that a stuck frame can take


@dataclass(frozen=True)
class LeastReliableFirst:
    """A schedule that spends each frame's updates on its least reliable checks.

    After one full iteration it goes on through the layers, but updates only the checks in doubt,
    and at least the most doubtful eighth of a layer. The doubt of a check is its last `p_miss`
    plus its bits' odds of being wrong, plus 1 if it is not satisfied.

    It is for study: it saves component decodings, but its steps run in Python, and with the default
    component it takes several times as long as the layered schedule.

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
        layers, incidence = _graph_of(state.decoder)
        steps, first = state.steps, state.steps < len(layers)
        chosen = layers[steps % len(layers)] & (first | ~state.converged)[..., None]
        going = np.asarray(~first & ~state.converged)
        if going.any():
            odds = np.exp(-abs(state.app[going]))
            doubt = odds @ incidence + state.p_miss[going] + ~state.satisfied[going]
            doubt[~chosen[going]] = -1
            rank = (_LEAST_SHARE * chosen[going].sum(axis=1, keepdims=True)).astype(np.intp)
            last_forced = np.take_along_axis(np.sort(doubt), -1 - rank, axis=1)
            chosen[going] = doubt >= np.minimum(self.threshold, last_forced)
        return chosen


def _graph_of(decoder: Any) -> tuple[NDArray[np.bool_], Any]:
    """A mask of the checks of each layer, and the sparse matrix of bits against checks."""
    layout = decoder._setup.layout
    return layout.layers == np.arange(layout.layers.max() + 1)[:, None], layout.incidence
