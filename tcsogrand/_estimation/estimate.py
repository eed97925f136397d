"""Estimating a channel from its samples alone, and then from the frames that decode."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

import codes
from _tcsogrand.processes import MAX_ORDER, whitening_filter
from tcsogrand._channels.base import Channel, Evidence, Received
from tcsogrand._channels.gaussian import AWGN, ISI, Autoregressive, GaussMarkov
from tcsogrand._decoders import Decoder, as_decoder, as_message_code
from tcsogrand._estimation.likelihood import Filters, fit_blind, fit_known, improve
from tcsogrand._estimation.trial import trial_frames, try_decoding
from tcsogrand._estimation.unknowns import Unknowns, as_unknowns
from tcsogrand._modulation.channel import bits_at_once, with_modulation, without_modulation
from tcsogrand._modulation.constellation import Modulation, as_modulation, as_samples
from tcsogrand._sent_bits import sent_count

# An estimate from this many samples is good to about 1%, which costs no frame errors to speak of.
MOST_SAMPLES = 1 << 16
_SLIGHT = 0.15  # A tap with less than this share of the energy may be a delay in disguise.
_TIE = 0.2  # of the best score
_DIGITS = 4


@dataclass(frozen=True)
class ChannelEstimate:
    """What `estimate_channel` found: the samples are `amplitude` times those of `channel`.

    Attributes:
        channel: with its coefficients or taps, and any modulation. Estimated taps have unit energy.
        amplitude: of the signal, in the units of the samples.
        sigma: the noise's marginal deviation, in the same units.
    """

    channel: Channel
    amplitude: float
    sigma: float

    def energy(self, samples: ArrayLike, n: int | None = None) -> Evidence:
        """What a decoder takes for these samples. `n` is the bits, if the last symbol is padded."""
        values = as_samples(samples, "samples")
        if without_modulation(self.channel)[1] is None:
            values, n = values.real, None
        received = Received(values / self.amplitude, self.sigma / self.amplitude, None, n)
        return self.channel.energy(received)

    def __str__(self) -> str:
        return f"{self.channel}, amplitude {self.amplitude:.4g}, sigma {self.sigma:.4g}"


def estimate_channel(
    samples: ArrayLike,
    model: Channel | str = "awgn",
    *,
    code: codes.Code | str | None = None,
    modulation: Modulation | str | None = None,
    decoder: Decoder | str | None = None,
) -> ChannelEstimate:
    """Estimate the amplitude, the noise and the memory of samples whose bits are unknown.

    The samples must have no offset, and complex ones no phase error. The first 65,536 are used.

    Args:
        samples: frames (..., samples of the sent bits), or one stream.
        model: "awgn", "gauss-markov", "ar:order=2" or "isi:taps=3". A channel with its numbers,
            such as "gauss-markov:0.5", keeps them.
        code: if given, the estimate is refined on the frames that decode. Only that settles the
            delay of taps and, unless all ones are a codeword, their sign.
        modulation: by default BPSK.
        decoder: as for `simulate`.

    >>> bits = np.random.default_rng(0).integers(0, 2, 40_000)
    >>> samples = 30 * GaussMarkov(0.5).transmit(bits, sigma=0.5, seed=1).samples
    >>> estimate = estimate_channel(samples, "gauss-markov")
    >>> round(estimate.channel.rho, 1), round(estimate.amplitude), round(estimate.sigma)
    (0.5, 30, 15)
    """
    symbols = as_modulation("bpsk" if modulation is None else modulation)
    built = None if code is None else as_message_code(code)
    chosen = None if built is None else as_decoder(built, decoder, {})
    return estimate(as_samples(samples, "samples"), as_unknowns(model), symbols, built, chosen)


def estimate(
    samples: NDArray[Any],
    unknowns: Unknowns,
    symbols: Modulation,
    code: codes.Code | None = None,
    decoder: Any = None,
) -> ChannelEstimate:
    """`estimate_channel`, with its arguments checked."""
    rows = samples.reshape(-1, samples.shape[-1])
    if isinstance(code, codes.CoupledCode):
        longest = max(MOST_SAMPLES, trial_frames(code, decoder) * code.n // symbols.bits)
        rows = rows.reshape(1, -1)[:, :longest]
    problem = _Problem(rows[: max(MOST_SAMPLES // rows.shape[1], 1)], unknowns, symbols)
    fit = fit_blind(unknowns, problem.sequences(problem.rows), problem.points)
    if code is None:
        return problem.estimate(next(problem.readings(fit)))
    trials = [(each, *problem.decoded(each, code, decoder)) for each in problem.readings(fit)]
    best = max(score for _, score, _ in trials)  # Readings that the code cannot tell apart tie.
    fit, _, known = next(trial for trial in trials if trial[1] >= best - _TIE * abs(best))
    if known is not None:
        fit = fit_known(unknowns, known[0], known[1], fit)
    return problem.estimate(fit)


class _Problem:
    """Samples of unit power, and the way between their `Filters` and a channel."""

    def __init__(self, rows: NDArray[Any], unknowns: Unknowns, symbols: Modulation) -> None:
        self._unknowns, self._symbols = unknowns, symbols
        self.points = symbols.points if symbols._axis is None else symbols._axis
        order = (unknowns.memory + 1) * (len(self.points).bit_length() - 1) - 1
        if order > MAX_ORDER:
            raise ValueError(f"this model has a trellis of 2^{order} states; give it less memory")
        if not rows.size or rows.shape[1] <= unknowns.memory:
            raise ValueError(f"too few samples to estimate a channel from: shape {rows.shape}")
        peak = abs(symbols._planes(rows)).max()
        if peak == 0:
            raise ValueError("the samples are all zero, so there is no channel to estimate")
        rows = (rows if symbols.is_complex else rows.real) / np.float64(peak)
        power = np.sqrt(np.mean(abs(self.sequences(rows)) ** 2))
        self.rows, self._unit = rows / power, float(peak * power)

    def sequences(self, rows: NDArray[Any]) -> NDArray[Any]:
        """I and Q on their own, where the labels allow it."""
        if self._symbols._axis is None:
            return rows.astype(complex)
        return (
            np.moveaxis(self._symbols._planes(rows), 0, 1).reshape(-1, rows.shape[1]).astype(float)
        )

    def readings(self, fit: Filters) -> Iterator[Filters]:
        """The fits that the samples alone cannot tell apart, the most usual first."""
        if self._unknowns.kind != "isi" or self._unknowns.channel is not None:
            yield fit
            return
        taps = fit.on_symbols
        taps = taps * np.sign(taps[abs(taps) >= abs(taps).max() / 2][0])
        for shift in range(1 - len(taps), len(taps)):
            moved = np.pad(taps, len(taps))[len(taps) - shift :][: len(taps)]
            if moved @ moved > (1 - _SLIGHT) * (taps @ taps):
                other = fit._replace(on_symbols=moved)
                if shift:
                    other = improve(
                        self._unknowns, self.sequences(self.rows), self.points, other, 3
                    )[0]
                yield from (other, other._replace(on_symbols=-other.on_symbols))

    def decoded(self, fit: Filters, code: codes.Code, decoder: Any) -> tuple[float, Any]:
        """The score of a fit, and the samples and symbols that it decodes, if they are most."""
        found, stream = self.estimate(fit), isinstance(code, codes.CoupledCode)
        n = None if stream else sent_count(code)
        rows = self.rows[: max(4 * bits_at_once(found.channel, stream=stream) // code.n, 1)]
        if n is not None and -(-n // self._symbols.bits) != rows.shape[1]:
            raise ValueError(f"frames of {rows.shape[1]} samples do not fit the {n} bits of {code}")
        trial = try_decoding(code, decoder, found.energy(rows * self._unit, n))
        if 2 * trial.valid.sum() <= len(trial.valid):  # These would be the frames of least noise.
            return trial.score.sum(), None
        sent = trial.sent.reshape(1, -1) if stream else trial.sent[trial.valid]
        symbols = self._symbols.modulate(sent)
        rows = rows[:, : symbols.shape[1]] if stream else rows[trial.valid]
        return trial.score.sum(), (self.sequences(rows), self.sequences(symbols))

    def estimate(self, fit: Filters) -> ChannelEstimate:
        channel, sigma = self._unknowns.channel, np.sqrt(fit.variance)
        if self._unknowns.kind == "isi":
            size = float(np.linalg.norm(fit.on_symbols))
            channel = channel or ISI((fit.on_symbols / max(size, 1e-30)).round(_DIGITS).tolist())
            amplitude = size / float(np.linalg.norm(channel._taps))
        else:
            channel = channel or _noise_channel(-fit.on_samples[1:])
            sigma *= whitening_filter(np.array(channel._coefficients), len(fit.on_samples))[-1, 0]
            amplitude = float(fit.on_symbols[0])
        scaled = (float(value * self._unit) for value in (max(amplitude, 1e-6), sigma))
        return ChannelEstimate(with_modulation(channel, self._symbols), *scaled)


def _noise_channel(coefficients: NDArray[Any]) -> Any:
    """The channel of these AR coefficients, with any pole drawn inside the unit circle."""
    radius = abs(np.roots(np.r_[1, -coefficients])).max(initial=0)
    pull = min(0.995 / max(radius, 1e-9), 1) ** np.arange(1, len(coefficients) + 1)
    values = (coefficients * pull).round(_DIGITS).tolist()
    return Autoregressive(values) if len(values) > 1 else GaussMarkov(*values) if values else AWGN()
