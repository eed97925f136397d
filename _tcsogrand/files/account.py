"""How a file was read, and what in it was left out, as one line for the user."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

_NAMED_LINES, _NAMED_VARIABLES = 3, 6
_published: ContextVar[list[str] | None] = ContextVar("published", default=None)


class Account:
    """A reader fills it as it goes, so it is whole once the file has been read to its end."""

    def __init__(self) -> None:
        self.begin("")

    def begin(self, form: str) -> None:
        """Start afresh, to read the file in a form such as "text" or "an alist file"."""
        self.form = form
        #: The last lines before the first row of numbers, among which are the columns' names.
        self.headings: list[str] = []
        self._notes: dict[str, None] = {}
        self._skipped: dict[str, None] = {}
        self._lines: dict[str, tuple[int, list[int]]] = {}

    def note(self, choice: str) -> None:
        """Add to the form, as with "counted from 1"."""
        self._notes[choice] = None

    def skip(self, part: str) -> None:
        """Name a part that is left out, such as "column 1 (TIME)"."""
        self._skipped[part] = None

    def skip_line(self, kind: str, number: int) -> None:
        """Count a line of a kind such as "title"."""
        count, first = self._lines.get(kind, (0, []))
        self._lines[kind] = count + 1, [*first, number][:_NAMED_LINES]

    def variables(self, taken: Sequence[str], present: Iterable[str]) -> None:
        """Enter which of a file's numeric variables are read."""
        self.form = f"the variable{'s' * (len(taken) > 1)} {' and '.join(taken)}"
        if others := [name for name in present if name not in taken]:
            self.skip(
                ", ".join(others[:_NAMED_VARIABLES]) + ", ..." * (len(others) > _NAMED_VARIABLES)
            )

    @property
    def skipped(self) -> str:
        parts = []
        for kind, (count, first) in self._lines.items():
            s, more = "s" * (count > 1), ", ..." * (count > len(first))
            parts.append(f"{count:,} {kind}{s} (line{s} {', '.join(map(str, first))}{more})")
        *others, last = [*parts, *self._skipped] or ["nothing"]
        return f"{', '.join(others)} and {last}" if others else last

    def line(self, path: str | os.PathLike[str], content: str) -> str:
        """The whole account of a file that gave `content`, such as "40 frames of 16 values"."""
        how = ", ".join(filter(None, [self.form, *self._notes]))
        line = f"{os.fspath(path)} as {how}: {content}; skipped {self.skipped}"
        return "".join(each if each.isprintable() else "?" for each in line)


def publish(line: str) -> None:
    """Hand the account of a code's file to whoever is `collecting`."""
    if (lines := _published.get()) is not None and line not in lines:
        lines.append(line)


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Give the accounts of the files that a code's notation names, as this thread reads them."""
    lines: list[str] = []
    token = _published.set(lines)
    try:
        yield lines
    finally:
        _published.reset(token)
