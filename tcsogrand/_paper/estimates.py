"""Statistics of frames that were decoded in groups, one group for each code draw.

An estimate answers two questions. `interval`: where does its mean over all codes lie? `rerun`:
where would another study land, with its own frames and its own codes? The paper is such a study.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tcsogrand._calibration.bins import bin_of
from tcsogrand._intervals import wilson_interval

Range = tuple[float, float]
Values = NDArray[Any]  # (draws, frames of each draw)
_Z95 = NormalDist().inv_cdf(0.975)


class Study(NamedTuple):
    """The size of a measurement: its frames, and the codes that they are spread over."""

    frames: int
    draws: int


class Estimate(ABC):
    """A figure with its uncertainty."""

    value: float

    @abstractmethod
    def interval(self) -> Range:
        """The 95% confidence interval."""

    @abstractmethod
    def rerun(self, study: Study, level: float) -> Range:
        """The range that holds another study's figure with probability `level`."""


class _Averaged(Estimate):
    """The mean of one value a frame, with its variance split between codes and frames."""

    def __init__(self, values: Values) -> None:
        draws, each = values.shape
        self.value = float(values.mean())
        within = float(values.var(axis=1, ddof=1).mean())
        between = max(float(values.mean(axis=1).var(ddof=1)) - within / each, 0.0)
        self.variance = within + between
        self._correlation = between / self.variance if between else 0.0
        self.trials = self.effective(Study(values.size, draws))

    def effective(self, study: Study) -> float:
        """How many frames, each on a code of its own, would be as precise as `study`."""
        return study.frames / (1 + (study.frames / study.draws - 1) * self._correlation)


class Rate(_Averaged):
    """The frequency of an event."""

    def interval(self) -> Range:
        return wilson_interval(self.value * self.trials, self.trials)

    def rerun(self, study: Study, level: float) -> Range:
        return _next_rate(self.value, self.trials, self.effective(study), level)


class Mean(_Averaged):
    """The mean of a skewed positive quantity, taken as normal on a logarithmic scale."""

    def interval(self) -> Range:
        return self._around(_Z95 * (self.variance / self.trials) ** 0.5)

    def rerun(self, study: Study, level: float) -> Range:
        deviation = (self.variance * (1 / self.trials + 1 / self.effective(study))) ** 0.5
        return self._around(NormalDist().inv_cdf((1 + level) / 2) * deviation)

    def _around(self, margin: float) -> Range:
        factor = float(np.exp(margin / self.value)) if margin else 1.0
        return self.value / factor, self.value * factor


class CalibrationError(Mean):
    """The ECE, which is the mean of estimate minus outcome once each bin's sign is known."""

    def __init__(self, estimated: Values, happened: Values) -> None:
        gaps, bins = estimated - happened, -bin_of(estimated)
        super().__init__(gaps * np.sign(np.bincount(bins.ravel(), gaps.ravel()))[bins])

    def _around(self, margin: float) -> Range:
        return max(self.value - margin, 0.0), self.value + margin


class Percentile(Estimate):
    """The value that a fraction `above` of the frames exceed."""

    def __init__(self, values: Values, above: float) -> None:
        self._values, self._above = values, above
        self.value = float(np.quantile(values, 1 - above))
        self._exceeding = Rate(values > self.value)

    def interval(self) -> Range:
        trials = self._exceeding.trials
        return self._exceeded_by(*wilson_interval(self._above * trials, trials))

    def rerun(self, study: Study, level: float) -> Range:
        # The fraction of our frames that lie above the other study's percentile.
        theirs, ours = self._exceeding.effective(study), self._exceeding.trials
        return self._exceeded_by(*_next_rate(self._above, theirs, ours, level))

    def _exceeded_by(self, least: float, most: float) -> Range:
        low, high = np.quantile(self._values, [1 - most, 1 - least])
        return float(low), float(high) if least else np.inf


class Crossing(Estimate):
    """Where a falling curve of rates reaches `target`, by log-linear interpolation.

    It is inf for a curve that stays above the target, and -inf for one that starts below it.
    Its ranges are the crossings of the curves through the ends of the rates' ranges.
    """

    def __init__(self, places: Sequence[float], rates: Sequence[Estimate], target: float) -> None:
        self._places, self._rates, self._target = places, rates, target
        # A point with no event has no logarithm; the middle of its interval stands in.
        self.value = self._cross([rate.value or sum(rate.interval()) / 2 for rate in rates])

    def interval(self) -> Range:
        return self._between([rate.interval() for rate in self._rates])

    def rerun(self, study: Study, level: float) -> Range:
        return self._between([rate.rerun(study, level) for rate in self._rates])

    def _between(self, ranges: Sequence[Range]) -> Range:
        low, high = zip(*ranges, strict=True)
        return self._cross(low), self._cross(high)

    def _cross(self, curve: Sequence[float]) -> float:
        past = next((i for i, rate in enumerate(curve) if rate <= self._target), None)
        if not past:
            return np.inf if past is None else -np.inf
        logs = np.log(np.maximum([curve[past], curve[past - 1]], 1e-300))
        return float(
            np.interp(np.log(self._target), logs, [self._places[past], self._places[past - 1]])
        )


def _next_rate(rate: float, seen: float, trials: float, level: float) -> Range:
    """The central range of the frequency in `trials` new trials, after `rate` in `seen` trials.

    This is the beta-binomial law from Jeffreys' prior, which also holds for few events or none.
    """
    from scipy.stats import betabinom

    total = max(round(trials), 1)
    law = betabinom.pmf(np.arange(total + 1), total, rate * seen + 0.5, (1 - rate) * seen + 0.5)
    low, high = np.searchsorted(law.cumsum(), [(1 - level) / 2, (1 + level) / 2])
    return float(low / total), float(high / total)
