"""The types of vectors of 16 numbers inside kernels, and their operators.

They map onto LLVM's portable vector types: 16 floats are one register with AVX-512, two with AVX2
and four with NEON. An operator works between vectors, and with a scalar on either side. As in
numpy, the operands are first brought to the wider type, and a scalar does not widen a float.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

LANES = 16
Vector = Any  # how annotations name a vector value
I32 = ir.IntType(32)


class VectorType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"vector({dtype})")

    @property
    def is_float(self) -> bool:
        return isinstance(self.dtype, types.Float)

    @property
    def llvm(self) -> Any:
        return ir.VectorType(_ELEMENTS[self.dtype], LANES)

    def unify(self, _: Any, other: Any) -> "VectorType | None":
        """A variable that starts as a number becomes a vector when it meets one."""
        return common(self, other)

    def can_convert_from(self, _: Any, other: Any) -> Any:
        return Conversion.safe if common(self, other) == self else None


# From the narrowest to the widest.
_ELEMENTS = {
    types.boolean: ir.IntType(1),
    types.int8: ir.IntType(8),
    types.int32: I32,
    types.int64: ir.IntType(64),
    types.float32: ir.FloatType(),
    types.float64: ir.DoubleType(),
}
_BY_WIDTH = [VectorType(dtype) for dtype in _ELEMENTS]
MASK, BYTES, INTS, LONGS, FLOATS, DOUBLES = _BY_WIDTH
SCALARS = types.Integer, types.Float, types.Boolean


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        super().__init__(manager, vector, vector.llvm)

    def get_data_type(self) -> Any:
        """In an array a vector is packed, since numba does not align arrays to its size."""
        return ir.LiteralStructType([self.be_type], packed=True)

    def as_data(self, builder: Any, value: Any) -> Any:
        return builder.insert_value(self.get_data_type()(ir.Undefined), fenced(builder, value), 0)

    def from_data(self, builder: Any, value: Any) -> Any:
        return builder.extract_value(value, 0)


def fenced(builder: Any, vector: Any) -> Any:
    """A vector that is about to be stored, with its origin hidden from LLVM.

    Otherwise writing back some lanes of a row becomes a masked store, which with AVX2 takes AMD's
    processors ten times as long as a blend.
    """
    if binding.llvm_version_info < (21,) or vector.type not in (
        INTS.llvm,
        FLOATS.llvm,
        DOUBLES.llvm,
    ):
        return vector
    kind = DOUBLES if vector.type == DOUBLES.llvm else FLOATS
    name = f"llvm.arithmetic.fence.v{LANES}f{kind.dtype.bitwidth}"
    hidden = call_llvm(builder, name, kind.llvm, builder.bitcast(vector, kind.llvm))
    return builder.bitcast(hidden, vector.type)


def holding(*operands: Any) -> VectorType | None:
    """The narrowest vector that holds these vectors and scalars."""
    if not all(isinstance(each, (VectorType, *SCALARS)) for each in operands):
        return None
    found = [MASK, *(each for each in operands if isinstance(each, VectorType))]
    found += [FLOATS for each in operands if isinstance(each, types.Float)]
    widest = max(found, key=_BY_WIDTH.index)
    counts = any(isinstance(each, types.Integer) for each in operands)
    return INTS if widest == MASK and counts else widest


def common(*operands: Any) -> VectorType | None:
    """Like `holding`, but None unless one of them is a vector."""
    return holding(*operands) if any(isinstance(x, VectorType) for x in operands) else None


def spread(builder: Any, scalar: Any) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, LANES), ir.Undefined)
    first = builder.insert_element(empty, scalar, I32(0))
    return builder.shuffle_vector(first, empty, INTS.llvm(None))


def converted(context: Any, builder: Any, value: Any, given: Any, wanted: VectorType) -> Any:
    """A scalar or a vector as a vector of the `wanted` type. Floats are rounded towards zero."""
    if not isinstance(given, VectorType):
        return spread(builder, context.cast(builder, value, given, wanted.dtype))
    if given == wanted:
        return value
    widens = _BY_WIDTH.index(given) < _BY_WIDTH.index(wanted)
    if given == MASK:
        return builder.select(value, wanted.llvm([1] * LANES), wanted.llvm(None))
    if wanted == MASK:
        compare = builder.fcmp_unordered if given.is_float else builder.icmp_signed
        return compare("!=", value, given.llvm(None))
    if given.is_float != wanted.is_float:
        return (builder.sitofp if widens else builder.fptosi)(value, wanted.llvm)
    if given.is_float:
        return (builder.fpext if widens else builder.fptrunc)(value, wanted.llvm)
    return (builder.sext if widens else builder.trunc)(value, wanted.llvm)


for _kind in VectorType, *SCALARS:
    lower_cast(_kind, VectorType)(
        lambda context, builder, given, wanted, x: converted(context, builder, x, given, wanted)
    )


def call_llvm(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _define(
    symbols: tuple[Any, ...],
    on_floats: Any,
    on_ints: Any,
    least: VectorType = BYTES,
    gives_mask: bool = False,
) -> None:
    """Teach numba a binary operator, from how it is built for floats and for integers.

    Operands that are narrower than `least` are widened.
    """

    def working_type(a: Any, b: Any) -> VectorType | None:
        if (vector := common(a, b)) is None or not (on_floats or not vector.is_float):
            return None
        return holding(vector, INTS if vector == MASK and least == BYTES else least)

    def typer(_: Any) -> Callable[..., Any]:
        return lambda a, b: working_type(a, b) and (MASK if gives_mask else working_type(a, b))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = working_type(*signature.args)
        assert vector is not None
        pairs = zip(values, signature.args, strict=True)
        a, b = (converted(context, builder, value, given, vector) for value, given in pairs)
        return (on_floats if vector.is_float else on_ints)(builder, a, b)

    for symbol in symbols:
        type_callable(symbol)(typer)
        lower_builtin(symbol, VectorType, VectorType)(lower)
        for scalar in SCALARS:
            lower_builtin(symbol, VectorType, scalar)(lower)
            lower_builtin(symbol, scalar, VectorType)(lower)


def _comparison(sign: str) -> tuple[Any, Any]:
    return (
        lambda ir_, a, b: (ir_.fcmp_unordered if sign == "!=" else ir_.fcmp_ordered)(sign, a, b),
        lambda ir_, a, b: ir_.icmp_signed(sign, a, b),
    )


def _choice(compare: Any) -> Any:
    return lambda ir_, a, b: ir_.select(compare(ir_, a, b), a, b)


def _floor_divide(builder: Any, a: Any, b: Any) -> Any:
    """Of 32-bit integers, by way of float64. Dividing by zero gives zero, as in numpy."""
    quotient = builder.fdiv(builder.sitofp(a, DOUBLES.llvm), builder.sitofp(b, DOUBLES.llvm))
    whole = call_llvm(builder, f"llvm.floor.v{LANES}f64", DOUBLES.llvm, quotient)
    zeros = b.type(None)
    return builder.select(builder.icmp_signed("==", b, zeros), zeros, builder.fptosi(whole, b.type))


def _remainder(builder: Any, a: Any, b: Any) -> Any:
    return builder.sub(a, builder.mul(_floor_divide(builder, a, b), b))


def minimum(a: Vector, b: Vector) -> Vector:
    raise NotImplementedError("only in kernels")


def maximum(a: Vector, b: Vector) -> Vector:
    raise NotImplementedError("only in kernels")


_B = ir.IRBuilder
smaller = _choice(_comparison("<")[0])
_define((operator.add, operator.iadd), _B.fadd, _B.add)
_define((operator.sub, operator.isub), _B.fsub, _B.sub)
_define((operator.mul, operator.imul), _B.fmul, _B.mul)
_define((operator.truediv, operator.itruediv), _B.fdiv, None, FLOATS)
_define((operator.floordiv, operator.ifloordiv), None, _floor_divide)
_define((operator.mod, operator.imod), None, _remainder)
_define((operator.and_, operator.iand), None, _B.and_, MASK)
_define((operator.or_, operator.ior), None, _B.or_, MASK)
_define((operator.xor, operator.ixor), None, _B.xor, MASK)
_define((operator.lshift, operator.ilshift), None, _B.shl)
_define((operator.rshift, operator.irshift), None, _B.ashr)
_define((operator.lt,), *_comparison("<"), gives_mask=True)
_define((operator.le,), *_comparison("<="), gives_mask=True)
_define((operator.gt,), *_comparison(">"), gives_mask=True)
_define((operator.ge,), *_comparison(">="), gives_mask=True)
_define((operator.eq,), *_comparison("=="), MASK, gives_mask=True)
_define((operator.ne,), *_comparison("!="), MASK, gives_mask=True)
_define((minimum,), *map(_choice, _comparison("<")))
_define((maximum,), *map(_choice, _comparison(">")))


def _define_unary(symbol: Any, kinds: tuple[VectorType, ...], build: Callable[..., Any]) -> None:
    type_callable(symbol)(lambda _: lambda a: a if a in kinds else None)
    lower_builtin(symbol, VectorType)(
        lambda _, builder, signature, values: build(builder, signature.args[0], values[0])
    )


def _negative(builder: Any, kind: VectorType, a: Any) -> Any:
    return builder.fneg(a) if kind.is_float else builder.sub(kind.llvm(None), a)


def _absolute(builder: Any, kind: VectorType, a: Any) -> Any:
    if kind.is_float:
        return call_llvm(builder, f"llvm.fabs.v{LANES}f{kind.dtype.bitwidth}", kind.llvm, a)
    is_negative = builder.icmp_signed("<", a, kind.llvm(None))
    return builder.select(is_negative, _negative(builder, kind, a), a)


_define_unary(operator.neg, (INTS, FLOATS, DOUBLES), _negative)
_define_unary(operator.pos, (INTS, FLOATS, DOUBLES), lambda _, __, a: a)
_define_unary(abs, (INTS, FLOATS, DOUBLES), _absolute)
_define_unary(operator.invert, (MASK, INTS), lambda builder, _, a: builder.not_(a))
