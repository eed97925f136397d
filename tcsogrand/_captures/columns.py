"""Tables from instruments: which columns count time, and which are named I and Q."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from _tcsogrand.files.account import Account
from _tcsogrand.files.text import line_error
from tcsogrand._captures.framing import HEAD_ROWS, Frames, Framing

Line = tuple[int, Frames]

_UNIT = re.compile(r"\s*[(\[].*")
_UNIT_WORDS = re.compile(r"[(\[].*?[)\]]")
_TIME = re.compile(
    r"(?i)(?:(sec|seconds?|time|timestamp|index)|t|x|x-axis|n|s|sample|frame)(?:[\W_].*)?"
)
_PARTS = {
    "I": ("i", "re", "real", "inphase", "in-phase", "in_phase"),
    "Q": ("q", "im", "imag", "imaginary", "quadrature", "quad"),
}
_MOST_NAMED = 16  # columns of a table that is searched for I and Q, or whose others are listed


def part_of(name: str) -> tuple[str, str]:
    """Whether a name such as rx_I or Imag stands for "I" or "Q", and the rest of it."""
    bare = _UNIT.sub("", name).strip()
    words = re.findall(r"(?i:in[-_]phase)|[A-Z]?[a-z]+|[A-Z]+|\d+", bare)
    for part, spellings in _PARTS.items():
        rest = [word for word in words if word.lower() not in spellings]
        if len(rest) == len(words) - 1:
            return part, " ".join(rest).lower()
    return "", ""


def pair_among(names: Sequence[str]) -> tuple[int, int] | None:
    """The places of I and of Q, if the names have just one such pair."""
    parts = list(map(part_of, names))
    pairs = [
        (i, q)
        for i, (one, rest) in enumerate(parts)
        for q, other in enumerate(parts)
        if one == "I" and other == ("Q", rest)
    ]
    return pairs[0] if len(pairs) == 1 else None


class Columns(NamedTuple):
    """Of `width` columns, those that are `kept` hold samples. They may be a pair of I and Q."""

    width: int
    kept: list[int]
    is_pair: bool = False

    def samples(self, path: Path, lines: Iterator[Line]) -> Iterator[Line]:
        if len(self.kept) == self.width and not self.is_pair:
            yield from lines
            return
        kept = np.array(self.kept)
        for line, values in lines:
            if len(values) != self.width:
                cause = f"it has {len(values)} values, but the table has {self.width} columns"
                raise line_error(path, line, cause)
            values = values[kept]
            yield line, values[:1] + 1j * values[1:] if self.is_pair else values


def find_columns(
    path: Path, head: list[Line], framing: Framing, wanted: str | None, account: Account
) -> Columns:
    """From a table's first rows and the headings in its `account`, or from the `wanted` names."""
    width, named = len(head[0][1]), [_cells(heading) for heading in account.headings[::-1]]
    # The row numbers under an empty heading are gone.
    named = [names[1:] if len(names) > width and not names[0] else names for names in named]
    names = next((each for each in named[::-1] if len(each) == width), named[0] if named else [])
    paired = [x for x in named if len(x) <= width + 1 <= _MOST_NAMED and pair_among(x)]
    if wanted is not None:
        names, kept = _wanted(path, named, wanted.split(","))
        columns = Columns(max(width, *(each + 1 for each in kept)), kept, len(kept) == 2)
    elif paired:
        columns = Columns(len(names := paired[0]), list(pair_among(names) or ()), True)
    else:
        columns = Columns(width, np.flatnonzero(~_times(head, named, framing)).tolist())

    def called(column: int) -> str:
        is_named = column < len(names) and len(names) >= width and names[column]
        return f"column {column + 1}" + (f" ({names[column][:20]})" if is_named else "")

    if not columns.kept:
        empty = f", and {called(width)} is empty" * (len(names) > width)
        raise line_error(path, head[0][0], f"it has no samples: {called(0)} counts time{empty}")
    if columns.is_pair:
        account.note("with I in {} and Q in {}".format(*map(called, columns.kept)))
    for column in sorted({*range(width)} - {*columns.kept})[:_MOST_NAMED]:
        account.skip(called(column))
    return columns


def _wanted(path: Path, named: list[list[str]], wanted: list[str]) -> tuple[list[str], list[int]]:
    """The heading that has these names, and their places in it."""
    for names in named:
        bare = [_UNIT.sub("", name) for name in names]
        if all(bare.count(name) == 1 for name in wanted):
            return names, [bare.index(name) for name in wanted]
    heading = ", ".join(named[0][:_MOST_NAMED]) if named else "no headings, so leave out the name"
    raise ValueError(f"{path} has no one column {' or '.join(wanted)}; it has {heading[:200]}")


@np.errstate(invalid="ignore", over="ignore")
def _times(head: list[Line], named: list[list[str]], framing: Framing) -> Frames:
    """Whether each column counts time. Rows that could be frames as they are need more proof."""
    width = len(head[0][1])
    table = np.array([values.real for _, values in head if len(values) == width])
    steps = np.diff(table, axis=0)
    rises, evenly = np.asarray((steps > 0).all(axis=0)), np.zeros(width, bool)
    if len(table) >= HEAD_ROWS:
        evenly = rises & (np.ptp(steps, axis=0) < 0.2 * steps.min(axis=0))
    by_name = np.zeros(width, bool)
    for names in named:
        for column, name in enumerate(names[:width] if len(names) >= width else ()):
            if match := _TIME.fullmatch(name):  # Times that are printed coarsely repeat.
                by_name[column] |= rises[column] or bool(match[1] and (steps[:, column] >= 0).all())
    is_table = width > 1 and width not in framing.widths
    return np.isnan(table[0]) | (evenly | by_name if is_table else evenly & by_name)


def _cells(heading: str) -> list[str]:
    separator = next((mark for mark in ";\t," if mark in heading), None)
    cells = heading.split(separator) if separator else _UNIT_WORDS.sub("", heading).split()
    return [cell.strip().strip("\"'") for cell in cells]
