"""From parity checks to a systematic encoder.

Where dense elimination is affordable, the message is the leftmost information set, which depends
on the code alone. Larger matrices are triangulated, and only the leftover checks are dense.
"""

from typing import Any

import numpy as np

from codes._algebra import gf2
from codes._algebra.encoder import Encoder, GapEncoder, ReorderedEncoder, SystematicEncoder
from codes._algebra.matrix import from_dense
from codes._algebra.peel import triangulate
from codes._algebra.slices import Sums, multiply, to_slices
from codes._limits import MAX_DENSE_ENTRIES, MAX_LEFTOVER_CHECKS

_DENSE_WORK = 1 << 40  # Rows x rank x columns; about two seconds.
_ALWAYS_CHEAP = 1 << 16  # XORs for 64 words; below this, triangulation cannot repay its set-up.
_SCAN_COLUMNS = 4096


def reduced_checks(H: Any) -> tuple[np.ndarray, np.ndarray]:
    """Independent packed rows that span H, and their pivots, taken as far right as possible."""
    packed = gf2.pack_sparse(H)
    pivots = gf2.row_reduce(packed, np.arange(H.shape[1])[::-1])
    return packed[: len(pivots)], pivots


def solve(H: Any, groups: np.ndarray) -> Encoder:
    """A systematic encoder of the null space of H, whose rows are grouped as for `triangulate`."""
    rows, n = H.shape
    if rows * n > MAX_DENSE_ENTRIES or rows * min(rows, n) * n > _DENSE_WORK:
        return _solve_sparse(H, groups)
    packed, pivots = reduced_checks(H)
    if np.bitwise_count(packed).sum() > max(4 * H.nnz, _ALWAYS_CHEAP):
        unknown = np.isin(np.arange(n), pivots)
        return _close_gap(*triangulate(H, groups, unknown), unknown)
    reduced = gf2.unpack(packed, n)
    reduced[np.arange(len(pivots)), pivots] = 0
    sums = from_dense(reduced)
    return SystematicEncoder(n, Sums.of(sums.indptr, sums.indices, pivots), pivots)


def solve_for(H: Any, groups: np.ndarray, positions: np.ndarray) -> Encoder:
    """The encoder that has its message at `positions`, which are as many as H leaves free."""
    order = np.append(positions, np.delete(np.arange(H.shape[1]), positions))
    moved = H[:, order]
    moved.sort_indices()
    encoder = solve(moved, groups)
    if bound := np.setdiff1d(np.arange(len(positions)), encoder.positions).tolist():
        raise ValueError(
            f"the message cannot lie at these positions: the checks tie bit {order[bound[0]]} to "
            "the ones before it; choose others"
        )
    return ReorderedEncoder(encoder, order)


def _solve_sparse(H: Any, groups: np.ndarray) -> Encoder:
    rows, n = H.shape
    # Standards put a nearly triangular parity part last; any other matrix does better unguided.
    unknown = np.arange(n) >= n - rows
    steps, leftover = triangulate(H, groups, unknown)
    if len(leftover.targets) > rows // 32:
        unknown = np.ones(n, bool)
        steps, leftover = triangulate(H, groups, unknown)
    if len(leftover.targets) > MAX_LEFTOVER_CHECKS:
        raise ValueError(
            f"finding k and an encoder would take dense elimination of {len(leftover.targets):,} "
            f"checks, past the limit of {MAX_LEFTOVER_CHECKS:,}; use a shorter or sparser code, "
            "or a product code"
        )
    return _close_gap(steps, leftover, unknown)


def _close_gap(steps: Sums, leftover: Sums, preferred: np.ndarray) -> Encoder:
    """Satisfy the leftover checks too, with bits in the mask `preferred` as far as possible."""
    n = len(preferred)
    free = np.delete(np.arange(n), steps.targets)[::-1]
    gap = _gap_bits(n, steps, leftover, free[np.argsort(~preferred[free], kind="stable")])
    if not gap.size:
        return SystematicEncoder(n, steps, steps.targets)
    effects = _unit_syndromes(n, steps, leftover, gap).T
    _, transform = gf2.reduce_with_transform(effects, len(gap))
    return GapEncoder(n, steps, leftover, gap, transform[: len(gap)])


def _gap_bits(n: int, steps: Sums, leftover: Sums, free: np.ndarray) -> np.ndarray:
    """The first `free` bits whose effects on the leftover checks are independent."""
    unmet = gf2.identity(len(leftover.targets))  # The sums of checks that no chosen bit affects.
    chosen = [free[:0]]
    while (free := free[_affecting(n, steps, leftover, unmet)[free]]).size:
        columns, free = np.split(free, [max(len(unmet) + 64, _SCAN_COLUMNS)])
        syndromes = _unit_syndromes(n, steps, leftover, columns)
        is_identity = len(unmet) == len(leftover.targets)
        effects = (syndromes if is_identity else multiply(unmet, syndromes)).T
        augmented = np.ascontiguousarray(np.hstack([effects, unmet]))
        pivots = gf2.row_reduce(augmented, np.arange(len(columns)))
        unmet = np.ascontiguousarray(augmented[len(pivots) :, effects.shape[1] :])
        chosen.append(columns[pivots])
    return np.concatenate(chosen)


def _affecting(n: int, steps: Sums, leftover: Sums, sums: np.ndarray) -> np.ndarray:
    """The mask of the free bits that affect any of some packed sums of leftover checks."""
    # Such a bit affects each of 64 random combinations with chance 1/2, so is missed with 2^-64.
    choices = np.random.default_rng(0).integers(2, size=(64, len(sums)), dtype=bool)
    combinations = np.array([np.bitwise_xor.reduce(sums[choice]) for choice in choices])
    effects = np.zeros(n, np.uint64)
    leftover.pull_back(to_slices(gf2.unpack(combinations, len(leftover.targets)))[0], effects)
    steps.pull_back(effects, effects)
    return effects != 0


def _unit_syndromes(n: int, steps: Sums, leftover: Sums, bits: np.ndarray) -> np.ndarray:
    """The sliced leftover syndromes (groups, checks) of the words that set one free bit each."""
    syndromes = []
    for first in range(0, len(bits), 64):
        group = bits[first : first + 64]
        words = np.zeros((1, n), np.uint64)
        words[0, group] = np.uint64(1) << np.arange(len(group), dtype=np.uint64)
        steps.substitute(words)
        syndromes.append(leftover.apply(words))
    return np.vstack(syndromes)
