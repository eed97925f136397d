"""An error-rate curve."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tcsogrand._runs.results.point import AnyPoint, Point, Settings, unit_of_points
from tcsogrand._runs.results.table import table_of_counts


@dataclass(frozen=True)
class Result:
    """An error-rate curve: a sequence of `Point`, by rising `level`, and its `settings`.

    Two results are equal when their settings and counts are; times do not matter.
    """

    settings: Settings
    points: tuple[Point, ...] = ()

    @property
    def levels(self) -> NDArray[np.float64]:
        """Each point's Eb/N0 in dB, or its crossover probability if the channel has no Eb/N0."""
        return np.array([point.level for point in self])

    @property
    def fer(self) -> NDArray[np.float64]:
        """Each point's frame error rate."""
        return np.array([point.fer for point in self])

    @property
    def ber(self) -> NDArray[np.float64]:
        """Each point's bit error rate."""
        return np.array([point.ber for point in self])

    @property
    def work_unit(self) -> str | None:
        """What the points' `queries` count."""
        return unit_of_points(self.points)

    def __iter__(self) -> Iterator[Point]:
        return iter(self.points)

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, index: int) -> Point:
        return self.points[index]

    def __repr__(self) -> str:
        table = table_of_counts(self.settings, self.points)
        return "\n".join([table.heading(), *map(table.line, self)])


def in_order(points: Iterable[AnyPoint]) -> tuple[AnyPoint, ...]:
    """`points` as a `Result` holds them."""
    return tuple(sorted(points, key=lambda point: (point.level, point.name)))
