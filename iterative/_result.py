"""What iterative decoding returns."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

import codes
from _tcsogrand.arguments import Integers, Reals
from _tcsogrand.bits import Bits
from iterative._engine.channel import Received
from iterative._engine.frame import CONVERGED, QUERIES, UPDATES
from iterative._engine.loop import Decisions


class IterativeResult:
    """The result of decoding frames of batch shape (...). LLRs are log P(0)/P(1).

    Attributes:
        word: (..., n) the signs of `app`.
        converged: (...) whether `word` is a codeword.
        iterations: (...) passes over the schedule that were begun, not counting those of polishing.
        updates: (...) component decodings, with those of polishing.
        queries: (...) membership queries in all of them.
    """

    def __init__(
        self, code: codes.LinearCode, received: Received, decisions: Decisions, iterations: Integers
    ) -> None:
        self._code, self._shape = code, received.shape
        self._start, self._channel, self._app = received.start, received.channel, decisions.app
        self.word: Bits = self._shaped(decisions.word)
        self.converged: NDArray[np.bool_] = self._shaped(decisions.counts[:, CONVERGED] > 0)
        self.iterations: Integers = self._shaped(iterations)
        self.updates: Integers = self._shaped(decisions.counts[:, UPDATES].copy())
        self.queries: Integers = self._shaped(decisions.counts[:, QUERIES].copy())

    @cached_property
    def message(self) -> Bits:
        """(..., k) the message of `word`; a best guess if it is no codeword."""
        return self._code.extract(self.word)

    @cached_property
    def app(self) -> Reals:
        """(..., n) a posteriori LLRs."""
        return self._shaped(
            np.where(np.isinf(self._start), self._start, self._app).astype(np.float64)
        )

    @cached_property
    def extrinsic(self) -> Reals:
        """(..., n) ``app - prior``: what the channel and the code say of each bit."""
        # Subtracting the prior itself would leave the rounding error of a large one.
        added = self._app.astype(np.float64) - np.where(np.isinf(self._start), 0, self._start)
        return self._shaped(self._channel + added)

    def __repr__(self) -> str:
        frames = np.size(self.converged)
        return (
            f"IterativeResult(shape={self.word.shape}, converged={self.converged.sum()}/{frames}, "
            f"mean iterations={self.iterations.sum() / max(frames, 1):.2f})"
        )

    def _shaped(self, values: Any) -> Any:
        return values.reshape(self._shape + values.shape[1:])[()]
