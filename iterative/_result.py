"""What iterative decoding returns."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

import codes
from _tcsogrand.arguments import Integers, Reals
from _tcsogrand.bits import Bits
from iterative._engine.frame import CONVERGED, EMPTY, QUERIES, UPDATES
from iterative._polish.batch import Batch
from iterative._polish.misfit import Misfit
from iterative._polish.survey import LISTED


class IterativeResult:
    """The result of decoding frames of batch shape (...). LLRs are log P(0)/P(1).

    Attributes:
        word: (..., n) the signs of `app`.
        converged: (...) whether `word` is a codeword.
        iterations: (...) passes over the schedule that were begun, not counting those of polishing.
        updates: (...) component decodings, with those of polishing.
        queries: (...) the components' work in all of them, counted in `work_unit`.
        work_unit: what the components count, such as "queries"; None if they count nothing.
        empty_searches: (...) those of the updates whose search found nothing.
    """

    def __init__(
        self,
        code: codes.LinearCode,
        batch: Batch,
        iterations: Integers,
        misfit: Misfit,
        work_unit: str | None,
    ) -> None:
        self._code, self._received, self._batch = code, batch.received, batch
        self._misfit, self.work_unit = misfit, work_unit
        self._start, self._app, counts = batch.received.start, batch.out.app, batch.out.counts
        self.word: Bits = self._shaped(batch.out.word.copy())  # The soft output reads the original.
        self.converged: NDArray[np.bool_] = self._shaped(counts[:, CONVERGED] > 0)
        self.iterations: Integers = self._shaped(iterations)
        self.updates: Integers = self._shaped(counts[:, UPDATES].copy())
        self.queries: Integers = self._shaped(counts[:, QUERIES].copy())
        self.empty_searches: Integers = self._shaped(counts[:, EMPTY].copy())

    @cached_property
    def message(self) -> Bits:
        """(..., k) the message of `word`; a best guess if it is no codeword."""
        return self._code.extract(self.word)

    @cached_property
    def app(self) -> Reals:
        """(..., n) channel, prior and the checks' messages, summed. See `calibrated_app`."""
        return self._shaped(
            np.where(np.isinf(self._start), self._start, self._app).astype(np.float64)
        )

    @cached_property
    def extrinsic(self) -> Reals:
        """(..., n) ``app - prior``: what the channel and the code say of each bit."""
        # Subtracting the prior itself would leave the rounding error of a large one.
        return self._shaped(self._received.channel + self._added())

    @cached_property
    def code_extrinsic(self) -> Reals:
        """(..., n) `app` less each bit's LLR under the channel and the prior alone."""
        return self._shaped(self._added() - self._received.memory_terms())

    @cached_property
    def p_correct(self) -> Reals:
        """(...) the estimated probability that `word` was sent; 0 if it is no codeword."""
        rivals = self._batch.frames.findings[:, LISTED] + self._missing
        return self._shaped(self._batch.converged / (1 + rivals))

    @cached_property
    def calibrated_app(self) -> Reals:
        """(..., n) LLRs whose probabilities come true. Their signs are `word`, or they are 0."""
        return self._shaped(self._batch.bit_llrs(self._missing))

    @cached_property
    def _missing(self) -> Reals:
        self._misfit.check_range(self._batch.n, self._received.order, self._received.has_bursts)
        return self._batch.missing_weight()

    def _added(self) -> Reals:
        return self._app.astype(np.float64) - np.where(np.isinf(self._start), 0, self._start)

    def __repr__(self) -> str:
        frames = np.size(self.converged)
        return (
            f"IterativeResult(shape={self.word.shape}, converged={self.converged.sum()}/{frames}, "
            f"mean iterations={self.iterations.sum() / max(frames, 1):.2f})"
        )

    def _shaped(self, values: Any) -> Any:
        shaped = values.reshape(self._received.shape + values.shape[1:])[()]
        return self._received.unflipped(shaped) if values.ndim > 1 else shaped
