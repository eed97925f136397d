"""Recognising a BCH code by its words, whatever built it, and packing it for `locator`.

Bit i of a BCH code that corrects t errors has a *locator* X_i in GF(2^m), and a word c is in the
code if the sums of c_i X_i^j vanish for j = 1, 3, ..., 2t - 1. An even code has j = 0 too, and the
bit that extends it has the locator 0.

It is recognised if its check bits are at one end, in order of their powers, before any extension.
The other bits may be in any order, so long as some follow each other, and any may be missing.
"""

from collections import Counter
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

import codes
from _tcsogrand.arguments import Integers
from _tcsogrand.bits import Bits
from siso._covered.packed.table import Packed, packed

_LARGEST_DEGREE = 16  # of a field


class BCH(NamedTuple):
    degree: int  # m
    errors: int  # t
    locators: Integers


@lru_cache(maxsize=64)
def as_bch(code: codes.LinearCode) -> BCH | None:
    """The code as a primitive narrow-sense BCH code, which may be shortened, extended or even."""
    if not 0 < code.k < code.n - 1:
        return None
    checks, bits = code.independent_H, np.arange(code.n)
    layouts = [bits, bits[::-1]]
    if code.is_even:
        layouts += [bits[:-1], bits[-2::-1], bits[1:], bits[:0:-1]]
    for layout in layouts:
        columns = _systematic_columns(checks, layout)
        for generator in _generators(columns, len(layout) - code.k) if columns else ():
            if found := _with_generator(generator, columns, code.is_even and len(layout) == code.n):
                locators = np.zeros(code.n, np.int64)
                locators[layout] = found.locators
                return found._replace(locators=locators)
    return None


def _systematic_columns(checks: Bits, layout: Integers) -> list[int]:
    """The columns of the checks on `layout` alone, with the identity first; none if it is not."""
    others = np.setdiff1d(np.arange(checks.shape[1]), layout)
    octets = np.packbits(checks[:, np.r_[others, layout]], axis=1, bitorder="little")
    rows = [int.from_bytes(row.tobytes(), "little") for row in octets]
    for bit in range(len(rows)):
        pivot = next((row for row in rows[bit:] if row >> bit & 1), 0)
        if not pivot:
            return []
        rows.remove(pivot)
        rows = [row ^ pivot if row >> bit & 1 else row for row in rows]
        rows.insert(bit, pivot)
    content = b"".join(row.to_bytes(octets.shape[1], "little") for row in rows[len(others) :])
    reduced = np.frombuffer(content, np.uint8).reshape(-1, octets.shape[1])
    reduced = np.unpackbits(reduced, axis=1, count=checks.shape[1], bitorder="little")
    columns = np.packbits(reduced.T[len(others) :], axis=1, bitorder="little")
    return [int.from_bytes(column.tobytes(), "little") for column in columns]


def _generators(columns: list[int], degree: int) -> Iterator[int]:
    """Guesses at g, if the columns are powers of x modulo g and some are successive ones."""
    pairs = zip(columns[degree - 1 :], columns[degree:], strict=False)
    guesses = Counter(2 * a ^ b for a, b in pairs if a >> degree - 1)
    return (guess for guess, _ in guesses.most_common(2) if guess & 1)


def _with_generator(generator: int, columns: list[int], even: bool) -> BCH | None:
    """The BCH code with that generator, if it has these columns. If `even`, x + 1 divides it."""
    power, powers = 1, dict[int, int]()
    while power not in powers and len(powers) < 1 << _LARGEST_DEGREE:
        powers[power] = len(powers)
        power = min(2 * power, 2 * power ^ generator)
    count = len(powers)
    if power != 1 or count < 3 or count & count + 1 or len(powers.keys() & columns) < len(columns):
        return None
    elements, values = field_powers(count.bit_length()), np.zeros(count, np.int64)
    for exponent in range(generator.bit_length()):
        values ^= elements[np.arange(count) * exponent % count] * (generator >> exponent & 1)
    roots = set(np.flatnonzero(values == 0).tolist()) - {0}
    for first in sorted(root for root in roots if np.gcd(root, count) == 1):
        run = next(j for j in range(1, count + 1) if j * first % count not in roots) - 1
        shifts = range(count.bit_length())
        implied = {(j * first << shift) % count for j in range(1, run + 1) for shift in shifts}
        if len(implied) == generator.bit_length() - 1 - even:
            exponents = np.array([powers[column] for column in columns])
            return BCH(count.bit_length(), run // 2, elements[exponents * first % count])
    return None


@cache
def field_powers(degree: int) -> Integers:
    """The powers of a primitive element of GF(2^degree). All such fields are alike."""
    for modulus in range((1 << degree) + 1, 2 << degree, 2):
        powers = [1]
        while (power := min(2 * powers[-1], 2 * powers[-1] ^ modulus)) != 1:
            powers.append(power)
        if len(powers) == (1 << degree) - 1:
            break
    return np.array(powers)


def pack_locators(bch: BCH, even: bool, settles: bool) -> Packed:
    """The odd powers of each bit's locator, and then the tables of a `locator.Field`."""
    powers, n = field_powers(bch.degree), len(bch.locators)
    size, elements = len(powers), np.arange(len(powers) + 1)
    log = np.r_[2 * size, np.argsort(powers)]

    def raised(values: Integers, exponent: int) -> Integers:
        return np.where(values, powers[log[values] * exponent % size], 0)

    columns = np.array([raised(bch.locators, j) for j in range(1, 2 * bch.errors, 2)])
    columns[0] |= even << 31
    positions = np.full(size + 1, n + 1)
    positions[bch.locators] = np.arange(n)
    quadratic, cubic = np.zeros(size + 1, np.int64), np.zeros((2, size + 1), np.int64)
    quadratic[raised(elements[2:], 2) ^ elements[2:]] = elements[2:]
    images = raised(elements, 3) ^ elements
    order = np.argsort(images, kind="stable")
    triples = order[np.bincount(images)[images[order]] == 3].reshape(-1, 3)
    cubic[:, images[triples[:, 0]]] = triples[:, :2].T
    exp = np.r_[powers, powers, np.zeros(2 * size + 1, np.int64)]
    tables = log, positions, raised(elements, (size + 1) // 2), quadratic, cubic, exp
    layout = {"settles": settles, "algebraic": 1, "parts": bch.errors, "levels": 1, "size": size}
    return packed(columns, *tables, **layout)
