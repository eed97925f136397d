"""Any of the Gaussian channels, with symbols of several bits."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from _tcsogrand.arguments import Reals
from _tcsogrand.bits import as_bits
from _tcsogrand.processes import MAX_ORDER, MAX_TABLE_ENTRIES, whitening_filter
from _tcsogrand.seed import Seed
from siso import Energy
from siso._contract import Recipe, as_energy, precision_bands
from tcsogrand._channels.base import Channel, Evidence, Received, as_sigma
from tcsogrand._channels.gaussian import Gaussian, filtered
from tcsogrand._channels.notation import as_channel
from tcsogrand._modulation.constellation import Modulation, as_modulation
from tcsogrand._modulation.tables import symbol_table


@dataclass(frozen=True, init=False)
class Modulated(Channel):
    """A Gaussian channel that carries the symbols of a modulation.

    Taps and noise act on I and on Q alike, and `sigma` is the deviation of each. Symbols have unit
    energy, so sigma is ``noise_sigma(ebn0_db, code.rate * modulation.bits)``.

    >>> channel = Modulated("isi:1,0.4", "pam4")
    >>> received = channel.transmit(np.zeros((10, 64)), sigma=0.2, seed=1)
    >>> received.samples.shape, channel.energy(received)
    ((10, 32), Energy(n=64, order=3, shape=(10,)))
    """

    channel: Gaussian
    modulation: Modulation

    def __init__(self, channel: Channel | str, modulation: Modulation | str) -> None:
        inner = as_channel(channel)
        if not isinstance(inner, Gaussian) or type(inner).transmit is not Gaussian.transmit:
            raise ValueError(
                f"{inner} cannot carry a modulation; use awgn, gauss-markov, ar, isi or rayleigh"
            )
        object.__setattr__(self, "channel", inner)
        object.__setattr__(self, "modulation", as_modulation(modulation))

    def transmit(
        self, bits: ArrayLike, sigma: float | None = None, *, seed: Seed = None
    ) -> Received:
        """Send `bits` (..., n) as symbols (..., ceil(n / b))."""
        given, deviation = as_bits(bits, "bits"), as_sigma(sigma, self)
        planes = np.ascontiguousarray(self.modulation._planes(self.modulation.modulate(given)))
        planes, gains = self.channel._disturb(planes, deviation, seed)
        samples = planes[0]
        if self.modulation.is_complex:
            samples = np.stack(planes, axis=-1).view(np.complex64)[..., 0]  # type: ignore[call-overload]
        return Received(samples, deviation, gains, given.shape[-1])

    def energy(self, received: Received) -> Evidence:
        """LLRs, or the exact energy of the symbols, as `Modulation.in_loop` says."""
        sigma, bits = as_sigma(received.sigma, self), self.modulation.bits
        n = received.samples.shape[-1] * bits if received.n is None else received.n
        if -(-n // bits) != received.samples.shape[-1]:
            raise ValueError(
                f"{n} bits are not {received.samples.shape[-1]} symbols of {bits} bits"
            )
        if self.channel._fades and received.gains is None:
            raise ValueError("the rayleigh model needs fading gains, and these samples have none")
        inputs: Any = (received.samples, received.gains)[: 1 + self.channel._fades]
        if not (self._memory or self._in_loop):
            return self.modulation.llrs(inputs[0], sigma, *inputs[1:])[..., :n]
        energy = self._energy(sigma, n, self.modulation._axis is not None, *inputs)
        return energy if self._in_loop else energy.marginals()

    def log_likelihood(self, received: Received, bits: ArrayLike) -> Reals:
        signal = filtered(self.modulation.modulate(bits).astype(complex), self.channel._taps)
        noise = received.samples - signal * (1 if received.gains is None else received.gains)
        rows = whitening_filter(np.array(self.channel._coefficients), noise.shape[-1])
        white = sum(np.roll(noise, lag, axis=-1) * weights for lag, weights in enumerate(rows.T))
        return -np.sum(abs(white) ** 2, axis=-1) / (2 * as_sigma(received.sigma, self) ** 2)

    def __str__(self) -> str:
        return f"{self.modulation} on {self.channel}"

    @property
    def _memory(self) -> int:
        """In symbols."""
        return len(self.channel._taps) - 1 + len(self.channel._coefficients)

    @property
    def _in_loop(self) -> bool:
        wanted = self.modulation.in_loop
        wanted = bool(self._memory or not self.modulation.is_gray) if wanted is None else wanted
        return wanted and self._order(apart=True) > 0

    def _order(self, *, apart: bool) -> int:
        """Of the energy. With `apart`, I and Q are separate chains where the labels allow it."""
        axis = self.modulation._axis if apart else None
        points = self.modulation.points if axis is None else axis
        return (self._memory + 1) * (len(points).bit_length() - 1) - 1

    def _energy(self, sigma: float, n: int | None, apart: bool, *inputs: Any) -> Energy:
        """With `apart`, all bits on I come first, which takes the square root of the trellis."""
        modulation, (samples, *gains) = self.modulation, inputs
        planes, whole = modulation._planes(samples), samples.shape[-1] * modulation.bits
        n = whole if n is None else n
        self._check_size(self._order(apart=apart), math.prod(samples.shape[:-1]) * n)
        as_bpsk = self.channel.energy(Received(planes, sigma, *gains))
        matched = as_energy(as_bpsk, planes.shape[-1])._llr / 2
        bands, positions = self._bands(planes.shape[-1], *gains) / sigma**2, None
        if apart and modulation.is_complex and modulation._axis is not None:
            on_q = np.arange(n) % modulation.bits >= modulation.bits // 2
            chains = zip(matched, (int(n - on_q.sum()), int(on_q.sum())), strict=True)
            tables = [symbol_table(modulation._axis, bands, *chain) for chain in chains]
            table, positions = np.concatenate(tables, axis=-2), np.argsort(on_q, kind="stable")
        else:
            together = matched[0] + 1j * matched[1] if modulation.is_complex else matched[0]
            table = symbol_table(modulation.points, bands, together, n)
        hard = (modulation.llrs(samples, sigma, *gains)[..., :n] < 0).view(np.uint8)
        hard = hard if positions is None else hard[..., positions]
        energy = Energy._of(np.zeros(hard.shape), table, None, hard, positions)
        if n == whole:
            build, kept = partial(self._energy, sigma, None, False), tuple(map(np.copy, inputs))
            energy._recipe = Recipe((self, sigma), build, kept, self._memory, modulation.bits)
        return energy

    def _bands(self, count: int, gains: NDArray[Any] | None = None) -> Reals:
        if gains is not None:
            return gains[..., None, :].astype(float) ** 2
        if self.channel._coefficients:
            return precision_bands(whitening_filter(np.array(self.channel._coefficients), count))
        return precision_bands(np.tile(self.channel._taps, (count, 1)))

    def _check_size(self, order: int, bits: int) -> None:
        if order > MAX_ORDER:
            raise ValueError(
                f"{self} needs a trellis of 2^{order} = {1 << order:,} states, above the limit of "
                f"{1 << MAX_ORDER:,}; equalise first, or decode with a model of less memory"
            )
        if bits << order + 1 > MAX_TABLE_ENTRIES:
            raise ValueError(
                f"{self} has a trellis of {1 << order:,} states, which over {bits:,} bits is above "
                f"the limit of {MAX_TABLE_ENTRIES:,} edges; take fewer frames or samples at a time"
            )


def with_modulation(channel: Channel, modulation: Modulation | None) -> Channel:
    """The channel as it carries a modulation. BPSK is what it carries anyway."""
    if modulation is None or str(modulation).startswith("bpsk"):
        return channel
    return Modulated(channel, modulation)


def without_modulation(channel: Channel) -> tuple[Channel, Modulation | None]:
    """The counterpart of `with_modulation`."""
    if isinstance(channel, Modulated):
        return channel.channel, channel.modulation
    return channel, None


def bits_at_once(channel: Channel, *, stream: bool) -> int:
    """How many bits' energy to build at a time, so that its table stays at some tens of MB."""
    if isinstance(channel, Modulated) and (channel._memory or channel._in_loop):
        return 1 << 21 >> channel._order(apart=not stream)
    return 1 << 19
