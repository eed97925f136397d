"""Gaussian a priori LLRs that hold a given mutual information."""

from functools import cache

import numpy as np

from _tcsogrand.arguments import Reals
from _tcsogrand.bits import Bits

_LARGEST_DEVIATION = 14.0  # Gaussian LLRs then lack less than 1e-10 bits.


def gaussian_llrs(bits: Bits, information: float, noise: Reals) -> Reals:
    """True LLRs of `bits` that hold this much information, from standard normal `noise`."""
    deviation = np.interp(information, *_j_function())
    return (1 - 2.0 * bits) * deviation * (deviation / 2 + noise)


@cache
def _j_function() -> tuple[Reals, Reals]:
    """J(s) and s: the information in LLRs of variance s^2 and mean s^2 / 2."""
    deviations = np.linspace(0, _LARGEST_DEVIATION, 1401)[:, None]
    noise = np.linspace(-10, 10, 401)
    loss = np.logaddexp(0, -deviations * (deviations / 2 + noise)) / np.log(2)
    information = np.average(1 - loss, axis=1, weights=np.exp(-(noise**2) / 2))
    return information, deviations[:, 0]
