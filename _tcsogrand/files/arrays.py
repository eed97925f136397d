"""Binary files of arrays: their headers, and what damage to them looks like."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np


@contextmanager
def refusing_damage(problem: str) -> Iterator[None]:
    """On damaged input the libraries raise almost any type; make it one line of ValueError."""
    try:
        yield
    except Exception as error:
        if isinstance(error, OSError) and error.filename:
            raise
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise ValueError(f"{problem}: {cause}") from None


def npy_shape(
    file: IO[bytes], size: int, check: Callable[[tuple[int, ...]], None] | None = None
) -> tuple[int, ...]:
    """The shape in the header of a .npy file, if it passes `check` and fits in `size` bytes."""
    npy = np.lib.format
    read = npy.read_array_header_1_0 if npy.read_magic(file)[0] == 1 else npy.read_array_header_2_0
    shape, _, dtype = read(file)
    if check is not None:
        check(shape)
    if not dtype.hasobject and math.prod(shape) * dtype.itemsize > size - file.tell():
        raise ValueError(f"the header claims shape {shape}, but the data is truncated")
    return shape
