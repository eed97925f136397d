"""A component as a function that a user's own numba code can call."""

from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.errors import TypingError
from numba.extending import intrinsic

from _tcsogrand.arguments import Integers, Reals
from _tcsogrand.jit import call_at, compiled_at, contiguous
from _tcsogrand.simd import Rows
from _tcsogrand.user_code.snapshot import digest
from siso._protocol.lane_batch import LARGEST, run_blocks
from siso._protocol.lanes import WORD, LaneComponent, Request, address_of, lane_form

# As in the engine, a known bit gets a finite LLR: this, plus that many times the largest other one.
_KNOWN, _KNOWN_FACTOR = 400.0, 16.0
_BLOCKS = types.float32[:, :]
_ARGUMENTS = (
    *(types.int64, types.int64[::1], types.float64[::1], types.int64),
    *(_BLOCKS.copy(readonly=True), _BLOCKS),
)
_call_run = call_at(_ARGUMENTS)
# Code that a user has compiled holds the addresses of a kernel's tables, so they are never freed.
_compiled: dict[tuple[Any, int, str], Any] = {}


class Kernel:
    """What `kernel_of` returns. Another process makes its own from the component."""

    def __init__(self, component: Any, function: Any) -> None:
        self._component, self._function = component, function
        self._numba_type_ = types.Dispatcher(function)

    def __call__(self, llr: Rows, out: Rows) -> None:
        for name, array in ("llr", llr), ("out", out):
            if not (
                isinstance(array, np.ndarray) and array.dtype == np.float32 and array.ndim == 2
            ):
                raise ValueError(f"{name} must be a float32 array of shape (blocks, n)")
        if not out.flags.writeable:
            raise ValueError("out is read-only")
        self._function(llr, out)

    def __reduce__(self) -> tuple[Any, ...]:
        return kernel_of, (self._component,)

    def __repr__(self) -> str:
        return f"kernel_of({self._component!r})"


def kernel_of(component: Any) -> Kernel:
    """A compiled component as a function ``kernel(llr, out)``, for Python or for your numba code.

    Both arguments are float32 arrays of shape (blocks, n). The kernel reads LLRs without memory,
    and writes their code extrinsics, before any scale. It decodes 16 blocks at a time, so give it
    that many or more. It releases the GIL.

    >>> import codes, numpy as np, siso
    >>> kernel = kernel_of(siso.MinSum(codes.spc(3), alpha=1))
    >>> out = np.empty((1, 3), np.float32)
    >>> kernel(np.float32([[2.0, 1.0, -0.5]]), out)
    >>> out.tolist()
    [[-0.5, -0.5, 1.0]]
    """
    form = lane_form(component, Request(alone=True))
    if form is None:
        raise ValueError(
            f"{component!r:.80} has no compiled kernel; give a component such as "
            "siso.component_for(code), or one from siso.compiled"
        )
    if component.coset:
        raise ValueError("a kernel decodes a linear code, and this component decodes a coset")
    key = form.function, component.code.n, digest((form.integers, form.reals))
    if key not in _compiled:
        _compiled[key] = _function(form, component.code.n)
    return Kernel(component, _compiled[key])


def _run(address: int, integers: Integers, reals: Reals, n: int, llr: Rows, out: Rows) -> None:
    if llr.shape != out.shape or llr.shape[1] != n:
        raise ValueError("llr and out must have the same shape (blocks, n), for the code's n")
    count, copy = len(llr), np.empty(llr.shape, np.float32)
    for block in range(count):
        largest = 0.0
        for value in llr[block]:
            largest = max(largest, abs(value) if abs(value) < np.inf else 0.0)
        known = min(_KNOWN + _KNOWN_FACTOR * largest, LARGEST)
        for i, value in enumerate(llr[block]):
            copy[block, i] = np.copysign(known, value) if abs(value) > known else value
    given = copy, np.empty((1, 0, 2)), np.empty((1, 0), np.uint8), address, integers, reals, 0.0
    figures, words = np.empty((count, WORD), np.float32), np.empty((count, 0), np.uint8)
    if not run_blocks(*given, copy, figures, words, 0, count):
        raise ValueError("llr holds NaN")
    for block in range(count):
        for i in range(n):
            out[block, i] = copy[block, i]


def _function(form: LaneComponent, n: int) -> Any:
    """What a user's code compiles is only a call of `_run` by its address."""
    addresses = compiled_at(_run, _ARGUMENTS), address_of(form.function)

    def lower(context: Any, builder: Any, signature: Any, _: Any) -> Any:
        # numba does not cache code with such addresses, which hold in this process only.
        pointers = (context.add_dynamic_addr(builder, each, "kernel") for each in addresses)
        found = [builder.ptrtoint(each, context.get_value_type(types.int64)) for each in pointers]
        for array, kind in zip((form.integers, form.reals), _ARGUMENTS[1:], strict=False):
            data = context.add_dynamic_addr(builder, array.ctypes.data, "table")
            length = context.get_constant(types.intp, len(array))
            found.append(contiguous(context, builder, kind, data, [length]))
        return context.make_tuple(builder, signature.return_type, found)

    @intrinsic
    def parts_for(_: Any, llr: Any, out: Any) -> Any:
        if not all(map(_is_blocks, (llr, out))):
            raise TypingError(f"a kernel takes float32 arrays of shape (blocks, {n})")
        return types.Tuple([types.int64, *_ARGUMENTS[:3]])(llr, out), lower

    @numba.njit(nogil=True)
    def kernel(llr: Rows, out: Rows) -> None:
        run, address, integers, reals = parts_for(llr, out)
        _call_run(run, (address, integers, reals, n, llr, out))

    return kernel


def _is_blocks(given: Any) -> bool:
    return isinstance(given, types.Array) and (given.dtype, given.ndim) == (types.float32, 2)
