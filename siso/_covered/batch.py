"""A batch on its way through `CoveredSOGRAND.decode`: into the lanes, and out as a `SoftOutput`.

Float arrays of one shape go to the kernel unchecked, which is the fast way for a user's own loop.
Unless a bit is known, each field of the output is made when it is first read.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from _tcsogrand.arguments import Integers, Reals
from _tcsogrand.simd import Rows
from siso._models.blocks import Blocks
from siso._models.energy import Energy, as_energy
from siso._protocol.lane_batch import LaneInput, LaneOutput, lane_input, unbounded
from siso._protocol.lanes import P_CORRECT
from siso._protocol.output import SoftOutput, soft_output

_TYPES = np.dtype(np.float32), np.dtype(np.float64)


class ListedLater:
    """A `LaneOutput` whose LLRs are at hand. The rest is made by `listing` when it is read."""

    def __init__(self, code_extrinsic: Rows, listing: Callable[[], LaneOutput]) -> None:
        self.code_extrinsic, self._listing = code_extrinsic, listing

    @cached_property
    def _listed(self) -> LaneOutput:
        return self._listing()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._listed, name)


Output = LaneOutput | ListedLater


class CheckedBatch:
    """Any energy and prior."""

    def __init__(self, channel: Energy | ArrayLike, prior: ArrayLike | None, n: int) -> None:
        self._blocks = blocks = Blocks(as_energy(channel, n), prior)
        self.order, self.positions = blocks.energy.order, blocks.positions
        self.shape, self.channel, self.lanes = blocks.shape, blocks.energy._llr, lane_input(blocks)
        blocks.prior = blocks.prior.copy()  # The caller may change it before the output is read.

    def marginals(self, with_prior: bool) -> Reals:
        marginals = self._blocks.marginals()
        return marginals if with_prior else marginals - self._blocks.prior

    def picked(self, rows: Integers) -> Blocks:
        return self._blocks.picked(rows)

    def output(self, out: Output, exhausted: NDArray[np.bool_] | None) -> SoftOutput:
        blocks = self._blocks
        if np.isinf(blocks.limit).all():
            return _deferred(self, out, exhausted)
        p_correct, allowed = out.figures[:, P_CORRECT].astype(np.float64), blocks.allows(out.word)
        found = allowed & (p_correct > 0)
        return soft_output(
            blocks,
            word=out.word,
            found=found,
            app=blocks.marginals() + unbounded(out.code_extrinsic),
            p_miss=np.where(found, out.p_miss, 1.0),
            p_correct=np.where(found, p_correct, 0.0),
            queries=out.queries,
            informed=allowed | (out.p_miss > 0.5),
            exhausted=exhausted,
        )


class ArrayBatch:
    """LLRs and a prior that `fit`."""

    order, positions = 0, None

    def __init__(self, channel: Any, prior: Any) -> None:
        self.shape, n = channel.shape[:-1], channel.shape[-1]
        with np.errstate(all="ignore"):
            # Adding zero turns -0.0 into 0.0, as in a checked batch. Its sign would break ties.
            total = self.channel = np.add(channel, 0.0, order="C")
            self._total = total = total if prior is None else np.add(channel, prior, order="C")
            self.lanes = LaneInput(total.astype(np.float32, copy=False).reshape(-1, n))

    @staticmethod
    def fit(channel: Any, prior: Any, n: int) -> bool:
        if not (_is_floats(channel) and channel.shape[-1:] == (n,) and channel.size):
            return False
        return prior is None or (_is_floats(prior) and prior.shape == channel.shape)

    def marginals(self, with_prior: bool) -> Reals:
        return (self._total if with_prior else self.channel).reshape(self.lanes.llr.shape)

    def picked(self, rows: Integers) -> Blocks:
        return Blocks(Energy.from_llr(self.marginals(True)[rows]), None)

    def output(self, out: Output, exhausted: NDArray[np.bool_] | None) -> SoftOutput:
        return _deferred(self, out, exhausted)


Batch = ArrayBatch | CheckedBatch


class Part:
    """Some `rows` of a batch, which get a covered set of their own."""

    def __init__(self, batch: Batch, rows: Integers) -> None:
        self.order, self.positions = batch.order, batch.positions
        self.lanes = LaneInput._make(x[rows] if len(x) > 1 else x for x in batch.lanes)
        self._batch, self._rows = batch, rows

    def picked(self, rows: Integers) -> Blocks:
        return self._batch.picked(self._rows[rows])


def _is_floats(values: Any) -> bool:
    return type(values) is np.ndarray and values.dtype in _TYPES


def _deferred(batch: Batch, out: Output, exhausted: NDArray[np.bool_] | None) -> SoftOutput:
    output = object.__new__(_Deferred)
    vars(output).update(_batch=batch, _out=out)
    if exhausted is not None:
        vars(output)["exhausted"] = exhausted.reshape(batch.shape)[()]
    return output


class _Deferred(SoftOutput):
    _batch: Batch
    _out: Output

    def __getattr__(self, name: str) -> Any:
        if name not in SoftOutput.__annotations__:
            raise AttributeError(f"'SoftOutput' object has no attribute {name!r}")
        value, positions = self._make(name), self._batch.positions
        if positions is not None and value.ndim > 1:
            value = value.take(np.argsort(positions), -1)
        vars(self)[name] = value = value.reshape(self._batch.shape + value.shape[1:])[()]
        return value

    def __reduce__(self) -> tuple[Any, ...]:
        return SoftOutput, tuple(getattr(self, name) for name in SoftOutput.__annotations__)

    def _make(self, name: str) -> Any:
        added = self._out.code_extrinsic
        if name in ("code_extrinsic", "app", "extrinsic"):
            llrs = unbounded(added).astype(np.float64)
            if name != "code_extrinsic":
                llrs += self._batch.marginals(with_prior=name == "app")
            return llrs
        figures, word = self._out.figures, self._out.word
        found = figures[:, P_CORRECT] > 0
        if name == "word":
            if not found.all():
                word[~found] = self._batch.marginals(True)[~found] + added[~found] < 0
            return word
        if name == "p_miss":
            return np.where(found, self._out.p_miss, 1.0)
        if name == "p_correct":
            return figures[:, P_CORRECT].astype(np.float64)
        return found if name == "found" else self._out.queries
