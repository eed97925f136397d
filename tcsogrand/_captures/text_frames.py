"""Frames in text files."""

from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from _tcsogrand.files.account import Account
from _tcsogrand.files.text import BINARY, line_error, numeric_rows, open_text
from tcsogrand._captures.columns import Line, find_columns
from tcsogrand._captures.formats import Storage
from tcsogrand._captures.framing import HEAD_ROWS, Frames, Framing


def text_batches(
    path: Path, wanted: str | None, framing: Framing, storage: Storage, account: Account
) -> Iterator[Frames]:
    """One frame a line, or all values in one column, in one line, or as two columns of I and Q."""
    account.form = "text"
    pairs = 2 in framing.widths or storage.iq or bool(storage.columns) or framing.bits
    rows = numeric_rows(path, account, bit_strings=framing.bits, pairs=pairs, samples=True)
    try:
        head = list(islice(rows, HEAD_ROWS))
    except ValueError as error:
        advice = " (for raw values, give their --dtype)" if BINARY in str(error) else ""
        raise ValueError(f"{error}{advice}") from None
    if not head:
        return
    rows = find_columns(path, head, framing, wanted, account).samples(path, chain(head, rows))
    head = list(islice(rows, HEAD_ROWS))
    is_complex = any(np.iscomplexobj(values) for _, values in head)
    paired = storage.iq and not is_complex
    framing = framing.doubled() if paired else framing
    (line, first), frame = head[0], framing.widths[0]
    width, lone = len(first), len(head) == 1
    if (
        width == 1
        and not lone
        and storage.skip is None
        and _has_series_header(path, head[0], frame)
    ):
        account.skip(f"the 0 on line {line}, as the heading that pandas writes")
        head = head[1:]
    lines = _checked(path, chain(head, rows), framing, is_complex)
    if storage.columns and not lone and width > 1:
        table = np.array(list(islice(lines, max(framing.widths) + 1)))
        if len(table) not in framing.widths:
            count = len(table) + sum(1 for _ in lines)
            raise ValueError(f"{path} has {count} rows; as columns, frames have {framing.either}")
        lines, frame = iter(table.T), len(table)
    elif width in framing.widths:
        frame = width
    elif width > 1 + paired and not (lone and (framing.stream or not width % frame)):
        other = "--iq if they are I and Q" if width == 2 else "--columns if frames are columns"
        other += f", or one column as {path.name}:NAME" * bool(account.headings and width < frame)
        cause = f"it has {width} values; expected one frame a row, of {framing.either} values"
        raise line_error(path, line, f"{cause}, or {other}")
    elif width <= 2 and not lone:
        account.note("with a sample a line")
    yield from framing.cut(path, lines, frame)


def _checked(
    path: Path, lines: Iterator[Line], framing: Framing, is_complex: bool
) -> Iterator[Frames]:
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
        if values.dtype.kind == "c" and not is_complex:
            raise line_error(
                path, line, "it has a complex number, though the first lines have none"
            )
        if np.isnan(values).any():
            raise line_error(path, line, "it has a time where the first line has a number")
        if framing.bits and (wrong := np.flatnonzero((values != 0) & (values != 1))).size:
            cause = f"value {wrong[0] + 1} is {values[wrong[0]]:g}, not 0 or 1"
            raise line_error(path, line, cause)
        yield values.astype(complex) if is_complex else values


def _has_series_header(path: Path, first: Line, frame: int) -> bool:
    """Whether a column starts with the 0 that pandas writes as the name of a Series.

    It does if that is one value too many for whole frames.
    """
    if first[1][0] != 0 or not path.is_file():
        return False
    with open_text(path) as text:
        if next(islice(text, first[0] - 1, None)).strip().strip('"') != "0":
            return False
    return sum(1 for _ in numeric_rows(path, pairs=False, samples=True)) % frame == 1
