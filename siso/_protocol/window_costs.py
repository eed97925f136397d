"""A lane kernel's memory in one form, for a kernel that takes any order."""

from typing import Any

from _tcsogrand.jit import borrowing
from _tcsogrand.simd import load, store


@borrowing
def write_costs(memory: Any, n: int, costs: Any) -> None:
    """Fill `costs` with a row for each window of each of the `n` bits."""
    for row in range(len(costs)):
        if len(memory) > n:
            store(costs, row, load(memory, row))
        elif len(memory) and 0 < row & 3 < 3:
            store(costs, row, load(memory, row >> 2))
        else:
            store(costs, row, 0.0)
