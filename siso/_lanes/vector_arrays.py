"""Arrays as a rule in lanes sees them: with vectors for elements, and with vectors for indices.

The operations that only users' rules need are here too: `int`, `float` and powers.
"""

import operator
from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.extending import intrinsic, lower_builtin, type_callable

from _tcsogrand.jit import contiguous, inlined_for
from _tcsogrand.simd import EVERY_LANE, pointers_into
from _tcsogrand.vector_types import (
    FLOATS,
    I32,
    INTS,
    LANES,
    MASK,
    VectorType,
    call_llvm,
    common,
    converted,
    holding,
    spread,
)


def _view(context: Any, builder: Any, signature: Any, given: Any, shape: Any) -> Any:
    """The memory of an array as one of another type. `shape` is a function of its length."""
    kind, source = (
        signature.return_type,
        context.make_array(signature.args[0])(context, builder, given),
    )
    lengths = shape(builder.extract_value(source.shape, 0))
    view = contiguous(context, builder, kind, source.data, lengths, source.meminfo)
    return impl_ret_borrowed(context, builder, kind, view)


@intrinsic
def shaped(_: Any, array: Any, rows: Any, columns: Any) -> Any:
    """A contiguous array as a matrix, with no test of its size."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _view(context, builder, signature, values[0], lambda _: values[1:])

    return types.Array(array.dtype, 2, "C")(array, types.intp, types.intp), lower


@intrinsic
def as_vectors(_: Any, rows: Any) -> Any:
    """Rows (count, 16) of 32-bit numbers as an array of `count` vectors."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _view(context, builder, signature, values[0], lambda count: [count])

    return types.Array(VectorType(rows.dtype), 1, "C")(rows), lower


@intrinsic
def as_rows(_: Any, vectors: Any) -> Any:
    """The counterpart of `as_vectors`, for a contiguous array."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _view(context, builder, signature, values[0], lambda x: [x, x.type(LANES)])

    is_whole = vectors.layout == "C"
    return (types.Array(vectors.dtype.dtype, 2, "C")(vectors), lower) if is_whole else None


def _is_gather(array: Any, index: Any) -> bool:
    """Whether `index` names one element for each lane."""
    indices = list(index) if isinstance(index, types.BaseTuple) else [index]
    if not (isinstance(array, types.Array) and len(indices) == array.ndim and INTS in indices):
        return False
    return holding(*indices) == INTS and holding(array.dtype) is not None


def _element_of(array: Any) -> VectorType:
    """A table's numbers are read as 32-bit ones."""
    kind = holding(array.dtype)
    assert kind is not None
    return kind


def _places(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """The array's data, the type of its numbers, and the place of each lane's among them."""
    kind, array = kinds[0], context.make_array(kinds[0])(context, builder, values[0])
    indices = [(kinds[1], values[1])]
    if isinstance(kinds[1], types.BaseTuple):
        indices = list(zip(kinds[1], cgutils.unpack_tuple(builder, values[1]), strict=True))
    has_lanes = isinstance(kind.dtype, VectorType)
    number = context.get_data_type(kind.dtype.dtype if has_lanes else kind.dtype)
    size, places = (
        context.get_abi_sizeof(number),
        INTS.llvm(list(range(LANES)) if has_lanes else None),
    )
    lengths, strides = (cgutils.unpack_tuple(builder, x) for x in (array.shape, array.strides))
    if kind.layout == "C":
        strides[-1] = strides[-1].type(size * (LANES if has_lanes else 1))
    for (own, index), length, stride in zip(indices, lengths, strides, strict=True):
        if own != INTS:  # A plain index may count from the end.
            index = context.cast(builder, index, own, types.intp)
            is_negative = builder.icmp_signed("<", index, index.type(0))
            index = builder.select(is_negative, builder.add(index, length), index)
            index = spread(builder, builder.trunc(index, I32))
        step = builder.trunc(builder.sdiv(stride, stride.type(size)), I32)
        places = builder.add(places, builder.mul(index, spread(builder, step)))
    return builder.bitcast(array.data, number.as_pointer()), number, places


def _has_scatter(context: Any) -> bool:
    """Without that instruction, LLVM works on 64-bit pointers, which is slower than on places."""
    return "+avx512f" in context.codegen().magic_tuple()[2]


def _each_lane(builder: Any, data: Any, places: Any) -> Iterator[tuple[Any, Any]]:
    for lane in map(I32, range(LANES)):
        place = builder.sext(builder.extract_element(places, lane), ir.IntType(64))
        yield lane, builder.gep(data, [place])


def _gather(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, wanted = signature.args[0].dtype, signature.return_type
    data, number, places = _places(context, builder, signature.args, values)
    found = ir.VectorType(number, LANES)(None)
    if _has_scatter(context):
        name = f"llvm.masked.gather.v{LANES}{number.intrinsic_name}"
        pointers = pointers_into(builder, data, places)
        found = call_llvm(builder, name, found.type, pointers, I32(1), EVERY_LANE, found)
    else:
        for lane, pointer in _each_lane(builder, data, places):
            found = builder.insert_element(found, builder.load(pointer), lane)
    if found.type == wanted.llvm:
        return found
    if wanted == FLOATS:
        return builder.fptrunc(found, wanted.llvm)
    if wanted == MASK or kind.bitwidth > 32:
        return builder.trunc(found, wanted.llvm)
    return (builder.sext if kind.signed else builder.zext)(found, wanted.llvm)


def _scatter(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data, number, places = _places(context, builder, signature.args, values)
    if _has_scatter(context):
        name = f"llvm.masked.scatter.v{LANES}{number.intrinsic_name}"
        pointers = pointers_into(builder, data, places)
        call_llvm(builder, name, ir.VoidType(), values[2], pointers, I32(1), EVERY_LANE)
    else:
        for lane, pointer in _each_lane(builder, data, places):
            builder.store(builder.extract_element(values[2], lane), pointer)
    return context.get_dummy_value()


@intrinsic
def _read(_: Any, array: Any, index: Any) -> Any:
    return _element_of(array)(array, index), _gather


@intrinsic
def _write(_: Any, array: Any, index: Any, value: Any) -> Any:
    return types.none(array, index, array.dtype), _scatter


@inlined_for(operator.getitem)
def _getitem(array: Any, index: Any) -> Any:
    return (lambda array, index: _read(array, index)) if _is_gather(array, index) else None


@inlined_for(operator.setitem)
def _setitem(array: Any, index: Any, value: Any) -> Any:
    fits = _is_gather(array, index) and array.dtype == holding(array.dtype, value)
    return (lambda array, index, value: _write(array, index, value)) if fits else None


def _to_int(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """A float that is too large gives the largest integer."""
    if signature.args[0] != FLOATS:
        return converted(context, builder, values[0], signature.args[0], INTS)
    return call_llvm(builder, f"llvm.fptosi.sat.v{LANES}i32.v{LANES}f32", INTS.llvm, values[0])


def _to_float(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return converted(context, builder, values[0], signature.args[0], FLOATS)


def _power(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    pairs = zip(values, signature.args, strict=True)
    both = (converted(context, builder, value, given, FLOATS) for value, given in pairs)
    return call_llvm(builder, f"llvm.pow.v{LANES}f32", FLOATS.llvm, *both)


type_callable(int)(lambda _: lambda a: INTS if isinstance(a, VectorType) else None)
type_callable(float)(lambda _: lambda a: FLOATS if isinstance(a, VectorType) else None)
lower_builtin(int, VectorType)(_to_int)
lower_builtin(float, VectorType)(_to_float)
for _symbol in operator.pow, operator.ipow:
    type_callable(_symbol)(lambda _: lambda a, b: common(a, b) and FLOATS)
    lower_builtin(_symbol, VectorType, types.Any)(_power)
    lower_builtin(_symbol, types.Number, VectorType)(_power)
