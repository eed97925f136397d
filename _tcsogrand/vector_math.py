"""Elementary functions and aligned memory for the vectors of `_tcsogrand.simd`."""

import math

import numpy as np

from _tcsogrand.jit import borrowing, helper
from _tcsogrand.simd import (
    LANES,
    Rows,
    Vector,
    bits_of,
    fma,
    from_bits,
    lane_numbers,
    load,
    maximum,
    minimum,
    splat,
    store,
    to_float,
    where,
)

_LN2 = math.log(2)
_ROUNDER = 1.5 * 2**23  # Adding it rounds a float32 to an integer, kept in the low bits.
_DOUBLE_ROUNDER = 1.5 * 2**52
_LN2_HIGH = 0.693359375  # Few digits, so that its multiples are exact.


@helper
def new_rows(count: int) -> Rows:
    """`count` uninitialised rows that start on a cache line, so that no vector straddles two."""
    memory = np.empty((count + 1) * LANES, np.float32)
    skip = -(memory.ctypes.data // 4) % LANES
    return memory[np.int64(skip) : np.int64(skip) + count * LANES].reshape(count, LANES)


@helper
def rows_from(room: Rows, count: int) -> Rows:
    """`count` uninitialised rows: those of `room`, unless it is too small."""
    return room[:count] if count <= len(room) else new_rows(count)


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
    # A minimax fit, summed by pairs so that fewer steps wait for each other.
    square, middle = r * r, fma(r, 0.166676376, 0.499991483)
    upper = fma(fma(r, 0.008290285, 0.041898097), square, middle)
    series = fma(upper, square, fma(r, 0.999999707, 1.0))
    return from_bits(bits_of(series) + (bits_of(rounded) << 23))


@borrowing
def log_ratio(a: Vector, b: Vector) -> Vector:
    """log(a / b) for positive normal floats, also where a / b itself would overflow."""
    power = (bits_of(a) - bits_of(b) + (1 << 22)) >> 23
    scaled = from_bits(bits_of(a) - (power << 23))
    t = (scaled - b) / (scaled + b)
    square = t * t
    series = fma(fma(square, 0.417673486, 0.666418819), square, 2.0)  # minimax, of 2 atanh(t) / t
    return fma(series, t, to_float(power) * _LN2)


@borrowing
def double_exp(x: Vector) -> Vector:
    """e^x in float64, to a relative 1e-11, for x up to 700. Below -700 it is 0."""
    rounded = fma(x, 1 / _LN2, _DOUBLE_ROUNDER)
    r = fma(rounded - _DOUBLE_ROUNDER, -_LN2, x)
    series = fma(fma(fma(fma(r, 1 / 362880, 1 / 40320), r, 1 / 5040), r, 1 / 720), r, 1 / 120)
    series = fma(fma(fma(fma(fma(series, r, 1 / 24), r, 1 / 6), r, 1 / 2), r, 1.0), r, 1.0)
    return where(x < -700.0, 0.0, from_bits(bits_of(series) + (bits_of(rounded) << 52)))


@borrowing
def double_log_ratio(a: Vector, b: Vector) -> Vector:
    """`log_ratio` in float64, to 1e-9."""
    power = (bits_of(a) - bits_of(b) + (1 << 51)) >> 52
    scaled = from_bits(bits_of(a) - (power << 52))
    # Few processors convert 64-bit integers, so the power goes by way of a float's low bits.
    whole = from_bits((power & 0xFFF ^ 0x800) | 0x433 << 52) - (2.0**52 + 0x800)
    t = (scaled - b) / (scaled + b)
    square = t * t
    series = fma(fma(fma(fma(square, 2 / 11, 2 / 9), square, 2 / 7), square, 2 / 5), square, 2 / 3)
    return fma(fma(series, square, 2.0), t, whole * _LN2)


@borrowing(inline=False)
def sort_rows(rows: Rows) -> None:
    """Sort each lane upwards, by Batcher's merge exchange (Knuth, volume 3, algorithm 5.2.2M)."""
    count, top = len(rows), 1
    while 2 * top < count:
        top *= 2
    p = top
    while p:
        q, i, distance = top, 0, p
        while distance:
            while i + distance < count:
                a, b = load(rows, i), load(rows, i + distance)
                store(rows, i, minimum(a, b))
                store(rows, i + distance, maximum(a, b))
                i += 1 if (i + 1) & (p - 1) else p + 1
            q, i, distance = q >> 1, p, q - p
        p >>= 1


@borrowing
def min_star(a: Vector, b: Vector) -> Vector:
    """min*(a, b) = -log(e^-a + e^-b), the Jacobian logarithm, to 1e-5. Either may be +inf."""
    # A minimax fit of log(1 + e^-d). Two infinities give NaN, which `maximum` turns into 0.
    x = maximum(fma(magnitude(a - b), -1 / 22.5, 1.0), 0.0)
    x *= x
    x *= x
    x *= x
    series = fma(fma(fma(x, -0.2624873, 0.7386032), x, -0.2938359), x, -0.6016045)
    return fma(fma(fma(series, x, -0.2712218), x, -0.0026082), x, minimum(a, b))


@borrowing
def lane_mask(lanes: int) -> Vector:
    """The vector mask of the lanes whose bit is set."""
    return (splat(lanes) >> lane_numbers() & 1) == 1
