"""Error rates as aligned text."""

from tcsogrand._runs.point import Point, Settings


class Table:
    """A heading, and one line a point."""

    _WIDTHS = (10, 7, 10, 19, 9, 10, 6, 6, 9, 8)

    def __init__(self, settings: Settings, points: tuple[Point, ...]) -> None:
        self._settings = settings
        self._first = "noise" if any(point.noise for point in points) else "Eb/N0"
        self._width = max([8, *(len(point.name) for point in points)])

    def heading(self) -> str:
        run = self._settings
        title = f"{run.code} (n = {run.n}, k = {run.k}) on {run.channel}"
        if run.model != run.channel:
            title += f", decoded as {run.model}"
        names = "frames", "errors", "FER", "95% interval", "BER", "undetected", "ML", "iter."
        return title + "\n" + self._aligned(self._first, *names, "queries", "seconds")

    def line(self, point: Point) -> str:
        low, high = point.interval
        if point.frame_errors:
            rates = f"{point.fer:.2e}", f"{low:.1e} to {high:.1e}", f"{point.ber:.2e}"
        else:
            rates = f"< {high:.2e}", "upper bound", "-"
        return self._aligned(
            point.name,
            point.frames,
            point.frame_errors,
            *rates,
            point.undetected_errors,
            point.ml_errors,
            f"{point.iterations:.2f}" if point.total_iterations else "-",
            f"{point.queries:.1f}" if point.total_queries else "-",
            f"{point.seconds:.1f}",
        )

    def _aligned(self, *cells: object) -> str:
        widths = (self._width, *self._WIDTHS)
        return " ".join(f"{cell:>{width}}" for cell, width in zip(cells, widths, strict=True))
