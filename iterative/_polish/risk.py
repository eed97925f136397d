"""What a frame's list misses, and so how likely the frame is to be right.

The missing weight is a sum of three terms, each the exponential of a weighted sum of `FEATURES`:

- Rivals nearly as likely as the word stand for more of their kind.
- A code with light words has rivals that no search has seen, the more the noisier the frame is.
- Any code has the words that a random one would have, which tell once the frame's *margin* is gone:
  the nats by which the code's checks outweigh the word's negative log posterior.

`benchmarks/fit_law.py` fits the weights, which are in `law`.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.arguments import Reals
from _tcsogrand.jit import kernel
from iterative._polish import law
from iterative._polish.survey import (
    GAINED,
    LISTED,
    NEG_LOG_POSTERIOR,
    RETRIES,
    SEARCHES,
    TEMPERED,
    Frames,
)

FEATURES = (
    *("one", "slowness", "retries", "searches", "rivals", "no_rivals", "gained", "margin", "union"),
    *("distance", "checks", "axes", "memory", "strong_memory"),
    *("bursts", "distance_with_bursts", "checks_with_bursts"),
)
_SLOWEST, _LEAST_UNION, _LEAST_RIVALS, _LEAST_MARGIN = 40.0, -60.0, 1e-7, -500.0


class Setting(NamedTuple):
    """What the frames of a batch share. `words` is the number of those of the least weight."""

    n: int
    checks: int
    axes: int  # of a product
    distance: int
    words: float
    memory: bool
    strong_memory: bool  # whether it is more than mild couplings
    bursts: bool  # whether the memory is that of binary noise


def weights_of(*terms: Mapping[str, float]) -> Reals:
    """(features, terms)."""
    return np.array([[term.get(name, 0.0) for term in terms] for name in FEATURES])


_MISSING, _DISTANCE = weights_of(*law.MISSING.values()), weights_of(law.DISTANCE)


class Assessment(NamedTuple):
    """One row for each frame."""

    features: Reals
    missing: Reals  # the weight of the codewords that are not listed, relative to its word


def assess(findings: Reals, iterations: Reals, setting: Setting) -> Assessment:
    """Apply the law."""
    out = Assessment(np.empty((len(findings), len(FEATURES))), np.zeros(len(findings)))
    _assess(findings, iterations, setting, _MISSING, *out)
    return out


@kernel
def _assess(
    findings: Reals,
    iterations: Reals,
    setting: Setting,
    weights: Reals,
    features: Reals,
    missing: Reals,
) -> None:
    n, checks, axes, distance, words, memory, strong_memory, bursts = setting
    sizes = math.log(distance), math.log(max(checks, 1))
    for frame in range(len(findings)):
        found = findings[frame]
        # A bit's Bhattacharyya parameter lies between its entropy and the root of that.
        entropy = min(max(found[NEG_LOG_POSTERIOR] / (n * math.log(2)), 1e-4), 1.0)
        union = math.log(words) + 0.75 * distance * math.log(entropy)
        values = (  # in the order of FEATURES
            1.0,
            math.log(min(max(iterations[frame], 1.0), _SLOWEST)),
            math.log(1 + found[RETRIES]),
            math.log(1 + found[SEARCHES]),
            math.log(found[TEMPERED] / (1 + found[TEMPERED]) + _LEAST_RIVALS),
            1.0 * (found[LISTED] == 0),
            math.log(1 + found[GAINED]),
            max(checks * math.log(2) - found[NEG_LOG_POSTERIOR], _LEAST_MARGIN),
            min(max(union, _LEAST_UNION), 0.0),
            sizes[0],
            sizes[1],
            max(axes - 2.0, 0.0),
            1.0 * memory,
            1.0 * strong_memory,
            1.0 * bursts,
            bursts * sizes[0],
            bursts * sizes[1],
        )
        for index in range(len(values)):
            features[frame, index] = values[index]
        for term in range(weights.shape[1]):
            exponent = 0.0
            for index in range(len(values)):
                exponent += weights[index, term] * features[frame, index]
            missing[frame] += math.exp(min(exponent, 600.0))


def bit_llrs(
    frames: Frames,
    features: Reals,
    missing: Reals,
    converged: NDArray[np.bool_],
    spread: float = 1.0,
    overstated: float = law.OVERSTATED,
) -> Reals:
    """Calibrated LLRs, from the listed rivals at each bit and its share of the `missing` weight.

    A missing word differs at the bit of rank r with the chance a / (1 + (r / h)^2). Those chances
    add up to `spread` times the distance that the law expects.
    """
    known = np.isinf(frames.start)
    size = np.where(known, np.inf, abs(frames.app)).astype(np.float64)
    ranks = np.argsort(np.argsort(size, axis=1), axis=1)
    unlisted = (missing / (1 + frames.findings[:, LISTED] + missing))[:, None]
    distance = spread * np.exp(np.einsum("if,ft->it", features, _DISTANCE))
    shares = 1 / (1 + (ranks * (law.WEAKEST_SHARE * math.pi / 2) / distance) ** 2)
    shares = np.minimum(shares * (distance / shares.sum(axis=1, keepdims=True)), 1)
    own = np.exp(-size) / (1 + np.exp(-size))  # No bit is surer than its APP.
    shares = np.maximum(shares, min(spread, 1.0) * own)
    wrong = (frames.doubts * (1 - unlisted) + unlisted * shares).clip(np.finfo(float).tiny, 0.5)
    odds = np.where(converged[:, None], np.log1p(-wrong) - np.log(wrong), size / overstated)
    return np.where(known, frames.start, (1 - 2.0 * frames.word) * odds)
