"""Rows of numbers in text files, as editors, spreadsheets and MATLAB save them."""

import codecs
import csv
import io
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path
from typing import TextIO

import numpy as np

from _tcsogrand.files.account import Account

BINARY = "it holds binary data; expected a text file of numbers"
NOTED_ROW = (
    "it has a whole row of numbers, and words too; put a # before the words if it is a row, or "
    "before the line if it is none"
)
#: The path under which `open_text` reads it, on any platform.
STANDARD_INPUT = Path("- (standard input)")
_MAX_LINE = 1 << 26
_KEPT_HEADINGS = 100
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TYPOGRAPHY = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{INFINITY}": "inf", "\ufeff": "", "\N{ZERO WIDTH SPACE}": ""}
)
_MISSING = r"#(?:N/A|NV\b|[A-Z/0]+[!?])"  # A spreadsheet's error value is not a comment.
_COMMENT = re.compile(rf"(?:^\"?|\s)(?!{_MISSING})(?:#|%|//|```)")
_OPENING = re.compile(r"(?:\w+\s*=\s*)?\[[\[\s]*")
_DATA_CELL = re.compile(rf"\W*(?:\d|(?:inf|infinity|nan|n/?a|null)$)|{_MISSING}", re.IGNORECASE)
_DATE_OR_TIME = re.compile(r"\d+([-/.])\d+\1\d+|\d+:\d\d")
_DATE = r"\d{4}[-/]\d\d[-/]\d\d|\d\d?[/.]\d\d?[/.]\d{4}|\d\d?[- ][A-Z][a-z]{2}[- ]\d{4}"
_CLOCK = r"\d\d?:\d\d(?::\d\d(?:\.\d+|,\d+(?=[;\t]))?)?(?: ?[AP]M|Z| ?UTC|[-+]\d\d:?\d\d)?"
_TIMESTAMP = re.compile(rf"(?<![\w.:])(?:(?:{_DATE})(?:[T ]{_CLOCK})?|{_CLOCK})(?![\w.:])")
_STAMP_CELL = re.compile(rf'"?{_TIMESTAMP.pattern}"?[,;\t]')
_STAMP_VALUE = "9e307"  # It takes the place of a timestamp while a line is split into numbers.
_THOUSANDS = re.compile(r"\s*[-+]?[1-9]\d{0,2},\d{3}\s*")
_LONE_DECIMAL = re.compile(r"-0,\d+|-?\d+,0\d+")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?")
_TRUTH = re.compile(r"\b(?:(true|wahr|vrai)|false|falsch|faux)\b", re.IGNORECASE)
_INDEX_HEADING = re.compile(r'(?:"")?[,;\t]')
_COMPLEX = re.compile(r"[\d.][ijIJ](?!\w)|\*[ijI]\b|^\([^(),]+,[^(),]+\)")
_CONTROL = re.compile(rb"[\0-\x08\x0e-\x19]")


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("tcsogrand.windows-1252", _as_windows_1252)


def is_text(head: bytes) -> bool:
    """Whether a file that starts with these bytes is text."""
    encoding = _encoding(head)
    if encoding != "utf-8-sig":
        head = head.decode(encoding, "ignore").encode()
    return not _CONTROL.search(head)


@contextmanager
def open_text(path: str | os.PathLike[str], *, keep_bytes: bool = False) -> Iterator[TextIO]:
    """Give a streaming text file in which every line ends with a plain newline.

    UTF-16 is recognised with or without a byte-order mark, and UTF-32 with one. Anything else is
    UTF-8, where stray bytes are taken as Windows-1252: numbers are the same in every code page.
    With `keep_bytes` they become surrogates, from which they can be written back.
    """
    is_standard = path == STANDARD_INPUT
    with open(sys.stdin.fileno() if is_standard else path, "rb", closefd=not is_standard) as raw:
        encoding = _encoding(raw.peek(256)[:256])
        stray = "surrogateescape" if keep_bytes else "tcsogrand.windows-1252"
        errors = stray if encoding == "utf-8-sig" else "replace"
        with io.TextIOWrapper(raw, encoding, errors) as text:
            yield text


def readable(text: str) -> str:
    """Text in which bytes of a legacy code page were kept as surrogates, as in a file's name.

    Western words have few such bytes, and Cyrillic ones have nothing else.
    """
    if not re.search("[\udc80-\udcff]", text):
        return text
    page = "cp1251" if re.search("[\udcc0-\udcff]{3}", text) else "cp1252"
    return re.sub(
        "[\udc80-\udcff]", lambda c: bytes([ord(c[0]) & 255]).decode(page, "replace"), text
    )


def line_error(path: str | os.PathLike[str], line: int, cause: object) -> ValueError:
    """The error for a fault on one line of a file."""
    return ValueError(f"{os.fspath(path)}, line {line}: {cause}")


def numeric_rows(
    path: str | os.PathLike[str],
    account: Account | None = None,
    *,
    bit_strings: bool = False,
    pairs: bool = True,
    samples: bool = False,
    indices: bool = False,
) -> Iterator[tuple[int, np.ndarray]]:
    """Stream (line number from 1, float64 values) for each line of numbers in a text file.

    Comments, titles or headers before the first row, and a column of row numbers under an empty
    heading, from pandas or R, are skipped and entered in the `account`. Anything unreadable or
    ambiguous raises ValueError. Rows are never empty, but may differ in length: the caller checks.

    Args:
        bit_strings: a line such as 0110 is a row of bits.
        pairs: a row may have two values. Otherwise 4,25 is one.
        samples: values may be complex, and a cell may be a timestamp. Only that gives NaN.
        indices: a first line such as 1 2 3 4 5 is a row, and not the numbers of the columns.
    """
    reader = _RowReader(account or Account(), bit_strings, pairs, samples, indices)
    with open_text(path) as text:
        for number, line in enumerate(iter(lambda: text.readline(_MAX_LINE), ""), start=1):
            try:
                values = reader.read(number, line)
            except ValueError as error:
                raise line_error(path, getattr(error, "line", number), error) from None
            if values is not None:
                yield number, values


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4 and min(even, odd) <= len(head) // 16:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8-sig"


class _EarlierLine(ValueError):
    """A line that was taken for a title has turned out to be like the rows."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line


class _RowReader:
    """Reads lines in order, and remembers what earlier ones settled."""

    def __init__(
        self, account: Account, bit_strings: bool, pairs: bool, samples: bool, indices: bool
    ) -> None:
        self.account, self.bit_strings, self.pairs = account, bit_strings, pairs
        self.samples, self.indices = samples, indices
        self.stamped = False  # whether the first row has a timestamp
        self.stamped_title = 0  # the line of a title that begins with one
        self.runs: dict[int, int] = {}  # the line of a title with so many numbers in a row
        self.started = False
        self.gap: list[int] = []  # the empty lines since the last row
        self.decimal_mark = ""
        self.indexed_width = 0  # of the last heading, if its first cell is empty
        self.named_width = 0  # of the last heading, if it is not. Then one as wide holds units.
        self.index: float | None = None  # of the last row

    def read(self, number: int, whole: str) -> np.ndarray | None:
        indexed = None if self.started else _INDEX_HEADING.match(whole)
        line = _content(whole)
        if not line:
            if _COMMENT.search(whole):
                self.account.skip_line("comment", number)
            elif self.samples and self.started:
                self.gap.append(number)
            return None
        for empty in self.gap:  # Each may have been a frame or a sample.
            self.account.skip_line("empty row", empty)
        self.gap.clear()
        if self.samples and not self.started and (stamp := _STAMP_CELL.match(whole)):
            has_numbers = any(map(_is_data, _cells(whole[stamp.end() :])))
            if has_numbers and self.stamped_title == number - 1 > 0:
                raise _EarlierLine(number - 1, "its time is not followed by numbers alone")
            self.stamped_title = number
        if self.samples and (self.stamped or not self.started):
            bare, stamps = _TIMESTAMP.subn(_STAMP_VALUE, line)
            cells = _cells(bare)
            if self.started or 0 < stamps < len(cells) == sum(map(_is_data, cells)):
                line, self.stamped = bare, True
        if not self.started and self.is_heading(line, bool(indexed)):
            self.heading(number, line, indexed[0][-1] if indexed else "")
            return None
        values, first, self.started = self.values(line), not self.started, True
        if first and len(values) > 2 and len(values) in self.runs:  # Titles have a number or two.
            raise _EarlierLine(self.runs[len(values)], NOTED_ROW)
        if self.stamped:
            values[values == float(_STAMP_VALUE)] = np.nan
        if first and len(values) == self.indexed_width and values[0] in (0, 1):
            self.index = values[0] - 1
            self.account.skip("a column of row numbers")
        if self.index is None:
            return values
        self.index += 1
        if values[0] != self.index or len(values) == 1:
            raise ValueError(f"expected the row number {self.index:g}, and then its values")
        return values[1:]

    def is_heading(self, line: str, indexed: bool) -> bool:
        if indexed and _is_numbering(line):
            return True
        if not _counts_up(line, 5):
            return _is_words(line)
        if self.indices and line.startswith("0,"):
            raise ValueError(
                "it may be a row, or the numbers that pandas gives its columns; separate its "
                "values by spaces if it is a row, and else put a # before it"
            )
        return not self.indices

    def heading(self, number: int, line: str, separator: str) -> None:
        """With a `separator`, the line's first cell is empty."""
        self.indexed_width = len(line.lstrip(separator).split(separator)) if separator else 0
        self.indexed_width += bool(separator) and not line.startswith('""')
        self.indexed_width *= self.indexed_width != self.named_width
        self.named_width = 0 if separator else max(line.count(mark) for mark in ",;\t") + 1
        self.account.headings[:] = [*self.account.headings[-_KEPT_HEADINGS:], line]
        self.account.skip_line("title", number)
        if _is_words(line):
            cells = [cell.strip("[]():") for cell in _cells(line)]
            runs = [len([*run]) for is_number, run in groupby(cells, _is_number) if is_number]
            runs += [len(cell) for cell in cells if self.bit_strings and not cell.strip("01")]
            self.runs |= dict.fromkeys(runs, number)

    def values(self, line: str) -> np.ndarray:
        if self.bit_strings and not line.strip('"').strip("01"):
            return np.frombuffer(line.strip('"').encode(), np.uint8) - float(ord("0"))
        if self.samples and _COMPLEX.search(line):
            return _complex_numbers(line)
        may_be_one = not (self.pairs or self.indexed_width or self.stamped)
        if may_be_one and _DECIMAL_COMMA.fullmatch(line):
            self.settle(",")
            return _numbers([line.replace(",", ".")], [line])
        cells, comma_separated = _split(line)
        if "." in line:
            self.settle(".")
        if not comma_separated and any("," in cell for cell in cells):
            self.check_decimal_commas(cells, line)
            return _numbers([cell.replace(",", ".") for cell in cells], cells)
        return _numbers(cells, cells)

    def settle(self, mark: str) -> None:
        if self.decimal_mark not in ("", mark):
            raise ValueError(
                "the numbers have both points and commas in them; save them with one decimal "
                "mark and no thousands separators"
            )
        self.decimal_mark = mark

    def check_decimal_commas(self, cells: list[str], line: str) -> None:
        # Semicolons come from the locales that write decimal commas; other separators do not say.
        if not self.decimal_mark and ";" not in line:
            marked = [cell for cell in cells if "," in cell]
            if len(marked) < max(len(cells), 3) and all(map(_THOUSANDS.fullmatch, marked)):
                raise ValueError(
                    f"the comma in {marked[0]!r} may mark decimals or thousands; save the numbers "
                    "with decimal points and no thousands separators"
                )
        self.settle(",")


def _content(line: str) -> str:
    """The line without comments, brackets around it, and empty cells at its end."""
    if len(line) >= _MAX_LINE:
        raise ValueError(f"it is longer than {_MAX_LINE:,} characters; write one row a line")
    if "\0" in line:
        raise ValueError(BINARY)
    if not line.isascii():
        line = line.translate(_TYPOGRAPHY)
    if any(mark in line for mark in "#%/`") and (comment := _COMMENT.search(line)):
        line = line[: comment.start()]
    if any(letter in line for letter in "rRlLxX"):
        line = _TRUTH.sub(lambda word: "1" if word[1] else "0", line)
    line = line.strip()
    if "[" in line and (opening := _OPENING.match(line)):
        line = line[opening.end() :]
        if line and opening[0].count("[") > 1 and "]" not in line:  # numpy prints long rows so.
            raise ValueError("its row goes on in the next line; write one row a line")
    line = line.rstrip("],; \t\x1a")
    while line.endswith('""') and line[-3:-2] in ",;\t ":
        line = line[:-2].rstrip(",; \t")
    return line


def _cells(line: str) -> list[str]:
    return [cell for cell in re.split(r'[\s,;"]+', line) if cell]


def _counts_up(line: str, least: int) -> bool:
    """Whether a line is `least` or more column numbers."""
    cells = _cells(line)
    return len(cells) >= least and any(
        all(cell == str(first + index) for index, cell in enumerate(cells)) for first in (0, 1)
    )


def _is_numbering(line: str) -> bool:
    """Whether a line is an empty cell and then the numbers that pandas gives its columns."""
    return line[0] in ',;"' and _cells(line)[:1] == ["0"] and _counts_up(line, 1)


def _is_data(cell: str) -> bool:
    return bool(_DATA_CELL.match(cell)) and not _DATE_OR_TIME.match(cell)


def _is_words(line: str) -> bool:
    """Whether a line is mostly words. A row with a few damaged cells is not."""
    cells = _cells(line)
    data = list(map(_is_data, cells))
    words = len(cells) - sum(data)
    return not any(data) or words > sum(data) or (words == sum(data) and not data[0])


def _split(line: str) -> tuple[list[str], bool]:
    """The cells of a line, and whether they are known to hold no commas."""
    if '"' in line:
        outside = "".join(line.split('"')[::2])
        separator = next((mark for mark in ";\t," if mark in outside), " ")
        try:
            cells = next(
                csv.reader([line], delimiter=separator, skipinitialspace=True, strict=True)
            )
        except csv.Error:
            raise ValueError("its quotes do not enclose whole cells") from None
        return cells, False
    if ";" in line:
        return line.split(";"), False
    if "," not in line:
        return line.split(), True
    if _LONE_DECIMAL.fullmatch(line):
        raise ValueError(f"{line!r} may be one number or two; save it with a decimal point")
    words = line.split()
    padded = any(word[0] == "," or word[-1] == "," for word in words)
    if len(words) == 1 or padded or ("." in line and "\t" not in line):
        return line.split(","), True
    return (line.split("\t") if "\t" in line else words), False


def _numbers(cells: list[str], originals: list[str]) -> np.ndarray:
    try:
        values = np.array(cells, np.float64)
        if not np.isnan(values).any() and "_" not in "".join(cells):
            return values
    except ValueError:
        pass
    column = next(index for index, cell in enumerate(cells) if not _is_number(cell))
    found = originals[column].strip()
    raise ValueError(
        f"value {column + 1} is {repr(found[:30]) if found else 'empty'}, not a number"
    )


def _complex_numbers(line: str) -> np.ndarray:
    """As MATLAB, numpy and spreadsheets write them, or as the pairs (I,Q) of Octave and C++."""
    text = re.sub(r"\(([^(),]+),\s*([^(),]+)\)", r"\1+\2j", line)
    text = re.sub(r"(?<=[\d.])\*?[iIJ](?!\w)", "j", text)
    text = re.sub(r"(?<=[\d.])\s*([-+])\s*(?=[-+]?[\d.]+(?:[eE][-+]?\d+)?j)", r"\1", text)
    cells, values = re.findall(r'[^\s,;"()]+', text.replace("+-", "-")), []
    for cell in cells:
        try:
            values.append(complex(cell.replace("_", "?")))
        except ValueError:
            values.append(complex("nan"))
        if values[-1] != values[-1]:
            raise ValueError(f"value {len(values)} is {cell[:30]!r}, not a number")
    return np.array(values)


def _is_number(cell: str) -> bool:
    try:
        return not np.isnan(np.array([cell], np.float64)[0]) and "_" not in cell
    except ValueError:
        return False
