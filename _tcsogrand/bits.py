"""Validation of arrays of bits."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Bits = NDArray[np.uint8]


def as_bits(array: ArrayLike, name: str, length: int | None = None) -> Bits:
    """`array` as C-contiguous, writable uint8 zeros and ones; the input itself if it is that.

    Bits are on the last axis, which must have `length` entries if that is given. `name` is what
    an error calls the array.
    """
    try:
        values = np.asarray(array)
        if values.dtype == object:
            values = values.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must be a rectangular array of zeros and ones") from None
    if values.dtype.kind not in "buif" or values.ndim == 0:
        found = "a single value" if values.ndim == 0 else f"of type {values.dtype}"
        raise ValueError(f"{name} must be an array of zeros and ones, not {found}")
    if length is not None and values.shape[-1] != length:
        raise ValueError(
            f"{name} must have {length} bits on its last axis, but its shape is {values.shape}"
        )
    if values.size and not _is_binary(values):
        index = np.unravel_index(np.argmax((values != 0) & (values != 1)), values.shape)
        raise ValueError(
            f"{name} must be binary, but {name}[{', '.join(map(str, index))}] is "
            f"{values[index]}; use only 0 and 1"
        )
    bits = np.ascontiguousarray(values, dtype=np.uint8)
    return bits if bits.flags.writeable else bits.copy()


def read_only(array: np.ndarray) -> np.ndarray:
    """Lock an array that a code keeps and hands out."""
    array.flags.writeable = False
    return array


def _is_binary(values: np.ndarray) -> bool:
    kind = values.dtype.kind
    if kind == "f":
        return bool(((values == 0) | (values == 1)).all())
    return kind == "b" or bool(values.max() <= 1 and (kind == "u" or values.min() >= 0))
