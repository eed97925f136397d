"""Elementary functions and aligned memory for the vectors of `_tcsogrand.simd`."""

import math

import numpy as np

from _tcsogrand.jit import borrowing, kernel
from _tcsogrand.simd import LANES, Rows, Vector, bits_of, fma, from_bits, maximum, minimum, to_float

_LN2 = math.log(2)
_ROUNDER = 1.5 * 2**23  # Adding it rounds a float32 to an integer, kept in the low bits.
_LN2_HIGH = 0.693359375  # Few digits, so that its multiples are exact.


@kernel
def new_rows(count: int) -> Rows:
    """`count` uninitialised rows that start on a cache line, so that no vector straddles two."""
    memory = np.empty((count + 1) * LANES, np.float32)
    skip = -(memory.ctypes.data // 4) % LANES
    return memory[np.int64(skip) : np.int64(skip) + count * LANES].reshape(count, LANES)


@borrowing
def magnitude(x: Vector) -> Vector:
    return from_bits(bits_of(x) & 0x7FFFFFFF)


@borrowing
def clip(x: Vector, bound: float) -> Vector:
    return maximum(minimum(x, bound), -bound)


@borrowing
def signed_by(x: Vector, sign: Vector) -> Vector:
    """`x`, negated in the lanes where the integer `sign` is negative."""
    return from_bits(bits_of(x) ^ (sign & -0x80000000))


@borrowing
def exp(x: Vector) -> Vector:
    """e^x for |x| up to 87, to a relative 3e-7."""
    rounded = fma(x, 1 / _LN2, _ROUNDER)
    power = rounded - _ROUNDER
    r = fma(power, _LN2_HIGH - _LN2, fma(power, -_LN2_HIGH, x))
    series = fma(fma(fma(r, 1 / 720, 1 / 120), r, 1 / 24), r, 1 / 6)
    series = fma(fma(fma(series, r, 0.5), r, 1.0), r, 1.0)
    return from_bits(bits_of(series) + (bits_of(rounded) << 23))


@borrowing
def log_ratio(a: Vector, b: Vector) -> Vector:
    """log(a / b) for positive normal floats, also where a / b itself would overflow."""
    power = (bits_of(a) - bits_of(b) + (1 << 22)) >> 23
    scaled = from_bits(bits_of(a) - (power << 23))
    t = (scaled - b) / (scaled + b)
    square = t * t
    series = fma(fma(fma(square, 2 / 7, 2 / 5), square, 2 / 3), square, 2.0)
    return fma(to_float(power), _LN2, series * t)
