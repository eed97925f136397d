"""A search for the codewords that noise confuses most easily, whatever their weight.

With puncturing, memory or modulation, those need not be the lightest. A small code is enumerated.
In another, the search starts from given words and from those that fit into few consecutive sent
bits, and then adds the likeliest words so far to the words that overlap them most.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from _tcsogrand.arguments import Integers, Reals
from codes._contract import reduced

#: Roughly the logarithm of the pairwise error probability of each word, by its bits.
Score = Callable[[Integers], Reals]

ENUMERATED = 12  # message bits
_KEPT, _BEAM, _SUMS, _ROUNDS = 4096, 256, 8192, 3  # words, and how often they are added
_PAIRED = 64  # of the likeliest words are also added to each other, since two runs may join
_LONGEST_REDUCED, _LONGEST_RUN, _WINDOWS = 2048, 64, 32  # bits, bits, and information sets


def all_words(code: Any) -> Integers:
    """The bits of each nonzero word, padded with -1."""
    messages = np.arange(1, 1 << code.k)[:, None] >> np.arange(code.k) & 1
    return _supports(_sparse(code.encode(messages)))


def likely_words(code: Any, seeds: Integers, times: Integers, score: Score, most: int) -> Integers:
    """Words of up to `most` bits. `times` says when each bit is sent, or is -1."""
    from scipy.sparse import vstack

    if code.k <= ENUMERATED:
        return _supports(_likeliest(_rows(all_words(code), code.n), score, code.n))
    words = _likeliest(vstack([_rows(seeds, code.n), *_in_windows(code, times)]), score, most)
    for _ in range(_ROUNDS):
        shared, weights = (words[:_BEAM] @ words.T).tocoo(), np.diff(words.indptr)
        growth = np.where(shared.row < shared.col, weights[shared.col] - 2 * shared.data, code.n)
        best = np.argsort(growth, kind="stable")[:_SUMS]
        pairs = np.triu_indices(min(words.shape[0], _PAIRED), 1)
        sums = words[np.r_[shared.row[best], pairs[0]]] != words[np.r_[shared.col[best], pairs[1]]]
        words = _likeliest(vstack([words, sums.astype(np.int32)]), score, most)
    return _supports(words)


def trimmed(supports: Integers) -> Integers:
    """The same rows in falling order, with no more padding than the heaviest needs."""
    return -np.sort(-supports)[:, : np.sum(supports >= 0, axis=1).max(initial=1)]


def _in_windows(code: Any, times: Integers) -> Iterator[Any]:
    """Words with one information bit or a run of them, where the checks are the bits before.

    The unsent bits are checks first of all.
    """
    if code.n > _LONGEST_REDUCED:
        return
    unsent, sent = np.split(np.argsort(times, kind="stable"), [np.count_nonzero(times < 0)])
    for start in np.unique(np.linspace(0, len(sent), _WINDOWS, endpoint=False).astype(int)):
        rows, pivots = reduced(code.H, order := np.r_[unsent, np.roll(sent, -start)])
        words = np.eye(code.n, dtype=np.uint8)
        words[:, pivots] = rows.T
        words = words[order[~np.isin(order, pivots)]]
        yield _sparse(np.vstack([words, np.bitwise_xor.accumulate(words[:_LONGEST_RUN])]))


def _likeliest(words: Any, score: Score, most: int) -> Any:
    words = words.tocsr()
    weights = np.diff(words.indptr)
    words = words[(weights > 0) & (weights <= most)]
    supports, first = np.unique(_supports(words), axis=0, return_index=True)
    return words[first[np.argsort(-score(supports), kind="stable")[:_KEPT]]]


def _sparse(bits: Any) -> Any:
    from scipy.sparse import csr_array

    return csr_array(bits, dtype=np.int32)


def _rows(supports: Integers, n: int) -> Any:
    from scipy.sparse import csr_array

    rows, slots = np.nonzero(supports >= 0)
    ones = np.ones(len(rows), np.int32)
    return csr_array((ones, (rows, supports[rows, slots])), (len(supports), n))


def _supports(words: Any) -> Integers:
    weights = np.diff(words.indptr)
    supports = np.full((len(weights), weights.max()), -1)
    supports[np.arange(weights.max()) < weights[:, None]] = words.indices
    return trimmed(supports)
