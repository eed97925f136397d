"""Writing the project's tables: a header on line 1, and the format's version on every row."""

import csv
import io
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from _tcsogrand.files.atomic import atomic_write

VERSION_COLUMN = "format_version"
_OTHER_FORMATS = (
    *(".png", ".svg", ".pdf", ".xlsx", ".xls", ".ods", ".json", ".gz", ".zip"),
    *(".npy", ".npz", ".mat", ".h5", ".hdf5", ".f32", ".bin", ".raw"),
)


def check_csv_name(path: str | os.PathLike[str]) -> None:
    """Refuse a name under which other programs would not open a CSV table."""
    name = Path(path)
    if name.suffix.lower() in _OTHER_FORMATS:
        raise ValueError(f"{name} would hold a CSV table, not {name.suffix}; try {name.stem}.csv")


def write_csv(
    path: str | os.PathLike[str], columns: Sequence[str], rows: Iterable[Mapping[str, Any]]
) -> None:
    """Replace `path` in one step. A cell that is missing, or None, is left empty."""
    write_rows(path, columns, ([row.get(name) for name in columns] for row in rows))


def write_rows(
    path: str | os.PathLike[str], header: Sequence[str], rows: Iterable[Sequence[Any]]
) -> None:
    """Like `write_csv`, for lists of cells. Bytes that were kept as surrogates are written back."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    with atomic_write(path) as file:
        file.write(text.getvalue().encode(errors="surrogateescape"))
