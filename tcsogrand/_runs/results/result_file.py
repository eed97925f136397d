"""Result files: a CSV table with one row a point, which is also the state of an unfinished run."""

import math
import os
import re
from collections.abc import Collection
from dataclasses import asdict, fields
from itertools import pairwise
from pathlib import Path
from typing import Any

from _tcsogrand.files.text import line_error
from tcsogrand._csv_files import VERSION_COLUMN, as_cell, check_csv_name, write_rows
from tcsogrand._runs.results.cells import (
    Row,
    as_written,
    column_name,
    is_unnamed,
    last_place,
    read_table,
)
from tcsogrand._runs.results.point import AXES, DECIMALS, Level, Point, Settings
from tcsogrand._runs.results.result import Result, in_order

_MAIN_COUNTS = ["frames", "frame_errors", "bit_errors"]
_RATES = ["fer", "ber", "fer_low", "fer_high"]
_OTHER_COUNTS = ["message_errors", "undetected_errors", "ml_errors", "ml_ties"]
_MEANS = ["iterations", "queries"]
_TIMES = ["seconds", "worker_seconds", "decoder_seconds"]
SETTINGS = [field.name for field in fields(Settings) if field.name != "modulation"]
# The version is last, so that a row that was cut short is always noticed.
_FIRST = [
    *["ebn0_db", *_MAIN_COUNTS, *_RATES, *_OTHER_COUNTS, *_MEANS, *_TIMES],
    *["crossover", "point", *SETTINGS, "release"],
]
_SUMS = ["raw_bits", "raw_errors", "empty_searches", "bit_squares", "frame_squares"]
_SECOND = [
    *["modulation", "esn0_db", "axis", "pre_fec_ber", "predicted_errors", "bursts"],
    *["ber_low", "ber_high", *_SUMS],
]
_THIRD = ["exhausted", "exhausted_errors"]
# From version 4 on, `queries` is empty unless the work is counted in queries.
_FOURTH = ["work", "work_unit"]
# A result is written in the first version that can hold it.
_COLUMNS = {
    1: [*_FIRST, VERSION_COLUMN],
    2: [*_FIRST, *_SECOND, VERSION_COLUMN],
    3: [*_FIRST, *_SECOND, *_THIRD, VERSION_COLUMN],
    4: [*_FIRST, *_SECOND, *_THIRD, *_FOURTH, VERSION_COLUMN],
}
# Each of these counts some of what the one before it counts.
_NESTED = (
    ["frames", "frame_errors", "undetected_errors", "ml_errors", "ml_ties"],
    ["frame_errors", "message_errors"],
    ["bit_errors", "message_errors"],
    ["frames", "exhausted", "exhausted_errors"],
    ["frame_errors", "exhausted_errors"],
)
ESTIMATE_MARK = "fer_deviation"  # a column that only files of estimates have
_LONGEST_PLAIN_SEED = 10**9  # Spreadsheets round long numbers, and leave hexadecimal alone.


def save_counts(result: Result, path: str | os.PathLike[str]) -> None:
    """Write `result` as CSV. The file is replaced in one step, so it is never half-written."""
    check_csv_name(path)
    version, unit = _version_for(result), result.work_unit
    added = {name: heading(name, _COLUMNS[version]) for point in result for name in point.notes}
    columns = [*_COLUMNS[version], *added.values()]
    rows = []
    for point in result:
        cells = _cells(point, result.settings) | {VERSION_COLUMN: version}
        if unit:
            cells |= {"work": cells["queries"], "work_unit": as_cell(unit)}
            cells |= {} if unit == "queries" else {"queries": None}
        notes = (as_written(point.notes.get(name, "")) for name in added)
        rows.append([*(cells[name] for name in _COLUMNS[version]), *notes])
    write_rows(path, columns, rows)


def _version_for(result: Result) -> int:
    if result.work_unit:
        return 4
    if any(point.exhausted for point in result):
        return 3
    return 1 if result.settings.modulation == "bpsk" and all(map(_fits_version_1, result)) else 2


def _fits_version_1(point: Point) -> bool:
    return not point.raw_bits and point.bursts is None and math.isnan(point.predicted_errors)


def heading(name: str, ours: list[str]) -> str:
    """Of a user's column. One that this version has a use for moves aside."""
    if is_unnamed(name):
        return ""
    return f"{name} (note)" if column_name(name) in ours else as_written(name)


def has_column(path: str | os.PathLike[str], name: str) -> bool:
    """Whether a table has this column."""
    try:
        next(read_table(Path(path), [name], []), None)
    except ValueError:
        return False
    return True


def load_counts(path: str | os.PathLike[str]) -> Result:
    """Read a file from `simulate`."""
    if has_column(path, ESTIMATE_MARK):
        raise ValueError(
            f"{os.fspath(path)} holds estimates from rare; use another file for counts"
        )
    version = first_version(Path(path), _COLUMNS)
    required = [name for name in _COLUMNS[version] if name != "release"]
    settings: Settings | None = None
    points: dict[str, Point] = {}
    for row in read_table(Path(path), required, _RATES):
        try:
            if version_of(row, _COLUMNS) != version:
                raise ValueError(f"its format_version is not the {version} of the rows above")
            stated = read_settings(row, has_modulation=version > 1)
            settings = settings or stated
            point = _read_point(row, stated.k, version)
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
    low, high = point.ber_interval or (math.nan, math.nan)
    return {
        **{name: getattr(point, name) for name in [*_MAIN_COUNTS, *_OTHER_COUNTS, *_THIRD]},
        **{name: f"{rate:.12g}" for name, rate in zip(_RATES, rates, strict=True)},
        **{name: f"{getattr(point, name):.15g}" for name in _MEANS},
        **{name: f"{getattr(point, name):.6f}" for name in _TIMES},
        **place_cells(point, settings),
        "pre_fec_ber": _amount(point.pre_fec_ber),
        "predicted_errors": _amount(point.predicted_errors),
        "bursts": point.bursts,
        "ber_low": _amount(low),
        "ber_high": _amount(high),
        **{name: f"{getattr(point, name):.0f}" for name in _SUMS},
    }


def place_cells(point: Any, settings: Settings) -> dict[str, Any]:
    """The cells that say what a row is about."""
    return {
        **{x: getattr(point, x) for x in ("ebn0_db", "crossover", "release", "esn0_db", "axis")},
        "point": _point_cell(point),
        **asdict(settings),
        "seed": settings.seed if settings.seed < _LONGEST_PLAIN_SEED else hex(settings.seed),
    }


def read_place(row: Row) -> dict[str, Any]:
    if row.cells["crossover"]:
        return {"noise": row.cells["point"], "crossover": float(row.number("crossover"))}
    return {"ebn0_db": round(float(row.number("ebn0_db")), DECIMALS) + 0.0}


def check_place(point: Level, row: Row) -> None:
    if _point_cell(point).lower().split() != row.cells["point"].lower().split():
        raise ValueError(f"ebn0_db is {row.cells['ebn0_db']}, but point is {row.cells['point']!r}")


def _point_cell(point: Level) -> str:
    """The point as text, which no spreadsheet will round."""
    return point.noise or f"at {point.name}"


def _amount(value: float) -> str:
    return "" if math.isnan(value) else f"{round(value, 30):.9g}"


def version_of(row: Row, known: Collection[int]) -> int:
    if (version := row.count(VERSION_COLUMN)) not in known:
        raise ValueError(
            f"its format is version {version}, but this release reads up to version "
            f"{max(known)}; a later one needs a newer tcsogrand"
        )
    return version


def first_version(path: Path, known: Collection[int]) -> int:
    """Read the version alone, since a file of another version may have other columns."""
    try:
        row = next(read_table(path, [VERSION_COLUMN], []))
    except (ValueError, StopIteration):
        return 1  # Reading the whole table says better what is wrong.
    try:
        return version_of(row, known)
    except ValueError as error:
        raise line_error(path, row.line, error) from None


def read_settings(row: Row, has_modulation: bool) -> Settings:
    names = [*SETTINGS, "modulation"] if has_modulation else SETTINGS
    values: dict[str, Any] = {name: row.cells[name] for name in names}
    for name, cell in values.items():
        if not cell:
            raise ValueError(f"{name} is empty")
    seed = values["seed"].lower()
    values["seed"] = int(seed, 16) if re.fullmatch("0x[0-9a-f]+", seed) else row.count("seed")
    values.update(n=row.count("n"), k=row.count("k"))
    if not 0 < values["k"] <= values["n"]:
        raise ValueError(f"no code has n = {values['n']} and k = {values['k']}")
    return Settings(**values)


def _read_point(row: Row, k: int, version: int) -> Point:
    values: dict[str, Any] = {name: row.count(name) for name in [*_MAIN_COUNTS, *_OTHER_COUNTS]}
    for name in [*_MEANS, *_TIMES]:
        column = "work" if name == "queries" and version > 3 else name
        amount = row.number(column)
        if amount < 0:
            raise ValueError(f"{column} is negative")
        if name in _MEANS:
            values[f"total_{name}"] = round(amount * values["frames"])
        else:
            values[name] = float(amount)
    values |= read_place(row)
    if version > 1:
        values |= _read_second(row)
    if version > 2:
        values |= {name: row.count(name) for name in _THIRD}
    if version > 3:
        if not row.cells["work_unit"]:
            raise ValueError("work_unit is empty")
        values["work_unit"] = row.cells["work_unit"]
    known = _COLUMNS[version]
    notes = {name: cell for name, cell in row.cells.items() if cell and name not in known}
    point = Point(k, **values, release=row.cells.get("release", ""), notes=notes)
    _check_consistent(point, row)
    return point


def _read_second(row: Row) -> dict[str, Any]:
    """The values that version 2 adds. A spreadsheet may round the long sums, which does no harm."""
    values: dict[str, Any] = {name: round(row.number(name)) for name in _SUMS}
    values |= {x: float(row.number(x)) for x in ("esn0_db", "predicted_errors") if row.cells[x]}
    values |= {"bursts": row.count("bursts")} if row.cells["bursts"] else {}
    for name in _SUMS:
        if values[name] < 0:
            raise ValueError(f"{name} is negative")
    if (axis := row.cells["axis"].lower()) not in AXES:
        raise ValueError(f"axis is {axis[:30]!r}, not one of {', '.join(AXES)}")
    return values | {"axis": axis}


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
    check_place(point, row)
