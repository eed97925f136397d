"""A rule's tables and numbers, packed into the `integers` of its lane kernel and read back."""

import itertools
from collections.abc import Sequence
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.imputils import impl_ret_borrowed
from numba.extending import intrinsic

from _tcsogrand.arguments import Integers
from _tcsogrand.jit import contiguous

_MOST_ELEMENTS = 1 << 28


def as_table(value: Any, name: str, lanes: bool) -> Any:
    """A read-only copy as an array. A number becomes an array without axes."""
    try:
        table = np.array(value, order="C")
    except ValueError:
        table = np.array(None)
    if hasattr(value, "_fields") or table.dtype.kind not in "biuf" or table.dtype.itemsize > 8:
        raise ValueError(f"{name} must be a number or an array of real numbers; got {value!r:.60}")
    if table.size > _MOST_ELEMENTS:
        raise ValueError(f"{name} has {table.size:,} elements; the limit is {_MOST_ELEMENTS:,}")
    if (
        lanes
        and table.dtype.kind in "iu"
        and table.size
        and not -(1 << 31) <= table.min() <= table.max() < 1 << 32
    ):
        raise ValueError(f"{name} holds an integer of over 32 bits, which a vector cannot hold")
    kind = np.float32 if table.dtype == np.float16 else table.dtype.newbyteorder("=")
    table = table.astype(kind, copy=False)
    table.flags.writeable = False
    return table


def types_of(tables: Sequence[Any]) -> tuple[Any, ...]:
    return tuple(numba.typeof(x) if x.ndim else numba.from_dtype(x.dtype) for x in tables)


def packed(tables: Sequence[Any]) -> Integers:
    """For each table where it starts and its shape, and then the contents of all."""
    bodies = [np.frombuffer(x.tobytes() + bytes(-x.nbytes % 8), np.int64) for x in tables]
    starts = np.cumsum([sum(1 + x.ndim for x in tables), *map(len, bodies)])
    heads = [np.array([start, *x.shape]) for x, start in zip(tables, starts, strict=False)]
    return np.concatenate([np.empty(0, np.int64), *heads, *bodies])


def arguments_of(kinds: tuple[Any, ...], extras: tuple[int, ...]) -> Any:
    """A function ``arguments(integers, given)`` for kernels, which gives those of a rule.

    They are the first two items of `given`, tables of these `kinds`, and the items `extras`.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        integers = context.make_array(signature.args[0])(context, builder, values[0]).data
        places = (context.get_constant(types.intp, i) for i in itertools.count())
        head = (builder.load(builder.gep(integers, [place])) for place in places)
        found = [builder.extract_value(values[1], index) for index in (0, 1)]
        for kind in kinds:
            is_array = isinstance(kind, types.Array)
            number = context.get_data_type(kind.dtype if is_array else kind)
            data = builder.bitcast(builder.gep(integers, [next(head)]), number.as_pointer())
            if is_array:
                shape = [next(head) for _ in range(kind.ndim)]
                found.append(contiguous(context, builder, kind, data, shape))
            else:
                found.append(context.unpack_value(builder, kind, data))
        found += [builder.extract_value(values[1], index) for index in extras]
        result = context.make_tuple(builder, signature.return_type, found)
        return impl_ret_borrowed(context, builder, signature.return_type, result)

    def arguments(_: Any, integers: Any, given: Any) -> Any:
        result = types.Tuple([given[0], given[1], *kinds, *(given[index] for index in extras)])
        return result(integers, given), lower

    return intrinsic(arguments)
