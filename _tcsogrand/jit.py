"""The decorators that every compiled function in the project uses."""

import os
import sys
from collections.abc import Callable
from functools import cache
from typing import Any

import numba

_PACKAGES = ("codes", "siso", "iterative", "tcsogrand")
_OPTIONS = {"nogil": True, "error_model": "numpy"}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, release the GIL, and cache on disk where a folder is writable."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    enable_cache(dispatcher, function)
    return dispatcher


def helper(function: Callable[..., Any]) -> Any:
    """Compile a short function that only kernels call, and have LLVM inline it into them."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(
        function
    )


def borrowing(function: Callable[..., Any] | None = None, *, inline: bool = True) -> Any:
    """Like `helper`, for a function that neither allocates nor returns an array.

    It is compiled without reference counting, which otherwise dominates a loop that passes
    workspaces around. `inline=False` keeps one copy of a long function.
    """
    compile_ = numba.njit(
        _nrt=False, forceinline=inline, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS
    )
    return compile_ if function is None else compile_(function)


def enable_cache(compiled: Any, function: Callable[..., Any]) -> None:
    """Cache `compiled` on disk until its source, or source that it imports, changes."""
    try:
        compiled.enable_caching()
    except RuntimeError:
        return  # Neither the install folder nor the user's cache folder is writable.
    # numba watches the defining file alone, and would keep stale copies of inlined helpers.
    index = getattr(compiled._cache, "_cache_file", None)
    if index is not None:
        index._source_stamp = (index._source_stamp, _imported_stamps(function.__module__))


@cache
def _imported_stamps(module: str) -> tuple[tuple[str, float], ...]:
    """Modification times of the project's modules that `module` takes compiled code from."""
    stamps = set()
    for value in list(vars(sys.modules[module]).values()):
        if not type(value).__module__.startswith("numba"):
            continue
        source = getattr(value, "__module__", "")
        if source != module and source.partition(".")[0] in _PACKAGES:
            stamps.add((source, os.path.getmtime(str(sys.modules[source].__file__))))
            stamps.update(_imported_stamps(source))
    return tuple(sorted(stamps))
