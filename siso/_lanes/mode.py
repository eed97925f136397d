"""Whether the rule that is being compiled is in lanes, and the functions that depend on that."""

from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

import numpy as np
from numba import types
from numba.extending import lower_builtin, type_callable

from _tcsogrand.jit import helper
from _tcsogrand.simd import LANES, Vector
from _tcsogrand.vector_types import FLOATS, INTS, SCALARS, VectorType, holding
from siso._lanes.vector_arrays import as_vectors

in_lanes = ContextVar("in_lanes", default=False)


def _type_for(value: Any) -> Any:
    """Of a variable that starts with this `value`."""
    if in_lanes.get() or isinstance(value, VectorType):
        return holding(value)
    return types.unliteral(value) if isinstance(value, SCALARS) else None


@helper
def _floats(count: int, value: Vector) -> Any:
    return _filled(as_vectors(np.empty((count, LANES), np.float32)), value)


@helper
def _integers(count: int, value: Vector) -> Any:
    return _filled(as_vectors(np.empty((count, LANES), np.int32)), value)


@helper
def _filled(array: Any, value: Any) -> Any:
    for i in range(len(array)):
        array[i] = value
    return array


@helper
def _numbers(count: int, value: Any) -> Any:
    return np.full(count, value)


def define(full: Callable[..., Any], scratch: Callable[..., Any]) -> None:
    """Teach numba these functions of `siso.lanes`."""

    def element(value: Any) -> Any:
        kind = _type_for(value)
        return holding(kind, INTS) if isinstance(kind, VectorType) else kind

    def type_scratch(count: Any, value: Any) -> Any:
        fits = isinstance(count, types.Integer) and element(value)
        return types.Array(element(value), 1, "C")(types.intp, element(value)) if fits else None

    def lower_scratch(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        make = types.Dispatcher({FLOATS: _floats, INTS: _integers}.get(signature.args[1], _numbers))
        own = make.get_call_type(context.typing_context, signature.args, {})
        return context.get_function(make, own)(builder, values)

    type_callable(full)(
        lambda _: lambda value: _type_for(value) and _type_for(value)(_type_for(value))
    )
    lower_builtin(full, types.Any)(lambda _, __, ___, values: values[0])
    type_callable(scratch)(lambda _: type_scratch)
    lower_builtin(scratch, types.Any, types.Any)(lower_scratch)
