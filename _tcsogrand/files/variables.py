"""A numeric variable in a file, whatever wrote the file."""

import math
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from typing import IO, Any, NamedTuple

DEEPEST = 4  # structs within a struct
_MOST_UNPACKED = 1 << 32  # bytes, which any file may unpack to
_MOST_GROWTH = 100  # A larger result may be so many times its file. Captures shrink far less.


class Variable(NamedTuple):
    """`read` gives the real part, and then any imaginary one.

    A part is a scipy matrix if it is `sparse`, and otherwise an array, mapped anew at each call
    where the format allows that. It can be read for as long as its workspace is open. A field of a
    struct has a name such as code.H.
    """

    name: str
    shape: tuple[int, ...]
    sparse: bool
    read: Callable[[], list[Any]]
    entries: int = 0  # that a sparse one says it stores

    @property
    def size(self) -> int:
        return math.prod(self.shape)


def check_unpacked(size: int, packed: int) -> None:
    """Refuse to unpack `size` bytes from a file of `packed` bytes, if that could fill the disk."""
    if size > (limit := max(_MOST_UNPACKED, _MOST_GROWTH * packed)):
        raise ValueError(
            f"it unpacks to more than the limit of {limit:,} bytes; if you trust it, store it "
            "without compression"
        )


def spool(stack: ExitStack) -> IO[bytes]:
    """A temporary file for unpacked data."""
    return stack.enter_context(tempfile.TemporaryFile(buffering=0))


def append(file: IO[bytes], data: bytes) -> None:
    """Write to a `spool`. If that fails, the fault is the folder's and not the input's."""
    try:
        view = memoryview(data)
        while view:
            view = view[file.write(view) :]
    except OSError as error:
        cause = f"{error.strerror} in the temporary folder; set TMPDIR to one with more room"
        raise OSError(error.errno, cause, tempfile.gettempdir()) from None


def sparse_matrix(values: Any, rows: Any, starts: Any, shape: tuple[int, ...]) -> Any:
    """A matrix from MATLAB's arrays, checked, since scipy's compiled routines trust them."""
    import scipy.sparse

    count = int(starts[-1])
    matrix = scipy.sparse.csc_array((values[:count], rows[:count], starts), shape)
    matrix.check_format(full_check=True)
    return matrix
