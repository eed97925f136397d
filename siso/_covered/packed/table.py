"""The table from a syndrome to the patterns of at most t flips that have it.

A slot holds a pattern's positions, two to a word. Position n fills up a lighter pattern, and n + 1
marks an empty slot. Patterns with one index lie in successive *levels*. A syndrome that is too long
for an index is hashed, and one more word of the slot tests 32 more of its bits.

In an even code the weakest bit *settles* the parity. The table then holds only patterns whose
weight has the parity of t, and one that includes the weakest bit stands for a lighter one. So half
the look-ups do. The sign bit of a column is its parity.
"""

import math
from typing import Any, NamedTuple

import numpy as np

import codes
from _tcsogrand.arguments import Integers
from _tcsogrand.jit import borrowing, helper
from _tcsogrand.simd import IntRows, Vector, splat, where
from siso._covered.packed.patterns import by_syndrome, pattern_count

MOST_PATTERNS = 1 << 23
_MOST_WORDS = 1 << 26
_MOST_INDEX_BITS = 22
INDEX_BITS = 0x7FFFFFFF  # of a column


class Table(NamedTuple):
    """A look-up and the settings of its search, as kernels read them."""

    weak: int  # p
    flips: int  # t
    even: int
    settles: int
    algebraic: int  # 1 if a BCH decoder does the look-up (see `locator`), and `slots` is its field
    parts: int  # of a syndrome: its index and, if that is hashed, its test word
    levels: int
    words: int  # of a slot
    size: int  # slots a level
    columns: IntRows  # (parts, n), flat: each bit's syndrome
    slots: IntRows  # (levels, words, size), flat


class Packed(NamedTuple):
    """The `integers` of a kernel, and the settings that say how to read them."""

    integers: Integers
    layout: dict[str, int]


def packed(*arrays: Any, **layout: int) -> Packed:
    """Put arrays of 32-bit integers one after another."""
    body = np.concatenate([np.asarray(each).astype(np.int32).ravel() for each in arrays])
    return Packed(np.pad(body, (0, len(body) % 2)).view(np.int64), layout)


@borrowing
def lookups(table: Table) -> int:
    return 1 << (table.weak - table.settles)


@borrowing
def terminal_betas(table: Table, density: float, parity: Vector) -> tuple[Vector, Vector]:
    """The density after an even and an odd number of flips. The reference's `parity` is a sign."""
    wrong = splat(0.0 if table.even else density)
    return where(parity < 0, wrong, density), where(parity < 0, density, wrong)


def pack_table(code: codes.LinearCode, settles: bool, flips: int) -> Packed:
    """The table of up to `flips`. Refuses one that is too large."""
    n = code.n
    count = pattern_count(n, flips, settles)
    if count > MOST_PATTERNS:
        raise ValueError(
            f"a table of up to {flips} flips among {n} bits is above the limit of "
            f"{MOST_PATTERNS:,} patterns; lower flips"
        )
    columns, bits = _columns(code, settles, count)
    (index, *tests), patterns = by_syndrome(columns, flips, settles)
    patterns = np.pad(patterns, ((0, 0), (0, flips % 2 if flips else 2)), constant_values=n)
    level = np.arange(count) - np.searchsorted(index, index)
    pairs = patterns[:, ::2] | patterns[:, 1::2] << 16
    content = np.column_stack([pairs, *tests]).astype(np.int32)
    shape = int(level.max()) + 1, content.shape[1], 1 << bits
    if math.prod(shape) > _MOST_WORDS:
        raise ValueError(
            f"{shape[0]:,} patterns of up to {flips} flips share a syndrome, which makes a table "
            f"of over {_MOST_WORDS:,} words; lower flips, or list by elimination"
        )
    slots = np.full(shape, (n + 1) * 0x10001, np.int32)
    slots[level, :, index] = content
    columns[0] |= settles << 31
    sizes = dict(zip(("levels", "words", "size"), shape, strict=True))
    return packed(columns, slots, settles=settles, parts=len(columns), **sizes)


@helper
def table_of(integers: Integers, settings: Any, n: int) -> Table:
    """The `Table` that was packed."""
    weak, body = settings.weak_bits, integers.view(np.int32)
    kind = settings.flips, settings.even, settings.settles, settings.algebraic, settings.parts
    sizes, split = (settings.levels, settings.words, settings.size), n * settings.parts
    return Table(weak, *kind, *sizes, body[:split], body[split:])


def is_direct(checks: int, patterns: int) -> bool:
    """Whether a syndrome of that many bits is its own index in a table of that many patterns."""
    return checks <= min(_MOST_INDEX_BITS, patterns.bit_length() + 8)


def _columns(code: codes.LinearCode, settles: bool, count: int) -> tuple[Integers, int]:
    """One or two rows of words for the bits' syndromes, and the length of an index."""
    checks = code.independent_H
    if settles:  # Bit 0 is in the parity check alone, once that is added to the others.
        checks = checks ^ checks[:, :1]
        checks = codes.LinearCode(checks).independent_H
    bits = len(checks)
    if is_direct(bits, count):
        keys = 1 << np.arange(bits)[None]
    else:
        bits = count.bit_length() + 1
        keys = np.random.default_rng(0).integers([[1 << bits], [1 << 32]], size=(2, len(checks)))
        # The first checks get a bit each, so that short syndromes are told apart for certain.
        exact = np.arange(min(len(checks), bits + 32))
        keys[1, exact] = np.where(exact < bits, 0, 1 << np.maximum(exact - bits, 0))
        keys[0, exact[:bits]] = 1 << exact[:bits]
    return np.bitwise_xor.reduce(keys[:, :, None] * checks, axis=1), bits
