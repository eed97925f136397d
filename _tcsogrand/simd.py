"""Vectors of 16 floats or integers as values inside kernels, one *lane* for each block.

They map onto LLVM's portable vector types: one register with AVX-512, two with AVX2 and four with
NEON. Arithmetic, comparisons and bit operators work between vectors, and with a scalar on min_star
side. No arithmetic mixes lanes, so a block's result never depends on its neighbours. Code that
spreads one block over the lanes also has vectors of bytes, `permute`, `lane_sum` and `lane_min`.

Memory is addressed by rows: an array of shape (rows, 16), or a flat one with a start index.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numba.np.arrayobj import populate_array
from numpy.typing import NDArray

LANES = 16
Rows = NDArray[np.float32]
IntRows = NDArray[np.int32]
Vector = Any  # how annotations name a vector value


class VectorType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"vector({dtype})")


FLOATS, INTS, MASK = map(VectorType, (types.float32, types.int32, types.boolean))
_BYTES = VectorType(types.int8)
_I32 = ir.IntType(32)
_ELEMENT = {FLOATS: ir.FloatType(), INTS: _I32, _BYTES: ir.IntType(8), MASK: ir.IntType(1)}


def _llvm(vector: VectorType) -> Any:
    return ir.VectorType(_ELEMENT[vector], LANES)


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        super().__init__(manager, vector, _llvm(vector))


def _spread(builder: Any, scalar: Any) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, LANES), ir.Undefined)
    first = builder.insert_element(empty, scalar, _I32(0))
    return builder.shuffle_vector(first, empty, ir.Constant(_llvm(INTS), None))


def _widen(context: Any, builder: Any, value: Any, given: Any, vector: VectorType) -> Any:
    if given == vector:
        return value
    return _spread(builder, context.cast(builder, value, given, vector.dtype))


def _common(*operands: Any) -> VectorType | None:
    vectors = {operand for operand in operands if isinstance(operand, VectorType)}
    return vectors.pop() if len(vectors) == 1 else None


def _define(
    symbols: tuple[Any, ...], on_floats: Any, on_ints: Any, gives_mask: bool = False
) -> None:
    """Teach numba a binary operator, from how it is built for floats and for integers."""

    def typer(_: Any) -> Callable[..., Any]:
        return lambda a, b: _common(a, b) and (MASK if gives_mask else _common(a, b))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _common(*signature.args)
        assert vector is not None
        pairs = zip(values, signature.args, strict=True)
        a, b = (_widen(context, builder, value, given, vector) for value, given in pairs)
        return (on_floats if vector == FLOATS else on_ints)(builder, a, b)

    for symbol in symbols:
        type_callable(symbol)(typer)
        for operands in (
            (VectorType, types.Number),
            (types.Number, VectorType),
            (VectorType,) * 2,
        ):
            lower_builtin(symbol, *operands)(lower)


def _comparison(sign: str) -> tuple[Any, Any]:
    return (
        lambda ir_, a, b: ir_.fcmp_ordered(sign, a, b),
        lambda ir_, a, b: ir_.icmp_signed(sign, a, b),
    )


def _choice(compare: Any) -> Any:
    return lambda ir_, a, b: ir_.select(compare(ir_, a, b), a, b)


def minimum(a: Vector, b: Vector) -> Vector:
    raise NotImplementedError("only in kernels")


def maximum(a: Vector, b: Vector) -> Vector:
    raise NotImplementedError("only in kernels")


_B = ir.IRBuilder
_define((operator.add, operator.iadd), _B.fadd, _B.add)
_define((operator.sub, operator.isub), _B.fsub, _B.sub)
_define((operator.mul, operator.imul), _B.fmul, _B.mul)
_define((operator.truediv,), _B.fdiv, None)
_define((operator.and_, operator.iand), None, _B.and_)
_define((operator.or_, operator.ior), None, _B.or_)
_define((operator.xor, operator.ixor), None, _B.xor)
_define((operator.lshift,), None, _B.shl)
_define((operator.rshift,), None, _B.ashr)
_define((operator.lt,), *_comparison("<"), gives_mask=True)
_define((operator.gt,), *_comparison(">"), gives_mask=True)
_define((operator.eq,), *_comparison("=="), gives_mask=True)
_define((operator.ne,), *_comparison("!="), gives_mask=True)
_define((minimum,), *map(_choice, _comparison("<")))
_define((maximum,), *map(_choice, _comparison(">")))


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _data(context: Any, builder: Any, array_type: Any, array: Any) -> Any:
    return context.make_array(array_type)(context, builder, array).data


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """A pointer to row ``values[1]`` of a 2-D array, or to that element of a flat one."""
    array, index = signature.args[:2]
    start = context.cast(builder, values[1], index, types.intp)
    if array.ndim > 1:
        start = builder.mul(start, start.type(LANES))
    element = builder.gep(_data(context, builder, array, values[0]), [start])
    return builder.bitcast(element, _llvm(VectorType(array.dtype)).as_pointer())


@intrinsic
def flat(_: Any, rows: Any) -> Any:
    """A flat view of contiguous rows. It owns nothing, so it must not outlive them."""
    result = types.Array(rows.dtype, 1, "C")

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        source = context.make_array(rows)(context, builder, values[0])
        view = context.make_array(result)(context, builder)
        size = source.itemsize
        populate_array(view, source.data, [source.nitems], [size], size, meminfo=None)
        return view._getvalue()

    return result(rows), lower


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
        vector = _widen(context, builder, values[2], value, VectorType(array.dtype))
        if value == FLOATS and binding.llvm_version_info >= (21,):
            # Without the fence, writing back some lanes of a row becomes a masked store, which
            # with AVX2 takes AMD's processors ten times as long as a blend.
            vector = _call(builder, f"llvm.arithmetic.fence.v{LANES}f32", vector.type, vector)
        builder.store(vector, _address(context, builder, signature, values), align=1)

    return types.none(array, index, value), lower


def _lane_addresses(context: Any, builder: Any, array_type: Any, values: Any) -> list[Any]:
    data = _data(context, builder, array_type, values[0])
    indices = (builder.extract_element(values[1], _I32(lane)) for lane in range(LANES))
    return [builder.gep(data, [builder.zext(index, ir.IntType(64))]) for index in indices]


def _pointers(context: Any, builder: Any, array_type: Any, array: Any, indices: Any) -> Any:
    """A vector of pointers to the elements at `indices`."""
    data = _data(context, builder, array_type, array)
    # llvmlite checks for scalar indices, though it can write the instruction for a vector.
    pointers = builder.gep(data, [_I32(0)], inbounds=True)
    pointers.indices, pointers.type = [indices], ir.VectorType(data.type, LANES)
    return pointers


_EVERY_LANE = ir.Constant(_llvm(MASK), [1] * LANES)
_SUFFIXES = {FLOATS: "f32", INTS: "i32"}


@intrinsic
def gather(_: Any, array: Any, indices: Any) -> Any:
    """``array.flat[indices]``, for a vector of indices."""
    vector = VectorType(array.dtype)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointers, zeros = _pointers(context, builder, array, *values), _llvm(vector)(None)
        name = f"llvm.masked.gather.v{LANES}{_SUFFIXES[vector]}"
        return _call(builder, name, _llvm(vector), pointers, _I32(4), _EVERY_LANE, zeros)

    return vector(array, indices), lower


@intrinsic
def scatter(_: Any, array: Any, indices: Any, value: Any) -> Any:
    """``array.flat[indices] = value``. A scalar goes to every lane."""
    vector = VectorType(array.dtype)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointers = _pointers(context, builder, array, *values[:2])
        stored = _widen(context, builder, values[2], value, vector)
        name = f"llvm.masked.scatter.v{LANES}{_SUFFIXES[vector]}"
        _call(builder, name, ir.VoidType(), stored, pointers, _I32(4), _EVERY_LANE)

    return types.none(array, indices, value), lower


@intrinsic
def transpose(_: Any, source: Any, source_starts: Any, target: Any, target_starts: Any) -> Any:
    """Copy a 16 x 16 tile, transposed, to other memory. Two vectors give each row's flat index.

    Loads move the blocks of 4 x 4, so that every shuffle stays within 128 bits.
    """

    def shuffled(builder: Any, a: Any, b: Any, picks: tuple[int, ...]) -> Any:
        """In each quarter, the elements `picks` of that quarter of `a` and then of `b`."""
        lanes = [base + i % 4 + i // 4 * LANES for base in range(0, LANES, 4) for i in picks]
        return builder.shuffle_vector(a, b, _llvm(INTS)(lanes))

    def joined(builder: Any, parts: list[Any]) -> Any:
        if len(parts) == 1:
            return parts[0]
        a, b = joined(builder, parts[: len(parts) // 2]), joined(builder, parts[len(parts) // 2 :])
        count = 2 * a.type.count
        return builder.shuffle_vector(a, b, ir.VectorType(_I32, count)(list(range(count))))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        quarter = ir.VectorType(ir.FloatType(), 4).as_pointer()
        sources = _lane_addresses(context, builder, source, values)
        targets = _lane_addresses(context, builder, target, values[2:])
        for first in range(0, LANES, 4):
            places = (builder.bitcast(builder.gep(x, [_I32(first)]), quarter) for x in sources)
            parts = [builder.load(place, align=4) for place in places]
            a, b, c, d = (joined(builder, parts[row::4]) for row in range(4))
            for half, zipped in enumerate([(0, 4, 1, 5), (2, 6, 3, 7)]):
                pair = shuffled(builder, a, b, zipped), shuffled(builder, c, d, zipped)
                for row, picks in enumerate([(0, 1, 4, 5), (2, 3, 6, 7)], first + 2 * half):
                    address = builder.bitcast(targets[row], _llvm(FLOATS).as_pointer())
                    builder.store(shuffled(builder, *pair, picks), address, align=4)

    return types.none(source, source_starts, target, target_starts), lower


def _pure(signature: Any, build: Callable[..., Any]) -> Any:
    """An intrinsic whose code is ``build(builder, *operands)``, with scalars made vectors."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        operands = (
            value
            if isinstance(given, VectorType)
            else _widen(context, builder, value, given, signature.return_type)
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
    return _pure(INTS(), lambda _: ir.Constant(_llvm(INTS), list(range(LANES))))


@intrinsic
def where(_: Any, mask: Any, a: Any, b: Any) -> Any:
    """`a` in the lanes where `mask` holds, else `b`. One of them may be a scalar."""
    vector = _common(a, b)
    return vector and _pure(vector(mask, a, b), _B.select)


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """``a * b + c``, fused where the processor can."""
    name = f"llvm.fmuladd.v{LANES}f32"
    return _pure(FLOATS(a, b, c), lambda ir_, *abc: _call(ir_, name, _llvm(FLOATS), *abc))


@intrinsic
def bits_of(_: Any, a: Any) -> Any:
    """The bit patterns of floats, as integers."""
    return _pure(INTS(a), lambda ir_, a: ir_.bitcast(a, _llvm(INTS)))


@intrinsic
def from_bits(_: Any, a: Any) -> Any:
    """The floats with these bit patterns."""
    return _pure(FLOATS(a), lambda ir_, a: ir_.bitcast(a, _llvm(FLOATS)))


@intrinsic
def to_float(_: Any, a: Any) -> Any:
    """Integers as floats."""
    return _pure(FLOATS(a), lambda ir_, a: ir_.sitofp(a, _llvm(FLOATS)))


@intrinsic
def lanes_where(_: Any, mask: Any) -> Any:
    """An integer whose bit j says whether `mask` holds in lane j."""

    def build(builder: Any, mask: Any) -> Any:
        return builder.zext(builder.bitcast(mask, ir.IntType(LANES)), ir.IntType(64))

    return _pure(types.int64(mask), build)


def any_beyond(builder: Any, indices: Any, length: Any) -> Any:
    """Build the test of whether any lane is negative, or is `length` or more."""
    beyond = builder.icmp_unsigned(">=", indices, _spread(builder, builder.trunc(length, _I32)))
    bits = builder.bitcast(beyond, ir.IntType(LANES))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


@intrinsic
def first_lane(_: Any, a: Any) -> Any:
    """Lane 0 of a vector of integers."""

    def build(builder: Any, a: Any) -> Any:
        return builder.sext(builder.extract_element(a, _I32(0)), ir.IntType(64))

    return _pure(types.int64(a), build)


@intrinsic
def permute(_: Any, a: Any, lanes: Any) -> Any:
    """``a[lanes]``, for two vectors of bytes. The lane numbers are from 0 to 15."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # LLVM does not find this instruction once the lane numbers have left a loop.
        if "+ssse3" in context.codegen().magic_tuple()[2]:
            return _call(builder, "llvm.x86.ssse3.pshuf.b.128", _llvm(_BYTES), *values)
        result = ir.Constant(_llvm(_BYTES), ir.Undefined)
        for lane in map(_I32, range(LANES)):
            element = builder.extract_element(values[0], builder.extract_element(values[1], lane))
            result = builder.insert_element(result, element, lane)
        return result

    return _BYTES(_BYTES, _BYTES), lower


def _reduction(join: Callable[..., Any]) -> Any:
    """An intrinsic that joins the lanes of floats by halves."""

    def build(builder: Any, a: Any) -> Any:
        while (half := a.type.count // 2) > 0:
            parts = (ir.VectorType(_I32, half)(list(range(at, at + half))) for at in (0, half))
            a = join(builder, *[builder.shuffle_vector(a, a, part) for part in parts])
        return builder.extract_element(a, _I32(0))

    return intrinsic(lambda _, a: _pure(types.float32(a), build))


lane_sum, lane_min = _reduction(_B.fadd), _reduction(_choice(_comparison("<")[0]))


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
        slot = cgutils.alloca_once(builder, _I32)
        address = builder.bitcast(slot, ir.IntType(8).as_pointer())
        _call(builder, "llvm.x86.sse.stmxcsr", ir.VoidType(), address)
        before, wanted = builder.load(slot), builder.trunc(values[0], _I32)
        flushing = builder.or_(before, _I32(0x8040))
        builder.store(
            builder.select(builder.icmp_signed("<", wanted, _I32(0)), flushing, wanted), slot
        )
        _call(builder, "llvm.x86.sse.ldmxcsr", ir.VoidType(), address)
        return builder.zext(before, ir.IntType(64))

    return types.int64(types.int64), lower
