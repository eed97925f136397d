"""Numeric variables in MATLAB files of version 7.3, and other HDF5 files laid out like them.

HDF5 lists the axes of a MATLAB array in reverse. Links and data kept in other files are ignored.
"""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from functools import cache, partial
from typing import IO, Any

import numpy as np

from _tcsogrand.files.variables import (
    DEEPEST,
    Variable,
    append,
    check_unpacked,
    sparse_matrix,
    spool,
)

_NUMERIC = "double", "single", "logical", "int", "uint"
_SLAB_BYTES = 1 << 24


def variables(file: IO[bytes], stack: ExitStack) -> Iterator[Variable]:
    """The dense and sparse numeric variables."""
    import h5py

    return _inside(stack.enter_context(h5py.File(file, "r")), "", stack)


def _inside(group: Any, prefix: str, stack: ExitStack) -> Iterator[Variable]:
    import h5py

    for own, item in _members(group).items():
        name, kind = prefix + own, item.attrs.get("MATLAB_class", "double")
        kind = kind.decode() if isinstance(kind, bytes) else str(kind)
        if kind == "struct" and isinstance(item, h5py.Group) and name.count(".") < DEEPEST:
            yield from _inside(item, f"{name}.", stack)
        if not kind.startswith(_NUMERIC) or item.attrs.get("MATLAB_empty"):
            continue
        if isinstance(item, h5py.Dataset):
            if item.shape and (item.dtype.kind in "biuf" or item.dtype.names == ("real", "imag")):
                yield _dense(name, item, stack)
        elif "MATLAB_sparse" in item.attrs:
            parts = _members(item)
            shape = int(item.attrs["MATLAB_sparse"]), parts["jc"].size - 1
            entries = max((parts[each].size for each in ("data", "ir") if each in parts), default=0)
            yield Variable(name, shape, True, partial(_sparse, parts, shape), entries)


def _members(group: Any) -> dict[str, Any]:
    import h5py

    linked = (name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink))
    return {
        name: item
        for name in linked
        if isinstance(item := group[name], h5py.Group) or not (item.external or item.is_virtual)
    }


def _sparse(parts: dict[str, Any], shape: tuple[int, ...]) -> list[Any]:
    values, rows, starts = (
        parts[name][()].ravel() if name in parts else np.zeros(0) for name in ("data", "ir", "jc")
    )
    return [sparse_matrix(values, rows.astype(np.int64), starts.astype(np.int64), shape)]


def _dense(name: str, data: Any, stack: ExitStack) -> Variable:
    @cache
    def unpacked() -> IO[bytes]:
        check_unpacked(data.size * data.dtype.itemsize, data.file.id.get_filesize())
        file = spool(stack)
        _copy(data, (), file)
        return file

    def read() -> list[Any]:
        array = np.memmap(unpacked(), data.dtype, "r", 0, data.shape).T
        return [array[part] for part in data.dtype.names] if data.dtype.names else [array]

    return Variable(name, data.shape[::-1], False, read)


def _copy(data: Any, index: tuple[int, ...], file: IO[bytes]) -> None:
    """Append ``data[index]`` a slab at a time."""
    length, *rest = data.shape[len(index) :]
    step = _SLAB_BYTES // (math.prod(rest) * data.dtype.itemsize)
    for first in range(0, length, step or 1):
        if step:
            append(file, data[(*index, slice(first, first + step))].tobytes())
        else:
            _copy(data, (*index, first), file)
