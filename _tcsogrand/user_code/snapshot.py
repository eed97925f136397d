"""A copy of a function with all that it reads, so that nothing can change under it.

numba turns globals into constants when it compiles. Another process compiles later, and a result
file outlives them both. So a function is copied once, and every later step uses the copy.
"""

import dis
import hashlib
import sys
from collections.abc import Callable, Iterator
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.registry import cpu_target
from numba.extending import is_jitted

from _tcsogrand.cache import is_ours

_LIBRARIES = {*sys.stdlib_module_names, "numba", "numpy", "scipy"}

Wrap = Callable[[FunctionType], Any]


def copied(function: Any, wrap: Wrap = lambda copy: copy) -> Any:
    """Copy `function`, the functions that it calls and the arrays that it reads.

    Each copy of a function is replaced by what `wrap` makes of it.
    """
    return _Copier(wrap).function(function)


class _Copier:
    def __init__(self, wrap: Wrap) -> None:
        self._wrap = wrap
        self._begun: set[FunctionType] = set()
        self._done: dict[FunctionType, Any] = {}

    def function(self, given: FunctionType) -> Any:
        if given in self._begun - self._done.keys():
            raise ValueError(f"{given.__name__} calls itself; write it as a loop")
        if given.__code__.co_kwonlyargcount:
            raise ValueError(f"{given.__name__} has keyword-only parameters; remove the *")
        if given not in self._done:
            self._begun.add(given)
            names, scope = _names(given.__code__), {"__name__": given.__module__}
            cells = tuple(CellType() for _ in given.__closure__ or ())
            defaults = self._value(given.__defaults__, names)
            copy = FunctionType(given.__code__, scope, given.__name__, defaults, cells)
            for name in _globals(given.__code__) & given.__globals__.keys():
                scope[name] = self._value(given.__globals__[name], names)
            for cell, own in zip(cells, given.__closure__ or (), strict=True):
                cell.cell_contents = self._value(_content(own, given), names)
            self._done[given] = self._wrap(copy)
        return self._done[given]

    def _value(self, value: Any, names: set[str]) -> Any:
        """`names` are those that the function may look up in a module."""
        if is_jitted(value) and not is_ours(value.py_func.__module__):
            return self.function(value.py_func)
        if isinstance(value, FunctionType) and not _is_known(value):
            return self.function(value)
        if isinstance(value, ModuleType) and not _is_library(value):
            part = ModuleType(f"<{value.__name__.strip('<>')}>")
            for name in names & vars(value).keys():
                setattr(part, name, self._value(vars(value)[name], names - {name}))
            return part
        if isinstance(value, tuple):
            return getattr(value, "_make", tuple)(self._value(item, names) for item in value)
        return value.copy() if isinstance(value, np.ndarray) else value


def _content(cell: CellType, function: FunctionType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        raise ValueError(f"{function.__name__} reads a variable that has no value yet") from None


def digest(value: Any) -> str:
    """A hash of a copied function or of its tables. Names of files and line numbers do not count.

    It holds for one version of Python, whose instructions it covers.
    """
    return hashlib.sha256(b"\0".join(_parts(value, set()))).hexdigest()


def _parts(value: Any, seen: set[Any]) -> Iterator[bytes]:
    inner: Any = ()
    if isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}".encode() + value.tobytes()
    elif isinstance(value, CodeType):
        yield value.co_code
        inner = value.co_names, value.co_consts, value.co_varnames[: value.co_argcount]
    elif isinstance(value, FunctionType) and value not in seen and not _is_known(value):
        seen.add(value)
        read = sorted(_globals(value.__code__) & value.__globals__.keys())
        captured = tuple(cell.cell_contents for cell in value.__closure__ or ())
        inner = value.__code__, value.__defaults__, captured, *map(value.__globals__.get, read)
    elif isinstance(value, ModuleType) and not _is_library(value):
        inner = [item for name, item in sorted(vars(value).items()) if not name.startswith("__")]
    elif isinstance(value, tuple | frozenset):
        yield b"%d" % len(value)
        inner = value if isinstance(value, tuple) else sorted(value, key=repr)
    elif isinstance(function := getattr(value, "__wrapped__", value), FunctionType):
        yield function.__name__.encode()
        inner = () if _is_library(sys.modules.get(function.__module__)) else [function.__code__]
    else:
        yield getattr(value, "__name__", repr(value)).encode()
    for item in inner:
        yield from _parts(item, seen)


def _names(code: CodeType) -> set[str]:
    nested = (_names(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*nested)


def _globals(code: CodeType) -> set[str]:
    """Those of its `_names` that are not only attributes."""
    nested = (_globals(each) for each in code.co_consts if isinstance(each, CodeType))
    return {x.argval for x in dis.get_instructions(code) if x.opname == "LOAD_GLOBAL"}.union(
        *nested
    )


def _is_library(module: ModuleType | None) -> bool:
    name = getattr(module, "__name__", "")
    return name.partition(".")[0] in _LIBRARIES or is_ours(name)


def _is_known(function: FunctionType) -> bool:
    """Whether numba has a compiled form of its own for a function, or it is a library's."""
    cpu_target.typing_context.refresh()
    try:
        cpu_target.typing_context.resolve_value_type(function)
    except Exception:  # The kind of error differs between versions of numba.
        return (function.__module__ or "").partition(".")[0] in _LIBRARIES
    return True
