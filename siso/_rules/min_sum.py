"""Min-sum decoding of a single parity check. Its rule is also an example for `siso.compiled`."""

from typing import Any

import codes
import siso.lanes as lanes
from _tcsogrand.arguments import as_number
from siso._rules.component import Rule, RuleDecoder

# Checks of 6 bits do best near 0.8, and those of 32 bits below 0.7. This serves both.
_ALPHA = 0.75
_CERTAIN = 1e36  # what a check of one bit says of it


def min_sum(llr: Any, out: Any, alpha: float, beta: float) -> None:
    """Give each bit the least size among the others, and the sign that makes the parity even."""
    least, second, odd = _CERTAIN, _CERTAIN, lanes.full(False)
    for value in llr:
        second = lanes.minimum(second, lanes.maximum(least, abs(value)))
        least = lanes.minimum(least, abs(value))
        odd ^= value < 0
    usual, for_least = (
        alpha * lanes.maximum(least - beta, 0),
        alpha * lanes.maximum(second - beta, 0),
    )
    for i in range(len(llr)):
        size = lanes.where(abs(llr[i]) == least, for_least, usual)
        out[i] = lanes.where(odd ^ (llr[i] < 0), -size, size)


class MinSum(RuleDecoder):
    """Normalised or offset min-sum, for a single parity check.

    A bit gets ``alpha * max(m - beta, 0)``, where m is the least reliability of the other bits.
    Message passing does not scale that further. `word` is the signs of `app`.

    Args:
        code: a single parity check.
        alpha: the normalisation. By default it is 0.75, or 1 if `beta` is given.
        beta: the offset, in nats. By default it is 0.

    >>> import codes
    >>> MinSum(codes.spc(3), alpha=1).decode([2.0, 1.0, -0.5]).code_extrinsic
    array([-0.5, -0.5,  1. ])
    """

    work_unit = None

    def __init__(
        self,
        code: codes.LinearCode | codes.Coset,
        *,
        alpha: float | None = None,
        beta: float | None = None,
    ) -> None:
        super().__init__(code)
        if not (self.code.k == self.code.n - 1 and self.code.is_even):
            raise ValueError(
                f"MinSum is for single parity checks, and {self.code} is not one; on a graph with "
                "other checks too, give `component` a dict with MinSum for each parity check"
            )
        self.alpha = (
            (_ALPHA if beta is None else 1.0) if alpha is None else as_number(alpha, "alpha")
        )
        self.beta = 0.0 if beta is None else as_number(beta, "beta")
        if not (0 < self.alpha <= 2 and self.beta >= 0):
            raise ValueError(
                f"alpha must be above 0 and at most 2, and beta at least 0; got {alpha} and {beta}"
            )
        self._rule = Rule(min_sum, (self.alpha, self.beta), lanes=True, scale=(1.0,))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.code!r}, alpha={self.alpha}, beta={self.beta})"
