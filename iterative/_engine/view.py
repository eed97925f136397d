"""What a schedule sees of a frame between two steps."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.bits import Bits
from _tcsogrand.jit import borrowing
from _tcsogrand.lane_moves import write_at
from _tcsogrand.simd import LANES, IntRows, Rows, bits_of, flat, load, minimum, splat, where
from _tcsogrand.vector_math import exp, magnitude
from iterative._engine.frame import Frame, read_bits, unsatisfied
from iterative._engine.layout import Graph

#: The fields of a `View` that cost time. Bit i of `View.wanted` asks for field i.
FIELDS = "app", "satisfied", "p_miss", "updates", "residual", "odds"
APP, SATISFIED, P_MISS, UPDATES, RESIDUAL, ODDS = (1 << i for i in range(len(FIELDS)))
_SURE = 60.0  # A larger LLR has the odds of this one, which keeps them normal floats.


class View(NamedTuple):
    """Room for some frames, one a row. A field that is not wanted holds anything.

    After its checks, a row has a place for each spare lane of a group.
    """

    wanted: int
    checks: IntRows  # for each group, the check in each lane
    app: Rows
    satisfied: NDArray[np.bool_]
    p_miss: Rows
    updates: IntRows
    residual: Rows
    odds: Rows


def new_view(graph: Graph, wanted: int, frames: int) -> View:
    count = len(graph.slots)
    checks = np.tile(np.arange(count, count + LANES, dtype=np.int32), (len(graph.groups), 1))
    checks.flat[graph.slots] = np.arange(count)
    app = np.empty((frames, graph.n if wanted & APP else 0), np.float32)
    kinds: Any = np.bool_, np.float32, np.int32, np.float32, np.float32
    return View(wanted, checks, app, *(np.empty((frames, count + LANES), kind) for kind in kinds))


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
        group, at = graph.groups[number], load(view.checks, number)
        last = group.row + group.length
        turns = bits_of(load(frame.messages, last))
        write_at(view.updates[place], at, turns)
        if view.wanted & P_MISS:
            write_at(view.p_miss[place], at, where(turns > 0, load(frame.outputs, last), 1.0))
        if view.wanted & SATISFIED:  # The test leaves the totals in `lanes`.
            failed = unsatisfied(graph, group, frame.total, lanes, 0.0)
            for lane in range(LANES):
                check = np.uint32(view.checks[number, lane])
                view.satisfied[np.uint64(place), check] = not failed >> lane & 1
        elif view.wanted & (RESIDUAL | ODDS):
            read_bits(graph.bits, group, frame.total, lanes)
        if view.wanted & RESIDUAL:
            moved = splat(0.0)
            for i in range(group.length):
                given = load(lanes, i) - load(frame.messages, group.row + i)
                moved += magnitude(given - load(frame.inputs, group.row + i))
            write_at(view.residual[place], at, where(turns > 0, moved, np.inf))
        if view.wanted & ODDS:
            odds = splat(0.0)
            for i in range(group.length):
                odds += exp(0.0 - minimum(magnitude(load(lanes, i)), _SURE))
            write_at(view.odds[place], at, odds)
