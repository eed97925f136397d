"""What iterative decoding returns."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

import codes
from _tcsogrand.arguments import Integers, Reals
from _tcsogrand.batches import joined
from _tcsogrand.bits import Bits
from iterative._confidence.calibration import bit_llrs, missing_weight
from iterative._confidence.misfit import Misfit
from iterative._confidence.scope import Scope
from iterative._engine.channel import Received
from iterative._engine.frame import CONVERGED, EMPTY, QUERIES, UPDATES
from iterative._polish.batch import Batch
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
        received: Received,
        batches: list[Batch],
        iterations: Integers,
        *,
        scope: Scope,
        misfit: Misfit,
        work_unit: str | None,
    ) -> None:
        self._code, self._received, self._batches = code, received, batches
        self._scope, self._misfit, self.work_unit = scope, misfit, work_unit
        self._start, self._app = received.start, self._joined(x.out.app for x in batches)
        word = self._joined(x.out.word for x in batches)
        counts = self._joined(x.out.counts for x in batches)
        self.word: Bits = self._shaped(word.copy())  # The soft output reads the original.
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
        return self._shaped(
            self._joined(
                batch.converged / (1 + (batch.frames.findings[:, LISTED] + missing))
                for batch, missing in self._with_missing
            )
        )

    @cached_property
    def calibrated_app(self) -> Reals:
        """(..., n) LLRs whose probabilities come true. Their signs are `word`, or they are 0."""
        calibration, parts = self._scope.calibration, self._with_missing
        return self._shaped(self._joined(bit_llrs(*part, calibration) for part in parts))

    @cached_property
    def caveat(self) -> str:
        """Why `p_correct` and `calibrated_app` may be off. Empty if they were fitted on the like.

        The first time that a decoder's soft output is read, this is given as a warning.
        """
        return self._scope.caveat(self._batches)

    @cached_property
    def _with_missing(self) -> list[tuple[Batch, Reals]]:
        self._misfit.warn_once(self.caveat)
        return [(x, missing_weight(x, self._scope.calibration)) for x in self._batches]

    def _joined(self, parts: Iterable[Any]) -> Any:
        return joined(self._received.groups, list(parts))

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
