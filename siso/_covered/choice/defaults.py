"""Which covered set suits a code and its input.

The constants come from frame errors and times on product codes. The section `choice` of the
benchmarks repeats the comparison of the listings, and `benchmarks/survey.py` tries the whole choice
on codes and channels that are drawn at random.
"""

import codes
from siso._covered.choice.cover import (
    LEAST_HIT_RATE,
    SHORT_FLIPS,
    Cover,
    hit_rate,
    listed_words,
    lists_by_iteration,
    suits_table,
)
from siso._covered.packed.bch import as_bch
from siso._covered.packed.patterns import pattern_count
from siso._covered.packed.table import is_direct
from siso._models.ties import Input

_PAIR_HIT_RATE = 0.06  # Below it, elimination is faster than a table of two flips.
_COMPONENT_WORK = 1 << 14  # what elimination spends on an update at first, in words times bits
# A frame that is still going gets one more flip, if that makes a list of at most this many words,
# and the code has that many checks for each flip.
_LATER_WORDS, _CHECKS_A_FLIP = 1 << 13, 9
# It waits for at least this many iterations, and until they have taken as long as a later one: that
# is one for each so many bits of k.
_EARLY_ITERATIONS, _BITS_AN_ITERATION = 3, 8
# A table of up to this many patterns is faster than a BCH decoder. One of up to that many is still
# built in a second.
_QUICK_PATTERNS, _MOST_PATTERNS = 1 << 17, 1 << 20
_RADIUS_WORDS = 1100  # Up to this many, elimination is the fastest way to correct t hard errors.
# A table that is short of a code's radius still beats elimination, with a flip for so many checks.
_CHECKS_A_TABLE_FLIP = 10
_LISTED_DIMENSION = 8  # Up to this k, listing every codeword is faster than a search.
_EXACT_WORK = 1 << 19  # words times bits, up to which that gives an exact soft output in 0.2 ms
# Ahead of a search, more weak bits than these cost more than they save. The last are by t.
_FIRST_BITS, _FIRST_MEMORY_BITS, _FIRST_ALGEBRAIC_BITS = 8, 6, {1: 6, 2: 6, 3: 6, 4: 3, 5: 2}
_EASY_BITS = 4  # of a table that only has to find the blocks with next to no noise
_ERASURE_CHECKS = 64  # Up to this many, the lanes solve erasures faster than the search.
_STREAM_DIMENSION = 72  # Up to this k, one more flip takes under ten times as long.
_STREAM_LENGTH, _STREAM_ITERATION = 128, 7  # Up to this n, that iteration's table costs twice.
# With at most this many syndromes a bit, the transforms are faster than a list.
_SYNDROMES_A_BIT = 4


def component_cover(code: codes.LinearCode, kind: Input) -> Cover:
    """The cover of a component whose frames are of that kind."""
    soft = _soft_cover(code)
    if kind == "erasures" and soft.listing == "table" and soft.flips > 1:
        return _growing(code)  # Such a table has far fewer weak bits than the code has checks.
    return _hard_cover(code, soft) if kind == "hard" else soft


def _soft_cover(code: codes.LinearCode) -> Cover:
    for flips, rate in (1, LEAST_HIT_RATE), (SHORT_FLIPS, _PAIR_HIT_RATE):
        if hit_rate(code, flips) >= rate:
            if suits_table(code, flips):
                return Cover("table", None, flips)
            break
    if code.n << code.k <= _COMPONENT_WORK:
        return Cover("elimination", None, code.k)
    return _growing(code)


def _hard_cover(code: codes.LinearCode, soft: Cover) -> Cover:
    """Where it can, it holds all the errors that the code corrects."""
    radius = _radius(code)
    if soft.flips >= min(radius, code.k):
        return soft
    if _patterns(code, radius) <= _QUICK_PATTERNS:
        return Cover("table", None, radius, hard=radius > SHORT_FLIPS)
    if listed_words(code, radius) <= _RADIUS_WORDS:
        return Cover("elimination", None, radius, (soft.flips, *soft.later_flips[1:]))
    if as_bch(code):
        return Cover("algebraic", None, radius, hard=True)
    flips = max(t for t in range(radius + 1) if _patterns(code, t) <= _MOST_PATTERNS)
    if flips * _CHECKS_A_TABLE_FLIP >= code.n - code.k or listed_words(code, 2) > _LATER_WORDS:
        return Cover("table", None, flips, hard=True)
    return _growing(code, 2)


def stream_cover(code: codes.LinearCode, cover: Cover) -> Cover:
    """A stream has too few passes to wait for a longer list, so it starts with that if it can."""
    if cover.listing == "elimination" and code.k <= _STREAM_DIMENSION:
        return Cover(cover.listing, None, max((cover.flips, *cover.later_flips)))
    if cover.listing == "table" and cover.flips > 1 and code.n <= _STREAM_LENGTH:
        weak_bits, _ = lists_by_iteration(code, cover, 0, alone=False)[_STREAM_ITERATION]
        return cover._replace(weak_bits=weak_bits)
    return cover


def has_bursts(kind: Input, order: int) -> bool:
    """Whether a run of errors may cost little more than its first, so that no bit of it is weak."""
    return order >= 2 or (order == 1 and kind == "hard")


def rescue_cover(code: codes.LinearCode, kind: Input, order: int) -> Cover | None:
    """What may still decode a frame that is stuck: elimination, or with that one more flip.

    A look-up falls short in bursts, on hard decisions at a low rate, and among many weak bits.
    """
    cover = component_cover(code, "soft" if kind == "erasures" else kind)
    if cover.listing == "elimination":
        flips = cover.flips + 1
        fits = flips <= code.k and listed_words(code, flips) <= _LATER_WORDS
        return Cover("elimination", None, flips) if fits else None
    wanted = has_bursts(kind, order) or (cover.hard and code.k <= 2 * (code.n - code.k))
    if wanted and listed_words(code, 2) <= (_RADIUS_WORDS if order == 1 else _LATER_WORDS):
        return _growing(code, 2)
    return _growing(code) if cover.flips > 1 and (wanted or kind == "erasures") else None


def first_cover(code: codes.LinearCode, refine: bool, erased: bool, memory: bool) -> Cover:
    """What the lanes cover of every block, before the search takes those in doubt."""
    if code.k <= _LISTED_DIMENSION or (refine and code.n << code.k <= _EXACT_WORK):
        return Cover("elimination", None, code.k)
    if erased and code.n - code.k <= _ERASURE_CHECKS:
        return Cover("elimination", None, 1)
    bch = as_bch(code)
    errors = bch.errors if bch else 0
    flips = max(1 if hit_rate(code, 1) >= LEAST_HIT_RATE else SHORT_FLIPS, errors)
    if flips <= SHORT_FLIPS and _has_index(code, flips):
        ((weak, _),) = lists_by_iteration(code, Cover("table", None, flips), memory, alone=True)
        return Cover("table", min(weak, _FIRST_MEMORY_BITS if memory else _FIRST_BITS), flips)
    if bch:
        return Cover("algebraic", _FIRST_ALGEBRAIC_BITS.get(errors, 1), errors)
    return Cover("table", _EASY_BITS, 1)


def suits_dual(code: codes.LinearCode) -> bool:
    """Whether the transforms are faster than a list, for a component."""
    few_checks = 1 << code.n - code.k - code.is_even <= _SYNDROMES_A_BIT * code.n
    # They cannot say that a constant bit is certain.
    return few_checks and bool(code.G.any(axis=0).all())


def dual_cover(code: codes.LinearCode) -> Cover:
    """The table whose indices the transforms use."""
    if not _has_index(code, 1):
        raise ValueError(
            f"DualMAP is for codes with few checks, and {code} has {code.n - code.k}; use "
            "CoveredSOGRAND"
        )
    return Cover("table", None, 1)


def _growing(code: codes.LinearCode, flips: int = 1) -> Cover:
    """Elimination that starts with that many `flips`, or with two if those are cheap."""
    flips = 2 if listed_words(code, 2) * code.n <= _COMPONENT_WORK else flips
    pays = code.n - code.k >= _CHECKS_A_FLIP * (flips + 1)
    if not (pays and listed_words(code, flips + 1) <= _LATER_WORDS):
        return Cover("elimination", None, flips)
    early = max(_EARLY_ITERATIONS, code.k // _BITS_AN_ITERATION)
    return Cover("elimination", None, flips, (*[flips] * (early - 1), flips + 1))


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
