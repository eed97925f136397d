"""Confidence intervals for error rates."""

from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def wilson_interval(
    errors: ArrayLike, trials: ArrayLike, confidence: float = 0.95
) -> tuple[Any, Any]:
    """The two-sided Wilson score interval (low, high) for a probability.

    The counts broadcast against each other; numbers give floats. No trials give (0, 1).

    >>> [round(bound, 4) for bound in wilson_interval(10, 100)]
    [0.0552, 0.1744]
    """
    count, total = np.broadcast_arrays(np.asarray(errors, float), np.asarray(trials, float))
    if not ((count >= 0) & (count <= total) & np.isfinite(total)).all():
        raise ValueError("errors must be from 0 to the number of trials")
    if not 0 < confidence < 1:
        raise ValueError(f"confidence must lie strictly between 0 and 1; got {confidence}")
    z = NormalDist().inv_cdf((1 + confidence) / 2)
    centre = count + z**2 / 2
    spread = z * np.sqrt(count * (total - count) / np.where(total > 0, total, 1) + z**2 / 4)
    low = np.where(count == 0, 0.0, (centre - spread) / (total + z**2))
    high = np.where(count == total, 1.0, (centre + spread) / (total + z**2))
    return (low, high) if low.ndim else (float(low), float(high))


def burst_interval(errors: int, squares: float, trials: int, unseen: float) -> tuple[float, float]:
    """The 95% interval of a rate whose errors come in independent bursts.

    It is Fay and Feuer's gamma interval for a weighted sum of Poisson counts. `squares` is the sum
    of the squared sizes. The upper end allows for one more burst, of the size that the average
    error lies in, and at least of the size `unseen`.
    """
    from scipy.special import gammaincinv

    def quantile(mean: float, variance: float, level: float) -> float:
        return float(gammaincinv(mean**2 / variance, level)) * variance / mean / max(trials, 1)

    squares = max(squares, errors)
    extra = max(squares / max(errors, 1), unseen)
    high = quantile(errors + extra, squares + extra**2, 0.975)
    return quantile(errors, squares, 0.025) if errors else 0.0, min(high, 1.0)
