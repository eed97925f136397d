"""The codewords that are planted, how they are drawn, and which of them a failure belongs to.

A word is an outer product of one word from the list of each factor. A code that is no product, or
is small enough to enumerate, is its own only factor. A list has the lightest words, and where the
link does not treat all bits alike, the likeliest of the heavier ones.

On such a link a few words can make nearly all of the rate. So some *references* climb to likely
words, by holding all factors but one and drawing that one in proportion to the pairwise error
probability, in turn. A factor's words are then drawn as the references would draw them, on average.
"""

import math
from typing import Any, NamedTuple

import numpy as np

import codes
from _tcsogrand.arguments import Integers, Reals
from _tcsogrand.bits import Bits
from siso._contract import split_coset
from tcsogrand._runs.rare.heavier import ENUMERATED, Score, all_words, likely_words, trimmed
from tcsogrand._runs.rare.pairs import Confusion
from tcsogrand._runs.rare.patterns import Candidates, draw_by
from tcsogrand._runs.rare.trials import Trials

_REFERENCES, _SWEEPS = 12, 3  # Every other reference takes the likeliest word, and does not draw.
_SEEDS = 2048  # lightest words, from which the search for heavier ones starts
# A heavier word has up to this many times the least weight, or so many bits on all its lines.
_HEAVIEST, _MOST_BITS = 3, 64


class _Factor(NamedTuple):
    code: Any
    stride: int  # of its bits in the product
    distance: int
    supports: Integers  # padded with -1; the lightest come first
    lightest: int  # how many of those are listed
    total: int  # and how many there are
    heavier: frozenset[bytes] = frozenset()  # their bits, packed

    def holds(self, line: Bits) -> bool:
        if line.sum() == self.distance:
            return bool(self.code.contains(line))
        return np.packbits(line).tobytes() in self.heavier


class Words:
    """A word owns the failures that end on it, and a product's lightest also those near it."""

    def __init__(self, words: codes.LightestWords, trials: Trials) -> None:
        self._words, self._trials = words, trials
        self._chances: dict[str, list[Reals]] = {}
        # The periods of a stream's piece in which a word may begin, and how many in all streams.
        self._first = range(trials.watched.start, trials.counted.stop)
        self.placements = len(self._first) * trials.streams
        words.draw(1)  # Lists are made now, once for all workers.
        self._factors = [] if trials.link.is_stream else _factors(trials.link.code, words)

    @property
    def is_settled(self) -> bool:
        """Whether their weight and number can be relied on."""
        return self._words.settled

    @property
    def may_miss(self) -> bool:
        """Whether only a random part of the lightest words is known, where a few can prevail."""
        trials = self._trials
        if not (trials.has_memory or trials.sent_count < trials.n):
            return False
        if trials.link.is_stream:
            return self._words.supports is None or len(self._words.supports) < self._words.count
        return any(factor.lightest < factor.total for factor in self._factors)

    def add_heavier(self, score: Score, margin: float) -> None:
        """List the heavier words that come within `margin` of the likeliest lightest word."""
        rng, factors = np.random.default_rng(0), self._factors
        if self._trials.is_even or not factors:
            return
        chances, references = self._climb(score)
        best = score(self._outer(references)).argmax()
        for axis, factor in enumerate(self._factors[:]):
            lines = self._outer([x[[best]] for x in references], without=axis)

            def crossed(
                supports: Integers, lines: Integers = lines, step: int = factor.stride
            ) -> Reals:
                return score(_cross(lines, supports, step))

            seeds = factor.supports[draw_by(chances[axis], _SEEDS, rng)[0]]
            times = self._trials.times[
                _cross(lines[:, :1], np.arange(factor.code.n)[:, None], factor.stride)
            ]
            most = max(_HEAVIEST * factor.distance, _MOST_BITS // lines.shape[1])
            found = likely_words(factor.code, seeds, times[:, 0], crossed, most)
            weights, scores = np.sum(found >= 0, axis=1), crossed(found)
            least = crossed(references[axis][[best]])[0] - margin
            found = trimmed(found[(weights > factor.distance) & (scores >= least)])
            factors[axis] = _with_heavier(factor, found) if len(found) else factor
        self._chances.clear()

    def draw(self, count: int, confusion: Confusion, rng: Any) -> Candidates:
        words, trials = self._words, self._trials
        if trials.link.is_stream or trials.is_even:
            supports, log_weight = words.draw(count, rng), np.full(count, math.log(words.count))
            if trials.link.is_stream:
                starts = trials.periods * rng.integers(trials.streams, size=count)
                starts += rng.choice(self._first, count)
                supports = supports + trials.link.code.n * starts[:, None]
                supports[supports >= trials.n] = -1
                log_weight += math.log(self.placements)
            return Candidates(supports, log_weight, np.ones(count))
        if confusion.name not in self._chances:
            self._chances[confusion.name] = self._climb(confusion.log_chances)[0]
        drawn, log_weight = [], np.zeros(count)
        for factor, chances in zip(self._factors, self._chances[confusion.name], strict=True):
            rows, log_share = draw_by(chances, count, rng)
            drawn.append(factor.supports[rows])
            log_weight += (rows < factor.lightest) * math.log(factor.total / factor.lightest)
            log_weight -= log_share
        return Candidates(self._outer(drawn), log_weight, np.ones(count))

    def _climb(self, score: Score) -> tuple[list[Reals], list[Integers]]:
        """For each factor, the log of the share of each of its words, and the references' words."""
        from scipy.special import softmax

        factors, rng = self._factors, np.random.default_rng(0)
        if len(factors) == 1:
            chances = score(factors[0].supports)
            return [chances], [factors[0].supports[[chances.argmax()]]]
        # The references start as single bits, and the likeliest bits come first.
        alone = score(np.arange(self._trials.n)[:, None])
        bits = np.lexsort((rng.random(len(alone)), -alone.round(6)))[:_REFERENCES]
        references = [(bits // x.stride % x.code.n)[:, None] for x in factors]
        joint = [self._joint(axis, score) for axis in range(len(factors))]
        shares = [np.zeros(len(x.supports)) for x in factors]
        for sweep, axis in np.ndindex(_SWEEPS, len(factors)):
            factor, picks = factors[axis], []
            for number, lines in enumerate(self._outer(references, without=axis)):
                crossing = _cross(lines[None], np.arange(factor.code.n)[:, None], factor.stride)
                apart = np.append(score(crossing), 0)[factor.supports].sum(axis=1)
                chances = softmax(apart + np.sum(lines >= 0) * joint[axis])
                picks.append(
                    rng.choice(len(chances), p=chances) if number % 2 else chances.argmax()
                )
                shares[axis] += chances * (sweep > 0)
            references[axis] = factor.supports[picks]
        return [np.log(x.clip(1e-300)) for x in shares], references

    def _joint(self, axis: int, score: Score) -> Reals | float:
        """What a factor's words gain on one line, beyond the sum over their bits."""
        factor, trials = self._factors[axis], self._trials
        if trials.is_symmetric and not trials.has_memory:
            return 0.0
        sent = (trials.times[:-1] >= 0).reshape(-1, factor.code.n, factor.stride).sum(axis=1)
        block, offset = np.unravel_index(sent.argmax(), sent.shape)
        line = np.array([[block * factor.code.n * factor.stride + offset]])
        alone = np.append(score(_cross(line, np.arange(factor.code.n)[:, None], factor.stride)), 0)
        return score(_cross(line, factor.supports, factor.stride)) - alone[factor.supports].sum(1)

    def _outer(self, words: list[Integers], without: int | None = None) -> Integers:
        """The bits of the products of these words, or with one factor left out of their lines."""
        bits = np.zeros((len(words[0]), 1), np.int64)
        for axis, factor in enumerate(self._factors):
            bits = bits if axis == without else _cross(bits, words[axis], factor.stride)
        return bits

    def owners(self, errors: Bits) -> Bits:
        """The word that owns each of these failures, or zeros."""
        code = split_coset(self._trials.link.code)[0]
        nearest, distance = errors, self._words.distance
        if self._words.factors:
            nearest = self._nearest_outer_product(errors, code.factors)
        owned = (nearest.sum(axis=1) == distance) & (2 * (nearest != errors).sum(axis=1) < distance)
        if owned.any():
            words = nearest[owned].reshape(-1, self._trials.n // self._trials.streams)
            owned[owned] = code.contains(words).reshape(-1, self._trials.streams).all(axis=1)
        owners = nearest * owned[:, None]
        if any(factor.heavier for factor in self._factors):
            for row in np.flatnonzero(errors.sum(axis=1) > distance):
                owners[row] = errors[row] if self._is_listed(errors[row]) else owners[row]
        return owners

    def _is_listed(self, errors: Bits) -> bool:
        lines = [errors.reshape(-1, x.code.n, x.stride).max(axis=(0, 2)) for x in self._factors]
        is_outer = math.prod(int(line.sum()) for line in lines) == errors.sum()
        return is_outer and all(map(_Factor.holds, self._factors, lines))

    def _nearest_outer_product(self, errors: Bits, factors: Any) -> Bits:
        """The crossings of the lines with the most errors."""
        count, word = len(errors), np.ones((len(errors), 1), np.uint8)
        for factor, words in zip(factors, self._words.factors, strict=True):
            totals = errors.reshape(count, -1, factor.n, word.shape[1]).sum(axis=(1, 3), dtype=int)
            line = np.zeros(totals.shape, np.uint8)
            np.put_along_axis(line, np.argsort(-totals, kind="stable")[:, : words.distance], 1, 1)
            word = (line[:, :, None] & word[:, None]).reshape(count, -1)
        return word


def _factors(code: Any, words: codes.LightestWords) -> list[_Factor]:
    code, factors, stride = split_coset(code)[0], [], 1
    if words.factors and code.k <= ENUMERATED:
        listed = all_words(code)
        listed = trimmed(listed[np.sum(listed >= 0, axis=1) == words.distance])
        return [_Factor(code, 1, words.distance, listed, len(listed), len(listed))]
    for part, own in (
        zip(code.factors, words.factors, strict=True) if words.factors else [(code, words)]
    ):
        assert own.supports is not None
        factors.append(
            _Factor(part, stride, own.distance, own.supports, len(own.supports), own.count)
        )
        stride *= part.n
    return factors


def _with_heavier(factor: _Factor, found: Integers) -> _Factor:
    bits = np.zeros((len(found), factor.code.n + 1), np.uint8)
    np.put_along_axis(bits, found, 1, axis=1)
    padding = (0, 0), (0, found.shape[1] - factor.distance)
    return factor._replace(
        supports=np.vstack([np.pad(factor.supports, padding, constant_values=-1), found]),
        heavier=frozenset(map(bytes, np.packbits(bits[:, :-1], axis=1))),
    )


def _cross(lines: Integers, places: Integers, stride: int) -> Integers:
    """For each row, the bits at these places of the lines that begin at those bits."""
    first, along = lines[:, :, None], places[:, None].astype(np.int64)
    bits = np.where((first >= 0) & (along >= 0), first + stride * along, -1)
    return trimmed(bits.reshape(len(bits), -1))
