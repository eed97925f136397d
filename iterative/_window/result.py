"""What a window decoder returns."""

from functools import cached_property
from typing import Any

import numpy as np

import codes
from _tcsogrand.arguments import Integers, Reals
from _tcsogrand.bits import Bits
from _tcsogrand.simd import Rows


class StreamResult:
    """The next periods of streams of batch shape (...), with bits on the last axis.

    Attributes:
        word: (..., periods * n) the signs of `app`. A last period that was cut short stays so.
        updates: (..., periods) component decodings of each period's checks.
        queries: (..., periods) the components' work in them, counted in `work_unit`.
        work_unit: what the components count, such as "queries"; None if they count nothing.
        empty_searches: (..., periods) those of the updates whose search found nothing.
    """

    def __init__(
        self,
        code: codes.CoupledCode,
        word: Bits,
        app: Rows,
        tallies: Integers,
        missing: int,
        work_unit: str | None = None,
    ) -> None:
        self._code, self._whole, self._app, self._missing = code, word, app, missing
        self.work_unit = work_unit
        self.word: Bits = self._cut(word, missing)
        self.updates, self.queries, self.empty_searches = np.moveaxis(tallies, -1, 0)

    @cached_property
    def message(self) -> Bits:
        """(..., periods * k) the message of `word`, up to the first bit that was not received."""
        lost = np.flatnonzero(self._code.message_positions >= self._code.n - self._missing)
        return self._cut(
            self._code.extract(self._whole), self._code.k - lost.min(initial=self._code.k)
        )

    @cached_property
    def app(self) -> Reals:
        """(..., periods * n) the channel and the checks' messages, summed. It is not calibrated."""
        return self._cut(self._app, self._missing).astype(np.float64)

    def __repr__(self) -> str:
        return f"StreamResult(shape={self.word.shape}, periods={self.updates.shape[-1]})"

    @staticmethod
    def _cut(values: Any, count: int) -> Any:
        return values[..., : values.shape[-1] - count]
