"""From a payload through oFEC's encoders and interleavers to symbols, and back."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

import codes
import iterative
from _tcsogrand.arguments import Integers
from _tcsogrand.bits import Bits, as_bits, read_only
from tcsogrand._modulation.constellation import Modulation, as_modulation

PERIODS = 21  # of each encoder in one block of the interleaver
_PERIOD_BITS = 4096


class OFECLink:
    """The line format of oFEC. Every array may have leading axes for a batch.

    Payload bit i goes to encoder ``i % encoders``, and each two encoders share an interleaver.
    Lengths are whole blocks of it: `payload_bits` in, and `line_bits` out.

    Args:
        modulation: "qpsk" or "qam16", on each of two polarisations.
        encoders: 4 as in Open ROADM, or 2 as in OpenZR+, which no test vector confirms.

    >>> link = OFECLink("qam16")
    >>> payload = np.random.default_rng(0).integers(0, 2, link.payload_bits)
    >>> symbols = link.modulate(link.encode(payload))
    >>> symbols.shape
    (43008, 2)
    >>> bool((link.decode(link.llrs(symbols, sigma=0.1)) == payload).all())
    True
    """

    def __init__(self, modulation: Modulation | str = "qam16", *, encoders: int = 4) -> None:
        self.modulation = as_modulation(modulation)
        if str(self.modulation) not in ("qpsk", "qam16"):
            raise ValueError(f"oFEC is sent with qpsk or qam16, not {self.modulation}")
        if encoders not in (2, 4):
            raise ValueError(f"oFEC has 2 or 4 encoders, not {encoders!r}")
        self.code, self.encoders = codes.ofec(), int(encoders)
        self.payload_bits = self.encoders * PERIODS * self.code.k
        self.line_bits = self.encoders * PERIODS * self.code.n
        self._order, self._inverse = _orders(self.encoders, self.modulation.bits)

    def encode(self, payload: ArrayLike) -> Bits:
        """The line bits of a payload."""
        bits = _blocks(as_bits(payload, "payload"), self.payload_bits, "payload")
        messages = bits.reshape(*bits.shape[:-2], -1, self.encoders).swapaxes(-1, -2)
        return self.interleave(self.code.encode(messages))

    def decode(self, llr: ArrayLike, decoder: iterative.WindowDecoder | None = None) -> Bits:
        """The payload, from the LLRs of the line bits. Ten periods at each end are weaker."""
        result = (decoder or iterative.WindowDecoder(self.code)).decode(self.deinterleave(llr))
        return result.message.swapaxes(-1, -2).reshape(*result.message.shape[:-2], -1)

    def interleave(self, streams: ArrayLike) -> NDArray[Any]:
        """Bits or other values in the order of the line, from streams (..., encoders, length)."""
        values = np.asarray(streams)
        if values.shape[-2:-1] != (self.encoders,):
            raise ValueError(
                f"streams has shape {values.shape}; expected (..., {self.encoders}, n)"
            )
        blocks = _blocks(values, PERIODS * _PERIOD_BITS, "each stream").swapaxes(-2, -3)
        line = blocks.reshape(*blocks.shape[:-2], -1).take(self._order, -1)
        return line.reshape(*line.shape[:-2], -1)

    def deinterleave(self, line: ArrayLike) -> NDArray[Any]:
        """The counterpart of `interleave`."""
        blocks = _blocks(np.asarray(line), self.line_bits, "the line")
        values = blocks.take(self._inverse, -1)
        values = values.reshape(*blocks.shape[:-1], self.encoders, -1).swapaxes(-2, -3)
        return values.reshape(*values.shape[:-2], -1)

    def modulate(self, line: ArrayLike) -> NDArray[np.complex64]:
        """The symbols (..., count, 2) of line bits, for X and Y, each with a mean energy of 1."""
        groups = _blocks(as_bits(line, "line"), 2 * self.modulation.bits, "line")
        return -self.modulation.modulate(self._by_polarisation(groups))

    def llrs(self, samples: ArrayLike, sigma: float) -> NDArray[np.float32]:
        """The LLRs of the line bits, from samples (..., count, 2) in white noise."""
        if np.shape(samples)[-1:] != (2,):
            raise ValueError(f"samples has shape {np.shape(samples)}; expected (..., count, 2)")
        llr = self.modulation.llrs(-np.asarray(samples), sigma)
        return self._by_time(llr).reshape(*llr.shape[:-2], -1)

    def __repr__(self) -> str:
        return f"OFECLink({str(self.modulation)!r}, encoders={self.encoders})"

    def _by_polarisation(self, groups: NDArray[Any]) -> NDArray[Any]:
        """Of a symbol's bits, X has the even ones and Y the odd ones, each with I before Q."""
        return groups.reshape(*groups.shape[:-1], -1, 2).swapaxes(-1, -2).reshape(groups.shape)

    def _by_time(self, groups: NDArray[Any]) -> NDArray[Any]:
        return groups.reshape(*groups.shape[:-1], 2, -1).swapaxes(-1, -2).reshape(groups.shape)


def _blocks(values: NDArray[Any], length: int, name: str) -> NDArray[Any]:
    if not values.size or not values.ndim or values.shape[-1] % length:
        raise ValueError(f"{name} must have a multiple of {length:,} bits; got {values.shape}")
    return values.reshape(*values.shape[:-1], -1, length)


@cache
def _orders(encoders: int, bits: int) -> tuple[Integers, Integers]:
    """Which bit of the encoders' blocks, laid end to end, each line bit is, and the inverse."""
    column, place = np.divmod(np.arange(2 * PERIODS * _PERIOD_BITS), 1344)
    turn, source = place // 32, place // 8 % 4
    block_row, i, j = PERIODS * (source // 2) + turn // 2, 8 * (turn % 2) + place % 8, column % 16
    inside = 16 * ((j - 2 * i - i // 8) % 16) + (j - i - i // 8) % 16
    block = _PERIOD_BITS * (block_row // 2) + 512 * (column // 16) + 256 * (block_row % 2)
    one = source % 2 * PERIODS * _PERIOD_BITS + block + inside
    pairs = one.reshape(-1, 1, 2 * bits) + len(one) * np.arange(encoders // 2)[:, None]
    return read_only(pairs.ravel()), read_only(np.argsort(pairs.ravel()))
