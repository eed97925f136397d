"""The algebraic look-up: a bounded-distance decoder of a BCH code (see `bch`), lane by lane.

From the syndromes S_1, S_3, ..., it finds the error locator polynomial sigma, whose roots are the
locators of the flips. It answers as a table of all patterns of at most t flips would.
"""

from typing import Any, NamedTuple

import numpy as np

from _tcsogrand.jit import borrowing
from _tcsogrand.simd import LANES, IntRows, Rows, flat, from_bits, splat, store
from siso._covered.packed.table import INDEX_BITS, Table

_POLYNOMIALS = 5  # in the scratch: the syndromes, sigma, the roots, and two more


class Field(NamedTuple):
    """GF(2^m), as tables. `size` is 2^m - 1, and the log of 0 leads `exp` to zeros."""

    size: int
    log: IntRows
    positions: IntRows  # the bit that has each locator, or n + 1
    square_roots: IntRows
    quadratic: IntRows  # a root of y^2 + y = c if it has two, and else 0
    cubic: IntRows  # two rows: two roots of z^3 + z = c if it has three, and else 0
    exp: IntRows


@borrowing
def locator_rows(table: Table) -> int:
    """The scratch that `locate` needs."""
    return table.algebraic * (_POLYNOMIALS * (2 * table.parts + 2) // LANES + 1)


@borrowing
def _field_of(table: Table) -> Field:
    tables, step = table.slots, table.size + 1
    rest = tables[2 * step :], tables[3 * step :], tables[4 * step :], tables[6 * step :]
    return Field(table.size, tables, tables[step:], *rest)


@borrowing
def _at(values: IntRows, index: int) -> Any:
    return np.int64(values[np.uint64(index)])


@borrowing
def _times(a: int, b: int, field: Field) -> int:
    return _at(field.exp, _at(field.log, a) + _at(field.log, b))


@borrowing
def _over(a: int, b: int, field: Field) -> int:
    return _at(field.exp, _at(field.log, a) + field.size - _at(field.log, b))


@borrowing
def _peterson(s1: int, s3: int, s5: int, sigma: IntRows, field: Field) -> int:
    """sigma for t = 3, in closed form. Returns its degree, or 4 if there are more errors."""
    square = _times(s1, s1, field)
    determinant, numerator = _times(square, s1, field) ^ s3, _times(square, s3, field) ^ s5
    sigma[1] = s1
    if determinant == 0:
        return 4 if numerator else int(s1 != 0)
    sigma[2] = second = _over(numerator, determinant, field)
    sigma[3] = third = determinant ^ _times(s1, second, field)
    return 3 if third else 2


@borrowing(inline=False)
def _berlekamp(t: int, syndromes: IntRows, sigma: IntRows, spare: IntRows, field: Field) -> int:
    """Berlekamp's recursion for a binary code, from S_j at index j. Returns sigma's degree."""
    before, copy, degree, shift, scale = spare, spare[2 * t + 2 :], 0, 1, 1
    for j in range(t + 1):
        sigma[j] = before[j] = j == 0
    for j in range(1, t):
        syndromes[2 * j] = _times(syndromes[j], syndromes[j], field)
    for step in range(1, 2 * t, 2):
        discrepancy = _at(syndromes, step)
        for j in range(1, degree + 1):
            discrepancy ^= _times(_at(sigma, j), _at(syndromes, step - j), field)
        if discrepancy:
            longer, factor = max(degree, step - degree), _over(discrepancy, scale, field)
            if longer > t:
                return longer
            for j in range(t + 1):
                copy[j] = sigma[j]
            for j in range(shift, longer + 1):
                sigma[j] ^= _times(factor, _at(before, j - shift), field)
            if longer > degree:
                before, copy, degree, shift, scale = copy, before, longer, 0, discrepancy
        shift += 2
    return degree if sigma[degree] else t + 1


@borrowing
def _splits(degree: int, sigma: IntRows, power: IntRows, field: Field) -> bool:
    """Whether all roots are distinct and in the field: whether x^(2^m) = x modulo sigma."""
    for j in range(degree):
        power[j] = j == 1
    left = field.size
    while left:
        for j in range(degree - 1, -1, -1):
            power[2 * j], power[2 * j + 1] = _times(_at(power, j), _at(power, j), field), 0
        for top in range(2 * degree - 2, degree - 1, -1):
            leading = _at(power, top)
            for j in range(1, degree + 1):
                power[np.uint64(top - j)] ^= _times(leading, _at(sigma, j), field)
        left >>= 1
    others = 0
    for j in range(degree):
        others |= power[j] ^ (j == 1)
    return others == 0


@borrowing(inline=False)
def _deflate(
    degree: int, locators: IntRows, sigma: IntRows, roots: IntRows, spare: IntRows, field: Field
) -> bool:
    """Chien's search, until a cubic is left in `sigma`. The roots go after the first three."""
    if not _splits(degree, sigma, spare, field):
        return False
    for locator in locators:
        x, value = locator & INDEX_BITS, 1
        for j in range(1, degree + 1):
            spare[j] = value = _times(value, x, field) ^ _at(sigma, j)
        if value == 0:
            degree -= 1
            roots[degree] = x
            for j in range(1, degree + 1):
                sigma[j] = spare[j]
            if degree == 3:
                return True
    return False


@borrowing
def _solve(degree: int, sigma: IntRows, roots: IntRows, field: Field) -> bool:
    """The roots of x^d + sigma_1 x^(d-1) + ..., for d up to 3. False unless there are d of them."""
    first = roots[0] = _at(sigma, 1)
    if degree < 2:
        return True
    square = _times(first, first, field)
    if degree == 2:  # x = sigma_1 y
        y = _at(field.quadratic, _over(_at(sigma, 2), square, field)) if first else 0
        roots[0] = _times(first, y, field)
        roots[1] = roots[0] ^ first
        return y != 0
    # With x = y + sigma_1 it is y^3 + a y + b.
    a, b = square ^ _at(sigma, 2), _times(first, _at(sigma, 2), field) ^ _at(sigma, 3)
    if a:
        scale = _at(field.square_roots, a)
        c = _over(b, _times(a, scale, field), field)
        one = _times(_at(field.cubic, c), scale, field)
        other = _times(_at(field.cubic, c + field.size + 1), scale, field)
    elif b and field.size % 3 == 0 and _at(field.log, b) % 3 == 0:
        third = _at(field.log, b) // 3
        one, other = _at(field.exp, third), _at(field.exp, third + field.size // 3)
    else:
        return False
    roots[0], roots[1], roots[2] = one ^ first, other ^ first, one ^ other ^ first
    return one != 0


@borrowing(inline=False)
def locate(table: Table, n: int, syndromes: Rows, stride: int, flips: Rows, scratch: Rows) -> int:
    """Write each lane's flips, as a table's slot has them. Returns the lanes that have any.

    S_(2j+1) is in row j * `stride` of `syndromes`, and the sign of S_1 is the parity check.
    """
    t, field, length = table.parts, _field_of(table), 2 * table.parts + 2
    given, found = flat(syndromes).view(np.int32), flat(flips).view(np.int32)
    own = flat(scratch).view(np.int32)
    sigma, roots, spare, step = own[length:], own[2 * length :], own[3 * length :], stride * LANES
    lanes = 0
    for flip in range(table.flips):
        store(flips, flip, from_bits(splat(n)))
    for lane in range(LANES):
        own[1] = first = _at(given, lane) & INDEX_BITS
        if t == 3:
            s3, s5 = _at(given, lane + step), _at(given, lane + 2 * step)
            degree = _peterson(first, s3, s5, sigma, field)
        else:
            for j in range(1, t):
                own[2 * j + 1] = _at(given, lane + j * step)
            degree = _berlekamp(t, own, sigma, spare, field)
        if degree > table.flips:
            continue
        if degree > 3 and not _deflate(degree, table.columns[:n], sigma, roots, spare, field):
            continue
        if not _solve(min(degree, 3), sigma, roots, field):
            continue
        parity = table.flips if table.settles else int(given[lane] < 0)
        if table.even & (degree ^ parity):
            roots[degree], degree = 0, degree + 1  # the bit that extends the code
        last = 0 if degree <= table.flips else n
        for flip in range(degree):
            last = max(last, _at(field.positions, _at(roots, flip)))
        for flip in range(degree if last < n else 0):
            found[np.uint64(flip * LANES + lane)] = _at(field.positions, _at(roots, flip))
        lanes |= int(last < n) << lane
    return lanes
