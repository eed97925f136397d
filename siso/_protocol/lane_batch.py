"""Running a lane kernel (see `siso._protocol.lanes`) over a batch, for a decoder's own `decode`."""

from typing import Any, NamedTuple

import numpy as np

from _tcsogrand.arguments import Integers, Reals
from _tcsogrand.bits import Bits
from _tcsogrand.jit import borrowing, kernel
from _tcsogrand.simd import LANES, Rows, lane_numbers, lanes_where, load, store, transpose
from _tcsogrand.threads import run_in_pieces
from _tcsogrand.vector_math import magnitude, new_rows
from siso._models.blocks import Blocks
from siso._protocol.lanes import (
    P_CORRECT,
    P_MISS,
    QUERIES,
    ROOM,
    WORD,
    LaneComponent,
    address_of,
    call_lanes,
    memory_rows,
    pair_terms,
)

LARGEST = 1e30  # Sums of such float32 values over a block stay finite.
CERTAIN = 1e35  # From here on, an LLR that a kernel gives stands for an infinite one.
_NO_TABLE, _NO_OFFSET = np.zeros((1, 0, 2)), np.zeros((1, 0), np.uint8)


class UnfitError(ValueError):
    """An LLR that was not checked is NaN, or beyond `LARGEST`."""


class LaneInput(NamedTuple):
    """B blocks: LLRs (B, n) in float32, and any memory as `Blocks` holds it."""

    llr: Rows
    table: Reals = _NO_TABLE
    offset: Bits = _NO_OFFSET


class LaneOutput(NamedTuple):
    """What a lane kernel gives for B blocks. `word` is empty unless it was asked for."""

    code_extrinsic: Rows
    figures: Rows  # (B, WORD): a column for each of P_MISS and its like
    word: Bits

    @property
    def p_miss(self) -> Reals:
        return self.figures[:, P_MISS].astype(np.float64)

    @property
    def queries(self) -> Integers:
        return self.figures[:, QUERIES].astype(np.int64)


def lane_input(blocks: Blocks) -> LaneInput:
    llr = np.empty(blocks.llr.shape, np.float32)
    np.clip(blocks.llr, -LARGEST, LARGEST, out=llr, casting="same_kind")
    return LaneInput(llr, blocks.table, blocks.offset)


def run_in_lanes(
    component: LaneComponent,
    blocks: Blocks | LaneInput,
    progress: float = 0.0,
    *,
    with_word: bool = False,
    speed: int = 1,
) -> LaneOutput:
    """Decode a batch. A kernel of more `speed` needs a larger batch to be worth threads."""
    given = blocks if isinstance(blocks, LaneInput) else lane_input(blocks)
    count, n = given.llr.shape
    word = np.empty((count, n if with_word else 0), np.uint8)
    out = LaneOutput(np.empty((count, n), np.float32), np.zeros((count, WORD), np.float32), word)
    form = address_of(component.function), component.integers, component.reals, progress

    def piece(start: int, stop: int) -> None:
        if not run_blocks(*given, *form, *out, start, stop):
            raise UnfitError

    run_in_pieces(piece, count, -(-n // speed), LANES)
    return out


def unbounded(code_extrinsic: Any) -> Any:
    """A kernel's LLRs, with its stand-in for certainty turned into infinities."""
    if max(code_extrinsic.max(initial=0), -code_extrinsic.min(initial=0)) < CERTAIN:
        return code_extrinsic
    infinite = np.copysign(np.inf, code_extrinsic)
    return np.where(abs(code_extrinsic) < CERTAIN, code_extrinsic, infinite)


@borrowing
def _single(value: float) -> float:
    return min(max(value, -LARGEST), LARGEST)


@borrowing
def _add_memory(table: Reals, offset: Bits, lane: int, llr: Rows, memory: Rows) -> None:
    """Put one block's window costs in a lane. In pair form, a part of them goes into `llr`."""
    n, windows = table.shape
    shift = 0
    for i in range(n):
        shift, costs = (shift << 1 | offset[i]) & (windows - 1), table[i]
        if windows > 4:
            least = np.inf
            for window in range(windows):
                least = min(least, costs[window])
            for window in range(windows):
                memory[i * windows + window, lane] = _single(costs[window ^ shift] - least)
        elif i:
            before, own, differ = pair_terms(
                costs[shift], costs[shift ^ 1], costs[shift ^ 2], costs[shift ^ 3]
            )
            llr[i - 1, lane] += _single(before)
            llr[i, lane] += _single(own)
            memory[i, lane] = _single(differ)
        else:
            llr[i, lane] += _single(costs[shift ^ 1] - costs[shift])


@borrowing(inline=False)
def _turn(source: Rows, source_rows: int, target: Rows, target_rows: int, tiles: int) -> None:
    """Transpose tiles, whose 16 rows lie that many rows apart in `source` and in `target`."""
    for tile in range(tiles):
        here = (lane_numbers() * source_rows + tile * (LANES if source_rows == 1 else 1)) * LANES
        there = (lane_numbers() * target_rows + tile * (LANES if target_rows == 1 else 1)) * LANES
        transpose(source, here, target, there)


@kernel
def run_blocks(
    llr: Rows,
    table: Reals,
    offset: Bits,
    address: int,
    integers: Integers,
    reals: Reals,
    progress: float,
    code_extrinsic: Rows,
    figures: Rows,
    word: Bits,
    start: int,
    stop: int,
) -> bool:
    n, windows = llr.shape[1], table.shape[2]
    tiles, named = (n + LANES - 1) // LANES, WORD if word.shape[1] else P_CORRECT
    width, held = tiles * LANES, memory_rows(n, windows)
    rows, room = new_rows(held + 4 * width + WORD), new_rows(ROOM)
    for row in range(len(rows)):
        store(rows, row, 0.0)
    memory, staged, lanes = rows[:held], rows[held:][:width], rows[held + width :][:width]
    out, blocks = rows[held + 2 * width :], staged.reshape(LANES, width)
    for first in range(start, stop, LANES):
        count, fit = min(LANES, stop - first), -1
        for lane in range(LANES):
            for i in range(n):
                blocks[lane, i] = llr[first + min(lane, count - 1), i]
        _turn(staged, tiles, lanes, 1, tiles)
        for i in range(n):
            fit &= lanes_where(magnitude(load(lanes, i)) < 2 * LARGEST)
        if fit != (1 << LANES) - 1:
            return False
        for lane in range(count if held else 0):
            block = first + lane
            own_table, own_offset = min(block, len(table) - 1), min(block, len(offset) - 1)
            _add_memory(table[own_table], offset[own_offset], lane, lanes, memory)
        given = integers, reals, lanes[:n], memory, (1 << count) - 1, progress
        call_lanes(address, (*given, out[: n + named + word.shape[1]], room))
        _turn(out, 1, staged, tiles, tiles)
        for lane in range(count):
            for i in range(n):
                code_extrinsic[first + lane, i] = blocks[lane, i]
            for figure in range(named):
                figures[first + lane, figure] = out[n + figure, lane]
        if word.shape[1]:
            _turn(out[n + WORD :], 1, staged, tiles, tiles)
            for lane in range(count):
                for i in range(n):
                    word[first + lane, i] = blocks[lane, i] > 0
    return True
