"""Families of short linear codes."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from math import comb
from typing import Any

import numpy as np

from _tcsogrand.arguments import as_integer
from _tcsogrand.bits import as_bits
from _tcsogrand.seed import Seed, as_seed
from codes._coset import Coset
from codes._limits import MAX_BITS, check_dense, check_size
from codes._linear import LinearCode

# The primitive polynomial of GF(2^m) by m, as in MATLAB's and galois's BCH codes.
_PRIMITIVE = {
    2: 0x7, 3: 0xB, 4: 0x13, 5: 0x25, 6: 0x43, 7: 0x89, 8: 0x11D, 9: 0x211, 10: 0x409,
    11: 0x805, 12: 0x1053, 13: 0x201B, 14: 0x4443, 15: 0x8003, 16: 0x1100B,
}  # fmt: skip
# Where the fields of AFF3CT 3.0.2 are others. Its encoder confirms those from m = 4 to 10.
_AFF3CT_FIELDS = {7: 0x83, 8: 0x171, 12: 0x1099, 14: 0x5803, 16: 0x1002D}
_GOLAY = 0xC75
_LONGEST_POLAR = 4096


def random_linear(n: int, k: int, seed: Seed = None) -> LinearCode:
    """A random systematic (n, k) code: H = [P | I] with independent fair bits in P.

    Nothing is expurgated, so columns of H may repeat or be zero.

    >>> random_linear(128, 116, seed=1).H.shape
    (12, 128)
    """
    n = as_integer(n, "n", 1, MAX_BITS)
    k = as_integer(k, "k", 0, n)
    _check_family_size(n, n - k)
    seed = as_seed(seed)
    parity = np.random.default_rng(seed).integers(2, size=(n - k, k), dtype=np.uint8)
    H = np.hstack([parity, np.eye(n - k, dtype=np.uint8)])
    return LinearCode(H)._named(f"random_linear({n},{k},seed={seed})")


def bch(n: int, k: int, *, field: int | None = None, order: str | None = None) -> LinearCode:
    """The primitive narrow-sense BCH code of length n = 2^m - 1, with the message first.

    Args:
        field: the primitive polynomial of GF(2^m), such as 0x171; by default MATLAB's.
        order: "aff3ct" for the bits as AFF3CT has them: lowest power first, so that the message is
            last, and by default on its field.

    >>> bch(7, 4).encode([1, 0, 0, 0])
    array([1, 0, 0, 0, 1, 0, 1], dtype=uint8)
    >>> bch(7, 4, order="aff3ct").encode([1, 0, 0, 0])
    array([1, 1, 0, 1, 0, 0, 0], dtype=uint8)
    """
    return _bch(n, k, 0, field, order)


def ebch(n: int, k: int, *, field: int | None = None, order: str | None = None) -> LinearCode:
    """The extended BCH code of length n = 2^m: `bch(n - 1, k)` and an overall parity bit.

    >>> ebch(32, 25)
    Traceback (most recent call last):
    ValueError: no extended BCH code (32, 25); length 32 has k = 26, 21, 16, 11, 6
    """
    return _bch(n, k, 1, field, order)


def hamming(n: int, k: int) -> LinearCode:
    """The cyclic Hamming code with n = 2^m - 1 and k = n - m. `ebch` gives the extended one."""
    n, k = as_integer(n, "n", 1, MAX_BITS), as_integer(k, "k", 0, MAX_BITS)
    m = n - k
    if m not in _PRIMITIVE or n != 2**m - 1:
        advice = "n = 2^m - 1 and k = n - m, as in (7, 4), (15, 11), (31, 26)"
        if m - 1 in _PRIMITIVE and n == 2 ** (m - 1):
            advice = f"the extended Hamming code is ebch({n},{k})"
        raise ValueError(f"no Hamming code ({n}, {k}); {advice}")
    return _polynomial_code(n, _PRIMITIVE[m])._named(f"hamming({n},{k})")


def spc(n: int) -> LinearCode:
    """The single parity check on `n` bits."""
    n = as_integer(n, "n", 1, MAX_BITS)
    return LinearCode(np.ones((1, n), np.uint8))._named(f"spc({n})")


def crc(n: int, polynomial: int | Sequence[int], *, init: int = 0, xor_out: int = 0) -> Any:
    """Words of `n` bits in all: a message, then its cyclic redundancy check.

    `polynomial` includes both its leading and its constant term: x^3 + x + 1 is `0b1011` or
    `[1, 0, 1, 1]`, highest power first, and CRC-16-CCITT is `0x11021`. Its degree is n - k. The
    first bit is the highest power. A catalogue's reflected CRC is the same with each byte, and the
    check, given lowest bit first.

    With `init`, the register's start value, or `xor_out`, which is added to the check, it is a
    `Coset` and not a `LinearCode`.

    >>> crc(7, 0b1011).encode([1, 0, 0, 0])
    array([1, 0, 0, 0, 1, 0, 1], dtype=uint8)
    """
    n = as_integer(n, "n", 2, MAX_BITS)
    generator = _as_polynomial(polynomial)
    degree = generator.bit_length() - 1
    if degree >= n:
        raise ValueError(
            f"a CRC of degree {degree} leaves no message in {n} bits; n counts the check bits too"
        )
    code, options = _polynomial_code(n, generator)._named(f"crc({n},{generator:#x})"), ""
    for name, value in ("init", init), ("xor_out", xor_out):
        if as_integer(value, name, 0, (1 << degree) - 1):
            options += f",{name}={value:#x}"
    if not options:
        return code
    check = int(init)
    for _ in range(n - degree):  # The start value is shifted through the whole message.
        check = min(check << 1, check << 1 ^ generator)
    offset = np.frombuffer(f"{check ^ int(xor_out):0{n}b}".encode(), np.uint8) & 1
    return Coset(code, offset)._named(f"crc({n},{generator:#x}{options})")


def reed_muller(r: int, m: int) -> LinearCode:
    """The Reed-Muller code of order `r` and length 2^m; bit i is the point whose digits spell i."""
    m = as_integer(m, "m", 0, 16)
    r = as_integer(r, "the order r", 0, m)
    n = 1 << m
    _check_family_size(n, sum(comb(m, degree) for degree in range(m - r)))
    monomials = np.array(
        [
            sum(1 << variable for variable in variables)
            for degree in range(m - r)
            for variables in combinations(range(m), degree)
        ],
        np.uint16,
    )[:, None]
    H = np.arange(n, dtype=np.uint16) & monomials == monomials
    return LinearCode(H)._named(f"reed_muller({r},{m})")


def golay(n: int) -> LinearCode:
    """The perfect (23, 12) Golay code, cyclic and with the message first, or the extended (24, 12).

    >>> golay(24).k, golay(24).is_even
    (12, True)
    """
    if as_integer(n, "n", 1) not in (23, 24):
        raise ValueError(f"no binary Golay code of length {n}; the lengths are 23 and 24")
    code = _polynomial_code(23, _GOLAY)
    return (code if n == 23 else code.extend())._named(f"golay({n})")


def polar(n: int, k: int, crc: int | Sequence[int] | None = None) -> LinearCode:
    """The polar code of length n = 2^m with `k` message bits: x = u F^m, without bit reversal.

    The message, and then its check by the polynomial `crc` (written as for `codes.crc`), fill the
    most reliable places of u in rising order. Reliability is the polarization weight with
    beta = 2^(1/4), which needs no design SNR. It is close to the order of 5G, and not the same.

    >>> polar(8, 4).encode([1, 0, 0, 0])
    array([1, 1, 1, 1, 0, 0, 0, 0], dtype=uint8)
    >>> polar(128, 64, crc=0xE21).k
    64
    """
    n = as_integer(n, "n", 1, _LONGEST_POLAR)
    if n.bit_count() != 1:
        raise ValueError(f"a polar code has a power of two for its length, not {n}")
    k = as_integer(k, "k", 1, n)
    outer, suffix = np.eye(k, dtype=np.uint8), ""
    if crc is not None:
        generator = _as_polynomial(crc)
        length = k + generator.bit_length() - 1
        if length > n:
            raise ValueError(f"{k} message bits and {length - k} CRC bits do not fit in {n}")
        outer, suffix = _polynomial_code(length, generator).G, f",crc={generator:#x}"
    digits = np.arange(n.bit_length())
    weights = (np.arange(n)[:, None] >> digits & 1) @ 2.0 ** (digits / 4)
    rows = np.sort(np.argsort(-weights, kind="stable")[: outer.shape[1]])
    inner = rows[:, None] & np.arange(n) == np.arange(n)
    G = outer.astype(np.float32) @ inner % 2
    return LinearCode.from_generator(G)._named(f"polar({n},{k}{suffix})")


def _as_polynomial(polynomial: int | Sequence[int]) -> int:
    """A polynomial with a constant term, as an integer."""
    if isinstance(polynomial, list | tuple | np.ndarray):
        coefficients = as_bits(polynomial, "polynomial")
        if coefficients.ndim != 1 or not coefficients[:1].any():
            raise ValueError("polynomial must be a flat list, highest power first, starting with 1")
        polynomial = int("".join(map(str, coefficients)), 2)
    generator = as_integer(polynomial, "polynomial", 2)
    if generator % 2 == 0:
        raise ValueError(
            f"polynomial {generator:#x} has no constant term; write out every term "
            f"(if that is Koopman's notation, use {2 * generator + 1:#x})"
        )
    return generator


def _check_family_size(n: int, redundancy: int) -> None:
    check_dense(redundancy, n, "H", "choose a shorter code")
    check_size(n, edges=redundancy * (n - redundancy) // 2)


def _polynomial_code(n: int, generator: int) -> LinearCode:
    """The multiples of `generator` below degree n: column j of H is x^(n - 1 - j) modulo it."""
    degree = generator.bit_length() - 1
    _check_family_size(n, degree)
    octets = b"".join(power.to_bytes(degree // 8 + 1) for power in _powers_of_x(generator, n))
    columns = np.unpackbits(np.frombuffer(octets, np.uint8).reshape(n, -1), axis=1)
    return LinearCode(columns[::-1, -degree:].T)


def _powers_of_x(modulus: int, count: int) -> Iterator[int]:
    power = 1
    for _ in range(count):
        yield power
        power = min(power << 1, power << 1 ^ modulus)


def _bch(length: int, k: int, extension: int, field: int | None, order: str | None) -> LinearCode:
    length, k = as_integer(length, "n", 1, MAX_BITS), as_integer(k, "k", 0, MAX_BITS)
    problem = f"no {'extended ' * extension}BCH code ({length}, {k})"
    n = length - extension
    m = n.bit_length()
    if m not in _PRIMITIVE or n != 2**m - 1:
        first = ", ".join(str(2**m - 1 + extension) for m in range(3, 7))
        raise ValueError(
            f"{problem}; the lengths are {first}, ..., {2 ** max(_PRIMITIVE) - 1 + extension}, "
            "and shorten gives those between"
        )
    cosets = _cyclotomic_cosets(n)
    dimensions = (n - np.cumsum([len(coset) for coset in cosets])).tolist()
    if k not in dimensions:
        listed = dimensions[:-1] or dimensions  # The last is the repetition code.
        nearest = sorted(sorted(listed, key=lambda other: abs(other - k))[:12], reverse=True)
        more = " and others" if len(nearest) < len(listed) else ""
        raise ValueError(f"{problem}; length {length} has k = {', '.join(map(str, nearest))}{more}")
    _check_family_size(n, n - k)
    exponential = _field_elements(m, field, order)
    logarithm = np.append(0, np.argsort(exponential))
    # The generator is the product of (x + alpha^root) over GF(2^m), highest power first.
    coefficients = np.ones(1, np.int64)
    for coset in cosets[: dimensions.index(k) + 1]:
        for root in coset:
            scaled = exponential[(logarithm[coefficients] + root) % n] * (coefficients != 0)
            coefficients = np.append(coefficients, 0) ^ np.append(0, scaled)
    code = _polynomial_code(n, int("".join(map(str, coefficients)), 2))
    if order:
        code = LinearCode(code.H[::-1, ::-1]).with_message("last")
    options = ("" if field is None else f",field={field:#x}") + (f",order={order}" if order else "")
    return (code.extend() if extension else code)._named(
        f"{'e' * extension}bch({length},{k}{options})"
    )


def _field_elements(m: int, field: int | None, order: str | None) -> np.ndarray:
    """The powers of alpha in GF(2^m)."""
    if order not in (None, "aff3ct"):
        raise ValueError(f"order must be aff3ct, or be left out; got {order!r:.60}")
    if field is None:
        field = _AFF3CT_FIELDS.get(m, _PRIMITIVE[m]) if order else _PRIMITIVE[m]
    field, count = as_integer(field, "field", 1), 2**m - 1
    powers = list(_powers_of_x(field, count)) if field >> m == field & 1 == 1 else []
    if len(set(powers)) < count:
        raise ValueError(
            f"field={field:#x} is no primitive polynomial of degree {m}, such as {_PRIMITIVE[m]:#x}"
        )
    return np.array(powers)


def _cyclotomic_cosets(n: int) -> list[set[int]]:
    """The classes of 1, ..., n - 1 under doubling modulo n, by their least members."""
    cosets: list[set[int]] = []
    seen: set[int] = set()
    for leader in range(1, n):
        if leader not in seen:
            cosets.append({(leader << shift) % n for shift in range(n.bit_length())})
            seen |= cosets[-1]
    return cosets
