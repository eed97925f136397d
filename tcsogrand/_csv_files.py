"""Writing the project's tables: a header on line 1, and the format's version on every row."""

import csv
import hashlib
import io
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from _tcsogrand.files.atomic import atomic_write

VERSION_COLUMN = "format_version"
_LONGEST_CELL = 400
_OTHER_FORMATS = (
    *(".png", ".svg", ".pdf", ".xlsx", ".xls", ".ods", ".json", ".gz", ".zip"),
    *(".npy", ".npz", ".mat", ".h5", ".hdf5", ".f32", ".bin", ".raw"),
)


def check_csv_name(path: str | os.PathLike[str]) -> None:
    """Refuse a name under which other programs would not open a CSV table."""
    name = Path(path)
    if name.suffix.lower() in _OTHER_FORMATS:
        raise ValueError(f"{name} would hold a CSV table, not {name.suffix}; try {name.stem}.csv")


def as_cell(text: str) -> str:
    """One short line that a spreadsheet will not take for a number or a formula."""
    line = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    if len(line) > _LONGEST_CELL:
        line = f"{line[: _LONGEST_CELL - 20]}...{hashlib.sha256(line.encode()).hexdigest()[:16]}"
    is_text = re.match(r"(?![-+=@'#%]).*[^\W\d]{2}", line)
    return line if is_text else f"named {line}".strip()


def write_csv(
    path: str | os.PathLike[str], columns: Sequence[str], rows: Iterable[Mapping[str, Any]]
) -> None:
    """Replace `path` in one step. A cell that is missing, or None, is left empty."""
    write_rows(path, columns, ([row.get(name) for name in columns] for row in rows))


def write_rows(
    path: str | os.PathLike[str], header: Sequence[str], rows: Iterable[Sequence[Any]]
) -> None:
    """Like `write_csv`, for lists of cells."""
    content = csv_bytes([header, *rows])
    with atomic_write(path) as file:
        file.write(content)


def csv_bytes(rows: Iterable[Sequence[Any]]) -> bytes:
    """The lines of a table. Bytes that were kept as surrogates are written back."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode(errors="surrogateescape")
