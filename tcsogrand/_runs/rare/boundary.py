"""The plane in the noise at which a decoder turns from the sent signal to a rival.

The channel gives y = H s + sigma W^-1 z, for standard normal z. The decoder assumes H' and W', and
picks the signal with the least |W' (y - H' s)|. With M = W'^T W' H', it prefers s + 2 sigma u once
z has gone h along W^-T M u, where

    h = (u A u - u K x) / sqrt(u V u),    x = s / sigma,
    A = M^T H',    K = M^T (H - H'),    V = M^T (W^T W)^-1 M.

If the model is the channel, then K = 0 and V = A, and h is half the whitened distance.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.arguments import Reals
from _tcsogrand.processes import whitening_filter
from tcsogrand._channels.gaussian import Gaussian

# V is cut off where the noise's correlation has fallen to this, or after so many symbols.
_FAINT, _WIDEST = 0.003, 64


class Forms(NamedTuple):
    """Banded matrices, as ``bands[lag, i] = matrix[i, i - lag]``."""

    distance: Reals  # A
    variance: Reals  # V
    bias: Reals  # K
    bias_transposed: Reals


def plane(
    channel: Gaussian, model: Gaussian, signal: NDArray[Any], steps: NDArray[Any], gains: Any
) -> tuple[NDArray[Any], Reals]:
    """W^-T M u and h, for frames (count, symbols) of x, of u, and of any fading gains."""
    from scipy.linalg import solve_banded

    count = signal.shape[1]
    through, assumed, whiten = _taps(channel, count), _taps(model, count), _whiten(model, count)
    white = whiten @ (assumed @ (steps * gains if model._fades else steps).T)
    if model == channel:
        return white.T, np.linalg.norm(white, axis=0)
    normal = whiten.T @ white
    unexpected = through @ (signal * gains).T - assumed @ signal.T
    gap = np.sum(abs(white) ** 2 - (normal.conj() * unexpected).real, axis=0)
    rows = whitening_filter(np.array(channel._coefficients), count)
    direction = solve_banded((0, rows.shape[1] - 1), rows.T[::-1], normal)
    return direction.T, gap / np.linalg.norm(direction, axis=0).clip(1e-30)


@lru_cache(maxsize=2)
def forms(channel: Gaussian, model: Gaussian, count: int) -> Forms:
    """For a frame of `count` symbols, without fading."""
    assumed, whiten = _taps(model, count), _whiten(model, count)
    matched = whiten.T @ whiten @ assumed
    inverse = np.linalg.inv(_whiten(channel, min(count, _WIDEST)).toarray())
    correlation = inverse @ inverse[0]
    correlation = correlation[: np.flatnonzero(abs(correlation) > _FAINT)[-1] + 1]
    lower = _banded(np.tile([0.5, *correlation[1:]], (count, 1)))
    bias = matched.T @ (_taps(channel, count) - assumed)
    variance = matched.T @ (lower + lower.T) @ matched
    return Forms(*map(_bands, (matched.T @ assumed, variance, bias, bias.T)))


@lru_cache(maxsize=4)
def _taps(channel: Gaussian, count: int) -> Any:
    return _banded(np.tile(channel._taps, (count, 1)))


@lru_cache(maxsize=4)
def _whiten(channel: Gaussian, count: int) -> Any:
    return _banded(whitening_filter(np.array(channel._coefficients), count))


def _banded(rows: Reals) -> Any:
    """The sparse matrix with ``rows[i, lag]`` at (i, i - lag)."""
    from scipy.sparse import diags_array

    lags = range(min(rows.shape))
    return diags_array([rows[lag:, lag] for lag in lags], offsets=[-lag for lag in lags]).tocsr()


def _bands(matrix: Any) -> Reals:
    rows, columns = matrix.nonzero()
    lags = range(np.max(rows - columns, initial=0) + 1)
    return np.array([np.pad(matrix.diagonal(-lag), (lag, 0)) for lag in lags])
