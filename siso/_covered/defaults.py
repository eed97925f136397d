"""Which covered set suits a code and its input.

The constants come from frame errors and times on product codes. The section `choice` of the
benchmarks repeats the comparison of the listings, and `benchmarks/survey.py` tries the whole choice
on codes and channels that are drawn at random.
"""

import codes
from siso._covered.bch import as_bch
from siso._covered.cover import (
    LEAST_HIT_RATE,
    SHORT_FLIPS,
    Cover,
    hit_rate,
    listed_words,
    suits_table,
)
from siso._covered.table import is_direct, pattern_count

_PAIR_HIT_RATE = 0.06  # Below it, elimination is faster than a table of two flips.
_COMPONENT_WORK = 1 << 14  # what elimination spends on an update at first, in words times bits
# A frame that is still going after this many iterations gets one more flip, if that makes a list of
# at most that many words, and the code has that many checks for each flip.
_EARLY_ITERATIONS, _LATER_WORDS, _CHECKS_A_FLIP = 3, 1 << 13, 9
# A table of up to this many patterns is faster than a BCH decoder. One of up to that many is still
# built in a second.
_QUICK_PATTERNS, _MOST_PATTERNS = 1 << 17, 1 << 20
_RADIUS_WORDS = 1100  # Up to this many, elimination is the fastest way to correct t hard errors.
# A table that is short of a code's radius still beats elimination, with a flip for so many checks.
_CHECKS_A_TABLE_FLIP = 10
_LISTED_DIMENSION = 8  # Up to this k, listing every codeword is faster than a search.
_EXACT_WORK = 1 << 19  # words times bits, up to which that gives an exact soft output in 0.2 ms
_FIRST_STAGE_BITS = 9  # less t: the weak bits of a BCH decoder ahead of a search
# A code longer than this, with at most that many syndromes a bit, is faster by the transforms than
# by its list, and saves iterations too.
_SHORT, _SYNDROMES_A_BIT = 32, 2


def soft_cover(code: codes.LinearCode) -> Cover:
    """The cover of a component, unless its frames are hard decisions."""
    for flips, rate in (1, LEAST_HIT_RATE), (SHORT_FLIPS, _PAIR_HIT_RATE):
        if hit_rate(code, flips) >= rate:
            if suits_table(code, flips):
                return Cover("table", None, flips)
            break
    if code.n << code.k <= _COMPONENT_WORK:
        return Cover("elimination", None, code.k)
    flips = 2 if listed_words(code, 2) * code.n <= _COMPONENT_WORK else 1
    later = (flips,) * (_EARLY_ITERATIONS - 1) + (_later_flips(code, flips),)
    return Cover("elimination", None, flips, later)


def hard_cover(code: codes.LinearCode) -> Cover:
    """The cover of a component for hard decisions: where it can, all that the code corrects."""
    soft, radius = soft_cover(code), _radius(code)
    if soft.flips >= min(radius, code.k):
        return soft
    if _patterns(code, radius) <= _QUICK_PATTERNS:
        return Cover("table", None, radius, hard=radius > SHORT_FLIPS)
    if listed_words(code, radius) <= _RADIUS_WORDS:
        return Cover("elimination", None, radius, soft.later_flips, hard=True)
    if as_bch(code):
        return Cover("algebraic", None, radius, hard=True)
    flips = max(t for t in range(radius + 1) if _patterns(code, t) <= _MOST_PATTERNS)
    if flips * _CHECKS_A_TABLE_FLIP >= code.n - code.k or listed_words(code, 2) > _LATER_WORDS:
        return Cover("table", None, flips, hard=True)
    return Cover("elimination", None, 2, (2, 2, _later_flips(code, 2)), hard=True)


def rescue_cover(code: codes.LinearCode, cover: Cover) -> Cover | None:
    """What may still decode a frame of hard decisions that is stuck with a look-up."""
    wanted = cover.hard and cover.listing != "elimination" and code.k <= 2 * (code.n - code.k)
    if wanted and listed_words(code, 2) <= _LATER_WORDS:
        return Cover("elimination", None, 2, (2, 2, _later_flips(code, 2)))
    return None


def first_cover(code: codes.LinearCode, refine: bool) -> Cover | None:
    """What the lanes cover of every block, before the search takes those in doubt."""
    if code.k <= _LISTED_DIMENSION or (refine and code.n << code.k <= _EXACT_WORK):
        return Cover("elimination", None, code.k)
    bch = as_bch(code)
    errors = bch.errors if bch else 0
    flips = max(1 if hit_rate(code, 1) >= LEAST_HIT_RATE else SHORT_FLIPS, errors)
    if flips <= SHORT_FLIPS and _has_index(code, flips):
        return Cover("table", None, flips)
    return bch and Cover("algebraic", max(_FIRST_STAGE_BITS - errors, 0), errors)


def suits_dual(code: codes.LinearCode) -> bool:
    """Whether the transforms are faster than a list, for a component."""
    few_checks = 1 << code.n - code.k - code.is_even <= _SYNDROMES_A_BIT * code.n
    return code.n > _SHORT and few_checks


def dual_cover(code: codes.LinearCode) -> Cover:
    """The table whose indices the transforms use."""
    if not _has_index(code, 1):
        raise ValueError(
            f"DualMAP is for codes with few checks, and {code} has {code.n - code.k}; use "
            "CoveredSOGRAND"
        )
    return Cover("table", None, 1)


def _later_flips(code: codes.LinearCode, flips: int) -> int:
    pays = code.n - code.k >= _CHECKS_A_FLIP * (flips + 1)
    return flips + (pays and listed_words(code, flips + 1) <= _LATER_WORDS)


def _radius(code: codes.LinearCode) -> int:
    """A BCH code's t, and for any other the most errors that Hamming's bound lets it correct."""
    if bch := as_bch(code):
        return bch.errors
    radius, syndromes = 0, 1 << code.n - code.k - code.is_even
    while radius < code.k and _patterns(code, radius + 1) <= syndromes:
        radius += 1
    return radius


def _patterns(code: codes.LinearCode, flips: int) -> int:
    return pattern_count(code.n, flips, code.is_even)


def _has_index(code: codes.LinearCode, flips: int) -> bool:
    """Whether a table is quick to build, and has the syndrome for its index."""
    count = _patterns(code, flips)
    return count <= _MOST_PATTERNS and is_direct(code.n - code.k - code.is_even, count)
