"""Generalised LDPC codes: from a base matrix, at random, and quasi-cyclic."""

import math
from typing import Any

import numpy as np

from _tcsogrand.arguments import as_integer
from _tcsogrand.jit import helper, kernel
from _tcsogrand.seed import Seed, as_seed
from codes._algebra.matrix import as_matrix, row_supports
from codes._graphs.tanner import TannerCode
from codes._graphs.wiring import as_component, from_checks, wire
from codes._limits import MAX_BITS, check_size
from codes._linear import LinearCode

_ATTEMPTS = 20


def gldpc(base_matrix: Any, component: LinearCode | list[LinearCode]) -> TannerCode:
    """The code with a check for each row of a binary matrix, on the bits where the row is one.

    The bits of a row take the component's positions from left to right. `component` is one code,
    or a list with a code for each row. Row i is the node ("check", i).

    >>> import codes
    >>> gldpc([[1, 1, 1, 1, 0, 0], [0, 0, 1, 1, 1, 1]], codes.spc(4)).k
    4
    """
    matrix = as_matrix(base_matrix, "base_matrix")
    rows, n = matrix.shape
    components = component if isinstance(component, list | tuple) else [component] * rows
    if len(components) != rows:
        raise ValueError(
            f"base_matrix has {rows} rows, but there are {len(components)} components; give one "
            "code, or one for each row"
        )
    checks = zip(components, row_supports(matrix), strict=True)
    return TannerCode._from_wiring(from_checks(n, checks))


def random_gldpc(n: int, component: LinearCode, degree: int = 2, seed: Seed = None) -> TannerCode:
    """A random code on `n` bits, each in `degree` checks, where two checks share at most one bit.

    With a component of length N, `n` is a multiple of N and at least N^2. The checks form `degree`
    layers that each cover every bit once. The first layer takes consecutive bits, so it can own a
    channel's memory; the others take bits and positions at random.

    >>> import codes
    >>> code = random_gldpc(1024, codes.ebch(16, 11), seed=1)
    >>> code.k, code.girth
    (385, 8)
    """
    length, size, degree = _layer_shape(n, component, degree)
    seed = as_seed(seed)
    rng = np.random.default_rng(seed)
    # check_of[layer, bit] is the bit's check within that layer.
    check_of = np.tile(np.arange(n, dtype=np.int32) // length, (degree, 1))
    layers = [np.arange(n)]
    for layer in range(1, degree):
        if layer == 1:
            check_of[1] = _crossing_layer(size, length, rng)
        elif not _draw_layer(check_of[: layer + 1], length, rng):
            raise ValueError(
                f"found no graph of degree {degree} on {n} bits in which two checks share at most "
                "one bit; use more bits, or qc_gldpc"
            )
        members = np.argsort(check_of[layer], kind="stable").reshape(size, length)
        layers.append(rng.permuted(members, axis=1).ravel())
    return _layered_code("random_gldpc", component, layers, seed)


def qc_gldpc(n: int, component: LinearCode, degree: int = 2, seed: Seed = None) -> TannerCode:
    """A quasi-cyclic code on `n` bits, each in `degree` checks; two checks share at most one bit.

    With a component of length N, the base graph is `degree` checks on N bits, lifted by circulants
    of size Z = n / N, at least N, with random shifts. Bit z * N + j is copy z of base bit j. So the
    first Z checks take consecutive bits, and a codeword rotated by N bits is a codeword.

    >>> import codes
    >>> qc_gldpc(1024, codes.ebch(16, 11), seed=1).degree_profile
    DegreeProfile(bits={2: 1024}, checks={16: 128})
    """
    length, size, degree = _layer_shape(n, component, degree)
    seed = as_seed(seed)
    rng = np.random.default_rng(seed)
    shifts = _circulant_shifts(size, length, degree, rng)
    layers = [np.arange(n)]
    for shift in shifts[1:]:
        copies = (np.arange(size)[:, None] + shift) % size
        # Shuffled positions keep the layers from sharing their low-weight words.
        layers.append((copies * length + np.arange(length))[:, rng.permutation(length)].ravel())
    return _layered_code("qc_gldpc", component, layers, seed)


def _layer_shape(n: int, component: LinearCode, degree: int) -> tuple[int, int, int]:
    """The component's length, the number of checks in a layer, and the number of layers."""
    length = as_component(component, "component").n
    n = as_integer(n, "n", 1, MAX_BITS)
    degree = as_integer(degree, "degree", 2, 16)
    if n % length or n < length**2:
        raise ValueError(
            f"n must be a multiple of the component's length {length} and at least {length**2}, so "
            f"that two checks can share at most one bit, not {n}"
        )
    check_size(n, n * degree, n // length * degree)
    return length, n // length, degree


def _layered_code(
    function: str, component: LinearCode, layers: list[np.ndarray], seed: int
) -> TannerCode:
    n, bits = len(layers[0]), np.concatenate(layers)
    wiring = wire(n, [component], np.zeros(len(bits) // component.n, np.int32), bits)
    notation = f"{function}({n},{component._notation},degree={len(layers)},seed={seed})"
    return TannerCode._from_wiring(wiring)._named(component._notation and notation)


def _crossing_layer(size: int, length: int, rng: np.random.Generator) -> np.ndarray:
    """A second layer, which always exists: a circulant one, mixed by swaps that keep it valid."""
    shifts = rng.choice(size, length, replace=False)
    rows = ((np.arange(size)[:, None] + shifts) % size).astype(np.int32)
    for _ in range(4):
        _mix(rows, rng.permutation(rows.size))
    return rng.permuted(rows, axis=1).ravel()


def _draw_layer(check_of: np.ndarray, length: int, rng: np.random.Generator) -> bool:
    """Fill the last row of `check_of` at random, and swap bits until it meets no check twice."""
    check_of[-1] = rng.permutation(check_of[-1])
    members = np.argsort(check_of[-1], kind="stable").reshape(-1, length)
    return _repair(check_of, members, rng.permutation(check_of.shape[1]), _ATTEMPTS)


def _circulant_shifts(size: int, length: int, degree: int, rng: np.random.Generator) -> np.ndarray:
    """Shifts (degree, length), zero at first, in which any two rows differ by distinct amounts."""
    for _ in range(_ATTEMPTS):
        shifts = np.zeros((degree, length), np.int64)
        if all(_draw_shifts(shifts[: row + 1], size, rng) for row in range(1, degree)):
            return shifts
    # An array code reaches sizes too tight for the search, if no row difference divides the size.
    if math.gcd(size, math.factorial(degree - 1)) == 1:
        return np.outer(np.arange(degree), rng.choice(size, length, replace=False)) % size
    raise ValueError(
        f"found no shifts of degree {degree} for circulants of size {size} with which two checks "
        f"share at most one bit; use more bits, or make n / {length} a prime of at least {degree}"
    )


def _draw_shifts(shifts: np.ndarray, size: int, rng: np.random.Generator) -> bool:
    """Fill the last row of `shifts` greedily; False at a dead end."""
    earlier, row = shifts[:-1], shifts[-1]
    for column in range(len(row)):
        allowed = np.ones(size, bool)
        allowed[(row[:column] - earlier[:, :column] + earlier[:, [column]]) % size] = False
        if not allowed.any():
            return False
        row[column] = rng.choice(np.flatnonzero(allowed))
    return True


@kernel
def _mix(rows: np.ndarray, partners: np.ndarray) -> None:
    """Swap each entry with its partner, unless that would repeat a value within a row."""
    length = rows.shape[1]
    for entry in range(len(partners)):
        row, column = divmod(entry, length)
        other_row, other_column = divmod(partners[entry], length)
        value, other = rows[row, column], rows[other_row, other_column]
        repeats = 0
        for index in range(length):
            repeats += (rows[row, index] == other) | (rows[other_row, index] == value)
        if repeats == 0:
            rows[row, column], rows[other_row, other_column] = other, value


@kernel
def _repair(check_of: np.ndarray, members: np.ndarray, order: np.ndarray, sweeps: int) -> bool:
    """Swap each clashing bit of the last layer with the next in `order` that suits both checks."""
    length, cursor = members.shape[1], 0
    budget = sweeps * (len(order) + 100_000)
    for _ in range(sweeps):
        clean = True
        for slot in range(len(order)):
            check, place = divmod(slot, length)
            bit = members[check, place]
            if not _clashes(check_of, members, check, place, bit):
                continue
            clean = False
            for _ in range(min(len(order), budget)):
                cursor, budget = (cursor + 1) % len(order), budget - 1
                other_check, other_place = divmod(order[cursor], length)
                other = members[other_check, other_place]
                if not (
                    other_check == check
                    or _clashes(check_of, members, check, place, other)
                    or _clashes(check_of, members, other_check, other_place, bit)
                ):
                    members[check, place], members[other_check, other_place] = other, bit
                    check_of[-1, bit], check_of[-1, other] = other_check, check
                    break
        if clean:
            return True
    return False


@helper
def _clashes(check_of: np.ndarray, members: np.ndarray, check: int, place: int, bit: int) -> bool:
    """Whether `bit`, put at `place` of a check, shares an earlier check with another bit there."""
    for layer in range(len(check_of) - 1):
        for index in range(members.shape[1]):
            if index != place and check_of[layer, members[check, index]] == check_of[layer, bit]:
                return True
    return False
