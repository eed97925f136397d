"""The words of least weight in a code, as a list or as products of lists."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from _tcsogrand.arguments import Integers, as_count
from _tcsogrand.bits import read_only
from _tcsogrand.seed import Seed


class LightestWords(ABC):
    """The nonzero codewords of least weight, from `lightest_words`.

    Attributes:
        distance: their weight. If it is not `exact`, the minimum distance is at most this.
        count: how many there are; in a stream, how many begin in each period.
        exact: whether these two are proven. Otherwise a search found them.
        settled: whether they are exact, or the search met such words so often that lighter ones
            are unlikely and `count` is a fair estimate. Otherwise `count` is those that it met.
        factors: for a product, the lightest words of each factor, the row code first.
    """

    distance: int
    count: int
    exact: bool
    settled: bool
    factors: tuple["LightestWords", ...] = ()

    @property
    def supports(self) -> Integers | None:
        """(words, distance) the bits of each word, or of a random part of them if they are many.

        None for products and staircase codes, whose words are drawn from those of their parts.
        """
        return None

    def draw(self, count: int, seed: Seed = None) -> Integers:
        """The bits (count, distance) of words drawn at random, each row sorted.

        In a stream they count from the start of the period in which the word begins.
        """
        return self._draw(as_count(count, "count", 0), np.random.default_rng(seed))

    @abstractmethod
    def _draw(self, count: int, rng: np.random.Generator) -> Integers: ...

    def __str__(self) -> str:
        words = f"{self.count:,} word{'s' * (self.count != 1)}"
        if self.exact:
            return f"{self.distance}, with {words}"
        if self.settled:
            return f"{self.distance} by search, with about {words}"
        return f"at most {self.distance}; a search found {words}, and may have missed many"

    def __repr__(self) -> str:
        return f"LightestWords(distance={self.distance}, count={self.count}, exact={self.exact})"


class Listed(LightestWords):
    """Words from a list, which `find` makes when it is first needed."""

    def __init__(
        self, distance: int, count: int, find: Callable[[], Integers], *, exact: bool, settled: bool
    ) -> None:
        self.distance, self.count, self.exact, self.settled = distance, count, exact, settled
        self._find = find

    @cached_property
    def supports(self) -> Integers:
        if not len(found := self._find()):
            raise ValueError(f"the search met none of the words of weight {self.distance}")
        return read_only(found.astype(np.int32))

    def _draw(self, count: int, rng: np.random.Generator) -> Integers:
        return self.supports[rng.integers(len(self.supports), size=count)].astype(np.int64)


class Outer(LightestWords):
    """The lightest words of a product, which are the outer products of its factors' lightest."""

    def __init__(self, factors: Sequence[LightestWords], lengths: Sequence[int]) -> None:
        self.factors, self._lengths = tuple(factors), tuple(lengths)
        self.distance = math.prod(each.distance for each in factors)
        self.count = math.prod(each.count for each in factors)
        self.exact = all(each.exact for each in factors)
        self.settled = all(each.settled for each in factors)

    def _draw(self, count: int, rng: np.random.Generator) -> Integers:
        bits, stride = np.zeros((count, 1), np.int64), 1
        for factor, length in zip(self.factors, self._lengths, strict=True):
            grid = stride * factor._draw(count, rng)[:, :, None] + bits[:, None]
            bits, stride = grid.reshape(count, factor.distance * bits.shape[1]), stride * length
        return bits


class Stairs(LightestWords):
    """The lightest words of a staircase with blocks of m x m: d rows that all hold one word.

    The numbers of those rows are a word of the columns that cross them. So they are a word of the
    component's `first` half if the rows' word lies in its `second`, and of `both` if it has a
    part in each.
    """

    def __init__(
        self,
        m: int,
        whole: LightestWords,
        first: LightestWords | None,
        second: LightestWords | None,
        both: LightestWords | None,
    ) -> None:
        parts = whole, first, second, both
        total, in_first, in_second, in_both = (each.count if each else 0 for each in parts)
        self._m, self._parts, self._in_one_block = m, parts, in_first * in_second
        self.distance = whole.distance**2
        self.count = self._in_one_block + max(total - in_first - in_second, 0) * in_both
        self.exact = all(each.exact for each in parts if each)
        self.settled = all(each.settled for each in parts if each)

    def _draw(self, count: int, rng: np.random.Generator) -> Integers:
        m, (whole, first, second, both) = self._m, self._parts
        assert first and second
        words, rows = m + second._draw(count, rng), first._draw(count, rng)
        left = np.flatnonzero(rng.random(count) >= self._in_one_block / self.count)
        while both and len(left):
            words[left], rows[left] = whole._draw(len(left), rng), both._draw(len(left), rng)
            left = left[(words[left, 0] >= m) | (words[left, -1] < m)]
        place, row = words[:, :, None], rows[:, None]
        bits = np.where(place < m, place * m + row, m * m + row * m + place - m)
        bits = np.sort(bits.reshape(count, self.distance))
        return bits - bits[:, :1] // (m * m) * (m * m)
