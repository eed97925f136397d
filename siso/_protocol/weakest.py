"""Finding each lane's least reliable bits, with no branch that depends on the data."""

from _tcsogrand.jit import borrowing
from _tcsogrand.simd import (
    LANES,
    Rows,
    Vector,
    bits_of,
    from_bits,
    lane_numbers,
    load,
    minimum,
    splat,
    store,
    where,
)

SPARE_KEYS = 4  # rows past the last bit
_KEY_ROUNDING = 1.001  # A key has lost its last digits, and a tie is to count.


@borrowing
def _position_mask(n: int) -> int:
    mask = 0
    while mask < n - 1:
        mask = mask << 1 | 1
    return mask


@borrowing
def _key(llr: Vector, position: int, mask: int) -> Vector:
    """|LLR| with the position in its last digits. Positive floats compare as their bits do."""
    return bits_of(llr) & (0x7FFFFFFF & ~mask) | position


@borrowing
def _in_order(a: Vector, b: Vector) -> tuple[Vector, Vector]:
    least = minimum(a, b)
    return least, a ^ b ^ least  # Some processors have half as many units for a maximum.


@borrowing(inline=False)
def sort_four(llr: Rows, first: int, keys: Rows) -> None:
    """Put the next four keys in order, after the `first` that are. They stay in registers."""
    n = len(llr)
    mask = _position_mask(n)
    a = b = c = d = splat(0x7FFFFFFF)
    for i in range(first, n):
        a, key = _in_order(a, bits_of(load(keys, i)) if first else _key(load(llr, i), i, mask))
        b, key = _in_order(b, key)
        c, key = _in_order(c, key)
        d, key = _in_order(d, key)
        store(keys, i, from_bits(key))
    store(keys, first, from_bits(a))
    store(keys, first + 1, from_bits(b))
    store(keys, first + 2, from_bits(c))
    store(keys, first + 3, from_bits(d))


@borrowing
def sort_weakest(llr: Rows, count: int, keys: Rows) -> int:
    """Put the keys of the `count` weakest bits first, in order. Returns the mask of a position."""
    for first in range(0, min(count, len(llr)), 4):
        sort_four(llr, first, keys)
    return _position_mask(len(llr))


@borrowing
def is_weak(llr: Vector, position: int, mask: int, count: int, keys: Rows) -> Vector:
    """Whether a bit is among the `count` that `sort_weakest` has put first."""
    return _key(llr, position, mask) < (bits_of(load(keys, count - 1)) + 1 if count else splat(0))


@borrowing
def is_settled(cost: Vector, weak: int, flips: int, keys: Rows) -> Vector:
    """1 where no word with more than `flips` outside the `weak` bits costs less, and else 0.

    That holds without memory. The keys of the first `flips` + 1 bits outside must be sorted.
    """
    least = splat(0.0)
    for rank in range(weak, min(weak + flips + 1, len(keys) - SPARE_KEYS)):
        least += load(keys, rank)
    return where(cost < least * _KEY_ROUNDING, splat(1.0), 0.0)


@borrowing
def position_of(keys: Rows, rank: int, mask: int) -> Vector:
    return bits_of(load(keys, rank)) & mask


@borrowing
def place_of(position: Vector) -> Vector:
    """Where each lane's row `position` is, for `gather` and `scatter`."""
    return position * LANES + lane_numbers()
