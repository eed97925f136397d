"""Exact frame error rates of small codes. Nothing here uses the estimator, or its channels."""

import itertools
from typing import Any

import numpy as np
from scipy import integrate, linalg, stats

_NODES, _WEIGHTS = np.polynomial.laguerre.laggauss(48)
_RIVALS = 24  # of each sent word, whose overlaps are worked out


def all_bits(length: int) -> Any:
    return np.array(list(itertools.product([0, 1], repeat=length)), np.uint8)


def numbers(channel: str) -> list[float]:
    return [float(x) for x in channel.partition(":")[2].split(",") if x]


def noise_law(channel: str, noise: Any) -> Any:
    """The probability of each row of flips or erasures."""
    values = numbers(channel)
    if len(values) == 1:
        return np.where(noise, values[0], 1 - values[0]).prod(axis=1)
    enter, leave, in_good, in_bad = [*values, 0, 1][:4]
    step = np.array([[1 - enter, enter], [leave, 1 - leave]])
    emitted = np.array([[1 - in_good, 1 - in_bad], [in_good, in_bad]])
    forward = np.array([leave, enter]) / (enter + leave)
    for flips in noise.T:
        forward = (forward * emitted[flips]) @ step
    return forward.sum(axis=1)


def _matrices(channel: str, length: int) -> tuple[Any, Any]:
    """What a Gaussian channel does to the symbols, and the covariance of its noise."""
    taps, rho = np.zeros(length + 8), numbers(channel)[0] if "markov" in channel else 0.0
    given = numbers(channel) if channel.startswith("isi") else [1.0]
    taps[: len(given)] = given
    return np.tril(linalg.toeplitz(taps[:length])), linalg.toeplitz(rho ** np.arange(length))


def in_gaussian_noise(
    symbols: Any, channel: str, model: str, sigma: float, sent_words: int | None = None
) -> tuple[float, float]:
    """Two bounds for the decoder that picks the likeliest of the signals under its model.

    Each rival wins in a half-space of the noise. Taken in turn, a half-space adds at most its
    probability less its largest overlap with an earlier one, and at least that less all of them.
    Where all words fare alike, the first `sent_words` are enough.
    """
    (through, covariance), (assumed, assumed_covariance) = (
        _matrices(each, symbols.shape[1]) for each in (channel, model)
    )
    arriving, expected, low, high = symbols @ through.T, symbols @ assumed.T, 0.0, 0.0
    for sent in range(count := sent_words or len(symbols)):
        rivals = np.delete(expected, sent, axis=0)
        normals = (rivals - expected[sent]) @ np.linalg.inv(assumed_covariance)
        gaps = ((rivals + expected[sent]) / 2 - arriving[sent]) * normals.conj()
        lengths = np.sqrt(np.sum(normals @ covariance * normals.conj(), axis=1).real)
        depths = gaps.real.sum(axis=1) / lengths / sigma
        near, far = np.split(np.argsort(depths), [_RIVALS])
        units = normals[near] / lengths[near, None]
        cosines = (units @ covariance @ units.conj().T).real
        overlaps = np.tril(_both_beyond(depths[near, None], depths[near], cosines), -1)
        alone = stats.norm.sf(depths[near])
        low += (alone - overlaps.sum(axis=1)).clip(0).sum()
        high += (alone - overlaps.max(axis=1)).sum() + stats.norm.sf(depths[far]).sum()
    return low / count, high / count


def _both_beyond(x: Any, y: Any, cosine: Any) -> Any:
    """P(X > x and Y > y) for standard normal X and Y with this correlation."""
    along = stats.norm.isf(stats.norm.sf(x)[..., None].clip(1e-200) * np.exp(-_NODES))
    across = np.sqrt((1 - cosine**2).clip(1e-12))[..., None]
    given = stats.norm.sf((y[..., None] - cosine[..., None] * along) / across)
    return stats.norm.sf(x) * (given @ _WEIGHTS)


def in_fading(steps: Any, sigma: float) -> float:
    """The chance that a word wins whose symbols differ by these steps, by Craig's formula."""
    snr = abs(steps) ** 2 / (8 * sigma**2)
    area = integrate.quad(lambda t: np.prod(1 / (1 + snr / np.sin(t) ** 2)), 0, np.pi / 2, epsabs=0)
    return float(area[0] / np.pi)
