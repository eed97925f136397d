"""What all codes share."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from _tcsogrand.bits import Bits, as_bits


class Code(ABC):
    """A set of binary words of length `n`.

    Bits are on the last axis of every array, and any leading axes are a batch.
    """

    _n: int
    _notation: str | None = None

    @property
    def n(self) -> int:
        """The number of bits in a word."""
        return self._n

    @property
    @abstractmethod
    def k(self) -> int:
        """The number of bits in a message."""

    @property
    def size(self) -> int:
        """The number of codewords, M."""
        return 1 << self.k

    @property
    def rate(self) -> float:
        """Message bits per sent bit."""
        return self.k / self.n

    @property
    def is_even(self) -> bool:
        """Whether every codeword is known to have even weight."""
        return False

    @property
    def name(self) -> str:
        """The notation that `parse` reads, or a short description if the code has none."""
        return self._notation or self._describe()

    def contains(self, word: ArrayLike) -> Any:
        """Whether each word (..., n) is a codeword: a bool for one word, else an array (...)."""
        words = as_bits(word, "word", self.n)
        found = self._contains(words.reshape(-1, self.n))
        return bool(found[0]) if words.ndim == 1 else found.reshape(words.shape[:-1])

    def encode(self, message: ArrayLike) -> Bits:
        """The codewords (..., n) of messages (..., k), as uint8."""
        messages = as_bits(message, "message", self.k)
        batch = messages.shape[:-1]
        flat = messages.reshape(int(np.prod(batch)), self.k)
        return self._encode(flat).reshape(*batch, self.n)

    def extract(self, word: ArrayLike) -> Bits:
        """The messages (..., k) of codewords (..., n), as uint8: the inverse of `encode`.

        Membership is not tested, so a word that a decoder failed on gives a message too.
        """
        words = as_bits(word, "word", self.n)
        return self._extract(words.reshape(-1, self.n)).reshape(*words.shape[:-1], self.k)

    def __repr__(self) -> str:
        return self.name

    def __getstate__(self) -> dict[str, Any]:
        # Public caches are large, quick to rebuild, and would come back writable.
        return {
            name: value
            for name, value in vars(self).items()
            if name[0] == "_" or not isinstance(getattr(type(self), name, None), cached_property)
        }

    def _describe(self) -> str:
        return f"{type(self).__name__}(n={self.n}, k={self.k})"

    @abstractmethod
    def _contains(self, words: Bits) -> np.ndarray: ...

    @abstractmethod
    def _encode(self, messages: Bits) -> Bits: ...

    @abstractmethod
    def _extract(self, words: Bits) -> Bits: ...
