"""Numeric variables in MATLAB files up to version 7.

scipy lists the variables. Its loader needs a whole array in memory, and ends the process on a
damaged type tag, so the data of a version 5 to 7 file is located and checked here first.
"""

import math
import os
import struct
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

_HEADER_BYTES = 128
_BLOCK_BYTES = 1 << 20
_LARGEST_VARIABLE = 1 << 32
_COMPRESSED, _UTF8 = 15, 16
_SPARSE_CLASS, _LAST_NUMERIC_CLASS = 5, 15
_COMPLEX_FLAG = 0x800
_NUMERIC = "double", "single", "logical", "int", "uint", "sparse"
_TYPES = {
    1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8",
}  # fmt: skip


class Variable(NamedTuple):
    """An entry of a file's listing. A "logical" `kind` may be dense or sparse."""

    name: str
    shape: tuple[int, ...]
    kind: str
    place: int


class _Element(NamedTuple):
    """A stretch of a variable: its data type, and where its bytes are."""

    type: int
    start: int
    size: int


def numeric_variables(file: IO[bytes]) -> dict[str, Variable]:
    """The dense and sparse numeric variables, by name."""
    import scipy.io

    if _version(file) == 2:
        raise ValueError("version 7.3 is not read; write it with save(file, name, '-v7')")
    first: dict[str, Variable] = {}
    for place, (name, shape, kind) in enumerate(scipy.io.whosmat(file)):
        first.setdefault(name, Variable(name, shape, kind, place))
    return {name: each for name, each in first.items() if each.kind.startswith(_NUMERIC)}


def load_variable(file: IO[bytes], variable: Variable) -> Any:
    """The whole variable, as an array or a sparse matrix."""
    import scipy.io

    if _version(file) == 1:
        with ExitStack() as stack:
            _locate(file, variable, stack)
    return scipy.io.loadmat(file, variable_names=[variable.name])[variable.name]


def map_variable(
    file: IO[bytes], variable: Variable, stack: ExitStack
) -> Callable[[], NDArray[Any]]:
    """A function that maps a dense real variable into memory, for as long as `stack` is open."""
    if _version(file) == 0:
        matrix = load_variable(file, variable)
        return lambda: matrix
    file, order, (data, *others) = _locate(file, variable, stack)
    if others:
        form = "complex" if len(others) == 1 else "sparse"
        raise ValueError(f"{variable.name} is {form}; save a full array of real values")
    dtype = np.dtype(order + _TYPES[data.type])
    if data.size != math.prod(variable.shape) * dtype.itemsize:
        raise ValueError(f"{variable.name} is damaged: its data does not fit {variable.shape}")
    if not data.size:
        return lambda: np.empty(0)
    return partial(np.memmap, file, dtype, "r", data.start, variable.shape, "F")


def _version(file: IO[bytes]) -> int:
    """0 for version 4, 1 for versions 5 to 7, and 2 for version 7.3."""
    import scipy.io

    return scipy.io.matlab.matfile_version(file)[0]


def _locate(
    file: IO[bytes], variable: Variable, stack: ExitStack
) -> tuple[IO[bytes], str, list[_Element]]:
    """The file that holds a variable's data uncompressed, its byte order, and the data's arrays.

    A variable is its flags, shape and name, then as many arrays as the flags say. Each must have a
    numeric type and lie within the variable.
    """
    file.seek(_HEADER_BYTES - 2)
    order = "<" if file.read(2) == b"IM" else ">"
    for _ in range(variable.place):
        file.seek(_read_tag(file, order).size, os.SEEK_CUR)
    whole = _read_tag(file, order)
    if whole.type == _COMPRESSED:
        file = stack.enter_context(_unpacked(file))
        whole = _read_tag(file, order)
    end = min(whole.start + whole.size, os.fstat(file.fileno()).st_size)
    flags = struct.unpack(f"{order}4I", file.read(16))[2]
    numeric = _SPARSE_CLASS <= flags & 0xFF <= _LAST_NUMERIC_CLASS
    elements = []
    for index in range(3 + 2 * (flags & 0xFF == _SPARSE_CLASS) + bool(flags & _COMPLEX_FLAG)):
        element = _read_tag(file, order)
        stop = element.start + element.size
        is_name = index == 1 and element.type == _UTF8
        if not numeric or not (element.type in _TYPES or is_name) or stop > end:
            raise ValueError(f"{variable.name} is damaged or truncated")
        file.seek(stop + (whole.start - stop) % 8)
        elements.append(element)
    return file, order, elements[2:]


def _read_tag(file: IO[bytes], order: str) -> _Element:
    """The next element, with the file left at its data."""
    tag = file.read(8)
    if len(tag) < 8:
        raise ValueError("it is truncated")
    kind, size = struct.unpack(f"{order}II", tag)
    if kind >> 16:  # Up to four bytes of data share the tag's eight.
        kind, size = kind & 0xFFFF, kind >> 16
        if size > 4:
            raise ValueError("a tag in it is damaged")
        file.seek(-4, os.SEEK_CUR)
    return _Element(kind, file.tell(), size)


@contextmanager
def _unpacked(file: IO[bytes]) -> Iterator[IO[bytes]]:
    stream = zlib.decompressobj()
    with tempfile.TemporaryFile() as spool:
        while not stream.eof:
            packed = stream.unconsumed_tail or file.read(_BLOCK_BYTES)
            block = stream.decompress(packed, _BLOCK_BYTES)
            if not (packed or block) or spool.tell() > _LARGEST_VARIABLE:
                raise ValueError("its compressed data is damaged or truncated")
            spool.write(block)
        spool.seek(0)
        yield spool
