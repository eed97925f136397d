"""Codes without linear structure: a random table of words, or any membership test."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from _tcsogrand.arguments import as_integer
from _tcsogrand.bits import Bits, read_only
from _tcsogrand.seed import Seed, as_seed
from codes._algebra import gf2
from codes._code import Code
from codes._limits import MAX_BITS, check_dense

_MAX_CODEBOOK_K = 22


class RandomCodebook(Code):
    """2^k distinct words drawn uniformly from all 2^n: the paper's fixed-size ensemble.

    A message, first bit highest, is the number of its row in `words`. `extract` takes a word
    outside the codebook to the message of the nearest codeword.

    >>> code = RandomCodebook(12, 4, seed=1)
    >>> code.extract(code.words[5])
    array([0, 1, 0, 1], dtype=uint8)
    """

    def __init__(self, n: int, k: int, seed: Seed = None) -> None:
        self._n = as_integer(n, "n", 1, MAX_BITS)
        self._k = as_integer(k, "k of a codebook", 0, min(self.n, _MAX_CODEBOOK_K))
        check_dense(self.size, self.n, "the codebook", "lower k, or use random_linear")
        seed = as_seed(seed)
        self._notation = f"random_codebook({self.n},{self.k},seed={seed})"
        self._packed = _distinct_words(self.n, self.size, np.random.default_rng(seed))
        self._order = np.argsort(_keys(self._packed))
        self._sorted_keys = _keys(self._packed)[self._order]

    @property
    def k(self) -> int:
        """The number of bits in a message."""
        return self._k

    @cached_property
    def words(self) -> Bits:
        """The codewords (size, n), read-only."""
        return read_only(gf2.unpack(self._packed, self.n))

    @cached_property
    def is_even(self) -> bool:
        """Whether every codeword has even weight."""
        return not (np.bitwise_count(self._packed).sum(axis=1) % 2).any()

    def _look_up(self, packed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The row of each packed word, and whether the word is really there."""
        keys = _keys(packed)
        ranks = np.minimum(np.searchsorted(self._sorted_keys, keys), self.size - 1)
        return self._order[ranks], self._sorted_keys[ranks] == keys

    def _contains(self, words: Bits) -> np.ndarray:
        return self._look_up(gf2.pack(words))[1]

    def _encode(self, messages: Bits) -> Bits:
        return gf2.unpack(self._packed[messages @ (1 << np.arange(self.k)[::-1])], self.n)

    def _extract(self, words: Bits) -> Bits:
        packed = gf2.pack(words)
        rows, found = self._look_up(packed)
        for stray in np.flatnonzero(~found):
            distances = np.bitwise_count(self._packed ^ packed[stray])
            rows[stray] = distances.sum(axis=1, dtype=np.uint32).argmin()
        return (rows[:, None] >> np.arange(self.k)[::-1] & 1).astype(np.uint8)


class OracleCode(Code):
    """A code known only by its length, its number of codewords and a membership test.

    `contains` takes one word, a uint8 array (n,), and returns True or False. There is no encoder.

    >>> balanced = OracleCode(4, 6, lambda word: word.sum() == 2)
    >>> balanced.contains([[0, 1, 1, 0], [1, 1, 1, 0]])
    array([ True, False])
    """

    def __init__(self, n: int, size: int, contains: Callable[[Bits], Any]) -> None:
        self._n = as_integer(n, "n", 1, MAX_BITS)
        self._size = as_integer(size, "size", 1)
        if self._size > 1 << self.n:
            raise ValueError(f"size must be at most 2^{self.n}, the number of words of that length")
        if not callable(contains):
            raise ValueError(f"contains must be a function of one word, not {contains!r:.60}")
        self._test = contains

    @property
    def size(self) -> int:
        """The number of codewords, M."""
        return self._size

    @property
    def k(self) -> Any:
        """log2(size): an int if `size` is a power of two, else a float."""
        return self.size.bit_length() - 1 if self.size.bit_count() == 1 else math.log2(self.size)

    def encode(self, message: object) -> NoReturn:
        """Raises ValueError, since a membership test defines no messages."""
        self._encode(message)

    def _contains(self, words: Bits) -> np.ndarray:
        found = np.empty(len(words), bool)
        for index, word in enumerate(words.copy()):  # The test may write to its argument.
            answer = self._test(word)
            if not isinstance(answer, int | np.integer | np.bool_):
                raise ValueError(f"contains must return True or False, not {type(answer).__name__}")
            found[index] = answer
        return found

    def _encode(self, messages: object) -> NoReturn:
        raise ValueError(
            "an OracleCode only tests membership; use LinearCode or RandomCodebook for messages"
        )

    def _extract(self, words: Bits) -> NoReturn:
        self._encode(words)


def _distinct_words(n: int, count: int, rng: np.random.Generator) -> np.ndarray:
    if n < 63:
        return rng.choice(1 << n, count, replace=False).astype(np.uint64)[:, None]
    while True:  # At this length a repeat has a chance below 1e-6.
        packed = gf2.pack(rng.integers(2, size=(count, n), dtype=np.uint8))
        if len(np.unique(_keys(packed))) == count:
            return packed


def _keys(packed: np.ndarray) -> np.ndarray:
    """One sortable scalar for each packed word."""
    width = packed.shape[1]
    return (packed if width == 1 else packed.view(f"V{8 * width}"))[:, 0]
