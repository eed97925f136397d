"""A code as the searches see it: a 64-bit syndrome that is linear in the word, and its members.

A longer syndrome is projected onto 64 bits by a fixed random matrix. A word that is no codeword
then passes a query with probability 2^-64 for each member.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import codes
from _tcsogrand.bits import Bits

MAX_LENGTH = 4096


class Membership(NamedTuple):
    """A word is a codeword if the XOR of `columns` over its ones is among the sorted `members`."""

    columns: NDArray[np.uint64]
    members: NDArray[np.uint64]


def check_component(code: codes.Code) -> None:
    """Refuse what is not a code, or is too long to decode as one block."""
    if not isinstance(code, codes.Code):
        raise ValueError(
            f"expected a code, not {type(code).__name__}; wrap a matrix in codes.LinearCode(H)"
        )
    if isinstance(code, codes.CoupledCode):
        raise ValueError(f"{code} is a stream, not a block; decode it with iterative.WindowDecoder")
    if code.n > MAX_LENGTH:
        raise ValueError(
            f"a component has at most {MAX_LENGTH:,} bits, and this code has {code.n:,}; "
            "decode a long code with iterative.IterativeDecoder"
        )


def check_linear_component(code: codes.Code, decoder: object) -> None:
    """Like `check_component`, for a decoder that works from parity checks."""
    check_component(code)
    if not isinstance(code, codes.LinearCode):
        raise ValueError(f"{type(decoder).__name__} needs a linear code; use TailCalibratedSOGRAND")


def membership(code: codes.Code) -> Membership | None:
    """The compiled membership test of a code, or None if it has only `contains`."""
    if isinstance(code, codes.LinearCode):
        checks = code.independent_H
        return Membership(_syndromes(checks.T, _row_keys(len(checks))), np.zeros(1, np.uint64))
    if isinstance(code, codes.RandomCodebook):
        columns = _row_keys(code.n)
        return Membership(columns, np.sort(_syndromes(code.words, columns)))
    return None


def _row_keys(count: int) -> NDArray[np.uint64]:
    if count <= 64:
        return np.uint64(1) << np.arange(count, dtype=np.uint64)
    return np.random.PCG64(0).random_raw(count)


def _syndromes(rows: Bits, keys: NDArray[np.uint64]) -> NDArray[np.uint64]:
    syndromes = np.zeros(len(rows), np.uint64)
    for column, key in zip(rows.T, keys, strict=True):
        syndromes ^= column * key
    return syndromes
