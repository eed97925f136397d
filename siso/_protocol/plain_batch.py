"""The short way from an array of finite LLRs through a listing lane kernel, for a user's own loop.

It checks the values in the kernel, and makes each field of the output when it is first read.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from _tcsogrand.arguments import Integers, Reals
from _tcsogrand.bits import Bits
from _tcsogrand.jit import borrowing, kernel
from _tcsogrand.simd import LANES, Rows, lane_numbers, lanes_where, load, store, transpose
from _tcsogrand.threads import run_in_pieces
from _tcsogrand.vector_math import magnitude, new_rows
from siso._protocol.lane_batch import LARGEST, unbounded
from siso._protocol.lanes import LaneComponent, address_of, call_lanes
from siso._protocol.output import SoftOutput

_TYPES = np.dtype(np.float32), np.dtype(np.float64)
_P_MISS, _QUERIES, _P_CORRECT = range(3)
_UNFIT = -2.0  # the p_correct of a block whose input needs the general way


class _Raw(NamedTuple):
    """What the kernel leaves, one row a block."""

    code_extrinsic: Rows
    word: Bits
    facts: Rows


def decode_plain(
    form: LaneComponent, exact: Callable[..., None], cost: int, n: int, channel: Any, prior: Any
) -> SoftOutput | None:
    """Decode, or return None if the input is anything but float arrays of one shape, in range.

    Blocks that `form` marks with a negative p_correct go to the kernel `exact`. A block takes as
    long as `cost` bits of a slow decoder, which says when a batch is worth threads.
    """
    if not (_is_plain(channel) and channel.shape[-1:] == (n,) and channel.size):
        return None
    if not (prior is None or (_is_plain(prior) and prior.shape == channel.shape)):
        return None
    with np.errstate(all="ignore"):
        channel = channel.copy()
        total = channel if prior is None else np.add(channel, prior, order="C")
        llr = total.astype(np.float32, copy=False).reshape(-1, n)
    raw = _decode(form, cost, llr)
    if (least := raw.facts[:, _P_CORRECT].min()) == _UNFIT:
        return None
    if least < 0:
        rows = np.flatnonzero(raw.facts[:, _P_CORRECT] < 0)
        again = _decode(form._replace(function=exact), cost, llr[rows])
        raw.code_extrinsic[rows], raw.word[rows], raw.facts[rows] = again
    output = object.__new__(_Deferred)
    vars(output).update(_raw=raw, _channel=channel, _total=total)
    return output


def _is_plain(values: Any) -> bool:
    return type(values) is np.ndarray and values.dtype in _TYPES


def _decode(form: LaneComponent, cost: int, llr: Rows) -> _Raw:
    raw = _Raw(
        np.empty_like(llr), np.empty(llr.shape, np.uint8), np.empty((len(llr), 3), np.float32)
    )
    piece = partial(_run, address_of(form.function), form.integers, form.reals, llr, *raw)
    run_in_pieces(piece, len(llr), cost, LANES)
    return raw


class _Deferred(SoftOutput):
    _raw: _Raw
    _channel: Any
    _total: Any

    def __getattr__(self, name: str) -> Any:
        if name not in SoftOutput.__annotations__:
            raise AttributeError(f"'SoftOutput' object has no attribute {name!r}")
        value = self._make(name)
        vars(self)[name] = value = value.reshape(self._total.shape[:-1] + value.shape[1:])[()]
        return value

    def _make(self, name: str) -> Any:
        ext, word, facts = self._raw
        if name in ("code_extrinsic", "app", "extrinsic"):
            llrs = unbounded(ext).astype(np.float64)
            if name != "code_extrinsic":
                llrs += (self._total if name == "app" else self._channel).reshape(ext.shape)
            return llrs
        found = facts[:, _P_CORRECT] > 0
        if name == "word":
            word[~found] = self._total.reshape(ext.shape)[~found] + ext[~found] < 0
            return word
        if name == "p_miss":
            return np.where(found, facts[:, _P_MISS], np.float64(1))
        if name == "p_correct":
            return facts[:, _P_CORRECT].astype(np.float64)
        return found if name == "found" else facts[:, _QUERIES].astype(np.int64)


@borrowing(inline=False)
def _turn(source: Rows, source_rows: int, target: Rows, target_rows: int, tiles: int) -> None:
    """Transpose tiles, whose 16 rows lie that many rows apart in `source` and in `target`."""
    for tile in range(tiles):
        here = (lane_numbers() * source_rows + tile * (LANES if source_rows == 1 else 1)) * LANES
        there = (lane_numbers() * target_rows + tile * (LANES if target_rows == 1 else 1)) * LANES
        transpose(source, here, target, there)


@kernel
def _run(
    address: int,
    integers: Integers,
    reals: Reals,
    llr: Rows,
    code_extrinsic: Rows,
    word: Bits,
    facts: Rows,
    start: int,
    stop: int,
) -> None:
    n, one = llr.shape[1], np.int64(1)
    tiles = (n + LANES - 1) // LANES
    width = tiles * LANES
    rows = new_rows(4 * width + 3)
    for row in range(len(rows)):
        store(rows, row, 0.0)
    staged, lanes, out = rows[:width], rows[width : 2 * width], rows[2 * width :]
    blocks = staged.reshape(LANES, width)
    for first in range(start, stop, LANES):
        count, fit = min(LANES, stop - first), -1
        for lane in range(LANES):
            for i in range(n):
                blocks[lane, i] = llr[first + min(lane, count - 1), i]
        _turn(staged, tiles, lanes, one, tiles)
        for i in range(n):
            fit &= lanes_where(magnitude(load(lanes, i)) < LARGEST)
        if fit != (1 << LANES) - 1:
            for block in range(first, stop):
                facts[block, _P_CORRECT] = _UNFIT
            return
        call_lanes(
            address,
            (integers, reals, lanes[:n], lanes[:0], (1 << count) - 1, 0.0, out[: 2 * n + 3]),
        )
        _turn(out, one, staged, tiles, tiles)
        for lane in range(count):
            for i in range(n):
                code_extrinsic[first + lane, i] = blocks[lane, i]
            for fact in range(3):
                facts[first + lane, fact] = out[n + fact, lane]
        _turn(out[n + 3 :], one, staged, tiles, tiles)
        for lane in range(count):
            for i in range(n):
                word[first + lane, i] = blocks[lane, i] > 0
