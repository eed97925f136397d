"""The points of a run so far, and the file that keeps them."""

import secrets
import tempfile
import warnings
from abc import ABC, abstractmethod
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from time import monotonic, sleep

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
# Seconds before each try at the last save. On Windows, a virus scanner holds a file for a moment.
_LAST_WAITS = 0.1, 0.4, 1.5


class Checkpoint(ABC):
    """It holds its file, if it has one, for as long as `stack` is open, and then saves it."""

    def __init__(self, path: Path | None, stack: ExitStack) -> None:
        self.path, self.has_content = path, False
        self._changed, self._saved_at, self._has_warned = False, monotonic(), False
        if path is None:
            return
        if str(path) == "-":
            raise ValueError("a run's table is printed anyway; name a CSV file for the results")
        check_csv_name(path)
        if (path.exists() and not path.is_file()) or descriptor_of(path) is not None:
            raise ValueError(f"{path} is not a file; name a CSV file for the results")
        stack.enter_context(unwinding_on_signals())
        stack.enter_context(exclusive(path))
        self.has_content = path.exists() and path.stat().st_size > 0
        stack.callback(self._save_at_last, path)

    def note(self, *, changed: bool) -> None:
        """Save every few seconds."""
        self._changed |= changed
        if monotonic() - self._saved_at > _SAVE_SECONDS:
            self.save()

    def save(self) -> None:
        """If this fails, the run goes on, and the next save holds all that this one would have."""
        if self.path is None or not self._changed:
            return
        error, self._saved_at = self._attempt(self.path), monotonic()
        if error and not self._has_warned:
            self._has_warned = True
            warnings.warn(
                f"cannot save {self.path} ({error.strerror}); the run goes on, and keeps trying. "
                "If another program has the file open, close it",
                stacklevel=2,
            )

    def _attempt(self, path: Path) -> OSError | None:
        try:
            self._write(path)
        except OSError as error:
            return error
        self._changed = False
        return None

    def _save_at_last(self, path: Path) -> None:
        """Results that cannot go to their file go beside it, or else to the temporary folder."""
        error = self._attempt(path) if self._changed else None
        for wait in _LAST_WAITS:
            if isinstance(error, PermissionError):
                sleep(wait)
                error = self._attempt(path)
        if error is None:
            return
        name = f"{path.stem}.{secrets.token_hex(4)}.csv"
        spares = [path.with_name(name)]
        with suppress(FileNotFoundError):  # No temporary folder can be written to.
            spares.append(Path(tempfile.gettempdir(), name))
        for spare in spares:
            if self._attempt(spare) is None:
                kept = f"the results are in {spare}; give that file this name to continue"
                raise OSError(error.errno, f"{error.strerror}, so {kept}", str(path))
        raise error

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
