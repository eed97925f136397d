"""A cursor over the lines of a text file of integers, whose errors name the line."""

from typing import NoReturn

import numpy as np

from _tcsogrand.files.account import Account
from _tcsogrand.files.text import line_error, numeric_rows
from codes._limits import check_size


class Table:
    """Hands out the lines of numbers one by one; `line` is the number of the last one."""

    def __init__(self, path: str, account: Account, form: str, **options: bool) -> None:
        """The `account` calls the file `form`. The `options` are those of `numeric_rows`."""
        self.path, self.line, account.form = path, 0, form
        self._rows = numeric_rows(path, account, **options)

    def optional(self) -> list[int] | None:
        """The next line, or None at the end of the file."""
        self.line, values = next(self._rows, (self.line, None))
        if values is None:
            return None
        whole = (values == np.rint(values)) & (np.abs(values) < 2.0**63)
        if not whole.all():
            column = int(whole.argmin())
            self.fail(f"value {column + 1} is {values[column]:g}; expected an integer")
        return values.astype(np.int64).tolist()

    def take(self, what: str, count: int | None = None) -> list[int]:
        """The next line, which must be there and have `count` values if that is given."""
        values = self.optional()
        if values is None and not self.line:
            raise ValueError(f"{self.path}: the file has no numbers; expected {what}")
        if values is None:
            self.fail(f"the file ends here, before {what}; it may be truncated")
        if count is not None and len(values) != count:
            self.fail(f"expected {what} ({count} values), but found {len(values)} values")
        return values

    def within(self, values: list[int], low: int, high: int, what: str, line: int = 0) -> None:
        """Refuse the current line, or another, unless each of `values` is from `low` to `high`."""
        if values and not low <= min(values) <= max(values) <= high:
            wrong = next(value for value in values if not low <= value <= high)
            self.fail(f"{what} must be from {low} to {high}, not {wrong}", line)

    def check_size(self, bits: int, ones: int = 0, rows: int = 0) -> None:
        """Refuse the current line if it claims a matrix that is impossible or too large."""
        if bits < 1 or min(ones, rows) < 0:
            self.fail("a size is negative, or the matrix has no columns")
        try:
            check_size(bits, ones, rows)
        except ValueError as error:
            self.fail(str(error))

    def finish(self, what: str) -> None:
        """Refuse any further line."""
        if self.optional() is not None:
            self.fail(f"more numbers follow {what}; expected the end of the file")

    def fail(self, cause: str, line: int = 0) -> NoReturn:
        """Raise ValueError for the current line, or for another."""
        raise line_error(self.path, line or self.line, cause) from None
