"""What polishing keeps of a code: the signatures of its bits, and whether it has near codewords."""

from functools import cached_property

import numpy as np

from _tcsogrand.simd import Rows
from iterative._engine.layout import Layout
from iterative._engine.memory import NO_MEMORY
from iterative._polish.neighbours import MOST_WEAK_BITS, Words, make_signatures
from iterative._polish.survey import DEPTH, new_frames, no_retries, survey


class Nearness:
    """Each part is made when it is first needed."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout

    @cached_property
    def signatures(self) -> Words:
        return make_signatures(self._layout.graph)

    @cached_property
    def checks(self) -> int:
        """A bound on n - k that needs no encoder."""
        layout = self._layout
        counts = np.array([part.n - part.k for part in layout.components], np.int64)
        return min(int(counts[layout.kinds].sum()), layout.graph.n)

    @cached_property
    def has_near_words(self) -> bool:
        """Whether a tight cluster of bits holds a codeword long before any set of bits would.

        A product of high-rate codes has one, and decodes to wrong words that no search has seen.
        A random graph has none, and is all but never wrong once it converges.
        """
        order = self._cluster()[None]
        frames = new_frames(order, np.zeros(order.shape, np.uint8), order, [MOST_WEAK_BITS])
        survey(self.signatures, NO_MEMORY, frames, no_retries(frames, np.arange(1)), False, 0, 1)
        return bool(0 < frames.facts[0, DEPTH] < self.checks / 2)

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
