"""What a run shows while it works: progress on stderr, and a line a point on stdout."""

import sys
from collections.abc import Iterable, Iterator
from time import monotonic

from tqdm import tqdm

from tcsogrand._runs.point import Point
from tcsogrand._runs.stopping import Limits
from tcsogrand._runs.table import Table

_LOG_SECONDS = 10
_BAR = "{desc} {percentage:3.0f}%|{bar:20}| {elapsed}<{remaining}{postfix}"


class Progress:
    """The display of one run; silent unless `shown`."""

    def __init__(self, table: Table, limits: Limits, shown: bool) -> None:
        self._table, self._limits, self._shown = table, limits, shown
        self._heading = table.heading() + "\n"

    def announce(self, message: str) -> None:
        """Write a line on stderr."""
        if self._shown:
            print(message, file=sys.stderr, flush=True)

    def follow(self, start: Point, steps: Iterable[Point]) -> Iterator[Point]:
        """Pass `steps` on, with a bar on a terminal, and a line now and then in a log file."""
        if self._shown and sys.stderr.isatty():
            return self._with_bar(start, steps)
        return self._with_lines(steps)

    def finish(self, point: Point) -> None:
        """Print the line of a point, under the heading if it is the first."""
        if self._shown:
            print(self._heading + self._table.line(point), flush=True)
            self._heading = ""

    def _with_bar(self, start: Point, steps: Iterable[Point]) -> Iterator[Point]:
        with tqdm(
            desc=start.name,
            total=1.0,
            initial=self._share(start),
            leave=False,
            bar_format=_BAR,
            miniters=0,
            smoothing=0,
        ) as bar:
            for point in steps:
                bar.set_postfix_str(_counts(point), refresh=False)
                bar.update(self._share(point) - bar.n)
                yield point

    def _with_lines(self, steps: Iterable[Point]) -> Iterator[Point]:
        due = monotonic()
        for point in steps:
            if monotonic() >= due:
                self.announce(f"{point.name}: {self._share(point):.0%}, {_counts(point)}")
                due = monotonic() + _LOG_SECONDS
            yield point

    def _share(self, point: Point) -> float:
        return min(self._limits.share_done(point), 0.999)


def _counts(point: Point) -> str:
    if point.bursts is not None:
        return f"{point.bursts:,} bursts of errors in {point.frames * point.k:.3g} bits"
    return f"{point.frame_errors:,} errors in {point.frames:,} frames"
