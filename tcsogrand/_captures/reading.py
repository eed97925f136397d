"""Reading frames from a file, a batch at a time."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.files.arrays import npy_shape, refusing_damage
from _tcsogrand.files.matlab import Variable, map_variable, numeric_variables
from _tcsogrand.files.text import BINARY, line_error, numeric_rows
from tcsogrand._captures.formats import RAW_TYPE, FilePath, format_of, split_variable

Frames = NDArray[np.floating]

_BATCH_BITS = 1 << 19
_SMALLEST_BATCH = 16
_MAPPED_VALUES = 1 << 22
# Bytes of another type, read as float32, give many values this small; real captures do not.
_ABSURDLY_SMALL, _ABSURD_SHARE = 1e-18, 0.02


def batch_size(n: int) -> int:
    """How many frames of a code of length `n` to hold at once."""
    return max(_BATCH_BITS // n, _SMALLEST_BATCH)


def read_frames(
    source: FilePath, widths: Sequence[int], batch: int, *, bits: bool = False
) -> Iterator[Frames]:
    """Stream arrays of `batch` frames, and a last one of fewer, of a width in `widths`.

    A file without rows (raw, a vector, a single column) is cut into frames of the first width.
    With `bits`, every value must be 0 or 1.
    """
    path, variable = split_variable(source)
    kind = format_of(path)
    if kind == "text":
        batches = _text_batches(path, widths, batch, bits)
    else:
        batches = _array_batches(path, variable, widths, batch)
    done = 0
    for frames in batches:
        if kind == "raw":
            _check_plausible(path, frames)
        if fault := _first_fault(frames, bits):
            raise ValueError(f"{path}, frame {done + fault[0] + 1}: {fault[1]}")
        done += len(frames)
        yield frames
    if not done:
        raise ValueError(f"{path} holds no frames; expected rows of {_either(widths)} numbers")


def _text_batches(path: Path, widths: Sequence[int], batch: int, bits: bool) -> Iterator[Frames]:
    rows = numeric_rows(path, bit_strings=bits)
    try:
        first = next(rows, None)
    except ValueError as error:
        advice = " (raw float32 is read from a file named .f32)" if BINARY in str(error) else ""
        raise ValueError(f"{error}{advice}") from None
    if first is None:
        return
    width = len(first[1])
    if width != 1 and width not in widths:
        cause = f"it has {width} values; expected one frame a row, of {_either(widths)} values"
        raise line_error(path, first[0], cause)

    def checked() -> Iterator[Frames]:
        for line, values in chain([first], rows):
            if len(values) != width:
                cause = f"it has {len(values)} values, but line {first[0]} has {width}"
                raise line_error(path, line, cause)
            if bits and (fault := _first_fault(values[None], bits)):
                raise line_error(path, line, fault[1])
            yield values

    frame = widths[0] if width == 1 else width
    stream, total = checked(), 0
    while len(values := np.fromiter(islice(stream, batch * frame // width), (float, (width,)))):
        total += values.size
        _check_whole(path, total, frame)
        yield values.reshape(-1, frame)


def _array_batches(
    path: Path, variable: str | None, widths: Sequence[int], batch: int
) -> Iterator[Frames]:
    with ExitStack() as stack:
        mapped = _mapper(path, variable, stack)
        shape = _frame_shape(path, mapped(), widths)
        count, width = math.prod(shape[:-1]), shape[-1]
        # Stored by columns, a batch is spread over the whole file: take a few columns at a time.
        by_rows = mapped().reshape(shape).flags.c_contiguous
        columns = width if by_rows else max(_MAPPED_VALUES // count, 1)
        for start in range(0, count, batch):
            rows = np.unravel_index(np.arange(start, min(start + batch, count)), shape[:-1])
            frames = np.empty((len(rows[0]), width))
            for first in range(0, width, columns):
                part = slice(first, first + columns)
                # Mapping the file anew lets go of the pages that have been read.
                with np.errstate(all="ignore"):
                    frames[:, part] = mapped().reshape(shape)[..., part][rows]
            yield frames


def _frame_shape(path: Path, array: NDArray[Any], widths: Sequence[int]) -> tuple[int, ...]:
    """The shape (..., width) in which `array` holds frames."""
    shape = array.shape
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{path} holds {array.dtype} values; give one real value a bit")
    if len(shape) > 1 and shape[-1] in widths:
        return shape
    if array.size not in shape:
        advice = "; transpose it" if shape and shape[0] in widths else ""
        raise ValueError(
            f"{path} has shape {shape}; expected one frame a row, "
            f"of {_either(widths)} values{advice}"
        )
    width = array.size if array.size in widths else widths[0]
    _check_whole(path, array.size, width)
    return array.size // width, width


def _mapper(path: Path, variable: str | None, stack: ExitStack) -> Callable[[], NDArray[Any]]:
    """A function that maps the file's array into memory, for as long as `stack` is open."""
    file = stack.enter_context(path.open("rb"))
    size = path.stat().st_size
    guarded = refusing_damage(f"cannot read {path}")
    if file.peek().startswith(np.lib.format.MAGIC_PREFIX):
        guarded(npy_shape)(file, size)
        return partial(guarded(np.load), path, mmap_mode="r", allow_pickle=False)
    if format_of(path) == "npy":
        raise ValueError(f"{path} is not a .npy file; if it is raw float32, name it .f32")
    if format_of(path) == "mat":
        chosen = _choose_variable(path, guarded(numeric_variables)(file), variable)
        return guarded(guarded(map_variable)(file, chosen, stack))
    if size % 4:
        raise ValueError(f"{path} has {size} bytes, which are not whole float32 values")
    return lambda: np.memmap(path, RAW_TYPE, "r") if size else np.empty(0)


def _choose_variable(path: Path, variables: dict[str, Variable], wanted: str | None) -> Variable:
    """The variable that was asked for, else the only dense one that is not a single number."""
    dense = {name: each for name, each in variables.items() if each.kind != "sparse"}
    if not dense:
        raise ValueError(f"{path} has no dense numeric array; save the frames as a full matrix")
    arrays = [name for name, each in dense.items() if math.prod(each.shape) != 1] or list(dense)
    if wanted is None and len(arrays) == 1:
        return dense[arrays[0]]
    if wanted is None or wanted not in dense:
        present = " ".join(", ".join(arrays[:10]).split())
        raise ValueError(f"{path} has {present}; pick the frames as {path.name}:NAME")
    return dense[wanted]


def _check_whole(path: Path, values: int, width: int) -> None:
    if values % width:
        raise ValueError(
            f"{path} has {values} values, which are not whole frames of {width}; "
            "it is cut short, or belongs to another code"
        )


def _check_plausible(path: Path, frames: Frames) -> None:
    if np.mean((np.abs(frames) < _ABSURDLY_SMALL) & (frames != 0)) > _ABSURD_SHARE:
        raise ValueError(
            f"{path} does not look like little-endian float32; convert it, or use .npy"
        )


def _first_fault(frames: Frames, bits: bool) -> tuple[int, str] | None:
    """The row of the first value that cannot be used, and what is wrong with it."""
    faulty = (frames != 0) & (frames != 1) if bits else np.isnan(frames)
    if not faulty.any():
        return None
    row, column = np.argwhere(faulty)[0]
    expected = "0 or 1" if bits else "a number"
    return row, f"value {column + 1} is {frames[row, column]:g}, not {expected}"


def _either(widths: Sequence[int]) -> str:
    return " or ".join(map(str, dict.fromkeys(widths)))
