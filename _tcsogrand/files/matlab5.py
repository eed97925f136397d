"""Numeric variables in MATLAB files of versions 5 to 7.

scipy's reader needs a whole array in memory, stops at an object, and ends the process on a damaged
type tag. A variable is its flags, shape and name, then as many arrays as the flags say.
"""

import io
import math
import os
import struct
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import IO, Any, NamedTuple

import numpy as np

from _tcsogrand.files.variables import Variable, sparse_matrix

_HEADER_BYTES = 128
_BLOCK_BYTES = 1 << 20
_LISTING_BYTES = 4096  # enough for a variable's flags, shape and name
_LARGEST_VARIABLE = 1 << 32
_MATRIX, _COMPRESSED = 14, 15
_SPARSE_CLASS, _LAST_NUMERIC_CLASS = 5, 15
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200
_TYPES = {
    1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8",
}  # fmt: skip


class _Element(NamedTuple):
    """A stretch of a variable: its data type, and where its bytes are."""

    type: int
    start: int
    size: int


class _Heading(NamedTuple):
    flags: int
    shape: tuple[int, ...]
    name: str


def variables(file: IO[bytes], stack: ExitStack) -> Iterator[Variable]:
    """The dense and sparse numeric variables."""
    file.seek(_HEADER_BYTES - 2)
    order = {b"IM": "<", b"MI": ">"}.get(file.read(2))
    if order is None:
        raise ValueError("it is no MATLAB file, or its header is damaged or truncated")
    end = os.fstat(file.fileno()).st_size
    while file.tell() < end:
        whole = _read_tag(file, order)
        if whole.start + whole.size > end or whole.type not in (_MATRIX, _COMPRESSED):
            raise ValueError("it is damaged or truncated")
        head = file.read(min(whole.size, _LISTING_BYTES))
        if whole.type == _COMPRESSED:
            head = zlib.decompressobj().decompress(head, _LISTING_BYTES)[8:]
        if head and (heading := _read_heading(io.BytesIO(head), order)):
            yield _variable(file, order, whole, heading, stack)
        file.seek(whole.start + whole.size)


def _variable(
    file: IO[bytes], order: str, whole: _Element, heading: _Heading, stack: ExitStack
) -> Variable:
    flags, shape, name = heading
    sparse = flags & 0xFF == _SPARSE_CLASS

    @cache
    def located() -> tuple[IO[bytes], list[_Element]]:
        source, outer = file, whole
        source.seek(whole.start)
        if whole.type == _COMPRESSED:
            source = stack.enter_context(_unpacked(file))
            outer = _read_tag(source, order)
        end = min(outer.start + outer.size, os.fstat(source.fileno()).st_size)
        count = 4 + 2 * sparse + bool(flags & _COMPLEX_FLAG)
        arrays = [_skip_element(source, order) for _ in range(count)][3:]
        if any(each.type not in _TYPES or each.start + each.size > end for each in arrays):
            raise ValueError(f"{name} is damaged or truncated")
        return source, arrays

    def read() -> list[Any]:
        source, arrays = located()
        if not sparse:
            return [_mapped(source, order, each, heading) for each in arrays]
        rows, starts = (_values(source, order, each) for each in arrays[:2])
        # MATLAB tags the bytes of a logical matrix as doubles.
        bytewise = flags & _LOGICAL_FLAG and arrays[2].size < 8 * int(starts[-1])
        parts = [each._replace(type=2) if bytewise else each for each in arrays[2:]]
        return [sparse_matrix(_values(source, order, each), rows, starts, shape) for each in parts]

    return Variable(name, shape, sparse, read)


def _mapped(file: IO[bytes], order: str, data: _Element, heading: _Heading) -> Any:
    dtype = np.dtype(order + _TYPES[data.type])
    if data.size != math.prod(heading.shape) * dtype.itemsize:
        raise ValueError(f"{heading.name} is damaged: its data does not fit {heading.shape}")
    return np.memmap(file, dtype, "r", data.start, heading.shape, "F")


def _values(file: IO[bytes], order: str, data: _Element) -> Any:
    file.seek(data.start)
    kind = _TYPES[data.type]
    return np.frombuffer(file.read(data.size), order + kind).astype(kind)


def _read_heading(file: IO[bytes], order: str) -> _Heading | None:
    """None for a variable that is not numeric, such as a string, a cell or an object."""
    flags = int.from_bytes(_read_element(file, order)[:4], "little" if order == "<" else "big")
    if not _SPARSE_CLASS <= flags & 0xFF <= _LAST_NUMERIC_CLASS:
        return None
    shape = tuple(np.frombuffer(_read_element(file, order), f"{order}u4").tolist())
    return _Heading(flags, shape, _read_element(file, order).decode(errors="replace"))


def _read_element(file: IO[bytes], order: str) -> bytes:
    element, after = _skip_element(file, order), file.tell()
    file.seek(element.start)
    content = file.read(element.size)
    file.seek(after)
    return content


def _skip_element(file: IO[bytes], order: str) -> _Element:
    """The next element, with the file left after its padding."""
    before, element = file.tell(), _read_tag(file, order)
    stop = element.start + element.size
    file.seek(stop + (before - stop) % 8)
    return element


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
