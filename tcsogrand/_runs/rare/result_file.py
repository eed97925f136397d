"""The files of estimated curves: a row for each point, and two for each check against counting."""

import math
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from _tcsogrand.files.text import line_error
from tcsogrand._csv_files import VERSION_COLUMN, check_csv_name, write_rows
from tcsogrand._runs.rare.point import FLOORS, PARTS, Check, RarePoint, is_tight
from tcsogrand._runs.rare.result import RareResult
from tcsogrand._runs.results import result_file as counts
from tcsogrand._runs.results.cells import Row, as_written, last_place, read_table
from tcsogrand._runs.results.point import AXES, Point, Settings
from tcsogrand._runs.results.result import Result, in_order

FORMAT_VERSION = 2
_VERSIONS = [1, FORMAT_VERSION]
_SINCE_2 = ["least", "draws", "early_replicas"]

_ESTIMATE, _CHECK, _COUNT = "estimate", "check estimate", "check count"
_RATES = ["fer", "ber", "fer_deviation", "ber_deviation", *PARTS]
_SUMS = ["apart", "apart_by_chance", "seconds"]
_COUNTS = ["frames", "frame_errors", "bit_errors", "bit_squares", "frame_squares"]
_MEMORYLESS = [{"awgn"}, {"rayleigh"}, {"bsc"}, {"bec"}]
_OPTIONAL = ["esn0_db", "pre_fec_ber", "union"]
_COLUMNS = [
    *[
        "ebn0_db",
        "kind",
        "fer",
        "fer_low",
        "fer_high",
        "ber",
        "ber_low",
        "ber_high",
        *PARTS,
        "union",
    ],
    *["doubts", "weights", "replicas", *_RATES[2:4], *_SUMS, "floor", "next_replica", *_SINCE_2],
    *[*_COUNTS, "bursts", "crossover", "point", "esn0_db", "pre_fec_ber", "axis"],
    *[*counts.SETTINGS, "modulation", "particles", "unit", "release", VERSION_COLUMN],
]


def load_result(path: str | os.PathLike[str]) -> Any:
    """Read a `Result` or a `RareResult`, also after a spreadsheet has saved its file again.

    >>> import tcsogrand, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result = tcsogrand.simulate("spc(8)", ebn0=[0, 2], errors=10, out=f"{folder}/fer.csv")
    ...     load_result(f"{folder}/fer.csv") == result
    True
    """
    return (
        load_estimates(path)
        if counts.has_column(path, counts.ESTIMATE_MARK)
        else counts.load_counts(path)
    )


def save_result(result: Result | RareResult, path: str | os.PathLike[str]) -> None:
    """Write `result` as CSV. The file is replaced in one step, so it is never half-written."""
    if isinstance(result, Result):
        return counts.save_counts(result, path)
    check_csv_name(path)
    rows = list(_rows(result))
    added = {name: counts.heading(name, _COLUMNS) for point, _ in rows for name in point.notes}
    lines = [
        [*map(cells.get, _COLUMNS), *(as_written(point.notes.get(name, "")) for name in added)]
        for point, cells in rows
    ]
    write_rows(path, [*_COLUMNS, *added.values()], lines)


def _rows(result: RareResult) -> Iterator[tuple[Point | RarePoint, dict[str, Any]]]:
    kinds: list[tuple[Any, str]] = [(point, _ESTIMATE) for point in result]
    for check in result.checks:
        kinds += [(check.estimate, _CHECK), (check.count, _COUNT)]
    for point, kind in kinds:
        cells = counts.place_cells(point, result.settings) | {"kind": kind}
        cells |= {"particles": result.particles, VERSION_COLUMN: FORMAT_VERSION}
        cells["unit"] = "period" if result.is_stream else "frame"
        if kind == _COUNT:
            cells |= {name: round(getattr(point, name)) for name in _COUNTS}
            cells["bursts"] = point.bursts
        else:
            cells |= _estimate_cells(point)
        yield point, cells


def _estimate_cells(point: RarePoint) -> dict[str, Any]:
    """Sums keep every digit, so that a run that is continued equals one that never stopped."""
    ends = zip(
        ("fer_low", "fer_high", "ber_low", "ber_high"),
        point.interval + point.ber_interval,
        strict=True,
    )
    shown = {**dict(ends), "union": point.union, "pre_fec_ber": point.pre_fec_ber}
    return {
        **{name: repr(float(getattr(point, name))) for name in [*_RATES, *_SUMS, *_SINCE_2[:2]]},
        **{name: "" if math.isnan(value) else f"{value:.6g}" for name, value in shown.items()},
        **{
            name: getattr(point, name)
            for name in ("replicas", "floor", "next_replica", "early_replicas")
        },
        "doubts": " ".join(point.doubts),
        "weights": " ".join(f"w{weight} {share!r}" for weight, share in point.weights.items()),
    }


def load_estimates(path: str | os.PathLike[str]) -> RareResult:
    """Read a file from `simulate_rare`."""
    if not counts.has_column(path, counts.ESTIMATE_MARK) and counts.has_column(
        path, "frame_errors"
    ):
        raise ValueError(
            f"{os.fspath(path)} holds counts from simulate; use another file for estimates"
        )
    version = counts.first_version(Path(path), _VERSIONS)
    columns = [name for name in _COLUMNS if version > 1 or name not in _SINCE_2]
    run: tuple[Settings, int, bool] | None = None
    found: dict[str, dict[str, Any]] = {_ESTIMATE: {}, _CHECK: {}, _COUNT: {}}
    for row in read_table(Path(path), columns, ["fer", "ber", "crossover", "ebn0_db", "esn0_db"]):
        try:
            if counts.version_of(row, _VERSIONS) != version:
                raise ValueError("its format is not that of the rows above; keep one run a file")
            kind, unit = (
                _one_of(row, "kind", list(found)),
                _one_of(row, "unit", ["frame", "period"]),
            )
            stated = counts.read_settings(row, True), row.count("particles"), unit == "period"
            if stated != (run := run or stated):
                raise ValueError(
                    "its settings are not those of the rows above; keep one run a file"
                )
            point = (
                _read_count(row, stated[0])
                if kind == _COUNT
                else _read_estimate(row, stated[0], version)
            )
            counts.check_place(point, row)
            if point.name in found[kind]:
                raise ValueError(f"it repeats the point {point.name}; remove one of the two rows")
        except ValueError as error:
            raise line_error(path, row.line, error) from None
        notes = {name: cell for name, cell in row.cells.items() if cell and name not in columns}
        found[kind][point.name] = replace(point, notes=notes, release=row.cells["release"])
    if run is None:
        raise ValueError(f"{os.fspath(path)} has a header but no points; remove it")
    if lone := found[_CHECK].keys() ^ found[_COUNT].keys():
        raise ValueError(f"{os.fspath(path)} lacks one of the two rows of its check at {min(lone)}")
    checks = (Check(each, found[_COUNT][each.name]) for each in in_order(found[_CHECK].values()))
    return RareResult(*run, in_order(found[_ESTIMATE].values()), tuple(checks))


def _one_of(row: Row, name: str, choices: Sequence[str]) -> str:
    if (cell := " ".join(row.cells[name].lower().split())) not in choices:
        raise ValueError(f"{name} is {cell[:30]!r}, not one of {', '.join(choices)}")
    return cell


def _read_count(row: Row, settings: Settings) -> Point:
    values: dict[str, Any] = {name: row.count(name) for name in _COUNTS[:3]}
    values |= {name: abs(round(row.number(name))) for name in _COUNTS[3:]}
    if not values["frame_errors"] <= values["frames"] > 0:
        raise ValueError("frames is 0, or less than frame_errors")
    bursts = row.count("bursts") if row.cells["bursts"] else None
    return Point(settings.k, **counts.read_place(row), **values, bursts=bursts)


def _is_even(row: Row, settings: Settings) -> bool:
    """Whether a row of version 1 is of a link on which all lightest words are equally likely.

    On any other, its replicas may have missed the likely words. They stay in the mean, and raise a
    doubt for as long as they matter to it.
    """
    is_whole = not re.search(r"\b(puncture|filler)\(", settings.code)
    if row.cells["esn0_db"] and row.cells["ebn0_db"] and settings.modulation == "bpsk":
        # The two levels tell how many bits were sent.
        shift = float(row.number("ebn0_db") - row.number("esn0_db"))
        is_whole &= round(settings.k * 10 ** (min(shift, 100) / 10)) >= settings.n
    kinds = {name.partition(":")[0] for name in (settings.channel, settings.model)}
    return is_whole and settings.modulation in ("bpsk", "qpsk") and kinds in _MEMORYLESS


def _read_estimate(row: Row, settings: Settings, version: int) -> RarePoint:
    names = [*_RATES, *_SUMS, *(_SINCE_2[:2] if version > 1 else ())]
    values: dict[str, Any] = {name: float(row.number(name)) for name in names}
    for name, value in values.items():
        if value < 0:
            raise ValueError(f"{name} is negative")
    slack = sum(last_place(row.number(x)) for x in ("fer", "least", *PARTS) if values.get(x))
    mean = sum(map(values.__getitem__, PARTS))
    bounded = mean and max(mean, values.get("least", 0))
    if abs(bounded - values["fer"]) > slack + 1e-9 * values["fer"]:
        raise ValueError(f"fer is {row.cells['fer']}, which is not the sum of {', '.join(PARTS)}")
    values |= {name: float(row.number(name)) for name in _OPTIONAL if row.cells[name]}
    values |= {name: row.count(name) for name in ("replicas", "next_replica")}
    if not 0 < values["replicas"] <= values["next_replica"]:
        raise ValueError("replicas is 0, or more than next_replica")
    if version > 1:
        values["early_replicas"] = row.count("early_replicas")
    elif not _is_even(row, settings):
        values["early_replicas"] = values["replicas"]
    pattern, cell = r"w(\d{1,9}) ([01](?:\.\d{1,20})?)", " ".join(row.cells["weights"].split())
    if not re.fullmatch(rf"(?:{pattern}(?: |$))*", cell):
        raise ValueError(f"weights is {cell[:30]!r}, not a list such as 'w16 0.9 w24 0.1'")
    weights = {int(weight): float(share) for weight, share in re.findall(pattern, cell)}
    if bool(weights) != bool(values["fer"]):
        raise ValueError(
            "weights is empty" if values["fer"] else "fer was rounded to 0; save all its digits"
        )
    values |= {"axis": _one_of(row, "axis", AXES), "floor": _one_of(row, "floor", FLOORS)}
    return RarePoint(
        settings.k,
        **counts.read_place(row),
        **values,
        weights=weights,
        union_is_tight=is_tight(settings),
    )
