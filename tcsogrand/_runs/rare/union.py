"""Pairwise error probabilities: the union term, and the bound from the likeliest word.

The union term is their sum over a code's lightest words. If bits are punctured, it also has the
heavier words that send no more bits than any lightest word does.
"""

import math
import warnings
from typing import Any

import numpy as np

import codes
from _tcsogrand.arguments import Integers, Reals
from tcsogrand._channels.base import Channel
from tcsogrand._channels.binary import BinaryErasure, BinarySymmetric
from tcsogrand._runs.links.levels import plan_points
from tcsogrand._runs.links.link import Condition, Link
from tcsogrand._runs.links.ranges import Values, as_values
from tcsogrand._runs.rare.driven import as_symbols, check_driven, receive
from tcsogrand._runs.rare.forcing import force
from tcsogrand._runs.rare.pairs import Confusion, Pairs
from tcsogrand._runs.rare.planting import draw_pairs, log_tail
from tcsogrand._runs.rare.replicas import generator
from tcsogrand._runs.rare.trials import Trials
from tcsogrand._runs.rare.words import Words
from tcsogrand._sent_bits import sent_positions

_PRECISION, _MOST_DRAWS = 0.01, 64
_ROUGH = 0.2  # A union term whose standard error is a larger share of it gets a warning.
# The likeliest word is the best of a few that score highest among many, each with so many pairs.
_CANDIDATES, _FINALISTS, _PAIRS = 4096, 4, 2048
_MOST_FORCED_BITS, _TIE = 1 << 21, 1e-4  # for each of those few; nats


def union_terms(code: codes.Code, channel: Channel, ebn0: Values) -> Reals:
    """The union term at each Eb/N0."""
    check_driven(channel)
    if channel.crossover is not None:
        raise ValueError(f"the union term needs a channel with an Eb/N0, unlike {channel}")
    levels = as_values(ebn0, "Eb/N0")
    if not (lightest := codes.lightest_words(code)).settled:
        raise ValueError(f"the union term of {code} is unknown: its distance is {lightest}")
    conditions = [plan_points(code, channel, {"ebn0": x}, None)[0][1] for x in levels]
    trials = Trials(Link(code, None, sent_positions(code), 0), conditions[0])  # type: ignore[arg-type]
    words = union_words(lightest, trials)
    terms, errors = np.transpose([union_of(words, trials, each) for each in conditions])
    if words.may_miss:
        warnings.warn(
            f"only some of the lightest words of {code} are listed, and on this link a few words "
            "can make most of the term; it may be too low",
            stacklevel=3,
        )
    elif (errors > _ROUGH * terms).any():
        warnings.warn(
            f"a few of the words of {code} that were drawn make most of its union term, so the "
            "term is rough and may be too low",
            stacklevel=3,
        )
    return terms


def union_words(lightest: codes.LightestWords, trials: Trials) -> Words:
    """The words of the union term."""
    words = Words(lightest, trials)
    if trials.sent_count < trials.n:
        words.add_heavier(lambda bits: -np.sum(trials.times[bits] >= 0, axis=1, dtype=float), 0)
    return words


def union_of(words: Words, trials: Trials, condition: Condition) -> tuple[float, float]:
    """The term and its standard error, for a frame or for the words that begin in one period.

    Where the words differ in how likely they are, it is a mean over random ones, to about 1%. It
    is NaN on a channel with bursts.
    """
    condition = condition._replace(model=condition.channel)
    if not _has_union_term(condition.channel):
        return math.nan, math.nan
    confusion, rng = Confusion(trials, condition), generator(0, "union")
    drawn = np.empty(0)
    for _ in range(_MOST_DRAWS):
        drawn = np.append(drawn, _chances(draw_pairs(words, confusion, rng), condition))
        mean, error = _mean_and_error(drawn)
        if error <= _PRECISION * mean:
            break
    return mean / words.placements, error / words.placements


def least_rate(words: Words, trials: Trials, condition: Condition) -> float:
    """A frame error rate that no decoder is below: that of telling the likeliest word from zero.

    Where that is a mean over random pairs, three standard errors are taken off.
    """
    condition = condition._replace(model=condition.channel)
    confusion, rng, least = Confusion(trials, condition), generator(0, "least"), 0.0
    found = np.unique(words.draw(_CANDIDATES, confusion, rng).supports, axis=0)
    best = np.argsort(-confusion.log_chances(found), kind="stable")
    for word in found[best[: 1 if trials.is_even else _FINALISTS]]:
        if _has_union_term(condition.channel):
            chances = _chances(confusion.draw(np.tile(word, (_PAIRS, 1)), rng), condition)
        else:
            chances = _in_bursts(word[word >= 0], trials, confusion, condition, rng)
        mean, error = _mean_and_error(chances)
        least = max(least, mean - 3 * error)
    return least


def _has_union_term(channel: Channel) -> bool:
    return as_symbols(channel) is not None or isinstance(channel, BinarySymmetric | BinaryErasure)


def _mean_and_error(values: Reals) -> tuple[float, float]:
    mean = float(values.mean())
    return mean, mean and mean * float(np.std(values / mean)) / math.sqrt(len(values))


def _chances(pairs: Pairs, condition: Condition) -> Reals:
    """Each pair's weight, times the chance that its rival wins. A tie counts as half."""
    from scipy.special import bdtrc

    channel: Any = condition.channel
    if as_symbols(channel) is not None:
        return np.exp(pairs.log_weight + log_tail(pairs.half_way))
    sent = np.sum(pairs.symbols >= 0, axis=1)
    if isinstance(channel, BinaryErasure):
        return np.exp(pairs.log_weight) * channel.p**sent / 2
    p = channel._probability(condition.sigma)
    return (
        np.exp(pairs.log_weight) * (bdtrc((sent - 1) // 2, sent, p) + bdtrc(sent // 2, sent, p)) / 2
    )


def _in_bursts(
    word: Integers, trials: Trials, confusion: Confusion, condition: Condition, rng: Any
) -> Reals:
    """The same for one word on a channel with bursts, where frames are forced and weighted."""
    count = max(min(_PAIRS, _MOST_FORCED_BITS // trials.n), _FINALISTS)
    pairs = confusion.draw(np.tile(word, (count, 1)), rng)
    frames = confusion.particles(pairs, rng)
    weights = np.exp(force(trials, condition, frames, pairs.symbols, rng))
    both = trials.sent(np.stack([frames["word"], frames["word"] ^ frames["pattern"]]))
    sent, rival = condition.channel.log_likelihood(
        receive(condition, both[0], frames["noise"]), both
    )
    return weights * np.where(np.isclose(sent, rival, rtol=0, atol=_TIE), 0.5, rival > sent)
