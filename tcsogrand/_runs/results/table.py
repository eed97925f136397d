"""Error rates as aligned text."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

from tcsogrand._runs.results.point import Point, Settings, unit_of_points

Column = tuple[str, int, Callable[[Any], object]]


class Table:
    """A heading, and one line a point."""

    def __init__(
        self, settings: Settings, columns: list[Column], is_stream: bool, remark: str = ""
    ) -> None:
        self._settings, self._columns, self._is_stream = settings, columns, is_stream
        self._remark = remark

    def heading(self) -> str:
        run = self._settings
        title = f"{run.code} (n = {run.n}, k = {run.k}{' a period' * self._is_stream})"
        title += "" if run.modulation == "bpsk" else f" as {run.modulation}"
        title += f" on {run.channel}"
        if run.model != run.channel:
            title += f", decoded as {run.model}"
        names = " ".join(f"{name:>{width}}" for name, width, _ in self._columns)
        return f"{title}, by {decoder_name(run.decoder)}{self._remark}\n{names}"

    def line(self, point: Any) -> str:
        return " ".join(f"{cell(point)!s:>{width}}" for _, width, cell in self._columns)


def table_of_counts(settings: Settings, points: Sequence[Point]) -> Table:
    is_stream = any(point.bursts is not None for point in points)
    unit = None if is_stream else unit_of_points(points)
    name, remark = (
        (unit, "") if unit == "queries" else ("work", f"; work is in {unit}" if unit else "")
    )
    work: Column = name, 9, lambda point: figure(point.queries or None, ".1f")
    counts = _OF_STREAMS if is_stream else [*_OF_FRAMES, work]
    columns = [*level_columns(settings, points, is_stream), *counts, *_LAST]
    return Table(settings, columns, is_stream, remark)


def level_columns(settings: Settings, points: Sequence[Any], is_stream: bool) -> list[Column]:
    """The columns that say where a point lies."""
    first, axes = "noise" if any(x.noise for x in points) else "Eb/N0", {x.axis for x in points}
    width = max([8, *(len(point.name) for point in points)])
    columns: list[Column] = [(first, width, lambda point: point.name)]
    if "esn0" in axes:
        columns.append(("Es/N0", 9, lambda point: figure(point.esn0_db, ".6g", " dB")))
    if is_stream or "pre-fec-ber" in axes or settings.modulation != "bpsk":
        columns.append(("pre-FEC BER", 11, lambda point: figure(point.pre_fec_ber, ".3e")))
    return columns


def decoder_name(described: str) -> str:
    """The classes in a decoder's description, without their settings."""
    described = re.sub(r"CompiledRule\(rule='(\w+)", r"the rule \1(", described)
    listed = described.partition("components=")[2]
    parts = re.findall(r"(sum-product|(?:\b[A-Z]|the rule )\w*(?=\())", listed)
    name = described.partition("(")[0]
    return f"{name} of {' and '.join(sorted(set(parts)))}" if parts else name


def figure(value: float | None, form: str, unit: str = "") -> str:
    return "-" if value is None or math.isnan(value) else f"{value:{form}}{unit}"


def _rate(value: float, interval: tuple[float, float] | None) -> str:
    return f"< {interval[1]:.2e}" if interval and not value else f"{value:.2e}"


def _range(interval: tuple[float, float] | None) -> str:
    return f"{interval[0]:.1e} to {interval[1]:.1e}" if interval and interval[0] else "upper bound"


_LAST: list[Column] = [
    ("empty", 8, lambda point: point.empty_searches),
    ("seconds", 8, lambda point: f"{point.seconds:.1f}"),
]
_OF_FRAMES: list[Column] = [
    ("frames", 10, lambda point: point.frames),
    ("errors", 7, lambda point: point.frame_errors),
    ("FER", 10, lambda point: _rate(point.fer, point.interval)),
    ("95% interval", 19, lambda point: _range(point.interval)),
    ("BER", 9, lambda point: f"{point.ber:.2e}" if point.frame_errors else "-"),
    ("undetected", 10, lambda point: point.undetected_errors),
    ("predicted", 9, lambda point: figure(point.predicted_errors, ".1f")),
    ("ML", 6, lambda point: point.ml_errors),
    ("iter.", 6, lambda point: figure(point.iterations or None, ".2f")),
]
_OF_STREAMS: list[Column] = [
    ("bits", 9, lambda point: f"{point.frames * point.k:.2e}"),
    ("errors", 9, lambda point: point.bit_errors),
    ("bursts", 6, lambda point: point.bursts),
    ("BER", 10, lambda point: _rate(point.ber, point.ber_interval)),
    ("95% interval", 19, lambda point: _range(point.ber_interval)),
]
