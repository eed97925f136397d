"""Noise models from measured noise. Each result unpacks into a constructor of `Energy`."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from _tcsogrand.arguments import Reals, as_blocks, as_count
from _tcsogrand.bits import as_bits
from _tcsogrand.processes import MAX_ORDER

# Noise that is perfectly predictable would otherwise give a model on the edge of stationarity.
_LARGEST_REFLECTION = 1 - 1e-6
_LEAST_INNOVATION = 1e-9  # of the variance; a predictor that good gets no further terms


class GaussMarkovFit(NamedTuple):
    """The arguments of ``Energy.gauss_markov(received, *fit)``."""

    sigma: float  #: the marginal deviation of the noise
    rho: float  #: the correlation of neighbouring samples


class AutoregressiveFit(NamedTuple):
    """The arguments of ``Energy.autoregressive(received, *fit)``."""

    sigma: float  #: the marginal deviation of the noise
    coefficients: Reals  #: a_1 .. a_m


def fit_gauss_markov(noise: ArrayLike) -> GaussMarkovFit:
    """Fit sigma and rho to zero-mean noise (..., length): `fit_autoregressive` of order 1.

    >>> fit_gauss_markov([[2, 2, 2, 2, -2], [-2, 2, 2, 2, 2]])
    GaussMarkovFit(sigma=2.0, rho=0.5)
    """
    sigma, coefficients = fit_autoregressive(noise, 1)
    return GaussMarkovFit(sigma, float(coefficients[0]))


def fit_autoregressive(noise: ArrayLike, order: int) -> AutoregressiveFit:
    """Fit a stationary AR model to zero-mean noise (..., length), by Burg's method.

    `noise` is received samples minus the symbols that were sent. Leading axes hold separate
    sequences of one process, and no sample is predicted from another sequence.
    """
    samples = as_blocks(noise, "noise", finite=True)
    order = _as_order(order, samples, "noise")
    peak = float(abs(samples).max())
    if peak == 0:
        raise ValueError("noise is all zero, so it has no deviation to fit")
    forward = backward = samples / peak
    sigma = peak * float(np.sqrt(np.mean(forward**2)))
    coefficients, innovation = np.zeros(0), 1.0
    for _ in range(order):
        forward, backward = forward[..., 1:], backward[..., :-1]
        power = np.sum(forward**2 + backward**2)
        reflection = 2 * np.sum(forward * backward) / power if power else 0.0
        reflection = np.clip(reflection, -_LARGEST_REFLECTION, _LARGEST_REFLECTION)
        innovation *= 1 - reflection**2
        if innovation < _LEAST_INNOVATION:
            reflection = 0.0
        forward, backward = forward - reflection * backward, backward - reflection * forward
        coefficients = np.r_[coefficients - reflection * coefficients[::-1], reflection]
    return AutoregressiveFit(sigma, coefficients)


def fit_markov(noise_bits: ArrayLike, order: int = 1) -> Reals:
    """Fit ``p_one`` (2^order,) of ``Energy.markov(hard_bits, p_one)`` to noise bits (..., length).

    `noise_bits` is hard decisions XOR the bits that were sent. Leading axes hold separate
    sequences. Each state's counts get one more observation, split as the next lower order
    predicts. So a state that never occurred inherits that prediction, and no pattern is ruled
    out. For order 1, p01 is ``p_one[0]`` and p10 is ``1 - p_one[1]``.

    >>> fit_markov([0, 0, 0, 1, 1, 0, 0, 0, 0] * 1000).round(2)
    array([0.14, 0.5 ])
    """
    bits = as_bits(noise_bits, "noise_bits")
    order = _as_order(order, bits, "noise_bits")
    p_one, window = np.full(1, 0.5), bits.astype(np.intp)
    for age in range(order + 1):
        if age:
            window = window[..., 1:] | bits[..., :-age].astype(np.intp) << age
            p_one = np.tile(p_one, 2)
        counts = np.bincount(window.ravel(), minlength=2 << age).reshape(-1, 2)
        p_one = (counts[:, 1] + p_one) / (counts.sum(axis=1) + 1)
    return p_one.clip(np.finfo(float).eps, 1 - np.finfo(float).eps)


def _as_order(order: int, sequences: np.ndarray, name: str) -> int:
    order = as_count(order, "order", least=0, most=MAX_ORDER)
    if not sequences.size or sequences.shape[-1] <= order:
        raise ValueError(
            f"{name} has shape {sequences.shape}; a fit of order {order} needs a sequence of "
            f"more than {order} values on the last axis"
        )
    return order
