"""The built-in channels as functions of standard normal noise, and of a level that can rise."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.arguments import Reals
from _tcsogrand.bits import Bits
from tcsogrand._channels.base import Channel, Received, as_sigma, bpsk
from tcsogrand._channels.binary import BinaryErasure, BinaryMarkov, BinarySymmetric, GilbertElliott
from tcsogrand._channels.gaussian import AWGN, Gaussian, Rayleigh, filtered, recursion
from tcsogrand._channels.noise import add_coloured_noise, markov_bits
from tcsogrand._modulation.channel import Modulated, without_modulation
from tcsogrand._runs.links.levels import fixed_condition
from tcsogrand._runs.links.link import Condition
from tcsogrand._runs.results.point import Point

_BINARY = BinarySymmetric, BinaryErasure, BinaryMarkov, GilbertElliott
_SUREST, _NOISIEST = 30.0, 2.0  # probits: of a probability of 0 or 1, and of any before the points


class _FadingSigns(BinarySymmetric):
    """Hard decisions on BPSK in Rayleigh fading."""

    def _probability(self, sigma: float | None) -> float:
        return -math.expm1(-math.log1p(2 * as_sigma(sigma, self) ** 2) / 2) / 2


_SIGNS: dict[type, Channel] = {AWGN: BinarySymmetric(), Rayleigh: _FadingSigns()}


def _is_driven(channel: Channel) -> bool:
    return any(type(channel).transmit is kind.transmit for kind in (Gaussian, Modulated, *_BINARY))


def check_driven(channel: Channel) -> None:
    """Refuse a channel that draws its noise in a way of its own."""
    if not _is_driven(channel):
        raise ValueError(
            f"{type(channel).__name__} draws its own noise, which splitting cannot drive; write "
            "the link as a function of standard normal noise, and give it to tcsogrand.rare_event"
        )


def as_symbols(channel: Channel) -> Modulated | None:
    """A Gaussian channel with its modulation, BPSK too. None for a channel that flips or erases."""
    if isinstance(channel, Gaussian) and _is_driven(channel):
        return Modulated(channel, "bpsk")
    return channel if isinstance(channel, Modulated) else None


def has_memory(channel: Channel) -> bool:
    """Whether it is a built-in channel with taps, coloured noise or bursts."""
    symbols = as_symbols(channel)
    return bool(symbols._memory) if symbols else isinstance(channel, BinaryMarkov | GilbertElliott)


def noise_shape(channel: Channel, bits: int) -> tuple[int, int]:
    """The rows and columns of the noise that sending this many bits takes.

    The rows are I, Q and a fading gain, as far as there are any. A channel with a state has
    one more column, which picks the first state, and a hidden state has the second row.
    """
    plain, modulation = without_modulation(channel)
    if isinstance(plain, Gaussian):
        planes, width = (1 + modulation.is_complex, modulation.bits) if modulation else (1, 1)
        return planes + plain._fades, -(-bits // width)
    if isinstance(plain, GilbertElliott | BinaryMarkov):
        return 1 + isinstance(plain, GilbertElliott), bits + 1
    return 1, bits


def receive(condition: Condition, sent: Bits, noise: NDArray[np.float32]) -> Received:
    """What the channel makes of frames (count, bits) and their noise (count, rows * columns)."""
    channel, sigma = condition.channel, condition.sigma
    rows = noise.reshape(len(noise), *noise_shape(channel, sent.shape[1])).swapaxes(0, 1)
    plain, modulation = without_modulation(channel)
    if not isinstance(plain, Gaussian):
        hit = hits(channel, sigma, rows)[0][:, : sent.shape[1]]
        return Received(bpsk(sent) * ~hit if _erases(channel) else bpsk(sent ^ hit), sigma)
    planes = modulation._planes(modulation.modulate(sent)) if modulation else bpsk(sent)[None]
    signal, gains = filtered(np.ascontiguousarray(planes), plain._taps), None
    if plain._fades:
        gains = _gains(rows[-1])
        signal *= gains
    deviation, predictor = recursion(tuple(plain._coefficients))
    deviation = as_sigma(sigma, channel) * deviation
    for plane, normals in zip(signal, rows, strict=False):
        add_coloured_noise(plane, np.ascontiguousarray(normals), deviation, predictor)
    samples = signal[0] + 1j * signal[1] if len(signal) == 2 else signal[0]
    return Received(samples, sigma, gains, sent.shape[1] if modulation else None)


def _gains(noise: NDArray[np.float32]) -> NDArray[np.float32]:
    """Rayleigh gains with the quantiles of the noise, so a small move keeps a deep fade deep."""
    from scipy.special import log_ndtr

    return np.sqrt(-log_ndtr(-noise))


def fading_noise(squares: Reals) -> Reals:
    """The noise that gives these squared gains."""
    from scipy.special import ndtri_exp

    return -ndtri_exp(-squares.clip(1e-300))


def as_flips(condition: Condition) -> Condition:
    """The same link as one that flips bits, if its model takes only the signs of white samples."""
    if isinstance(condition.model, _BINARY) and type(condition.channel) in _SIGNS:
        return condition._replace(channel=_SIGNS[type(condition.channel)])
    return condition


def probit(probability: Any) -> Any:
    """The value below which standard normal noise falls with this probability."""
    from scipy.special import ndtri

    return ndtri(probability)


def _erases(channel: Channel) -> bool:
    return isinstance(channel, BinaryErasure)


def hits(channel: Any, sigma: float | None, rows: NDArray[np.float32]) -> tuple[Any, Any]:
    """Where a bit is flipped or erased, and the chance of that in the channel's state there.

    It is hit if its noise is below the probit of that chance. A chain's last column stands for the
    time before the frame, and is hit if all that the chain remembers of it was.
    """
    if isinstance(channel, BinaryMarkov):
        law, order = channel._law, len(channel.p_one).bit_length() - 1
        start = (
            len(law) - 1 - np.searchsorted(probit(np.cumsum(law[:0:-1]).clip(0, 1)), rows[0, :, -1])
        )
        hit = markov_bits(rows[0].astype(np.float64, order="C"), start, probit(channel.p_one))
        past = np.hstack([start[:, None] >> np.arange(order)[::-1] & 1, hit])
        states = sum(past[:, order - lag : -lag] << (lag - 1) for lag in range(1, order + 1))
        chances = np.take(channel.p_one, np.broadcast_to(states, hit.shape))
        hit[:, -1], chances[:, -1] = start == len(law) - 1, law[-1]
        return hit.view(np.bool_), chances
    if isinstance(channel, GilbertElliott):
        bad, both = hits(channel._hidden, None, rows[1:])[0], (channel.p_bad, channel.p_good)
        return rows[0] < np.where(bad, *probit(both)), np.where(bad, *both)
    chance = channel.p if _erases(channel) else channel._probability(sigma)
    return rows[0] < probit(chance), chance


class Path:
    """The noise at any level, through the points of a run. A higher level has less noise.

    The level is Eb/N0 in dB, or minus the probit of the mean flip probability. Between the points
    of such a channel its parameters' probits change evenly, and before them more bursts begin.
    """

    def __init__(self, plan: Sequence[tuple[Point, Condition]], model: Channel | None) -> None:
        self._known = dict(sorted((self.level_of(point), known) for point, known in _apart(plan)))
        self._model, self.levels = model, tuple(self._known)
        self.unit = 0.1 if plan[0][1].sigma is None else 0.5

    @staticmethod
    def level_of(point: Point) -> float:
        return -float(probit(point.crossover)) if point.ebn0_db is None else point.ebn0_db

    def at(self, level: float) -> Condition:
        if level in self._known:
            return self._known[level]
        lowest, first = next(iter(self._known.items()))
        if first.sigma is not None:
            sigma = first.sigma * math.pow(10, (lowest - level) / 20)
            return first._replace(name=f"{level:.10g} dB", sigma=sigma)
        from scipy.special import ndtr

        table = probit([_parameters(known.channel) for known in self._known.values()])
        values = np.array(
            [np.interp(level, self.levels, x) for x in table.T.clip(-_SUREST, _SUREST)]
        )
        values[0] = min(values[0] + max(lowest - level, 0), max(values[0], _NOISIEST))
        if isinstance(first.channel, GilbertElliott):
            values[2] = min(values[2] + max(lowest - level, 0), max(values[2], values[3]))
        rounded = [float(f"{value:.5g}") for value in ndtr(values)]  # for a name that can be read
        return fixed_condition(_with_parameters(first.channel, rounded), self._model)


def _apart(plan: Sequence[tuple[Point, Condition]]) -> Sequence[tuple[Point, Condition]]:
    if plan[0][1].sigma is not None:
        return plan
    channels = [known.channel for _, known in sorted(plan, key=lambda each: each[0].level)]
    if len({point.level for point, _ in plan}) < len(plan):
        raise ValueError("the channels of one curve need different mean probabilities")
    if (worst := channels[-1].crossover or 0) == 1 or (worst > 0.5 and not _erases(channels[-1])):
        raise ValueError(f"{channels[-1]} is wrong so often that its errors are best counted")
    if len({len(getattr(known.channel, "p_one", ())) for _, known in plan}) > 1:
        raise ValueError("the Markov channels of one curve need one order")
    signs = [1, -1, 1, 1] if isinstance(channels[0], GilbertElliott) else 1
    if (np.diff([_parameters(each) for each in channels], axis=0) * signs < 0).any():
        raise ValueError(
            "splitting passes from each channel to the next, so none may be worse than a noisier "
            "one in any parameter; estimate these channels one at a time"
        )
    return plan


def _parameters(channel: Any) -> Sequence[float]:
    """The first is the chance that errors begin."""
    if isinstance(channel, GilbertElliott):
        return channel.to_bad, channel.to_good, channel.p_good, channel.p_bad
    return channel.p_one if isinstance(channel, BinaryMarkov) else [channel.p]


def _with_parameters(channel: Any, values: list[float]) -> Channel:
    if isinstance(channel, GilbertElliott):
        return GilbertElliott(values[0], values[1], values[2], values[3], channel.order)
    if isinstance(channel, BinaryMarkov):
        return BinaryMarkov(p_one=values)
    return replace(channel, p=values[0])
