"""A numeric variable in a file, whatever wrote the file."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple


class Variable(NamedTuple):
    """`read` gives the real part, and then any imaginary one.

    A part is a scipy matrix if it is `sparse`, and otherwise an array, mapped anew at each call
    where the format allows that. It can be read for as long as its workspace is open.
    """

    name: str
    shape: tuple[int, ...]
    sparse: bool
    read: Callable[[], list[Any]]

    @property
    def size(self) -> int:
        return math.prod(self.shape)


def sparse_matrix(values: Any, rows: Any, starts: Any, shape: tuple[int, ...]) -> Any:
    """A matrix from MATLAB's arrays, checked, since scipy's compiled routines trust them."""
    import scipy.sparse

    count = int(starts[-1])
    matrix = scipy.sparse.csc_array((values[:count], rows[:count], starts), shape)
    matrix.check_format(full_check=True)
    return matrix
