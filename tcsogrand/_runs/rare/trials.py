"""What one particle sends and decodes: a frame, or a piece of a stream."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.arguments import Integers, Reals
from _tcsogrand.bits import Bits
from siso import Energy
from tcsogrand._channels.base import Channel, Received
from tcsogrand._modulation.channel import bits_at_once
from tcsogrand._runs.links.link import Condition, Link, decoded_words, differences
from tcsogrand._runs.links.streams import line_order, whole_periods, window_of
from tcsogrand._runs.rare.driven import as_symbols, has_memory, noise_shape, receive
from tcsogrand._runs.rare.splitting import Particles
from tcsogrand._sent_bits import in_code_order

#: The columns of an outcome: the share of frames or periods in error, wrong message bits in each,
#: and wrong code bits in all.
FRAMES, BITS, WEIGHT = range(3)
# A stream's piece counts one window, or more of short ones. Splitting starts further from the
# threshold than a count may be, so it settles within three of those.
_LEAD, _FEWEST_PERIODS = 3, 8
_BATCH_BITS = 1 << 20
_WORD_SHARE = 0.1  # of the sent bits that a local move changes, for each coordinate that it moves


class Decoded(NamedTuple):
    """The particles that fail, by their `rows` in a batch."""

    rows: Integers
    errors: Bits  # where the decoded word differs, in the part of a stream that is watched
    outcome: Reals
    sent: Bits
    received: Received


class Trials:
    """A particle's "word" has `n` bits, and of those `positions` are sent, if not all in order."""

    def __init__(self, link: Link, condition: Condition) -> None:
        self.link, channel = link, condition.channel
        self._channel, self._model = channel, condition.model
        code: Any = link.code
        self.streams, self.periods = 2 if link.interleaver == "ofec" else 1, 1
        self.counted = self.watched = range(1)
        self.positions = link.positions
        if link.is_stream:
            span = max(window := window_of(link), _FEWEST_PERIODS)
            self.counted = range(_LEAD * span, (_LEAD + 1) * span)
            self.watched = range(self.counted.start - code.memory, self.counted.stop + code.memory)
            self.periods = whole_periods(link, channel, self.watched.stop + window)
            self.positions = line_order(link, channel, self.periods)
        self.n = self.streams * self.periods * code.n
        self.sent_count = self.n if self.positions is None else len(self.positions)
        self.shape = noise_shape(channel, self.sent_count)

    @cached_property
    def times(self) -> Integers:
        """When each bit is sent, or -1. One more entry serves the -1 that pads a list of bits."""
        times = np.full(self.n + 1, -1)
        times[:-1][slice(None) if self.positions is None else self.positions] = range(
            self.sent_count
        )
        return times

    @cached_property
    def is_symmetric(self) -> bool:
        """Whether the channel and its model treat all words alike."""
        symbols = as_symbols(self._channel)
        return symbols is None or not (self.has_memory or symbols.modulation.bits > 1)

    @property
    def is_even(self) -> bool:
        """Whether all patterns of one weight have one pairwise error probability."""
        return self.is_symmetric and not self.has_memory and self.sent_count == self.n

    @property
    def is_uniform(self) -> bool:
        """Whether all patterns of one weight are confused alike, whatever else the frame holds."""
        symbols = as_symbols(self._channel)
        return (
            self.is_symmetric and not self.has_memory and not (symbols and symbols.channel._fades)
        )

    @cached_property
    def has_memory(self) -> bool:
        """Whether it matters how far apart a pattern's bits are sent."""
        return any(map(has_memory, (self._channel, self._model)))

    def batches(self, count: int) -> Iterator[slice]:
        size = max(_BATCH_BITS // self.n, 1)
        return (slice(first, min(first + size, count)) for first in range(0, count, size))

    def messages(self, count: int, rng: np.random.Generator) -> Bits:
        length = self.streams * self.periods * self.link.code.k
        octets = np.frombuffer(rng.bytes(count * -(-length // 8)), np.uint8).reshape(count, -1)
        return np.unpackbits(octets, axis=1, count=length)

    def encode(self, messages: Bits) -> Bits:
        return self.link.code.encode(self._by_stream(messages)).reshape(len(messages), self.n)

    def sent(self, words: Bits) -> Bits:
        return words if self.positions is None else words.take(self.positions, -1)

    def normals(self, count: int, rng: np.random.Generator) -> NDArray[np.float32]:
        return rng.standard_normal((count, self.shape[0] * self.shape[1]), np.float32)

    def fresh(self, count: int, rng: np.random.Generator) -> Iterator[Particles]:
        for part in self.batches(count):
            size = part.stop - part.start
            yield {"noise": self.normals(size, rng), "word": self.encode(self.messages(size, rng))}

    def vary(self, particles: Particles, share: float, rng: np.random.Generator) -> Particles:
        """Flip a few message bits. With memory or modulation, some words fail far more often."""
        words = particles["word"].copy()
        flips = rng.poisson(_WORD_SHARE * share * self.n / self._row_weight, len(words))
        if len(rows := np.flatnonzero(flips)):
            messages = self.link.code.extract(self._by_stream(words[rows])).reshape(len(rows), -1)
            owners = np.repeat(np.arange(len(rows)), flips[rows])
            messages[owners, rng.integers(messages.shape[1], size=len(owners))] ^= 1
            words[rows] = self.encode(messages)
        return particles | {"word": words}

    def decode(self, words: Bits, noise: NDArray[np.float32], condition: Condition) -> Decoded:
        """Send and decode one of the `batches`."""
        code, received = self.link.code, receive(condition, self.sent(words), noise)
        step = max(bits_at_once(condition.model, stream=self.link.is_stream) // self.n, 1)
        parts = (received[first : first + step] for first in range(0, len(words), step))
        decoded = np.concatenate([self._decode(condition.model, part) for part in parts])
        wrong: Any = self._counted(decoded != words, code.n).any(axis=-1)
        rows = np.flatnonzero(wrong.any(axis=(1, 2)))
        outcome, errors = np.zeros((len(rows), 3)), decoded[rows] ^ words[rows]
        if len(rows):
            got, sent = (code.extract(self._by_stream(each[rows])) for each in (decoded, words))
            bits = differences(self._counted(got, code.k), self._counted(sent, code.k))
            by_period = errors.reshape(len(rows), self.streams, self.periods, -1)
            by_period[:, :, : self.watched.start] = by_period[:, :, self.watched.stop :] = 0
            outcome[:, FRAMES] = wrong[rows].mean(axis=(1, 2))
            outcome[:, BITS], outcome[:, WEIGHT] = bits.mean(axis=(1, 2)), errors.sum(axis=1)
        return Decoded(rows, errors, outcome, words[rows], received[rows])

    def evidence(self, model: Channel, received: Received, *, as_llr: bool = False) -> Any:
        """On the bits in the order of the word. Memory cannot follow oFEC's interleaver."""
        evidence = model.energy(received)
        if isinstance(evidence, Energy) and (as_llr or self.streams == 2):
            evidence = evidence.marginals()
        return in_code_order(evidence, self.positions, self.n)

    def _decode(self, model: Channel, received: Received) -> Bits:
        count, evidence = len(received.samples), self.evidence(model, received)
        output = self.link.decoder.decode(
            evidence if self.streams == 1 else self._by_stream(evidence)
        )
        shape = count * self.streams, self.n // self.streams
        return decoded_words(output, shape).reshape(count, self.n)

    def _by_stream(self, values: NDArray[Any]) -> NDArray[Any]:
        return values.reshape(len(values) * self.streams, -1)

    def _counted(self, bits: NDArray[Any], width: int) -> NDArray[Any]:
        """(count, streams, counted periods, width)."""
        by_period = bits.reshape(-1, self.streams, self.periods, width)
        return by_period[:, :, self.counted.start : self.counted.stop]

    @cached_property
    def _row_weight(self) -> float:
        """The mean number of code bits that one message bit changes."""
        rng = np.random.default_rng(0)
        messages = self.messages(8, rng)
        before = self.encode(messages)
        messages[np.arange(8), rng.integers(messages.shape[1], size=8)] ^= 1
        return float(differences(before, self.encode(messages)).mean())
