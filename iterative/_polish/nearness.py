"""What polishing keeps of a code: the signatures of its bits, and whether it has near codewords."""

from functools import cached_property

import numpy as np

import codes
from _tcsogrand.arguments import Integers
from _tcsogrand.simd import Rows
from iterative._engine.layout import Layout
from iterative._engine.memory import NO_MEMORY
from iterative._polish.neighbours import MOST_WEAK_BITS, Words, make_signatures
from iterative._polish.survey import DEPTH, new_frames, no_retries, survey

# Bits for each equation. A product needs about half, and a random graph one.
_OVERDETERMINED = 0.75


class Nearness:
    """Each part is made when it is first needed."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout

    @cached_property
    def signatures(self) -> Words:
        return make_signatures(self._layout.graph)

    @cached_property
    def checks(self) -> int:
        """n - k, or where that would need an encoder, a bound on it."""
        code = self._layout.code
        return (
            code.n - code.k
            if isinstance(code, codes.ProductCode)
            else min(int(self._rows.sum()), code.n)
        )

    @cached_property
    def has_near_words(self) -> bool:
        """Whether a tight cluster of bits holds a codeword, though it has fewer bits than checks.

        A product has such words, and decodes to wrong ones that no search has seen. A random graph
        has none, and is all but never wrong once it converges.
        """
        if isinstance(self._layout.code, codes.ProductCode):
            return True
        order = self._cluster()[None]
        frames = new_frames(order, np.zeros(order.shape, np.uint8), order, [MOST_WEAK_BITS])
        survey(self.signatures, NO_MEMORY, frames, no_retries(frames, np.arange(1)), False, 0, 1)
        depth = int(frames.facts[0, DEPTH])
        touched = self._layout.incidence[np.argsort(order[0], kind="stable")[:depth]].sum(axis=0)
        return bool(0 < depth < _OVERDETERMINED * np.minimum(touched, self._rows).sum())

    @cached_property
    def _rows(self) -> Integers:
        """Of each check's H."""
        layout = self._layout
        return np.array([part.n - part.k for part in layout.components], np.int64)[layout.kinds]

    def _cluster(self) -> Rows:
        """When each bit has all its checks in a set that greedily takes the most entangled one."""
        incidence = self._layout.incidence
        degrees = incidence.sum(axis=1)
        lacking, taken = degrees.copy(), np.zeros(incidence.shape[1], np.bool_)
        order = np.full(len(degrees), 2 * MOST_WEAK_BITS, np.float32)
        for turn in range(min(MOST_WEAK_BITS, len(taken))):
            pull = np.where(lacking < degrees, 0.25**lacking, 0) @ incidence
            check = np.where(taken, -1, pull).argmax()
            bits = incidence.indices[incidence.indptr[check] : incidence.indptr[check + 1]]
            taken[check], lacking[bits] = True, lacking[bits] - 1
            order[bits[lacking[bits] == 0]] = turn
            if np.count_nonzero(order <= turn) >= MOST_WEAK_BITS:
                break
        return order
