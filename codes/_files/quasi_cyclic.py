"""Quasi-cyclic matrices: AFF3CT's .qc format, and tables of shifts such as 5G's base graphs.

A shift s stands for the identity of size Z shifted right by s modulo Z, and -1 for zeros.
"""

import re
from typing import Any

import numpy as np

from _tcsogrand.files.account import Account
from _tcsogrand.files.text import line_error, open_text
from codes._algebra.matrix import from_rows, offsets
from codes._files.table import Table
from codes._limits import check_dense, check_size

LIFT_ADVICE = "give its circulant size Z, as in lifted(FILE,384)"

# 3GPP TS 38.212, 5.3.2: the shapes of the base graphs, whose first two block columns are not sent,
# and the odd part of the sizes Z in each of the eight sets of shifts.
_BASE_GRAPHS, _UNSENT_COLUMNS = ((46, 68), (42, 52)), 2
_SETS = (1, 3, 5, 7, 9, 11, 13, 15)
_LISTED = re.compile(rf"(?:(\d+)[\s,;]+|[\s,;]*)(\d+)((?:[\s,;]+\d+){{{len(_SETS)}}})[\s,;]*")


def read_qc(path: str, account: Account) -> tuple[Any, np.ndarray]:
    """The sparse matrix and the punctured bits of AFF3CT's quasi-cyclic format."""
    table = Table(path, account, "a quasi-cyclic file")
    columns, rows, size = table.take("block columns, block rows and the circulant size", 3)
    if min(columns, rows, size) < 1:
        table.fail("block columns, block rows and the circulant size must all be positive")
    table.check_size(columns * size, rows=rows * size)
    shifts, lines = [], []
    for row in range(1, rows + 1):
        shifts.append(_checked(table, table.take(f"the shifts of block row {row}", columns)))
        lines.append(table.line)
    flags = table.optional()
    if flags is None:
        gaps = np.flatnonzero(np.diff(lines) > 1).tolist()
        if rows > 2 and gaps == [rows - 2] and set(shifts[-1]) <= {0, 1}:
            table.fail("this looks like the send flags, so a row of shifts is missing above it")
        flags = [1] * columns
    if len(flags) != columns or not set(flags) <= {0, 1} or not any(flags):
        table.fail(
            f"after {rows} rows of shifts, expected the end of the file or {columns} send flags, "
            "each 0 or 1 and not all 0"
        )
    table.finish("the send flags")
    return _lift(np.array(shifts), size), np.flatnonzero(np.repeat(flags, size) == 0)


def read_shifts(path: str, size: int, account: Account) -> np.ndarray:
    """A table of shifts in a text file: as a matrix, or listed as in the 5G standard."""
    if (listed := _read_listing(path, size, account)) is not None:
        return listed
    table = Table(path, account, "a table of shifts", indices=True)
    shifts = [_checked(table, table.take("rows of shifts"))]
    while (values := table.optional()) is not None:
        if len(values) != len(shifts[0]):
            table.fail(f"this row has {len(values)} shifts, but the first has {len(shifts[0])}")
        table.check_size(len(values) * size, rows=len(shifts) * size)
        shifts.append(_checked(table, values))
    return np.array(shifts)


def lifted(shifts: Any, size: int, stated_for: int | None = None) -> tuple[Any, np.ndarray]:
    """The sparse matrix and the punctured bits of a table of shifts.

    Shifts that are `stated_for` another size are scaled to floor(s * size / stated_for).
    """
    if not isinstance(shifts, np.ndarray) or shifts.ndim != 2 or shifts.dtype.kind not in "iuf":
        raise ValueError("a table of shifts must be a full matrix, with -1 for a block of zeros")
    if not ((shifts >= -1) & (shifts < 1 << 31) & (shifts == np.floor(shifts))).all():
        raise ValueError("a shift must be a whole number from 0, or -1 for a block of zeros")
    unsent = _UNSENT_COLUMNS * size * (shifts.shape in _BASE_GRAPHS)
    shifts = shifts.astype(np.int64)
    if stated_for:
        if shifts.max() >= stated_for:
            raise ValueError(
                f"it has the shift {shifts.max()}, so it is not stated for {stated_for}"
            )
        shifts = np.where(shifts < 0, shifts, shifts * size // stated_for)
    return _lift(shifts, size), np.arange(unsent)


def _checked(table: Table, shifts: list[int]) -> list[int]:
    table.within(shifts, -1, (1 << 31) - 1, "a shift of a circulant")
    return shifts


def _lift(shifts: np.ndarray, size: int) -> Any:
    present = shifts >= 0
    check_size(shifts.shape[1] * size, int(present.sum()) * size, len(shifts) * size)
    indices = [
        (np.flatnonzero(some) * size + (np.arange(size)[:, None] + row[some]) % size).ravel()
        for row, some in zip(shifts, present, strict=True)
    ]
    starts = offsets(np.repeat(present.sum(axis=1), size))
    return from_rows(starts, np.concatenate(indices), shifts.shape[1] * size)


def _read_listing(path: str, size: int, account: Account) -> np.ndarray | None:
    """Lines of row, column and a shift for each set. A row's number may stand only once.

    None if the file is no such list, which has more lines than its matrix could have rows.
    """
    entries: dict[tuple[int, int], list[str]] = {}
    row, stray, titles = 0, 0, []
    with open_text(path) as text:
        for number, line in enumerate(text, start=1):
            if match := _LISTED.fullmatch(line.replace('"', "").strip()):
                row = int(match[1] or row)
                stray = stray or ((row, int(match[2])) in entries and number)
                entries[row, int(match[2])] = re.findall(r"\d+", match[3])
                stray = stray or (len(entries) == 1 and (row, int(match[2])) != (0, 0) and number)
            elif entries and re.search(r"\d", line.partition("#")[0]):
                stray = stray or number
            elif line.strip(",; \t\n"):
                titles.append(number)
    if len(entries) <= 2 + len(_SETS):
        return None
    if stray:
        raise line_error(path, stray, "expected a new row and column, from 0, and eight shifts")
    odd = size // (size & -size)
    if odd not in _SETS:
        raise ValueError(
            f"5G has no Z = {size}; its sizes are 2, 3, 5, 7, 9, 11, 13 or 15 times 2^j"
        )
    account.form = f"5G's listing of shifts, with the set of index {_SETS.index(odd)}"
    for number in titles:
        account.skip_line("title", number)
    shape = [1 + max(axis) for axis in zip(*entries, strict=True)]
    check_dense(shape[0], shape[1], "the base graph", "check its row and column numbers")
    shifts = np.full(shape, -1)
    for place, values in entries.items():
        shifts[place] = int(values[_SETS.index(odd)]) % size
    return shifts
