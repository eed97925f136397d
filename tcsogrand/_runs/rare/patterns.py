"""The error patterns that are planted, and which of them a failure belongs to.

Planting counts a failure only for the pattern that owns it, and splitting counts those that no
pattern owns. Any rule that looks at the failure alone makes that exact.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.arguments import Integers, Reals
from _tcsogrand.bits import Bits
from tcsogrand._runs.rare.pairs import Confusion
from tcsogrand._runs.rare.splitting import resample

_UNIFORM = 0.2  # The share of patterns that are drawn whatever their chance, which bounds a weight.
_SHUFFLES = 15
_LARGEST_LLR = 1e3


class Candidates(NamedTuple):
    """Patterns drawn at random. A mean with the weights stands for a sum over all patterns."""

    supports: Integers
    log_weight: Reals
    reach: Reals  # how many times half-way the noise must go for the decoder to fail


class Traps:
    """Trapping patterns. A decoder may swing around one, so the noise says which owns a failure.

    It is the pattern whose LLRs have come nearest to its `reach`, if they have come nearer than in
    any of some shuffles of the same LLRs. A failure of the waterfall is seldom owned.
    """

    def __init__(self, supports: Integers, reach: Reals, n: int) -> None:
        from scipy.sparse import csr_array

        self.supports, self._reach = supports, reach
        rows, slots = np.nonzero(supports >= 0)
        self._sizes = np.bincount(rows)
        ones = np.ones(len(rows), np.float32)
        self._matrix = csr_array((ones, (rows, supports[rows, slots])), (len(supports), n))
        rng = np.random.default_rng(0)
        self._orders = np.array([np.arange(n), *(rng.permutation(n) for _ in range(_SHUFFLES))])

    def draw(self, count: int, confusion: Confusion, rng: Any) -> Candidates:
        """In proportion to the root of a rough chance, since `reach` is a guess."""
        chances = self._reach**2 * confusion.log_chances(self.supports) / 2
        rows, log_share = draw_by(chances, count, rng)
        return Candidates(self.supports[rows], -log_share, self._reach[rows])

    def owners(self, llr: NDArray[Any], sent: Bits) -> Bits:
        """The pattern that owns each of these failures, or zeros."""
        right = (llr.clip(-_LARGEST_LLR, _LARGEST_LLR) * (1 - 2.0 * sent)).astype(np.float32)
        best, owned = np.zeros(len(llr), np.intp), np.zeros(len(llr), np.bool_)
        for row, values in enumerate(right):
            failing = (1 - self._reach) * self._sizes * values.mean()
            margins = (
                self._matrix @ values[self._orders.T] - failing[:, None]
            ).T / self._sizes**0.5
            best[row], owned[row] = margins[0].argmin(), margins[0].min() < margins[1:].min()
        return self._matrix[best].toarray().astype(np.uint8) * owned[:, None]


def draw_by(log_chances: Reals, count: int, rng: np.random.Generator) -> tuple[Integers, Reals]:
    """Rows in proportion to the chances, or some uniformly, and the logarithms of their shares."""
    shares = np.exp(log_chances - log_chances.max())
    shares = (1 - _UNIFORM) * shares / shares.sum() + _UNIFORM / len(shares)
    rows = rng.permutation(resample(shares, count, rng))
    return rows, np.log(shares[rows])
