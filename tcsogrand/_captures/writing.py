"""Writing frames to a file, a batch at a time."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.files.atomic import FilePath
from tcsogrand._captures.formats import PACKED, as_type_name, format_of

Write = Callable[[NDArray[Any]], object]

_LARGEST_MAT = (1 << 31) - 1
_BIT_TYPES = "uint8", PACKED, "float32"


@contextmanager
def frame_writer(
    create: Callable[[FilePath], BinaryIO],
    path: FilePath | None,
    variable: str,
    dtype: str | None = None,
) -> Iterator[Write]:
    """Give a function that appends frames (count, width) of bits, as uint8, or of reals.

    The file comes from `create`; None is standard output. `dtype` is that of raw bits.
    """
    dtype = None if dtype is None else as_type_name(dtype, "out_dtype", _BIT_TYPES)
    if path is None and dtype is None:
        yield lambda frames: sys.stdout.write(_as_text(frames))
        sys.stdout.flush()  # If this fails, no file has been replaced yet.
        return
    kind = "raw" if path is None else format_of(path, dtype)
    file = sys.stdout.buffer if path is None else create(path)
    if kind == "text":
        yield lambda frames: file.write(_as_text(frames).encode())
    elif dtype == PACKED:
        yield from _packed_writer(file)
    elif kind == "raw":
        yield lambda frames: file.write(_as_raw(frames, "u1" if dtype == "uint8" else "<f4"))
    elif kind == "npy":
        yield from _npy_writer(file)
    else:
        yield from _mat_writer(file, variable)
    file.flush()


def _as_text(frames: NDArray[Any]) -> str:
    if frames.dtype != np.uint8:
        line = ",".join(["%.7g"] * frames.shape[1]) + "\n"
        return "".join(line % tuple(row.tolist()) for row in frames)
    text = np.full((len(frames), 2 * frames.shape[1]), ord(","), np.uint8)
    text[:, ::2] = frames + ord("0")
    text[:, -1] = ord("\n")
    return text.tobytes().decode()


def _as_raw(frames: NDArray[Any], dtype: str) -> bytes:
    with np.errstate(over="ignore"):  # An LLR past the range of float32 is a known bit.
        return frames.astype(dtype).tobytes()


def _packed_writer(file: BinaryIO) -> Iterator[Write]:
    left = np.empty(0, np.uint8)

    def write(frames: NDArray[Any]) -> None:
        nonlocal left
        bits = np.append(left, frames)
        whole, left = np.split(bits, [len(bits) // 8 * 8])
        file.write(np.packbits(whole).tobytes())

    yield write
    file.write(np.packbits(left).tobytes())


def _npy_writer(file: BinaryIO) -> Iterator[Write]:
    header: dict[str, Any] = {}

    def write(frames: NDArray[Any]) -> None:
        if not header:
            header.update(descr=frames.dtype.str, fortran_order=False, shape=(0, frames.shape[1]))
            np.lib.format.write_array_header_1_0(file, header)
        header["shape"] = (header["shape"][0] + len(frames), frames.shape[1])
        file.write(frames.tobytes())

    yield write
    # numpy pads the header so that the first axis can grow in place.
    file.seek(0)
    np.lib.format.write_array_header_1_0(file, header)


def _mat_writer(file: BinaryIO, variable: str) -> Iterator[Write]:
    import scipy.io

    batches: list[NDArray[Any]] = []

    def write(frames: NDArray[Any]) -> None:
        batches.append(frames)
        if len(batches) * batches[0].nbytes > _LARGEST_MAT:
            raise ValueError(f"{variable} is past the 2 GB of a MATLAB variable; use .npy or .f32")

    yield write
    scipy.io.savemat(file, {variable: np.concatenate(batches)})
