"""How compiled code calls a user's schedule: by address, with a `Sight` of the frame."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from _tcsogrand.arguments import Integers
from _tcsogrand.jit import borrowing, call_at, helper, kernel
from _tcsogrand.simd import IntRows, Rows
from iterative._engine.stepping import Chosen
from iterative._engine.view import View


class Sight(NamedTuple):
    """The argument `frame` of a schedule. `compiled_schedule` describes its fields."""

    step: int
    layers: int
    layer: Integers
    starts: Integers
    bits: Integers
    app: Rows
    satisfied: NDArray[np.bool_]
    p_miss: Rows
    updates: IntRows
    residual: Rows
    odds: Rows


class Chooser(NamedTuple):
    """A compiled schedule on one graph."""

    address: int
    parameters: Integers  # the bit patterns of integers and floats
    layers: int
    layer: Integers
    starts: Integers
    bits: Integers


_INTEGERS, _COUNTS, _FLAGS, _REALS = (
    types.Array(kind, 1, "C", readonly=True)
    for kind in (types.int64, types.int32, types.boolean, types.float32)
)
#: The parameters, `chosen`, and the fields of a `Sight`.
ARGUMENTS = (
    *(_INTEGERS, types.boolean[::1], types.int64, types.int64, _INTEGERS, _INTEGERS, _INTEGERS),
    *(_REALS, _FLAGS, _REALS, _COUNTS, _REALS, _REALS),
)
_call = call_at(ARGUMENTS)


def schedule_entry(choose: Any, title: str, *kinds: type) -> Callable[..., None]:
    """The function of `ARGUMENTS` that calls `choose`, whose parameters are of these `kinds`."""
    numbers = types.Tuple([numba.typeof(kind()) for kind in kinds])
    message = f"{title} returned a value; it must set elements of its second argument to True"

    @intrinsic
    def unpacked(_: Any, patterns: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            data = context.make_array(patterns)(context, builder, values[0]).data
            return builder.load(builder.bitcast(data, context.get_value_type(numbers).as_pointer()))

        return numbers(patterns), lower

    @helper  # It gets the frame by reference, so a schedule can reach a field only by its name.
    def call(frame: Sight, chosen: Chosen, patterns: Integers) -> None:
        if choose(frame, chosen, *unpacked(patterns)) is not None:
            raise ValueError(message)

    def entry(  # type: ignore[no-untyped-def]
        patterns, chosen, step, layers, layer, starts, bits, app, met, miss, updates, residual, odds
    ):
        frame = Sight(step, layers, layer, starts, bits, app, met, miss, updates, residual, odds)
        call(frame, chosen, patterns)

    return entry


@borrowing
def ask(chooser: Chooser, step: int, view: View, row: int, chosen: Chosen) -> None:
    """Have the schedule fill `chosen` for the frame in that `row` of `view`."""
    n = len(chosen)
    for check in range(n):
        chosen[check] = False
    graph = chooser.layers, chooser.layer, chooser.starts, chooser.bits
    last = view.satisfied[row, :n], view.p_miss[row, :n], view.updates[row, :n]
    now = view.residual[row, :n], view.odds[row, :n]
    _call(chooser.address, (chooser.parameters, chosen, step, *graph, view.app[row], *last, *now))


@kernel
def ask_each(chooser: Chooser, steps: Integers, view: View, chosen: Chosen) -> None:
    """Fill a row of `chosen` for each frame of `view`."""
    for row in range(len(chosen)):
        ask(chooser, steps[row], view, row, chosen[row])
