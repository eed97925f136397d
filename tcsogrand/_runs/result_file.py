"""Result files: a CSV table with one row a point, which is also the state of an unfinished run."""

import os
import re
from dataclasses import asdict, fields
from itertools import pairwise
from pathlib import Path
from typing import Any

from _tcsogrand.files.text import line_error
from tcsogrand._csv_files import VERSION_COLUMN, check_csv_name, write_csv
from tcsogrand._runs.cells import Row, last_place, read_table
from tcsogrand._runs.point import DECIMALS, Point, Settings
from tcsogrand._runs.result import Result, in_order

FORMAT_VERSION = 1

_MAIN_COUNTS = ["frames", "frame_errors", "bit_errors"]
_RATES = ["fer", "ber", "fer_low", "fer_high"]
_OTHER_COUNTS = ["message_errors", "undetected_errors", "ml_errors", "ml_ties"]
_MEANS = ["iterations", "queries"]
_TIMES = ["seconds", "worker_seconds", "decoder_seconds"]
_SETTINGS = [field.name for field in fields(Settings)]
# The version is last, so that a row that was cut short is always noticed.
_COLUMNS = [
    *["ebn0_db", *_MAIN_COUNTS, *_RATES, *_OTHER_COUNTS, *_MEANS, *_TIMES],
    *["crossover", "point", *_SETTINGS, "release", VERSION_COLUMN],
]
_REQUIRED = [name for name in _COLUMNS if name != "release"]
# Each of these counts some of what the one before it counts.
_NESTED = (
    ["frames", "frame_errors", "undetected_errors", "ml_errors", "ml_ties"],
    ["frame_errors", "message_errors"],
    ["bit_errors", "message_errors"],
)
_LONGEST_PLAIN_SEED = 10**9  # Spreadsheets round long numbers, and leave hexadecimal alone.


def save_result(result: Result, path: str | os.PathLike[str]) -> None:
    """Write `result` as CSV. The file is replaced in one step, so it is never half-written."""
    check_csv_name(path)
    added = dict.fromkeys(name for point in result for name in point.notes)
    write_csv(path, [*_COLUMNS, *added], (_cells(point, result.settings) for point in result))


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read a file from `simulate` or `save_result`, also after a spreadsheet has saved it again.

    >>> import tcsogrand, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result = tcsogrand.simulate("spc(8)", ebn0=[0, 2], errors=10, out=f"{folder}/fer.csv")
    ...     load_result(f"{folder}/fer.csv") == result
    True
    """
    _check_first_version(Path(path))
    settings: Settings | None = None
    points: dict[str, Point] = {}
    for row in read_table(Path(path), _REQUIRED, _RATES):
        try:
            stated = _read_settings(row)
            settings = settings or stated
            point = _read_point(row, stated.k)
            if stated != settings:
                raise ValueError(
                    "its settings are not those of the rows above; keep one run a file"
                )
            if point.name in points:
                raise ValueError(f"it repeats the point {point.name}; remove one of the two rows")
        except ValueError as error:
            raise line_error(path, row.line, error) from None
        points[point.name] = point
    if settings is None:
        raise ValueError(f"{os.fspath(path)} has a header but no points; remove it")
    return Result(settings, in_order(points.values()))


def _cells(point: Point, settings: Settings) -> dict[str, Any]:
    rates = point.fer, point.ber, *point.interval
    return {
        **point.notes,
        "ebn0_db": point.ebn0_db,
        **{name: getattr(point, name) for name in [*_MAIN_COUNTS, *_OTHER_COUNTS]},
        **{name: f"{rate:.12g}" for name, rate in zip(_RATES, rates, strict=True)},
        **{name: f"{getattr(point, name):.15g}" for name in _MEANS},
        **{name: f"{getattr(point, name):.6f}" for name in _TIMES},
        "crossover": point.crossover,
        "point": _point_cell(point),
        **asdict(settings),
        "seed": settings.seed if settings.seed < _LONGEST_PLAIN_SEED else hex(settings.seed),
        "release": point.release,
        VERSION_COLUMN: FORMAT_VERSION,
    }


def _point_cell(point: Point) -> str:
    """The point as text, which no spreadsheet will round."""
    return point.noise or f"at {point.name}"


def _check_version(row: Row) -> None:
    if (version := row.count(VERSION_COLUMN)) != FORMAT_VERSION:
        raise ValueError(
            f"its format is version {version}, but this release reads version {FORMAT_VERSION}; "
            "a later one needs a newer tcsogrand"
        )


def _check_first_version(path: Path) -> None:
    """Read the version alone, since a file of another version may have other columns."""
    try:
        row = next(read_table(path, [VERSION_COLUMN], []))
    except (ValueError, StopIteration):
        return  # Reading the whole table says better what is wrong.
    try:
        _check_version(row)
    except ValueError as error:
        raise line_error(path, row.line, error) from None


def _read_settings(row: Row) -> Settings:
    _check_version(row)
    values: dict[str, Any] = {name: row.cells[name] for name in _SETTINGS}
    for name, cell in values.items():
        if not cell:
            raise ValueError(f"{name} is empty")
    seed = values["seed"].lower()
    values["seed"] = int(seed, 16) if re.fullmatch("0x[0-9a-f]+", seed) else row.count("seed")
    values.update(n=row.count("n"), k=row.count("k"))
    if not 0 < values["k"] <= values["n"]:
        raise ValueError(f"no code has n = {values['n']} and k = {values['k']}")
    return Settings(**values)


def _read_point(row: Row, k: int) -> Point:
    values: dict[str, Any] = {name: row.count(name) for name in [*_MAIN_COUNTS, *_OTHER_COUNTS]}
    for name in [*_MEANS, *_TIMES]:
        amount = row.number(name)
        if amount < 0:
            raise ValueError(f"{name} is negative")
        if name in _MEANS:
            values[f"total_{name}"] = round(amount * values["frames"])
        else:
            values[name] = float(amount)
    if row.cells["crossover"]:
        values.update(noise=row.cells["point"], crossover=float(row.number("crossover")))
    else:
        values["ebn0_db"] = round(float(row.number("ebn0_db")), DECIMALS) + 0.0
    notes = {name: cell for name, cell in row.cells.items() if cell and name not in _COLUMNS}
    point = Point(k, **values, release=row.cells.get("release", ""), notes=notes)
    _check_consistent(point, row)
    return point


def _check_consistent(point: Point, row: Row) -> None:
    if not point.frames:
        raise ValueError("frames is 0; remove the row")
    for names in _NESTED:
        for whole, part in pairwise(names):
            if getattr(point, part) > getattr(point, whole):
                raise ValueError(f"{part} is more than {whole}")
    for name in "fer", "ber":
        stated, counted = row.number(name), getattr(point, name)
        if abs(float(stated) - counted) > last_place(stated) + 1e-9 * counted:
            raise ValueError(f"{name} is {row.cells[name]}, but the counts give {counted:.6g}")
    if _point_cell(point).lower().split() != row.cells["point"].lower().split():
        raise ValueError(f"ebn0_db is {row.cells['ebn0_db']}, but point is {row.cells['point']!r}")
