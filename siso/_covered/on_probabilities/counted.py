"""Masses by the parity of all flips, and by 0, 1, 2 or more flips outside the weak bits.

``masses[parity][count]`` is a vector. They are tuples so that a pass keeps them in registers.
"""

from _tcsogrand.jit import borrowing
from _tcsogrand.simd import Rows, Vector, fma, load, splat, store, where

ByCount = tuple[Vector, Vector, Vector, Vector]
Counted = tuple[ByCount, ByCount]
ROWS = 8


@borrowing
def unflipped(mass: Vector) -> Counted:
    """All of the mass at no flips."""
    zero = splat(0.0)
    return (mass, zero, zero, zero), (zero, zero, zero, zero)


@borrowing
def _past(flips: int, beta: Vector) -> ByCount:
    zero = splat(0.0)
    return zero, beta if flips < 1 else zero, beta if flips < 2 else zero, beta


@borrowing
def ends(flips: int, even: Vector, odd: Vector) -> Counted:
    """beta_n(c, q): `even` or `odd`, by the parity q, if c > `flips`, and else 0."""
    return _past(flips, even), _past(flips, odd)


@borrowing
def _fused(a: ByCount, k: Vector, b: ByCount) -> ByCount:
    return fma(a[0], k, b[0]), fma(a[1], k, b[1]), fma(a[2], k, b[2]), fma(a[3], k, b[3])


@borrowing
def fused(a: Counted, factor: Vector, b: Counted) -> Counted:
    """``a * factor + b``."""
    return _fused(a[0], factor, b[0]), _fused(a[1], factor, b[1])


@borrowing
def _after(a: ByCount, weak: Vector, outside: Vector) -> ByCount:
    one, two = fma(a[0], outside, a[1] * weak), fma(a[1], outside, a[2] * weak)
    return a[0] * weak, one, two, fma(a[2], outside, a[3] * (weak + outside))


@borrowing
def after_flip(a: Counted, weak: Vector, outside: Vector) -> Counted:
    """The masses after a flip. Its weight is `weak` or `outside`, and the other one is 0."""
    return _after(a[1], weak, outside), _after(a[0], weak, outside)


@borrowing
def _before(a: ByCount, weak: Vector) -> ByCount:
    return where(weak, a[0], a[1]), where(weak, a[1], a[2]), where(weak, a[2], a[3]), a[3]


@borrowing
def before_flip(a: Counted, weak: Vector) -> Counted:
    """beta_(i+1) at the node that a flip leads to: (c, q ^ 1) in the `weak` lanes, else c + 1."""
    return _before(a[1], weak), _before(a[0], weak)


@borrowing
def put(rows: Rows, first: int, a: Counted) -> None:
    """Store in `ROWS` rows."""
    for parity in range(2):
        for count in range(4):
            store(rows, first + 4 * parity + count, a[parity][count])


@borrowing
def _dot(rows: Rows, first: int, a: ByCount) -> Vector:
    low = fma(load(rows, first + 1), a[1], load(rows, first) * a[0])
    return fma(load(rows, first + 3), a[3], fma(load(rows, first + 2), a[2], low))


@borrowing
def dot(rows: Rows, first: int, a: Counted) -> Vector:
    """The sum of the products with what `put` has stored."""
    return _dot(rows, first, a[0]) + _dot(rows, first + 4, a[1])
