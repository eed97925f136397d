"""What a schedule sees of a frame between two steps."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.arguments import Integers
from _tcsogrand.bits import Bits
from _tcsogrand.jit import borrowing
from _tcsogrand.simd import LANES, Rows, bit_count, flat, load, minimum, splat, store
from _tcsogrand.vector_math import exp, magnitude
from iterative._engine.frame import Frame, read_bits, turns_of, unsatisfied
from iterative._engine.layout import Graph

#: The fields of a `View` that cost time. Bit i of `View.wanted` asks for field i.
FIELDS = "app", "satisfied", "p_miss", "updates", "residual", "odds"
APP, SATISFIED, P_MISS, UPDATES, RESIDUAL, ODDS = (1 << i for i in range(len(FIELDS)))
_SURE = 60.0  # A larger LLR has the odds of this one, which keeps them normal floats.


class View(NamedTuple):
    """Room for some frames, one a row. A field that is not wanted holds anything."""

    wanted: int
    checks: Integers  # the check in each slot
    app: Rows
    satisfied: NDArray[np.bool_]
    p_miss: Rows
    updates: Integers
    residual: Rows
    odds: Rows


def new_view(graph: Graph, wanted: int, frames: int) -> View:
    checks, shape = np.zeros(len(graph.groups) * LANES, np.int64), (frames, len(graph.slots))
    checks[graph.slots] = np.arange(len(graph.slots))
    app = np.empty((frames, graph.n if wanted & APP else 0), np.float32)
    kinds = np.bool_, np.float32, np.int64, np.float32, np.float32
    return View(wanted, checks, app, *(np.empty(shape, kind) for kind in kinds))


@borrowing(inline=False)
def view_app(frame: Frame, start: Rows, shift: Bits, app: Rows) -> None:
    """Write the APP as a result gives it: infinite for a known bit, and in the frame's coset."""
    total = flat(frame.total)
    for bit in range(len(app)):
        app[bit] = total[bit] if abs(start[bit]) < np.inf else start[bit]
    for bit in range(len(shift)):
        app[bit] = -app[bit] if shift[bit] else app[bit]


@borrowing(inline=False)
def view_checks(graph: Graph, frame: Frame, view: View, place: int, lanes: Rows) -> None:
    """Fill row `place` of the fields that have a value for each check. `lanes` is scratch."""
    for number in range(len(graph.groups)):
        group, failed = graph.groups[number], 0
        residual = odds = splat(0.0)
        if view.wanted & SATISFIED:  # The test leaves the totals in `lanes`.
            failed = unsatisfied(graph, group, frame.total, lanes, 0.0)
        elif view.wanted & (RESIDUAL | ODDS):
            read_bits(graph.bits, group, frame.total, lanes)
        if view.wanted & RESIDUAL:
            for i in range(group.length):
                given = load(lanes, i) - load(frame.messages, group.row + i)
                residual += magnitude(given - load(frame.inputs, group.row + i))
        if view.wanted & ODDS:
            for i in range(group.length):
                odds += exp(0.0 - minimum(magnitude(load(lanes, i)), _SURE))
        store(lanes, 0, residual)
        store(lanes, 1, odds)
        for lane in range(bit_count(group.lanes)):
            check = np.uint64(view.checks[np.uint64(number * LANES + lane)])
            turns, row = turns_of(frame, group, lane), np.uint64(place)
            view.satisfied[row, check], view.updates[row, check] = not failed >> lane & 1, turns
            view.residual[row, check] = lanes[0, lane] if turns else np.inf
            view.odds[row, check] = lanes[1, lane]
            if view.wanted & P_MISS:
                last = frame.outputs[np.uint64(group.row + group.length), lane]
                view.p_miss[row, check] = last if turns else 1
