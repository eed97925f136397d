"""Whether frames fit their LLRs: decoding should overturn as many bits as the LLRs predict."""

import numpy as np

from _tcsogrand.notices import is_silenced, warn
from iterative._engine.channel import Received
from iterative._polish.batch import Batch

# A verdict takes this many expected errors, from frames of which at least that share converged.
_ERRORS, _CONVERGED = 400, 0.25
_MOST_BITS = 1 << 16  # of a batch that are looked at
_MOST_LOOKS = 200
# The LLRs do not fit if the decoded words are likelier with them scaled by more than this, up or
# down. Selecting the frames that converge, with some of them wrong, can cost up to about 1.3.
_FACTOR = 1.55


class CalibrationWarning(UserWarning):
    """The frames do not fit their LLRs, or `p_correct` was not fitted to their decoder."""


class Misfit:
    """Looks at a decoder's first frames, and gives each warning at most once."""

    def __init__(self) -> None:
        self._sums, self._looks, self._has_spoken = np.zeros(6), _MOST_LOOKS, False

    def warn_once(self, caveat: str) -> None:
        """Say why soft output that is being read may be off."""
        if caveat and not (self._has_spoken or is_silenced(caveat, CalibrationWarning)):
            self._has_spoken = True
            warn(caveat, CalibrationWarning, stacklevel=6)

    def check(self, batch: Batch) -> None:
        """Take in a batch that is finished."""
        if self._looks <= 0 or not len(received := batch.received):
            return
        self._looks -= 1
        converged = batch.converged[: max(_MOST_BITS // received.start.shape[1], 1)]
        llr = _marginals(received.picked(rows := np.flatnonzero(converged)))
        right = llr * (1 - 2.0 * batch.out.word[rows])
        right = right[(right != 0) & np.isfinite(right)]
        with np.errstate(over="ignore"):
            expected = np.sum(1 / (1 + np.exp(abs(right))))
            # The slope of the words' log-likelihood in the scale, at each end of its range
            slopes = [np.sum(right / (1 + np.exp(x * right))) for x in (_FACTOR, 1 / _FACTOR)]
        self._sums += len(converged), len(rows), expected, np.sum(right < 0), *slopes
        frames, decoded, expected, overturned, at_top, at_bottom = self._sums
        if max(expected, overturned) < _ERRORS:
            return
        self._looks = 0
        if decoded >= _CONVERGED * frames and (at_top > 0 or at_bottom < 0):
            effect = (
                "small, which loses frames" if at_top > 0 else "large, which p_correct believes"
            )
            warn(
                f"the frames do not fit their LLRs: decoding overturned {overturned:,.0f} bits "
                f"where they predict {expected:,.0f}, so they are too {effect}; check their scale "
                "and the channel model",
                CalibrationWarning,
                stacklevel=5,
            )


def _marginals(received: Received) -> np.ndarray:
    return received.start + received.memory_terms()
