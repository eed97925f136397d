"""Writing frames to a file, a batch at a time."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.files.atomic import FilePath
from tcsogrand._captures.formats import PACKED, output_format, type_of
from tcsogrand._captures.hex_frames import hex_lines

Write = Callable[[NDArray[Any]], object]

_LARGEST_MAT = (1 << 31) - 1
_LIKE_HEADINGS = "0,1,2,3,4", "1,2,3,4,5"  # Without a sign, these are read as column numbers.


@contextmanager
def frame_writer(
    create: Callable[[FilePath], BinaryIO],
    path: FilePath | None,
    variable: str,
    dtype: str | None = None,
    *,
    bits: bool = True,
) -> Iterator[Write]:
    """Give a function that appends frames (count, width) of `bits`, as uint8, or of reals.

    The file comes from `create`; None is standard output. `dtype` is that of raw bits.
    """
    (kind, _, datatype), dtype = output_format(path, dtype, bits=bits)
    if path is None and dtype is None:
        yield lambda frames: sys.stdout.write(_as_text(frames))
        sys.stdout.flush()  # If this fails, no file has been replaced yet.
        return
    file = sys.stdout.buffer if path is None else create(path)
    if kind == "text":
        yield lambda frames: file.write(_as_text(frames).encode())
    elif kind == "hex":
        yield lambda frames: file.write(hex_lines(frames))
    elif dtype == PACKED:
        yield from _packed_writer(file)
    elif kind in ("raw", "typed"):
        stored = type_of(datatype or ("ru8" if dtype == "uint8" else "rf32"))[0]
        yield lambda frames: file.write(_as_raw(frames, stored))
    elif kind == "npy":
        yield from _npy_writer(file)
    else:
        yield from _mat_writer(file, variable)
    file.flush()


def _as_text(frames: NDArray[Any]) -> str:
    if frames.dtype != np.uint8:
        line = ",".join(["%.7g"] * frames.shape[1]) + "\n"
        lines = (line % tuple(row.tolist()) for row in frames)
        return "".join("+" * each.startswith(_LIKE_HEADINGS) + each for each in lines)
    text = np.full((len(frames), 2 * frames.shape[1]), ord(","), np.uint8)
    text[:, ::2] = frames + ord("0")
    text[:, -1] = ord("\n")
    return text.tobytes().decode()


def _as_raw(frames: NDArray[Any], dtype: np.dtype[Any]) -> bytes:
    with np.errstate(over="ignore"):  # An LLR past the range of float32 is a known bit.
        return frames.astype(dtype).tobytes()


def _packed_writer(file: BinaryIO) -> Iterator[Write]:
    left, width = np.empty(0, np.uint8), 8

    def write(frames: NDArray[Any]) -> None:
        nonlocal left, width
        bits, width = np.append(left, frames), frames.shape[1]
        whole, left = np.split(bits, [len(bits) // 8 * 8])
        file.write(np.packbits(whole).tobytes())

    yield write
    file.write(np.packbits(left).tobytes())
    if (filling := -len(left) % 8) >= width:
        warnings.warn(
            f"the {filling} zeros that fill the last byte will be read as frames of {width} bits",
            stacklevel=2,
        )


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
