"""A covered set of fixed size: its settings, their limits, and its list in each iteration."""

import math
from typing import Literal, NamedTuple, get_args

import numpy as np

import codes
from _tcsogrand.arguments import as_count
from siso._covered.packed.bch import as_bch
from siso._covered.packed.patterns import pattern_count
from siso._covered.packed.table import MOST_PATTERNS

Listing = Literal["table", "algebraic", "elimination"]

_MOST_WEAK_BITS = 16
_MOST_WORDS = 1 << 22  # listed by elimination
_MOST_ROWS = 1 << 24  # of one part of the workspace: 1 GB
# With fewer codewords a look-up than this, a table needs one more flip.
LEAST_HIT_RATE = 0.2
SHORT_FLIPS = 2  # The fast kernels take a table of up to this many.
WHOLE_CODE = 1 << 12  # Up to this much work, listing every codeword beats a table of two flips.
_BLOCK_WORK = 1 << 20  # what elimination spends on a block, in listed words times bits
# Elimination nears maximum likelihood with a flip for each 32 of min(k, n - k), as on BCH codes.
# With this many to a flip it is far enough short to warn.
_REACH = 48
_BLOCK_BITS = 2  # more weak bits for a single block than a component starts with
# More weak bits in each iteration. Most frames are done before the list grows, and those that are
# not gain the most from it. The last step is for the damped iterations of a nearly done frame.
_LATER_BITS = (0, 0, 0, 0, 1, 1, 1, *[2] * 33, 3)
# With memory, the weak bits tell less of where the errors are: a little at first order, and much at
# the higher ones, whose errors are long bursts that only the exact rescue finds in the end.
_FIRST_ORDER_BITS = (0, 0, 0, 1, 1, 2, 2, 2, 3)
_HIGHER_ORDER_BITS = (1, 1, 1, 2, 3, *[4] * 5, 2)
_HARD_BITS = 5  # Hard decisions start with no weak bits, so their first lists are short.
# A BCH decoder's time grows with t. From this many errors on, each two more cost a weak bit.
_CLOSED_FORM_ERRORS, _FEWEST_BITS = 3, 2
# The first scale of a component, by its k, and the share of the rise that its n - k allows. A long
# code is trusted sooner, which saves a sixth of the iterations. A short one, or one with few
# checks, then rushes into wrong codewords.
_FIRST_SCALE = 0.56
_RISE_BY_DIMENSION = (26, 51, 113, 239), (0, 0.19, 0.29, 0.38)
_RISE_BY_CHECKS = (6, 9), (0, 1)


class Cover(NamedTuple):
    """A covered set, and how its codewords are found."""

    listing: Listing
    weak_bits: int | None  # None for a default
    flips: int
    later_flips: tuple[int, ...] = ()  # of elimination, from the second iteration on
    hard: bool = False  # whether a look-up is meant for hard decisions
    first: bool = False  # whether a search follows it


def as_cover(
    code: codes.LinearCode, listing: str | None, weak_bits: int | None, flips: int | None
) -> Cover:
    """Check what the user has set, and choose the rest."""
    if listing not in (None, *get_args(Listing)):
        raise ValueError(
            "listing must be 'table', 'algebraic', 'elimination', 'auto' or None; "
            f"got {listing!r:.60}"
        )
    if flips is not None:
        flips = min(as_count(flips, "flips", least=0), code.n)
    if weak_bits is not None:
        weak_bits = as_count(weak_bits, "weak_bits", least=0)
        if listing is None and not _MOST_WEAK_BITS < weak_bits == code.n - code.k:
            listing = "table"
    enough = [t for t in range(1, SHORT_FLIPS + 1) if hit_rate(code, t) >= LEAST_HIT_RATE]
    if listing is None and enough and flips in enough and weak_bits is None:
        listing = "table" if suits_table(code, min(enough)) else None
    if listing in (None, "elimination"):
        return _by_elimination(code, weak_bits, flips)
    if weak_bits is not None and (weak_bits := min(weak_bits, code.n)) > _MOST_WEAK_BITS:
        raise ValueError(
            f"weak_bits={weak_bits} makes 2^{weak_bits} look-ups a block; lower weak_bits to "
            f"{_MOST_WEAK_BITS} or less, or list by elimination"
        )
    if listing == "algebraic":
        return Cover("algebraic", weak_bits, _algebraic_flips(code, flips))
    return Cover("table", weak_bits, min(enough, default=SHORT_FLIPS) if flips is None else flips)


def suits_table(code: codes.LinearCode, flips: int) -> bool:
    """Whether a table that needs that many flips beats listing every codeword."""
    # A short code with a constant bit has LLRs that a table's probabilities cannot hold.
    return code.n << code.k > WHOLE_CODE or (flips == 1 and bool(code.G.any(axis=0).all()))


def _by_elimination(code: codes.LinearCode, weak_bits: int | None, flips: int | None) -> Cover:
    if weak_bits not in (None, code.n - code.k):
        raise ValueError(
            f"elimination has n - k = {code.n - code.k} weak bits; leave weak_bits out"
        )
    if flips is None:
        flips = 1
        while flips < code.k and listed_words(code, flips + 1) * code.n <= _BLOCK_WORK:
            flips += 1
    if listed_words(code, flips) > _MOST_WORDS:
        raise ValueError(
            f"up to {flips} flips among {code.k} bits make a list of over {_MOST_WORDS:,} words; "
            "lower flips"
        )
    return Cover("elimination", None, flips)


def _algebraic_flips(code: codes.LinearCode, flips: int | None) -> int:
    bch = as_bch(code)
    if bch is None:
        raise ValueError(
            f"listing='algebraic' needs a BCH code, which may be extended or shortened, and {code} "
            "is none in an order that is known; use 'table' or 'elimination'"
        )
    if flips is not None and flips > bch.errors:
        raise ValueError(f"a decoder of {code} finds {bch.errors} errors; lower flips to that")
    return bch.errors if flips is None else flips


def lists_by_iteration(
    code: codes.LinearCode, cover: Cover, order: int, alone: bool
) -> list[tuple[int, int]]:
    """The weak bits of a look-up, and the flips: of a block `alone`, or in each iteration."""
    if cover.listing == "elimination":
        return [(0, flips) for flips in (cover.flips, *(() if alone else cover.later_flips))]
    return [(weak, cover.flips) for weak in _weak_bits(code, cover, order, alone)]


def _weak_bits(code: codes.LinearCode, cover: Cover, order: int, alone: bool) -> list[int]:
    if cover.weak_bits is not None:
        return [cover.weak_bits]
    # The list that a component needs grows with the root of its length.
    rate = hit_rate(code, cover.flips)
    first = int(math.log2(math.sqrt(8 * code.n) / max(min(rate, 2), LEAST_HIT_RATE)) + 0.6)
    first = min(first, _HARD_BITS) if cover.hard else first
    if cover.listing == "algebraic" and cover.flips > _CLOSED_FORM_ERRORS:
        first = max(first - (cover.flips + 1 - _CLOSED_FORM_ERRORS) // 2, _FEWEST_BITS)
    first += code.is_even
    if alone:
        return [min(first + _BLOCK_BITS + (order > 0), code.n)]
    later = (_LATER_BITS, _FIRST_ORDER_BITS, _HIGHER_ORDER_BITS)[min(order, 2)]
    # Past n - k weak bits a list gains only what the tail already says, unless there is memory.
    most = max(first + later[0], code.n - code.k + (0, 1, 4)[min(order, 2)])
    return [min(first + more, most, code.n, _MOST_WEAK_BITS) for more in later]


def first_scale(code: codes.LinearCode) -> float:
    """Where the ramp of a component's scale starts."""
    rise = np.interp(code.k, *_RISE_BY_DIMENSION) * np.interp(code.n - code.k, *_RISE_BY_CHECKS)
    return float(_FIRST_SCALE + rise)


def hit_rate(code: codes.LinearCode, flips: int) -> float:
    """The codewords that one look-up in a table of `flips` finds, on average."""
    count = pattern_count(code.n, flips, code.is_even)
    return count / (1 << (code.n - code.k - code.is_even)) if count <= MOST_PATTERNS else 0.0


def listed_words(code: codes.LinearCode, flips: int) -> int:
    """The codewords that elimination lists."""
    return sum(math.comb(code.k, weight) for weight in range(flips + 1))


def shortfall(code: codes.LinearCode, cover: Cover) -> str | None:
    """Why this cover will often miss a codeword that the channel makes clear, if it will."""
    if cover.listing == "elimination":
        if min(code.k, code.n - code.k) > _REACH * (cover.flips + 1) and cover.flips < code.k:
            return (
                f"{cover.flips} flips among {code.k} bits fall far short of maximum likelihood; "
                "raise flips, or if its H is sparse, use iterative.IterativeDecoder"
            )
    elif cover.listing == "table":
        lookups = 2 ** _weak_bits(code, cover, 0, alone=True)[0]
        if hit_rate(code, cover.flips) * lookups < 1 / 4:
            return "its table finds no codeword in most look-ups; use listing='elimination'"
    return None


def check_workspace(n: int, flips: int, order: int, entries: int) -> None:
    """Refuse a tail, or a list of that many `entries`, that would not fit in memory."""
    if n * (flips + 2) << order + 1 > _MOST_ROWS:
        raise ValueError(
            f"the tail of {n} bits with memory order {order} and {flips} flips needs over 1 GB; "
            "lower flips or the order, or use TailCalibratedSOGRAND"
        )
    if entries * (flips + 6) > _MOST_ROWS:
        raise ValueError(f"a list of {entries:,} words needs over 1 GB; lower weak_bits or flips")
