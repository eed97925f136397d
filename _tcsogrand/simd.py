"""Vectors of 16 numbers as values inside kernels, one *lane* for each block.

`vector_types` has their operators. No arithmetic mixes lanes, so a block's result never depends on
its neighbours. Code that spreads one block over the lanes also has vectors of bytes, `permute`,
`lane_sum` and `lane_min`.

Memory is addressed by rows: an array of shape (rows, 16), or a flat one with a start index.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from _tcsogrand.jit import contiguous
from _tcsogrand.vector_types import (
    BYTES,
    DOUBLES,
    FLOATS,
    I32,
    INTS,
    LONGS,
    MASK,
    SCALARS,
    VectorType,
    call_llvm,
    converted,
    fenced,
    holding,
    smaller,
    spread,
)
from _tcsogrand.vector_types import LANES as LANES
from _tcsogrand.vector_types import Vector as Vector
from _tcsogrand.vector_types import maximum as maximum
from _tcsogrand.vector_types import minimum as minimum

Rows = NDArray[np.float32]
IntRows = NDArray[np.int32]
DoubleRows = NDArray[np.float64]


def _data(context: Any, builder: Any, array_type: Any, array: Any) -> Any:
    return context.make_array(array_type)(context, builder, array).data


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """A pointer to row ``values[1]`` of a 2-D array, or to that element of a flat one."""
    array, index = signature.args[:2]
    start = context.cast(builder, values[1], index, types.intp)
    if array.ndim > 1:
        start = builder.mul(start, start.type(LANES))
    element = builder.gep(_data(context, builder, array, values[0]), [start])
    return builder.bitcast(element, VectorType(array.dtype).llvm.as_pointer())


@intrinsic
def flat(_: Any, rows: Any) -> Any:
    """A flat view of contiguous rows. It owns nothing, so it must not outlive them."""
    result = types.Array(rows.dtype, 1, "C")

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        source = context.make_array(rows)(context, builder, values[0])
        return contiguous(context, builder, result, source.data, [source.nitems])

    return result(rows), lower


@intrinsic
def carve(_: Any, room: Any, count: Any, number: Any) -> Any:
    """The first `count` rows of that type of `number` in `room`, and the rest of the room.

    They own nothing. The rest has a negative length if the room is too small.
    """
    part = types.Array(number.dtype, 2, "C")

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        source = context.make_array(room)(context, builder, values[0])
        rows = context.cast(builder, values[1], count, types.intp)
        taken = builder.mul(rows, rows.type(number.dtype.bitwidth // 32))
        after = builder.gep(source.data, [builder.mul(taken, rows.type(LANES))])
        left = builder.sub(builder.extract_value(source.shape, 0), taken)
        views = [
            contiguous(context, builder, kind, data, [length, rows.type(LANES)])
            for kind, data, length in ((part, source.data, rows), (room, after, left))
        ]
        return context.make_tuple(builder, signature.return_type, views)

    return types.Tuple([part, room])(room, count, number), lower


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Row `index` of a contiguous array of rows, or 16 elements from `index` of a flat array."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=1)

    return VectorType(array.dtype)(array, index), lower


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """The counterpart of `load`. A scalar goes to every lane."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vector = converted(context, builder, values[2], value, VectorType(array.dtype))
        stored = vector if isinstance(value, SCALARS) else fenced(builder, vector)
        builder.store(stored, _address(context, builder, signature, values), align=1)

    return types.none(array, index, value), lower


def _lane_addresses(context: Any, builder: Any, array_type: Any, values: Any) -> list[Any]:
    data = _data(context, builder, array_type, values[0])
    indices = (builder.extract_element(values[1], I32(lane)) for lane in range(LANES))
    return [builder.gep(data, [builder.zext(index, ir.IntType(64))]) for index in indices]


def _pointers(context: Any, builder: Any, array_type: Any, array: Any, indices: Any) -> Any:
    return pointers_into(builder, _data(context, builder, array_type, array), indices)


def pointers_into(builder: Any, data: Any, indices: Any) -> Any:
    """Build a vector of pointers to the elements of `data` at `indices`."""
    # llvmlite checks for scalar indices, though it can write the instruction for a vector.
    pointers = builder.gep(data, [I32(0)], inbounds=True)
    pointers.indices, pointers.type = [indices], ir.VectorType(data.type, LANES)
    return pointers


EVERY_LANE = ir.Constant(MASK.llvm, [1] * LANES)
_SUFFIXES = {FLOATS: "f32", DOUBLES: "f64", INTS: "i32"}


@intrinsic
def gather(_: Any, array: Any, indices: Any) -> Any:
    """``array.flat[indices]``, for a vector of indices."""
    vector = VectorType(array.dtype)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointers, zeros = _pointers(context, builder, array, *values), vector.llvm(None)
        name = f"llvm.masked.gather.v{LANES}{_SUFFIXES[vector]}"
        return call_llvm(builder, name, vector.llvm, pointers, I32(4), EVERY_LANE, zeros)

    return vector(array, indices), lower


@intrinsic
def scatter(_: Any, array: Any, indices: Any, value: Any) -> Any:
    """``array.flat[indices] = value``. A scalar goes to every lane."""
    vector = VectorType(array.dtype)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointers = _pointers(context, builder, array, *values[:2])
        stored = converted(context, builder, values[2], value, vector)
        name = f"llvm.masked.scatter.v{LANES}{_SUFFIXES[vector]}"
        call_llvm(builder, name, ir.VoidType(), stored, pointers, I32(4), EVERY_LANE)

    return types.none(array, indices, value), lower


@intrinsic
def transpose(_: Any, source: Any, source_starts: Any, target: Any, target_starts: Any) -> Any:
    """Copy a 16 x 16 tile, transposed, to other memory. Two vectors give each row's flat index.

    Loads move the blocks of 4 x 4, so that every shuffle stays within 128 bits.
    """

    def shuffled(builder: Any, a: Any, b: Any, picks: tuple[int, ...]) -> Any:
        """In each quarter, the elements `picks` of that quarter of `a` and then of `b`."""
        lanes = [base + i % 4 + i // 4 * LANES for base in range(0, LANES, 4) for i in picks]
        return builder.shuffle_vector(a, b, INTS.llvm(lanes))

    def joined(builder: Any, parts: list[Any]) -> Any:
        if len(parts) == 1:
            return parts[0]
        a, b = joined(builder, parts[: len(parts) // 2]), joined(builder, parts[len(parts) // 2 :])
        count = 2 * a.type.count
        return builder.shuffle_vector(a, b, ir.VectorType(I32, count)(list(range(count))))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        quarter = ir.VectorType(ir.FloatType(), 4).as_pointer()
        sources = _lane_addresses(context, builder, source, values)
        targets = _lane_addresses(context, builder, target, values[2:])
        for first in range(0, LANES, 4):
            places = (builder.bitcast(builder.gep(x, [I32(first)]), quarter) for x in sources)
            parts = [builder.load(place, align=4) for place in places]
            a, b, c, d = (joined(builder, parts[row::4]) for row in range(4))
            for half, zipped in enumerate([(0, 4, 1, 5), (2, 6, 3, 7)]):
                pair = shuffled(builder, a, b, zipped), shuffled(builder, c, d, zipped)
                for row, picks in enumerate([(0, 1, 4, 5), (2, 3, 6, 7)], first + 2 * half):
                    address = builder.bitcast(targets[row], FLOATS.llvm.as_pointer())
                    builder.store(shuffled(builder, *pair, picks), address, align=4)

    return types.none(source, source_starts, target, target_starts), lower


def _pure(signature: Any, build: Callable[..., Any]) -> Any:
    """An intrinsic whose code is ``build(builder, *operands)``, with scalars made vectors."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        operands = (
            value
            if isinstance(given, VectorType)
            else converted(context, builder, value, given, signature.return_type)
            for value, given in zip(values, signature.args, strict=True)
        )
        return build(builder, *operands)

    return signature, lower


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """A float or an integer in every lane."""
    return _pure((FLOATS if isinstance(value, types.Float) else INTS)(value), lambda _, a: a)


@intrinsic
def lane_numbers(_: Any) -> Any:
    """0, 1, ..., 15."""
    return _pure(INTS(), lambda _: ir.Constant(INTS.llvm, list(range(LANES))))


@intrinsic
def where(_: Any, mask: Any, a: Any, b: Any) -> Any:
    """`a` in the lanes where `mask` holds, else `b`. Either may be a scalar."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values[1:], (a, b), strict=True)
        both = (converted(context, builder, x, given, signature.return_type) for x, given in pairs)
        return builder.select(values[0], *both)

    vector = holding(a, b)
    return vector and (vector(MASK, a, b), lower)


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """``a * b + c``, fused where the processor can."""
    vector = DOUBLES if DOUBLES in (a, b, c) else FLOATS
    name = f"llvm.fmuladd.v{LANES}{_SUFFIXES[vector]}"
    return _pure(vector(a, b, c), lambda ir_, *abc: call_llvm(ir_, name, vector.llvm, *abc))


@intrinsic
def bits_of(_: Any, a: Any) -> Any:
    """The bit patterns of floats, as integers."""
    vector = LONGS if a == DOUBLES else INTS
    return _pure(vector(a), lambda ir_, a: ir_.bitcast(a, vector.llvm))


@intrinsic
def from_bits(_: Any, a: Any) -> Any:
    """The floats with these bit patterns."""
    vector = DOUBLES if a == LONGS else FLOATS
    return _pure(vector(a), lambda ir_, a: ir_.bitcast(a, vector.llvm))


def _conversion(vector: VectorType) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return converted(context, builder, values[0], signature.args[0], vector)

    return intrinsic(lambda _, a: (vector(a), lower))


# Of any vector or scalar. Floats are rounded towards zero, and must fit.
to_int, to_float, to_double = map(_conversion, (INTS, FLOATS, DOUBLES))


@intrinsic
def lanes_where(_: Any, mask: Any) -> Any:
    """An integer whose bit j says whether `mask` holds in lane j."""

    def build(builder: Any, mask: Any) -> Any:
        return builder.zext(builder.bitcast(mask, ir.IntType(LANES)), ir.IntType(64))

    return _pure(types.int64(mask), build)


def any_beyond(builder: Any, indices: Any, length: Any) -> Any:
    """Build the test of whether any lane is negative, or is `length` or more."""
    beyond = builder.icmp_unsigned(">=", indices, spread(builder, builder.trunc(length, I32)))
    bits = builder.bitcast(beyond, ir.IntType(LANES))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


@intrinsic
def first_lane(_: Any, a: Any) -> Any:
    """Lane 0 of a vector of integers."""

    def build(builder: Any, a: Any) -> Any:
        return builder.sext(builder.extract_element(a, I32(0)), ir.IntType(64))

    return _pure(types.int64(a), build)


@intrinsic
def permute(_: Any, a: Any, lanes: Any) -> Any:
    """``a[lanes]``, for two vectors of bytes. The lane numbers are from 0 to 15."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # LLVM does not find this instruction once the lane numbers have left a loop.
        if "+ssse3" in context.codegen().magic_tuple()[2]:
            return call_llvm(builder, "llvm.x86.ssse3.pshuf.b.128", BYTES.llvm, *values)
        result = ir.Constant(BYTES.llvm, ir.Undefined)
        for lane in map(I32, range(LANES)):
            element = builder.extract_element(values[0], builder.extract_element(values[1], lane))
            result = builder.insert_element(result, element, lane)
        return result

    return BYTES(BYTES, BYTES), lower


def _reduction(join: Callable[..., Any]) -> Any:
    """An intrinsic that joins the lanes of floats by halves."""

    def build(builder: Any, a: Any) -> Any:
        while (half := a.type.count // 2) > 0:
            parts = (ir.VectorType(I32, half)(list(range(at, at + half))) for at in (0, half))
            a = join(builder, *[builder.shuffle_vector(a, a, part) for part in parts])
        return builder.extract_element(a, I32(0))

    return intrinsic(lambda _, a: _pure(types.float32(a), build))


lane_sum, lane_min = _reduction(ir.IRBuilder.fadd), _reduction(smaller)


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """The number of the lowest set bit of an integer that is not 0, such as a mask of lanes."""
    return bits(bits), lambda _, builder, __, values: builder.cttz(values[0], cgutils.true_bit)


@intrinsic
def bit_count(_: Any, bits: Any) -> Any:
    """How many bits of an integer are set."""
    return bits(bits), lambda _, builder, __, values: builder.ctpop(values[0])


@intrinsic
def flush_subnormals(_: Any, mode: Any) -> Any:
    """Turn the flushing of subnormal floats to zero on (-1), or back to the mode that this gave.

    Some x86 processors take a hundred cycles over each. Elsewhere this does nothing.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if not binding.get_process_triple().startswith("x86_64"):
            return values[0]
        slot = cgutils.alloca_once(builder, I32)
        address = builder.bitcast(slot, ir.IntType(8).as_pointer())
        call_llvm(builder, "llvm.x86.sse.stmxcsr", ir.VoidType(), address)
        before, wanted = builder.load(slot), builder.trunc(values[0], I32)
        flushing = builder.or_(before, I32(0x8040))
        builder.store(
            builder.select(builder.icmp_signed("<", wanted, I32(0)), flushing, wanted), slot
        )
        call_llvm(builder, "llvm.x86.sse.ldmxcsr", ir.VoidType(), address)
        return builder.zext(before, ir.IntType(64))

    return types.int64(types.int64), lower
