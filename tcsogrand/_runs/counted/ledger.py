"""The points of a run so far, and the file that keeps them."""

from abc import ABC, abstractmethod
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from time import monotonic

from _tcsogrand import __version__
from _tcsogrand.files.atomic import descriptor_of
from _tcsogrand.signals import unwinding_on_signals
from tcsogrand._csv_files import check_csv_name
from tcsogrand._runs.links.settings import check_same
from tcsogrand._runs.results.lock import exclusive
from tcsogrand._runs.results.point import Point, Settings
from tcsogrand._runs.results.result import Result, in_order
from tcsogrand._runs.results.result_file import load_counts, save_counts

_SAVE_SECONDS = 2


class Checkpoint(ABC):
    """It holds its file, if it has one, for as long as `stack` is open, and then saves it."""

    def __init__(self, path: Path | None, stack: ExitStack) -> None:
        self.path, self.has_content = path, False
        self._changed, self._saved_at = False, monotonic()
        if path is None:
            return
        check_csv_name(path)
        if (path.exists() and not path.is_file()) or descriptor_of(path) is not None:
            raise ValueError(f"{path} is not a file; name a CSV file for the results")
        stack.enter_context(unwinding_on_signals())
        stack.enter_context(exclusive(path))
        self.has_content = path.exists() and path.stat().st_size > 0
        stack.callback(self.save)

    def note(self, *, changed: bool) -> None:
        """Save every few seconds."""
        self._changed |= changed
        if monotonic() - self._saved_at > _SAVE_SECONDS:
            self.save()

    def save(self) -> None:
        if self.path is not None and self._changed:
            self._write(self.path)
            self._changed, self._saved_at = False, monotonic()

    @abstractmethod
    def _write(self, path: Path) -> None: ...


class Ledger(Checkpoint):
    """The counts of `simulate`."""

    _settings: Settings

    def __init__(self, path: Path | None, stack: ExitStack) -> None:
        super().__init__(path, stack)
        self.points: dict[str, Point] = {}
        self._stored = None
        if path is not None and self.has_content:
            stored = load_counts(path)
            self._stored, self.points = stored.settings, {point.name: point for point in stored}

    @property
    def earlier_decoder(self) -> str | None:
        """The decoder that the file names, if another release began it."""
        ours = (point.release == f"tcsogrand {__version__}" for point in self.points.values())
        return None if self._stored is None or all(ours) else self._stored.decoder

    def begin(self, settings: Settings, work_unit: str | None) -> None:
        """Refuse settings that are not those of the file. An older file gets its unit of work."""
        if self.path is not None and self._stored is not None:
            check_same(self.path, self._stored, settings)
        self._settings = settings
        self.points = {name: replace(x, work_unit=work_unit) for name, x in self.points.items()}

    @property
    def result(self) -> Result:
        return Result(self._settings, in_order(self.points.values()))

    def record(self, point: Point) -> Point:
        if point.frames:
            self.points[point.name] = point
        self.note(changed=point.frames > 0)
        return point

    def _write(self, path: Path) -> None:
        save_counts(self.result, path)
