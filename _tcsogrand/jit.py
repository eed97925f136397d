"""The decorators that every compiled function in the project uses, and calls by address."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, cast

import numba
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload
from numba.np.arrayobj import populate_array

from _tcsogrand.cache import enable_cache
from _tcsogrand.internals import has_all
from _tcsogrand.linking import inner_pipeline
from _tcsogrand.references import as_passed, borrowed

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
INNER_OPTIONS = {**_OPTIONS, "no_cpython_wrapper": True, "pipeline_class": inner_pipeline()}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, release the GIL, and cache on disk where a folder is writable."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    enable_cache(dispatcher, function)
    return dispatcher


def helper(function: Callable[..., Any]) -> Any:
    """Compile a short function that only kernels call, and have LLVM inline it into them."""
    return _inner(function, forceinline=True)


def borrowing(function: Callable[..., Any] | None = None, *, inline: bool = True) -> Any:
    """Like `helper`, for a function that neither allocates nor returns an array.

    It is compiled without reference counting, which otherwise dominates a loop that passes
    workspaces around. `inline=False` keeps one copy of a long function.
    """
    compile_ = partial(_inner, _nrt=False, forceinline=inline)
    return compile_ if function is None else compile_(function)


def inlined_for(function: Callable[..., Any]) -> Any:
    """Decorate what picks the compiled form of a plain `function`, from its arguments' types."""
    options = {**INNER_OPTIONS, "forceinline": True}
    return overload(function, jit_options=options, strict=False)


def contiguous(
    context: Any, builder: Any, kind: Any, data: Any, shape: list[Any], owner: Any = None
) -> Any:
    """Build an array of this `kind` over `data`. It borrows from the `owner`, if there is one."""
    array = context.make_array(kind)(context, builder)
    size = context.get_abi_sizeof(context.get_data_type(kind.dtype))
    strides = [context.get_constant(types.intp, size)]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    populate_array(array, builder.bitcast(data, array.data.type), shape, strides, size, owner)
    return array._getvalue()


def _inner(function: Callable[..., Any], **options: bool) -> Any:
    """A function that only compiled ones call. Its arguments are typed `as_passed`."""
    dispatcher = numba.njit(**INNER_OPTIONS, **options)(function)
    if has_all(dispatcher, "get_call_template"):
        own = dispatcher.get_call_template
        dispatcher.get_call_template = lambda given, named: own(tuple(map(as_passed, given)), named)
    return dispatcher


def compiled_at(function: Callable[..., None], arguments: tuple[Any, ...]) -> int:
    """Compile a plain function for `call_at`, and give its address in this process.

    A kernel that calls by address is independent of what it calls, which is compiled only if used.
    A function with an attribute `cached_as` is cached under that other function, or with None not
    at all.
    """
    result = _compiled(function, arguments)
    return cast(int, result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


@cache
def _compiled(function: Callable[..., None], arguments: tuple[Any, ...]) -> Any:
    dispatcher = numba.njit(**_OPTIONS, no_cpython_wrapper=True)(function)
    if source := getattr(function, "cached_as", function):
        enable_cache(dispatcher, source)
    dispatcher.compile(types.none(*arguments))
    return dispatcher.overloads[arguments]


def call_at(arguments: tuple[Any, ...]) -> Any:
    """A function ``call(address, values)`` for kernels, to what was compiled for these types.

    An exception passes through the call, as it does between any two compiled functions.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        items = zip(arguments, cgutils.unpack_tuple(builder, values[1]), strict=True)
        operands = [borrowed(context, builder, kind, item) for kind, item in items]
        convention = context.call_conv
        prototype = convention.get_function_type(types.none, arguments)
        callee = builder.inttoptr(values[0], prototype.as_pointer())
        status, result = convention.call_function(builder, callee, types.none, arguments, operands)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result

    def call(_: Any, address: Any, values: Any) -> Any:
        return types.void(types.int64, types.Tuple(arguments)), lower

    return intrinsic(call)
