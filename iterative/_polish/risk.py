"""What a frame's list misses, and so how likely the frame is to be right.

The missing weight is a fitted law of three parts:

- Rivals nearly as likely as the word stand for more of their kind, the more so if it came slowly.
- A code with near codewords has rivals that no search has seen. They fade with the frame's
  *margin*: the nats by which the code's checks outweigh the word's surprise.
- Any code has the words that a random one would have, which tell once the margin is gone.

The constants maximise the likelihood of the frame errors in 27 settings: products of 64 to 4,096
bits with rates from 0.04 to 0.8, in white noise, Gauss-Markov noise, ISI and bit flips.
"""

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.arguments import Integers, Reals
from iterative._polish.survey import LISTED, RETRIES, SURPRISE, WARM, Frames

SLOWEST = 20.0  # iterations. Frames that took longer were wrong no more often.
_PACE = 4.0
_RIVALS, _RIVAL_POWER, _RIVAL_PACE_POWER = 0.58, 2.3, 3.5
# The unseen rivals are two terms, of which the first holds only near a margin of 0. Each is its
# weight, the power of the pace, its fading for each nat of margin, and the power of the length.
_UNSEEN, _LENGTH = ((13.3, 1.5, 0.44, 2.0), (0.012, 2.5, 0.044, 0.0)), 1024
_BY_CHANCE = 0.025
_WEAR = -0.84  # the power of the retries, each of which was a chance to find a better word

# What a retry may gain falls with their number, so the best split of a budget follows a power of
# the risk. The rate trades time for errors; `effort` raises it.
_RETRY_RATE, _RETRY_POWER, _MOST_RETRIES = 8.0, 0.65, 16
_EFFORT_POWER = 1.75
_STUCK_RETRIES = 8  # of a frame without a codeword, for each unit of effort above 1

# A word that the list misses differs at the weakest bit with this chance, and with half of it at
# the bit whose rank is this share of n - k: such words were that far away. Without a codeword, the
# messages overstate each LLR by about the last factor.
_WEAKEST_SHARE, _HALF_RANK, _LAST_HALF_RANK = 0.55, 0.2, 200
_OVERSTATED = 1.6


def missing_weight(facts: Reals, pace: Reals, n: int, checks: int, near: bool) -> Reals:
    """The weight of the codewords that are not listed, relative to each frame's word."""
    slowness, margin = pace.clip(1, SLOWEST) / _PACE, checks * np.log(2) - facts[:, SURPRISE]
    rivals = _RIVALS * (1 - 1 / (1 + facts[:, WARM])) ** _RIVAL_POWER * slowness**_RIVAL_PACE_POWER
    unseen = near * sum(
        weight * slowness**power * np.exp(-fading * margin.clip(0)) * (n / _LENGTH) ** growth
        for weight, power, fading, growth in _UNSEEN
    )
    chance = _BY_CHANCE * np.exp(-margin.clip(-600))
    return (rivals + unseen) * (1 + facts[:, RETRIES]) ** _WEAR + chance


def retries_for(missing: Reals, converged: NDArray[np.bool_], effort: float) -> Integers:
    """How often to retry each frame."""
    wanted = _RETRY_RATE * effort**_EFFORT_POWER * (missing / (1 + missing)) ** _RETRY_POWER
    most = _MOST_RETRIES * effort
    stuck = _STUCK_RETRIES * max(effort - 1, 0)
    return np.where(converged, np.minimum(wanted, most), stuck).astype(np.int64)


def bit_llrs(frames: Frames, missing: Reals, converged: NDArray[np.bool_], checks: int) -> Reals:
    """Calibrated LLRs, from the listed rivals at each bit and its share of the `missing` weight."""
    known = np.isinf(frames.start)
    size = np.where(known, np.inf, abs(frames.app)).astype(np.float64)
    ranks = np.argsort(np.argsort(size, axis=1), axis=1)
    unlisted = (missing / (1 + frames.facts[:, LISTED] + missing))[:, None]
    shares = _WEAKEST_SHARE / (1 + (ranks / np.clip(_HALF_RANK * checks, 1, _LAST_HALF_RANK)) ** 2)
    shares = np.maximum(shares, 1 / (1 + np.exp(np.minimum(size / _OVERSTATED, 700))))
    wrong = frames.doubts * (1 - unlisted) + unlisted * shares
    wrong = wrong.clip(np.finfo(float).tiny, 0.5)
    odds = np.where(converged[:, None], np.log1p(-wrong) - np.log(wrong), size / _OVERSTATED)
    return np.where(known, frames.start, (1 - 2.0 * frames.word) * odds)
