"""MacKay's alist format: the sizes, the degrees, then each column's rows and each row's columns."""

from collections.abc import Iterator, Sequence
from itertools import islice, takewhile
from typing import Any

import numpy as np

from _tcsogrand.files.account import Account
from _tcsogrand.files.text import numeric_rows
from codes._algebra.matrix import from_rows, offsets, row_supports
from codes._files.table import Table

_MAX_PADDED = 1 << 24


def read_alist(path: str, account: Account) -> Any:
    """The sparse matrix in an alist file, with or without zero padding.

    Some files have only the sizes, the largest degrees and the lists of the columns.
    """
    table = Table(path, account, "an alist file")
    n, rows = table.take("the numbers of columns and rows", 2)
    table.check_size(n, rows=rows)
    most_in_column, most_in_row = table.take("the largest column and row degrees", 2)
    if _has_columns_only(path, n, most_in_column):
        by_column, _ = _lists(table, [None] * n, rows, "column")
        if np.bincount(by_column.indices).max() != most_in_row:
            table.fail(f"the largest row degree is not the header's {most_in_row}; it is damaged")
        return by_column.T.tocsr()
    column_degrees = _degrees(table, n, min(most_in_column, rows), "column")
    row_degrees = _degrees(table, rows, min(most_in_row, n), "row")
    if sum(column_degrees) != sum(row_degrees):
        table.fail(
            f"the row degrees add up to {sum(row_degrees)}, but the column degrees to "
            f"{sum(column_degrees)}; both must count the ones of the matrix"
        )
    table.check_size(n, sum(row_degrees))
    by_column, column_lines = _lists(table, column_degrees, rows, "column")
    by_row, row_lines = _lists(table, row_degrees, n, "row")
    while (values := table.optional()) is not None:
        if any(values):
            table.fail("more numbers follow the last row; expected the end of the file")
    unmatched = np.transpose((by_row > by_column.T).nonzero())
    if unmatched.size:
        row, column = unmatched[0]
        table.fail(
            f"row {row + 1} lists column {column + 1}, but that column (line "
            f"{column_lines[column]}) does not list the row",
            row_lines[row],
        )
    return by_row


def alist_lines(H: Any) -> Iterator[str]:
    """The lines of the alist file of a sparse matrix."""
    sides = H.T.tocsr(), H
    degrees = [np.diff(side.indptr) for side in sides]
    widths = [int(side.max(initial=0)) for side in degrees]
    for numbers in (H.shape[::-1], widths, *degrees):
        yield " ".join(map(str, numbers))
    for side, width in zip(sides, widths, strict=True):
        # Strict readers need the padding; one very heavy column would make it enormous.
        width = width if width * len(side.indptr) <= _MAX_PADDED + 2 * H.nnz else 1
        for indices in row_supports(side):
            yield " ".join(map(str, (indices + 1).tolist() + [0] * (width - len(indices))))


def _has_columns_only(path: str, n: int, most_in_column: int) -> bool:
    """Whether `n` short lines follow the header, where the degrees would be one long one."""
    lengths = (len(values) for _, values in islice(numeric_rows(path), 2, n + 3))
    short = [*takewhile(lambda length: length <= most_in_column, lengths)]
    return len(short) == n > most_in_column


def _degrees(table: Table, count: int, largest: int, side: str) -> list[int]:
    """A list of degrees, which some programs wrap over several lines."""
    degrees: list[int] = []
    lines: list[tuple[int, list[int]]] = []
    while len(degrees) < count:
        values = table.take(f"the end of the {count} {side} degrees")
        lines.append((table.line, values))
        degrees += values
    if len(degrees) > count:
        line, values = lines[0]
        table.fail(f"expected {count} {side} degrees, as in the header, not {len(values)}", line)
    for line, values in lines:
        table.within(values, 0, largest, f"by the header, a {side} degree", line)
    return degrees


def _lists(
    table: Table, degrees: Sequence[int | None], limit: int, side: str
) -> tuple[Any, list[int]]:
    """A matrix with one row for each list of indices, and the line of each list."""
    indices: list[int] = []
    lines, lengths = [], []
    for number, degree in enumerate(degrees, start=1):
        listed: list[int] = []
        while degree != 0 and not listed:  # An empty list is a blank line, or all padding.
            listed = [index for index in table.take(f"the list of {side} {number}") if index]
        if degree not in (None, len(listed)):
            table.fail(
                f"{side} {number} has degree {degree} but lists {len(listed)} (indices start at 1; "
                "0 is padding)"
            )
        table.within(listed, 1, limit, f"an index in {side} {number}")
        if len(set(listed)) < len(listed):
            table.fail(f"{side} {number} lists an index twice")
        indices += listed
        lines.append(table.line)
        lengths.append(len(listed))
    return from_rows(offsets(lengths), np.array(indices, np.int64) - 1, limit), lines
