"""Maximum-likelihood filters, with the symbols unknown (by EM on their trellis) or known.

Both models say that one filter on the samples, less another on the symbols, is white noise. With
AR noise the second is the first times the amplitude; with ISI the first is 1.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from _tcsogrand.arguments import Reals
from _tcsogrand.jit import kernel
from tcsogrand._estimation.unknowns import Unknowns

_LEAST_VARIANCE = 1e-4  # of the samples' power, so that samples without noise have finite LLRs
_MOST_ENTRIES = 1 << 20  # of a trellis in one round; further samples are left out
_FEWEST_SAMPLES = 1024
_ROUNDS, _SETTLED = 200, 2e-3  # EM stops when a round gains less than this many nats.
# Taps have false optima. Several starts race for a few rounds on a few samples.
_STARTS_A_TAP, _RACE_ROUNDS, _RACE_SAMPLES = 6, 12, 3000


class Filters(NamedTuple):
    """Newest first. `variance` is that of the white noise, in each of I and Q."""

    on_samples: Reals
    on_symbols: Reals
    variance: float


def fit_blind(unknowns: Unknowns, samples: NDArray[Any], points: NDArray[Any]) -> Filters:
    """Fit sequences (count, length) of unit power, whose symbols are any of the `points`."""
    span = unknowns.memory + 1
    unit, level = np.eye(span), 0.85 / np.sqrt(np.mean(abs(points) ** 2))
    if unknowns.kind == "isi" and unknowns.channel is None:
        shapes = np.vstack(
            [unit, np.random.default_rng(0).normal(size=(_STARTS_A_TAP * span, span))]
        )
        starts = [Filters(unit[0], level * each / np.linalg.norm(each), 0.25) for each in shapes]
    else:
        on_samples, shape = _given(unknowns)
        shape = shape / np.linalg.norm(shape) if unknowns.kind == "isi" else shape
        starts = [Filters(on_samples, level * x * shape, v) for x, v in ((0.9, 0.3), (1.15, 0.02))]
    few = _first(samples, _RACE_SAMPLES)
    raced = [improve(unknowns, few, points, start, _RACE_ROUNDS) for start in starts]
    return improve(unknowns, samples, points, max(raced, key=lambda each: each[1])[0])[0]


def improve(
    unknowns: Unknowns,
    samples: NDArray[Any],
    points: NDArray[Any],
    fit: Filters,
    rounds: int = _ROUNDS,
) -> tuple[Filters, float]:
    """Run EM from `fit`. Returns the filters, and their log-likelihood up to a constant."""
    size, span = len(points), unknowns.memory + 1
    samples = _first(samples, max(_MOST_ENTRIES // size**span, _FEWEST_SAMPLES))
    symbols = points[np.arange(size**span)[:, None] // size ** np.arange(span) % size]
    windows, parts = _windows(samples, span), 1 + np.iscomplexobj(samples)
    own, likelihood = _moment(windows, windows), -np.inf
    for _ in range(rounds):
        costs = abs((windows @ fit.on_samples)[:, None] - symbols @ fit.on_symbols) ** 2
        least = costs.min(axis=1, keepdims=True)
        chances = np.exp(np.maximum((least - costs) / (2 * fit.variance), -200))
        before, likelihood = (
            likelihood,
            _posteriors(chances.reshape(len(samples), -1, size**span), size),
        )
        likelihood -= (
            least.sum() / (2 * fit.variance) + len(least) * parts * np.log(fit.variance) / 2
        )
        cross = _moment(windows, chances @ symbols)
        sent = ((symbols.T.conj() * chances.mean(axis=0)) @ symbols).real
        fit = _solve(unknowns, fit, own, cross, sent, parts)
        if likelihood - before < _SETTLED:
            break
    return fit, likelihood


def fit_known(
    unknowns: Unknowns, samples: NDArray[Any], symbols: NDArray[Any], fit: Filters
) -> Filters:
    """Fit sequences whose symbols are known, starting from `fit`."""
    windows, sent = (_windows(each, unknowns.memory + 1) for each in (samples, symbols))
    moments = _moment(windows, windows), _moment(windows, sent), _moment(sent, sent)
    for _ in range(3):
        fit = _solve(unknowns, fit, *moments, 1 + np.iscomplexobj(samples))
    return fit


def _given(unknowns: Unknowns) -> tuple[Reals, Reals]:
    """The two filters at unit amplitude, as far as they are known."""
    unit, channel = np.eye(unknowns.memory + 1)[0], unknowns.channel
    if channel is None:
        return unit, unit
    if unknowns.kind == "isi":
        return unit, np.array(channel._taps)
    whitening = np.r_[1.0, -np.array(channel._coefficients)]
    return whitening, whitening


def _solve(
    unknowns: Unknowns, fit: Filters, own: Reals, cross: Reals, sent: Reals, parts: int
) -> Filters:
    """The best filters, given the second moments of the samples, of both, and of the symbols."""
    on_samples, shape = _given(unknowns) if unknowns.channel else (fit.on_samples, fit.on_samples)
    amplitude = abs(float(on_samples @ cross @ shape)) / max(float(shape @ sent @ shape), 1e-12)
    if unknowns.channel is None and unknowns.kind == "isi":
        amplitude, shape = 1.0, np.linalg.lstsq(sent, cross[0])[0]
    elif unknowns.channel is None:
        noise = own - amplitude * (cross + cross.T) + amplitude**2 * sent
        noise += _LEAST_VARIANCE * np.eye(len(own))
        on_samples = shape = np.r_[1.0, -np.linalg.lstsq(noise[1:, 1:], noise[0, 1:])[0]]
    on_symbols = amplitude * shape
    left = on_samples @ (own @ on_samples - 2 * cross @ on_symbols) + on_symbols @ sent @ on_symbols
    return Filters(on_samples, on_symbols, max(float(left) / parts, _LEAST_VARIANCE))


def _first(samples: NDArray[Any], count: int) -> NDArray[Any]:
    return samples[: max(count // samples.shape[1], 1), :count]


def _windows(sequences: NDArray[Any], span: int) -> NDArray[Any]:
    return sliding_window_view(sequences, span, axis=1)[..., ::-1].reshape(-1, span)


def _moment(these: NDArray[Any], those: NDArray[Any]) -> Reals:
    return (these.T @ those.conj()).real / len(these)


@kernel
def _posteriors(chances: Reals, size: int) -> float:
    """Turn the likelihoods (count, length, windows) into posteriors. Returns their log-sum."""
    count, length, windows = chances.shape
    states, total = windows // size, 0.0
    forward, backward = np.empty((length + 1, states)), np.empty((2, states))
    for row in range(count):
        forward.fill(0.0)
        forward[0].fill(1 / states)
        backward.fill(1.0)
        for t in range(length):
            mass = 0.0
            for window in range(windows):
                step = forward[t, window // size] * chances[row, t, window]
                forward[t + 1, window % states] += step
                mass += step
            for state in range(states):
                forward[t + 1, state] /= mass
            for window in range(windows):
                chances[row, t, window] /= mass
            total += np.log(mass)
        for t in range(length - 1, -1, -1):
            backward[t % 2].fill(0.0)
            for window in range(windows):
                step = chances[row, t, window] * backward[1 - t % 2, window % states]
                backward[t % 2, window // size] += step
                chances[row, t, window] = forward[t, window // size] * step
    return total
