"""What rows a file is to be cut into, and the cutting of values that come without rows."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import codes
from _tcsogrand.bits import Bits

Frames = NDArray[Any]

#: So many first lines tell how a text file is laid out.
HEAD_ROWS = 12
#: So many values of a recording are read at once.
PIECE = 1 << 17
_BATCH_BITS = 1 << 19
_SMALLEST_BATCH = 16


class Recording(NamedTuple):
    """`length` samples, as flat `pieces` of stored values with the `channels` in turn."""

    form: str
    length: int
    channels: int
    middle: int  # of an unsigned type's range, and else 0
    pieces: Iterator[Frames]


class Framing(NamedTuple):
    """Batches of `batch` rows, of a width in `widths`. A file without rows gets the first.

    With `bits`, every value must be 0 or 1. A `stream` may end in a shorter row, which comes alone.
    """

    widths: Sequence[int]
    batch: int
    bits: bool = False
    stream: bool = False

    @property
    def either(self) -> str:
        """The widths, for a message."""
        return " or ".join(map(str, dict.fromkeys(self.widths)))

    def doubled(self) -> "Framing":
        """For I and Q as two values."""
        return self._replace(widths=[2 * width for width in self.widths])

    def check_whole(self, path: Path, values: int, width: int) -> None:
        if values % width and not self.stream:
            raise ValueError(
                f"{path} has {values} values, which are not whole frames of {width}; "
                "it is cut short (`decode --skip 0` drops the rest), or belongs to another code"
            )

    def cut(self, path: Path, pieces: Iterable[Frames], width: int) -> Iterator[Frames]:
        """The batches in flat `pieces` of any lengths."""
        size, held, count, total = self.batch * width, [np.empty(0)], 0, 0
        for piece in pieces:
            held.append(piece)
            count, total = count + len(piece), total + len(piece)
            if count >= size:
                values = np.concatenate(held)
                held, count = [values[count - count % size :].copy()], count % size
                yield from values[: len(values) - count].reshape(-1, self.batch, width)
        self.check_whole(path, total, width)
        rows, rest = np.split(np.concatenate(held), [count - count % width])
        yield from (part for part in (rows.reshape(-1, width), rest[None]) if part.size)


def batch_size(n: int) -> int:
    """How many frames of a code of length `n` to hold at once."""
    return max(_BATCH_BITS // n, _SMALLEST_BATCH)


def stream_past(code: codes.CoupledCode, past: Bits, periods: Bits) -> Bits:
    """What the next periods of a stream need as `after`, once these have followed `past`."""
    return np.append(past, periods)[-(code.memory + 1) * code.n :]
