"""Matrices as lists of indices or as bit masks, and the ways to read a table of integers."""

import re
from array import array
from contextlib import suppress
from typing import Any

import numpy as np

from _tcsogrand.files.account import Account
from _tcsogrand.files.text import line_error
from codes._algebra.matrix import from_rows, offsets
from codes._files.printed import lines_of
from codes._files.quasi_cyclic import read_shifts
from codes._files.table import Table
from codes._limits import check_size

_LONGEST_MASK = 4096  # bits, for which that reading is suggested
_MASK = re.compile(r"(?i)(0x[\da-f]+|0b[01]+|0|[1-9]\d{0,300})[ul]*")


def read_lists(path: str, account: Account, first: int | None = None) -> Any:
    """The sparse matrix with a row for each line, which lists its ones, counted from `first`.

    By default that is 0 if an index is 0, and else 1. A -1 is padding, and so is a 0 that is none.
    """
    table = Table(path, account, "lists of indices", indices=True)
    values, lengths = array("q"), []
    lines: list[int] = []
    row: list[int] | None = table.take("lists of indices")
    while row is not None:
        table.check_size(max(max(row), 1), len(values) + len(row), len(lines) + 1)
        table.within(row, -1, 1 << 31, "an index")
        values.extend(row)
        lengths.append(len(row))
        lines.append(table.line)
        row = table.optional()
    if _states_sizes(values, lengths):
        account.skip_line("row of sizes", lines[0])
        values, lengths, lines = values[2:], lengths[1:], lines[1:]
    indices, owners = np.array(values), np.arange(len(lines)).repeat(lengths)
    if first is None:
        first = int(not (indices == 0).any() or _is_zero_padded(table, indices, lengths, lines))
    account.note(f"counted from {first}")
    if not (kept := indices >= first).any():
        table.fail("it lists no index")
    if (inner := ~kept[:-1] & (indices[:-1] == 0) & kept[1:] & (np.diff(owners) == 0)).any():
        table.fail("an index is 0, so they do not count from 1", lines[owners[inner.argmax()]])
    if not kept.all():
        account.skip("the padding")
    indices, owners = indices[kept] - first, owners[kept]
    width = int(indices.max()) + 1
    repeats = np.delete(owners, np.unique(owners * width + indices, return_index=True)[1])
    if len(repeats):
        table.fail("this line lists an index twice", lines[repeats[0]])
    return from_rows(offsets(np.bincount(owners, minlength=len(lines))), indices, width)


def _states_sizes(values: "array[int]", lengths: list[int]) -> bool:
    """Whether the first line is the number of the other lines, and that of their indices."""
    if lengths[0] != 2 or len(lengths) < 3 or set(lengths) == {2}:
        return False
    rest = [x for x in values[2:] if x >= 0]
    sizes = (sorted([len(lengths) - 1, max(rest, default=0) + base]) for base in (0, 1))
    return sorted(values[:2]) in sizes


def _is_zero_padded(table: Table, indices: Any, lengths: list[int], lines: list[int]) -> bool:
    """Whether zeros fill up lines to one length. It fails if they could as well be indices."""
    if len(set(lengths)) > 1:
        return False
    rows = indices.reshape(len(lines), -1)
    zeros, steps = rows == 0, np.diff(rows)
    if zeros[:, 0].any() or (zeros[:, :-1] > zeros[:, 1:]).any():
        return False
    if rows.shape[1] > 2 and (steps < 0).all():  # An index 0 ends a falling list.
        return False
    rising = steps[~zeros[:, 1:]] > 0  # An index 0 would begin a rising list.
    if zeros[:, -2].any() or (rising.size and rising.all()):
        return True
    table.fail(
        "its last 0 may be an index or padding; add first=0 if indices count from 0, or first=1, "
        "as in row_lists(FILE,first=0)",
        lines[zeros[:, -1].argmax()],
    )


def read_masks(path: str, account: Account, n: int) -> tuple[str, Any]:
    """The name before a list of integers, and the sparse matrix with a row for each of them.

    The highest of an integer's `n` bits is the first of its row.
    """
    account.form, name = "a bit mask for each row, with the highest bit first", ""
    rows: list[np.ndarray] = []
    for number, line, comment in lines_of(path):
        if comment and not line.strip():
            account.skip_line("comment", number)
        if not rows and (named := re.search(r"(?<!\w)(\w+)\s*(?:\[\w*\]\s*)?=", line)):
            name, line = named[1], line[named.end() :]
        for cell in re.findall(r"""[^\s,;"'\[\]{}()]+""", line):
            if not (mask := _MASK.fullmatch(cell)) or (value := int(mask[1], 0)) >> n:
                cause = f"expected an integer of at most {n} bits, such as 0x3a, not {cell[:30]!r}"
                raise line_error(path, number, cause)
            rows.append(np.flatnonzero(np.frombuffer(f"{value:0{n}b}".encode(), np.uint8) & 1))
            check_size(n, rows=len(rows))
    if not rows:
        raise ValueError("it has no numbers; expected a bit mask for each row")
    return name, from_rows(offsets([len(row) for row in rows]), np.concatenate(rows), n)


def readings_of(path: str, name: str) -> str:
    """What to tell of a table that is no binary matrix: the notations that can read it."""
    found: list[str] = []
    for firsts in [None], [0, 1]:
        for first in [] if found else firsts:
            with suppress(ValueError):
                matrix = read_lists(path, Account(), first)
                (lines, width), stated = matrix.shape, "" if first is None else f",{first=}"
                if width > 2 and np.bincount(matrix.indices).all():
                    if lines <= 2 * width:
                        found += [f"row_lists({name}{stated}), for {lines} checks on {width} bits"]
                    if width < lines:
                        found += [
                            f"column_lists({name}{stated}), for {width} checks on {lines} bits"
                        ]
    with suppress(ValueError):
        shifts = read_shifts(path, 1, Account())
        if shifts.max() > 1 and shifts.shape[0] < shifts.shape[1]:
            found.append(f"lifted({name},Z), for shifts of circulants of size Z")
    with suppress(ValueError):
        masks = read_masks(path, Account(), _LONGEST_MASK)[1]
        if not found and masks.nnz and (n := _LONGEST_MASK - masks.indices.min()) > masks.shape[0]:
            found.append(f"row_masks({name},{n}), for a mask of {n} bits for each check")
    return f"it can be read as {', or as '.join(found)}" if found else ""
