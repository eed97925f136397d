"""Fitting the law of `p_correct` to one decoder, on frames whose right word is known.

The listed rivals have their true weights, so only the missing weight m is corrected, to
exp(offset) m^slope. Polishing keeps following the law itself, so no word changes.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import expit

from _tcsogrand.arguments import Reals
from _tcsogrand.bits import Bits
from iterative._engine.channel import Received
from iterative._polish import law, risk
from iterative._polish.batch import Batch
from iterative._polish.survey import LISTED

# A count of wrong frames has a relative deviation of 18% at the first, and of 7% at the second.
FEWEST_WRONG, ENOUGH_WRONG = 30, 200
_ENOUGH_STUCK = 100  # frames without a codeword, each with many wrong bits
_LEAST_WEIGHT, _MOST_WEIGHT = 1e-30, 1e30
# The ranges that are searched. With those weights, they keep every power finite.
_SLOPES, _OFFSETS, _LOG_FACTORS = (0.05, 3.0), (-200.0, 200.0), (-5.0, 5.0)
_PER_FRAME = "start", "word", "app", "findings", "doubts"


class Calibration(NamedTuple):
    """What `IterativeDecoder.calibrated` has found."""

    frames: int  #: that were drawn
    wrong: int  #: those of them that were decoded to a wrong codeword
    predicted: float  #: how many of those the law had predicted
    slope: float  #: on the logarithm of the weight of the codewords that a frame's list misses
    offset: float  #: and what is added to it
    spread: float  #: a factor on the number of bits in which such a codeword differs
    overstated: float  #: the factor by which `app` is too large in a frame without a codeword
    inputs: tuple[str, ...]  #: the kinds of input that it was fitted on
    max_iterations: int  #: the decoder's at that time
    polish: bool  #: likewise


def input_name(received: Received) -> str:
    """The kind of input of a batch that is not mixed."""
    name = "erasures" if received.kind == "erasures" else f"{received.kind} input"
    return name + (f" with memory of order {received.order}" if received.order else "")


def missing_weight(batch: Batch, calibration: Calibration | None) -> Reals:
    """Of the codewords that each frame's list lacks, relative to its word."""
    if calibration is None:
        return batch.missing_weight()
    return np.exp(calibration.offset + calibration.slope * _log(batch.missing_weight()))


def bit_llrs(batch: Batch, missing: Reals, calibration: Calibration | None) -> Reals:
    """LLRs that come true, given that `missing_weight`."""
    factors = () if calibration is None else (calibration.spread, calibration.overstated)
    features = batch.assessment.features
    return risk.bit_llrs(batch.frames, features, missing, batch.converged, *factors)


class Evidence:
    """What the fit needs of the decoded frames so far."""

    def __init__(self) -> None:
        self.frames = self.wrong = 0
        self.predicted = 0.0
        self._inputs: set[str] = set()
        self._converged: list[Reals] = []  # rows of listed weight, missing weight, and if wrong
        self._wrong: list[tuple[Any, ...]] = []  # the first wrong frames, in full
        self._stuck: list[Reals] = []  # LLRs, positive where right

    def add(self, batch: Batch, right: Bits) -> None:
        """Take in frames with their `right` words."""
        frames, converged, missing = batch.frames, batch.converged, batch.missing_weight()
        listed, bits = frames.findings[:, LISTED], (batch.out.word != right).sum(axis=1)
        self._converged.append(np.stack([listed, missing, bits > 0])[:, converged])
        rows = np.flatnonzero(converged & (bits > 0))
        if self.wrong < ENOUGH_WRONG:
            own = frames._replace(**{name: getattr(frames, name)[rows] for name in _PER_FRAME})
            self._wrong.append((own, batch.assessment.features[rows], missing[rows], bits[rows]))
        for row in np.flatnonzero(~converged)[: _ENOUGH_STUCK - len(self._stuck)]:
            signed = abs(frames.app[row]) * np.where(frames.word[row] == right[row], 1.0, -1.0)
            self._stuck.append(signed[np.isfinite(frames.start[row])])
        self._inputs.add(input_name(batch.received))
        self.frames, self.wrong = self.frames + len(right), self.wrong + len(rows)
        self.predicted += float(np.sum(1 - 1 / (1 + listed + missing), where=converged))

    def fit(self, max_iterations: int, polish: bool) -> Calibration:
        """The numbers are rounded, so that a result file knows them on another machine."""
        slope, offset = self._fit_frames()
        numbers = slope, offset, self._fit_spread(slope, offset), self._fit_overstated()
        slope, offset, spread, overstated = (round(float(x), 3) for x in numbers)
        counts = self.frames, self.wrong, round(self.predicted, 1)
        setting = tuple(sorted(self._inputs)), max_iterations, polish
        return Calibration(*counts, slope, offset, spread, overstated, *setting)

    def _fit_frames(self) -> tuple[float, float]:
        """The likeliest slope, with the offset at which as many frames are predicted as wrong."""
        listed, missing, wrong = np.hstack(self._converged)
        log_missing = _log(missing)
        # Even if the lists explain every error, the frames cannot rule out one more.
        target = min(max(wrong.sum(), np.sum(listed / (1 + listed)) + 1), len(wrong) - 0.5)

        def offset_for(slope: float) -> float:
            powers = np.exp(slope * log_missing)
            right = len(wrong) - target
            return _root(lambda x: right - np.sum(1 / (1 + listed + np.exp(x) * powers)), _OFFSETS)

        def loss(slope: float) -> float:
            odds = listed + np.exp(offset_for(slope) + slope * log_missing)
            # The last term keeps the law's own slope where the frames say nothing of it.
            return np.sum(np.log1p(odds) - wrong * np.log(odds)) + (slope - 1) ** 2

        slope = minimize_scalar(loss, bounds=_SLOPES, options={"xatol": 1e-3}).x
        return slope, offset_for(slope)

    def _fit_spread(self, slope: float, offset: float) -> float:
        """The factor with which the wrong frames have as many wrong bits as they should."""

        def excess(log_spread: float) -> float:
            total = 0.0
            for frames, features, missing, bits in self._wrong:
                missing = np.exp(offset + slope * _log(missing))
                odds, converged = frames.findings[:, LISTED] + missing, np.ones(len(bits), bool)
                llr = risk.bit_llrs(frames, features, missing, converged, np.exp(log_spread))
                given_wrong = expit(-abs(llr)).sum(axis=1) * (1 + odds) / odds
                total += np.sum(given_wrong - bits)
            return total

        return float(np.exp(_root(excess, _LOG_FACTORS)))

    def _fit_overstated(self) -> float:
        signed = np.concatenate([np.empty(0), *self._stuck])
        if np.sum(signed < 0) < FEWEST_WRONG:
            return law.OVERSTATED
        best = minimize_scalar(
            lambda x: np.logaddexp(0, -signed / np.exp(x)).mean(), bounds=_LOG_FACTORS
        )
        return float(np.exp(best.x))


def _log(weight: Reals) -> Reals:
    return np.log(weight.clip(_LEAST_WEIGHT, _MOST_WEIGHT))


def _root(rising: Callable[[float], float], bounds: tuple[float, float]) -> float:
    """Where a rising function is zero, or the bound at which it is nearest to that."""
    if rising(bounds[0]) >= 0:
        return bounds[0]
    return bounds[1] if rising(bounds[1]) <= 0 else float(brentq(rising, *bounds, xtol=1e-4))
