"""The checks that are compiled into a user's function. Each failure names the line.

numba's own check of an index knows neither the line nor vectors, and it does not check the shapes
of an operation in place. Errors that it raises itself are given the line too.
"""

import linecache
import operator
from pathlib import Path
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils, ir
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import BaseNativeLowering

from _tcsogrand.linking import inner_pipeline
from _tcsogrand.simd import any_beyond
from _tcsogrand.vector_types import INTS

_OUT_OF_RANGE = "used an index that is out of range"
_DOES_NOT_FIT = "gave an operation an index, a size or a shape that does not fit"
_SHIFTS = operator.lshift, operator.rshift, operator.ilshift, operator.irshift


class UserCodeError(IndexError, ValueError):
    """A user's function has failed while it ran."""


def quoted_line(filename: str, number: int) -> str:
    """Where a line is, and its text if that can be found."""
    text = linecache.getline(filename, number).strip()
    return f"line {number} of {Path(filename).name}" + (f":\n    {text}" if text else "")


def checking_pipeline(owner: str) -> Any:
    """A pipeline for the functions of `owner`, such as "the rule min_sum"."""

    class Checking(inner_pipeline()):  # type: ignore[misc]
        def define_pipelines(self) -> Any:
            (manager,), self.state.metadata["owner"] = super().define_pipelines(), owner
            manager.passes = [
                (_CheckedLowering if issubclass(each, BaseNativeLowering) else each, about)
                for each, about in manager.passes
            ]
            manager.finalize()
            return [manager]

    return Checking


@register_pass(mutates_CFG=True, analysis_only=False)
class _CheckedLowering(BaseNativeLowering):
    _name = "tcsogrand_checked_lowering"

    @property
    def lowering_class(self) -> Any:
        return _Lower


class _Lower(Lower):
    def pre_lower(self) -> None:
        """Put a `_Naming` convention in the place of the context's own."""
        naming = property(lambda context: _Naming(super(kind, context).call_conv, self))
        kind: Any = type("NamingContext", (type(self.context),), {"call_conv": naming})
        self._at, self.is_call = self.loc, False
        self.context.__class__ = kind  # It is this function's own copy.
        super().pre_lower()

    def lower_inst(self, statement: Any) -> None:
        value: Any = getattr(statement, "value", None)
        self._at = statement.loc
        operation = getattr(value, "op", "")
        self.is_call = operation == "call" and self._is_user_code(value.func)
        if isinstance(statement, ir.SetItem):
            self._check_index(statement.target, statement.index)
        elif isinstance(statement, ir.StaticSetItem):
            self._check_index(statement.target, statement.index_var)
        elif operation == "getitem":
            self._check_index(value.value, value.index)
        elif operation == "static_getitem":
            self._check_index(value.value, value.index_var)
        elif isinstance(statement, ir.Assign):
            self._check_operands(statement.target, value, operation)
        if isinstance(statement, ir.SetItem | ir.StaticSetItem):
            self._check_width(statement.target, [statement.value])
        super().lower_inst(statement)

    def return_exception(self, kind: Any, exc_args: Any = None, loc: Any = None) -> None:
        """For a ``raise`` or an ``assert``."""
        name = getattr(kind, "__name__", "an error")
        self.fail(" ".join(["raised", name, *map(repr, exc_args or ())]))

    def return_dynamic_exception(self, kind: Any, *_: Any, **__: Any) -> None:
        self.return_exception(kind)

    def fail(self, what: str) -> None:
        place = quoted_line(self._at.filename, self._at.line)
        message = f"{self.metadata['owner']} {what}, in {place}"
        self.call_conv.return_user_exc(self.builder, UserCodeError, (message,))

    def _fail_if(self, condition: Any, what: str) -> None:
        with cgutils.if_unlikely(self.builder, condition):
            self.fail(what)

    def _is_user_code(self, function: Any) -> bool:
        return isinstance(self.typeof(function.name), types.Dispatcher)

    def _get(self, variable: Any) -> tuple[Any, Any]:
        return self.typeof(variable.name), self.loadvar(variable.name)

    def _shape(self, kind: Any, array: Any) -> list[Any]:
        if isinstance(kind, types.NumpyFlatType):
            return [self.context.get_function(len, types.intp(kind))(self.builder, [array])]
        if not isinstance(kind, types.Array):
            return []
        shape = self.context.make_array(kind)(self.context, self.builder, array).shape
        return list(cgutils.unpack_tuple(self.builder, shape))

    def _check_index(self, container: Any, variable: Any) -> None:
        if not isinstance(variable, ir.Var):
            return
        builder, indices = self.builder, [self._get(variable)]
        if isinstance(indices[0][0], types.BaseTuple):
            kinds, values = indices[0]
            indices = list(zip(kinds, cgutils.unpack_tuple(builder, values), strict=True))
        for length, (kind, index) in zip(self._shape(*self._get(container)), indices, strict=False):
            if kind == INTS:
                self._fail_if(any_beyond(builder, index, length), _OUT_OF_RANGE)
            elif isinstance(kind, types.Integer):
                index = self.context.cast(builder, index, kind, types.intp)
                least = builder.neg(length) if kind.signed else length.type(0)
                is_above = builder.icmp_signed(">=", index, length)
                is_below = builder.icmp_signed("<", index, least)
                self._fail_if(builder.or_(is_above, is_below), _OUT_OF_RANGE)
            elif not isinstance(kind, types.SliceType):
                return  # After `...` or None, the axes no longer match the indices.

    def _check_operands(self, target: Any, value: Any, operation: str) -> None:
        if isinstance(value, ir.Var):
            self._check_width(target, [value])
        elif operation in ("binop", "inplace_binop"):
            self._check_width(target, [value.lhs, value.rhs])
            if value.fn in _SHIFTS and self.typeof(target.name) == INTS:
                count = self.context.cast(self.builder, *self._get(value.rhs)[::-1], INTS)
                beyond = any_beyond(self.builder, count, self.context.get_constant(types.intp, 32))
                self._fail_if(beyond, "shifted a vector by a count that is not from 0 to 31")
            if operation == "inplace_binop":
                self._check_shapes(value.lhs, [value.rhs])
        elif operation == "call":
            function: Any = getattr(self.typeof(value.func.name), "typing_key", None)
            if not self.is_call:
                self._check_width(target, value.args)
            for out in value.args[function.nin :] if isinstance(function, np.ufunc) else ():
                self._check_shapes(out, value.args[: function.nin])

    def _check_width(self, target: Any, operands: list[Any]) -> None:
        """Of the plain integers that go into a vector of integers, or into an array of those."""
        kind, builder = self.typeof(target.name), self.builder
        if (kind.dtype if isinstance(kind, types.Array) else kind) != INTS:
            return
        for given, value in map(self._get, operands):
            if isinstance(given, types.Integer) and given.bitwidth > 32:
                shifted = builder.add(value, value.type(1 << 31))
                beyond = builder.icmp_unsigned(">=", shifted, value.type(3 << 31))
                self._fail_if(beyond, "put an integer of over 32 bits into a vector")

    def _check_shapes(self, out: Any, operands: list[Any]) -> None:
        builder, wanted = self.builder, self._shape(*self._get(out))[::-1]
        for operand in operands:
            for length, own in zip(wanted, self._shape(*self._get(operand))[::-1], strict=False):
                differs = (builder.icmp_signed("!=", own, x) for x in (length, own.type(1)))
                self._fail_if(builder.and_(*differs), "combined arrays of different shapes")


class _Naming:
    """A calling convention that gives a name and a line to the errors of each statement.

    An error that comes up from another function of the user's has those already.
    """

    def __init__(self, convention: Any, lower: _Lower) -> None:
        self._convention, self._lower = convention, lower

    def __getattr__(self, name: str) -> Any:
        return getattr(self._convention, name)

    def return_user_exc(self, builder: Any, kind: Any, *rest: Any, **named: Any) -> None:
        if builder is not self._lower.builder or kind is UserCodeError:
            self._convention.return_user_exc(builder, kind, *rest, **named)
        elif kind is IndexError:
            self._lower.fail(_OUT_OF_RANGE)
        else:
            self._lower.return_exception(kind, *rest[:1])

    def return_dynamic_user_exc(self, builder: Any, *rest: Any, **named: Any) -> None:
        if builder is not self._lower.builder:
            self._convention.return_dynamic_user_exc(builder, *rest, **named)
        else:
            self._lower.fail(_DOES_NOT_FIT)

    def return_status_propagate(self, builder: Any, status: Any) -> None:
        if builder is not self._lower.builder or self._lower.is_call:
            self._convention.return_status_propagate(builder, status)
        else:
            self._lower.fail(_DOES_NOT_FIT)
