"""Frames in text files."""

from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from _tcsogrand.files.text import BINARY, line_error, numeric_rows, open_text
from tcsogrand._captures.formats import Storage
from tcsogrand._captures.framing import Frames, Framing

Line = tuple[int, Frames]


def text_batches(path: Path, framing: Framing, storage: Storage) -> Iterator[Frames]:
    """One frame a line, or all values in one column, in one line, or as two columns of I and Q."""
    pairs = 2 in framing.widths or storage.iq or bool(storage.columns) or framing.bits
    rows = numeric_rows(path, bit_strings=framing.bits, pairs=pairs)
    try:
        head = list(islice(rows, 2))
    except ValueError as error:
        advice = " (for raw values, give their --dtype)" if BINARY in str(error) else ""
        raise ValueError(f"{error}{advice}") from None
    if not head:
        return
    (line, first), frame = head[0], framing.widths[0]
    width, lone = len(first), len(head) == 1
    if width == 1 and not lone and _has_series_header(path, head[0], frame, framing.stream):
        head = head[1:]
    lines = _checked(path, chain(head, rows), framing)
    if storage.columns and not lone and width > 1:
        table = np.array(list(islice(lines, max(framing.widths) + 1)))
        if len(table) not in framing.widths:
            count = len(table) + sum(1 for _ in lines)
            raise ValueError(f"{path} has {count} rows; as columns, frames have {framing.either}")
        lines, frame = iter(table.T), len(table)
    elif width in framing.widths:
        frame = width
    elif width > 1 + storage.iq and not (lone and (framing.stream or not width % frame)):
        cause = f"it has {width} values; expected one frame a row, of {framing.either} values"
        raise line_error(path, line, f"{cause}, or --columns if frames are columns")
    yield from framing.cut(path, lines, frame)


def _checked(path: Path, lines: Iterator[Line], framing: Framing) -> Iterator[Frames]:
    """The values of lines that are as long as the first. Those of a stream may end sooner."""
    first, width, fault = 0, 0, None
    for line, values in lines:
        if fault:
            raise fault
        first, width = first or line, width or len(values)
        if len(values) != width:
            fault = line_error(
                path, line, f"it has {len(values)} values, but line {first} has {width}"
            )
            if len(values) > width or not framing.stream:
                raise fault
        if framing.bits and (wrong := np.flatnonzero((values != 0) & (values != 1))).size:
            cause = f"value {wrong[0] + 1} is {values[wrong[0]]:g}, not 0 or 1"
            raise line_error(path, line, cause)
        yield values


def _has_series_header(path: Path, first: Line, frame: int, stream: bool) -> bool:
    """Whether a column starts with the 0 that pandas writes as the name of a Series.

    It does if that is one value too many. In a stream, the next value must have a decimal point.
    """
    if first[1][0] != 0 or not path.is_file():
        return False
    with open_text(path) as text:
        top, *below = islice(text, first[0] - 1, first[0] + 1)
    if top.strip().strip('"') != "0":
        return False
    count = sum(1 for _ in numeric_rows(path, pairs=False))
    return count % frame == 1 or (stream and count % frame > 0 and "." in "".join(below))
