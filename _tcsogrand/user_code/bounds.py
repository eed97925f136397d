"""A compiler pass that checks every index, and names the line of one that is out of range.

numba's own check knows neither the line nor vectors. It stays on for the other kinds of index.
"""

import linecache
from pathlib import Path
from typing import Any

from numba import types
from numba.core import cgutils, ir
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions
from numba.core.untyped_passes import InlineClosureLikes
from numba.extending import intrinsic

from _tcsogrand.linking import inner_pipeline
from _tcsogrand.simd import any_beyond
from _tcsogrand.vector_types import INTS


class OutOfRangeError(IndexError, ValueError):
    """A user's function has used an index that is out of range."""


def quoted_line(filename: str, number: int) -> str:
    """Where a line is, and its text if that can be found."""
    text = linecache.getline(filename, number).strip()
    return f"line {number} of {Path(filename).name}" + (f":\n    {text}" if text else "")


def checking_pipeline(owner: str) -> Any:
    """A pipeline for the functions of `owner`, such as "the rule min_sum"."""

    class Checking(inner_pipeline()):  # type: ignore[misc]
        def define_pipelines(self) -> Any:
            (manager,), self.state.owner = super().define_pipelines(), owner
            manager.add_pass_after(_CheckIndices, InlineClosureLikes)
            manager.finalize()
            return [manager]

    return Checking


@register_pass(mutates_CFG=False, analysis_only=False)
class _CheckIndices(FunctionPass):
    _name = "tcsogrand_check_indices"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            given, block.body = block.body, []
            for statement in given:
                block.body += [*_check_for(statement, block.scope, state.owner), statement]
        state.func_ir._definitions = build_definitions(state.func_ir.blocks)
        state.typingctx.refresh()  # It has yet to learn of the new checks.
        return True


def _check_for(statement: Any, scope: Any, owner: str) -> list[Any]:
    """The statements that go before one that indexes."""
    if isinstance(statement, ir.SetItem):
        operands = [statement.target, statement.index]
    elif isinstance(statement, ir.Assign) and getattr(statement.value, "op", "") == "getitem":
        operands = [statement.value.value, statement.value.index]
    else:
        return []
    at = statement.loc
    message = f"{owner} used an index that is out of range, in {quoted_line(at.filename, at.line)}"
    check, result = scope.make_temp(at), scope.make_temp(at)
    return [
        ir.Assign(ir.Global("check_index", _checker(message), at), check, at),
        ir.Assign(ir.Expr.call(check, operands, (), at), result, at),
    ]


def _checker(message: str) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        kind, given = signature.args
        if isinstance(kind, types.Array):
            shape = context.make_array(kind)(context, builder, values[0]).shape
            lengths = cgutils.unpack_tuple(builder, shape)
        elif isinstance(kind, types.NumpyFlatType):
            lengths = [context.get_function(len, types.intp(kind))(builder, values[:1])]
        else:
            return
        indices = [(given, values[1])]
        if isinstance(given, types.BaseTuple):
            indices = list(zip(given, cgutils.unpack_tuple(builder, values[1]), strict=True))
        for length, (own, index) in zip(lengths, indices, strict=False):
            if own == INTS:
                is_out = any_beyond(builder, index, length)
            elif isinstance(own, types.Integer):
                index = context.cast(builder, index, own, types.intp)
                is_out = builder.icmp_signed(">=", index, length)
                least = builder.neg(length) if own.signed else length.type(0)
                is_out = builder.or_(is_out, builder.icmp_signed("<", index, least))
            elif isinstance(own, types.SliceType):
                continue
            else:
                return  # After `...` or None, the axes no longer match the indices.
            with cgutils.if_unlikely(builder, is_out):
                context.call_conv.return_user_exc(builder, OutOfRangeError, (message,))

    def check_index(_: Any, container: Any, index: Any) -> Any:
        return types.none(container, index), lower

    return intrinsic(check_index)
