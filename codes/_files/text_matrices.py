"""Parity-check matrices in text files: Matrix Market, and plain zeros and ones."""

from array import array
from typing import Any

import numpy as np

from _tcsogrand.files.account import Account
from _tcsogrand.files.text import line_error
from codes._algebra.matrix import from_rows, offsets
from codes._files.quasi_cyclic import LIFT_ADVICE
from codes._files.table import Table


def read_plain(path: str, account: Account) -> Any:
    """The sparse matrix in a file with one row of zeros and ones a line."""
    table = Table(path, account, "rows of zeros and ones", bit_strings=True)
    values: list[int] | None = table.take("rows of zeros and ones")
    first_line, n = table.line, len(values or ())
    if n == 1:
        table.fail("it has a single value; expected a whole row of the matrix on each line")
    columns, ones = [], 0
    while values is not None:
        if len(values) != n:
            table.fail(
                f"this row has {len(values)} values, but the first (line {first_line}) has {n}"
            )
        if min(values) == -1 and max(values) > 1:
            table.fail(f"this looks like a table of shifts; {LIFT_ADVICE}")
        table.within(values, 0, 1, "an entry of a binary matrix")
        columns.append(np.flatnonzero(values))
        ones += len(columns[-1])
        table.check_size(n, ones, len(columns))
        values = table.optional()
    return from_rows(offsets([len(row) for row in columns]), np.concatenate(columns), n)


def read_matrix_market(path: str, banner: str, account: Account) -> Any:
    """The sparse matrix in a Matrix Market file whose first line is `banner`."""
    match banner.lower().replace(",", " ").replace(";", " ").split():
        case [
            "%%matrixmarket",
            "matrix",
            "coordinate" | "array" as layout,
            "pattern" | "integer" | "unsigned-integer" | "real" | "double" as field,
            "general" | "symmetric" as symmetry,
        ]:
            table, symmetric = Table(path, account, "a Matrix Market file"), symmetry == "symmetric"
        case _:
            expected = "'%%MatrixMarket matrix coordinate integer general'"
            raise line_error(path, 1, f"expected a real, integer or pattern banner like {expected}")
    rows, n, *claimed = table.take("the sizes", 3 if layout == "coordinate" else 2)
    table.check_size(n, claimed[0] if claimed else rows * n, rows)
    if symmetric and rows != n:
        table.fail(f"a symmetric matrix must be square, not {rows} x {n}")
    if claimed:
        ones = _coordinates(table, rows, n, claimed[0], field == "pattern", symmetric)
    else:
        ones = _column_after_column(table, rows, n, symmetric)
    table.finish("the last entry")
    row, column = np.divmod(ones, n)
    if symmetric:
        ones = np.union1d(ones, column * n + row)
    row, column = np.divmod(np.sort(ones), n)
    return from_rows(offsets(np.bincount(row, minlength=rows)), column, n)


def _coordinates(
    table: Table, rows: int, n: int, count: int, pattern: bool, symmetric: bool
) -> np.ndarray:
    """The flat indices of the ones among `count` lines of row, column and perhaps value."""
    records = array("q")
    for entry in range(1, count + 1):
        row, column, *value = table.take(f"entry {entry} of {count}", 2 if pattern else 3)
        if not (1 <= row <= rows and 1 <= column <= n):
            table.fail(f"({row}, {column}) is outside the {rows} x {n} matrix; indices start at 1")
        table.within(value, 0, 1, "an entry of a binary matrix")
        if symmetric and column > row:
            row, column = column, row
        records.extend([(row - 1) * n + column - 1, all(value), table.line])
    places, values, lines = np.array(records, np.int64).reshape(-1, 3).T
    repeats = np.delete(lines, np.unique(places, return_index=True)[1])
    if repeats.size:
        table.fail("this entry was given before; list each once", repeats[0])
    return places[values == 1]


def _column_after_column(table: Table, rows: int, n: int, symmetric: bool) -> np.ndarray:
    """The flat indices of the ones in a dense listing, which omits a symmetric upper half."""
    ones = array("q")
    for column in range(n):
        for row in range(column if symmetric else 0, rows):
            value = table.take(f"the entry of row {row + 1}, column {column + 1}", 1)
            table.within(value, 0, 1, "an entry of a binary matrix")
            if value[0]:
                ones.append(row * n + column)
    return np.array(ones, np.int64)
