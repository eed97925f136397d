"""What polishing keeps of a code: how to search it, and how near its codewords lie."""

from contextlib import suppress
from functools import cached_property

import numpy as np

import codes
import siso
from iterative._engine.layout import Layout
from iterative._polish.neighbours import checks_of, make_signatures
from iterative._polish.outer import axes_of
from iterative._polish.survey import CORNER_BITS, Code
from siso._contract import quiet_search

_QUICK, _LONGEST_SEARCHED = 0.05, 4096  # A graph's lightest words get a tenth of a second.
_MOST_QUERIES = 1 << 22


class Nearness:
    """Each part is made when it is first needed."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._blocks: dict[int, siso.CoveredSOGRAND] = {}

    @cached_property
    def code(self) -> Code:
        layout = self._layout
        return Code(make_signatures(layout.graph), checks_of(layout), axes_of(layout.code))

    @cached_property
    def lines(self) -> float:
        """A product's bits, for each bit of one line along every axis. Other codes have none."""
        lengths = self.code.axes.lengths
        return self._layout.code.n / int(lengths.sum()) if len(lengths) else 0.0

    @cached_property
    def chance_corners(self) -> float:
        """The mean number of corners among `CORNER_BITS` bits of a product, drawn at random."""
        shared = (CORNER_BITS - 1) * (self.code.axes.lengths - 1) / self._layout.code.n
        return float(CORNER_BITS * (shared.sum() ** 2 - shared @ shared) / 2)

    @cached_property
    def checks(self) -> int:
        """n - k, or where that would need a long elimination, a bound on it."""
        code, parts = self._layout.code, self._layout.components
        if isinstance(code, codes.ProductCode) or code.n <= _LONGEST_SEARCHED:
            return code.n - code.k
        rows = np.array([part.n - part.k for part in parts], np.int64)[self._layout.kinds]
        return min(int(rows.sum()), code.n)

    @cached_property
    def found_lightest(self) -> tuple[int, float] | None:
        """The least weight that a short search finds, and how many words have it."""
        code = self._layout.code
        if isinstance(code, codes.ProductCode) or code.n <= _LONGEST_SEARCHED:
            with suppress(ValueError):  # It has no word but zero, or a factor is too long.
                words = codes.lightest_words(code, effort=_QUICK)
                return words.distance, float(words.count)
        return None

    @cached_property
    def lightest(self) -> tuple[int, float]:
        """Those that were found, or else a guess: a single word as heavy as a random code's."""
        return self.found_lightest or (max(self.checks // 4, 1), 1.0)

    def block_decoder(self, queries: int) -> siso.CoveredSOGRAND:
        """The search of the whole code as one block, with about that budget."""
        if (decoder := self._blocks.get(queries)) is None:
            code = codes.LinearCode(self._layout.code.sparse_H)
            decoder = quiet_search(code, min(max(queries, 1), _MOST_QUERIES))
            self._blocks = {queries: decoder}
        return decoder
