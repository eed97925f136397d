"""What a frame's list misses, and so how likely the frame is to be right.

The missing weight is a fitted law. It is large if the frame converged slowly and has rivals nearly
as likely as its word, and retries that find no better word wear it down. A frame without any rival
is at risk only if its code has near codewords. The constants maximise the likelihood of the frame
errors on products of Hamming, extended Hamming and parity codes, of 225 to 4,096 bits, in white
noise, Gauss-Markov noise and ISI.
"""

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.arguments import Integers, Reals
from iterative._polish.survey import LISTED, RETRIES, SURPRISE, WARM, Frames

SLOWEST = 20.0  # iterations. Frames that took longer were wrong no more often.
_PACE, _PACE_POWER = 4.0, 3.6
_WITH_RIVALS, _RIVAL_POWER = 0.3, 2.0
_WITHOUT, _LENGTH, _LENGTH_POWER = 1.4e-3, 1024, -1.5
_SHORTEST = 200  # bits. The law was fitted on nothing shorter.
_WEAR = -0.5  # the power of the retries

# What a retry may gain falls with their number, so the best split of a budget follows a power of
# the risk. The default spends about a tenth of a frame's time where the error rate is 1e-2.
_RETRY_RATE, _RETRY_POWER, _MOST_RETRIES = 8.0, 0.65, 16
_EFFORT_POWER = 1.5
_STUCK_RETRIES = 2  # of a frame without a codeword, for each unit of effort above 1

# A word that the list misses differs at the weakest bit with this chance, and at the bit of this
# rank with half of it. Without a codeword, the messages overstate each LLR by about this factor.
_WEAKEST_SHARE, _HALF_RANK = 0.55, 45
_OVERSTATED = 2.5


def missing_weight(facts: Reals, pace: Reals, n: int, near: bool) -> Reals:
    """The weight of the codewords that are not listed, relative to each frame's word."""
    rivals = _WITH_RIVALS * (1 - 1 / (1 + facts[:, WARM])) ** _RIVAL_POWER
    unseen = near * _WITHOUT * (max(n, _SHORTEST) / _LENGTH) ** _LENGTH_POWER
    slowness = (pace.clip(1, SLOWEST) / _PACE) ** _PACE_POWER
    return (rivals + unseen) * slowness * (1 + facts[:, RETRIES]) ** _WEAR


def chance_weight(facts: Reals, checks: int) -> Reals:
    """The weight that a random code's other words would have. It tells only on hopeless input."""
    return np.exp(np.minimum(facts[:, SURPRISE] - checks * np.log(2), 600))


def retries_for(missing: Reals, converged: NDArray[np.bool_], effort: float) -> Integers:
    """How often to retry each frame."""
    wanted = _RETRY_RATE * effort**_EFFORT_POWER * (missing / (1 + missing)) ** _RETRY_POWER
    stuck = _STUCK_RETRIES * max(effort - 1, 0)
    return np.where(converged, np.minimum(wanted, _MOST_RETRIES * effort), stuck).astype(np.int64)


def bit_llrs(frames: Frames, missing: Reals, converged: NDArray[np.bool_]) -> Reals:
    """Calibrated LLRs, from the listed rivals at each bit and its share of the `missing` weight."""
    known = np.isinf(frames.start)
    size = np.where(known, np.inf, abs(frames.app)).astype(np.float64)
    ranks = np.argsort(np.argsort(size, axis=1), axis=1)
    unlisted = (missing / (1 + frames.facts[:, LISTED] + missing))[:, None]
    wrong = frames.doubts * (1 - unlisted) + unlisted * _WEAKEST_SHARE / (
        1 + (ranks / _HALF_RANK) ** 2
    )
    wrong = wrong.clip(np.finfo(float).tiny, 0.5)
    odds = np.where(converged[:, None], np.log1p(-wrong) - np.log(wrong), size / _OVERSTATED)
    return np.where(known, frames.start, (1 - 2.0 * frames.word) * odds)
