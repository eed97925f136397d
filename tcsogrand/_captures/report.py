"""What `decode` says of a capture: its report, and its status table."""

from dataclasses import dataclass, field
from typing import Any, BinaryIO

import numpy as np

import codes
from tcsogrand._captures.batches import Decoded
from tcsogrand._csv_files import VERSION_COLUMN, as_cell, csv_bytes
from tcsogrand._estimation.estimate import ChannelEstimate

_STATUS_VERSION = 3  # Version 2 added `trusted`, and version 3 `work` and `work_unit`.


@dataclass(frozen=True)
class CaptureReport:
    """How a capture decoded. The frames of a stream are its periods.

    Attributes:
        frames, valid: the number of frames, and of those that decoded to a codeword.
        trusted: the frames that are codewords, likely to be right, and in a stretch that fits.
        warning: if the capture failed the test of fit, as with a wrong code or model; else empty.
        advice: what to change, such as the LLRs' sign. The first frames have fitted with it.
        caveats: what the test of fit cannot tell of this capture, such as a symmetry of its code.
        decoder: its class, with those of its components.
        empty_searches: searches, of a block or of a check, that found no codeword.
        estimate: the channel, if it was estimated from the capture.
        exhausted: blocks whose search spent its budget with the word still in doubt.
    """

    frames: int
    valid: int
    advice: tuple[str, ...] = ()
    decoder: str = field(default="", compare=False, repr=False)
    empty_searches: int = field(default=0, compare=False, repr=False)
    estimate: ChannelEstimate | None = field(default=None, compare=False, repr=False)
    exhausted: int = field(default=0, compare=False, repr=False)
    trusted: int = field(default=0, compare=False)
    warning: str = field(default="", compare=False, repr=False)
    caveats: tuple[str, ...] = field(default=(), compare=False, repr=False)

    @property
    def fits(self) -> bool:
        """Whether the capture passed the test of fit."""
        return not self.warning

    def __str__(self) -> str:
        lines = [f"{self.trusted:,} of {self.frames:,} frames can be trusted."]
        if self.warning:  # Most decoders turn anything into a codeword, so that is not said.
            lines.append(f"Warning: {self.warning}")
        else:
            lines.append(f"{self.valid:,} of {self.frames:,} frames decoded to a codeword.")
        if self.decoder:
            counts = {"found nothing": self.empty_searches, "ran out of budget": self.exhausted}
            ends = [f"{count:,} searches {end}" for end, count in counts.items() if count]
            lines.append("; ".join([f"The decoder was {self.decoder}", *ends]) + ".")
        if self.estimate is not None:
            lines.append(f"Estimated: {self.estimate}.")
        return "\n".join([*lines, *self.advice, *self.caveats])


def write_status(
    table: BinaryIO, code: codes.Code, done: int, batch: Decoded, trusted: Any, unit: str | None
) -> None:
    """Append a row for each frame of a batch, after the `done` ones before it.

    The decoder counts its work in `unit`. The column `queries` is only for queries.
    """
    count, changed = len(batch.valid), batch.hard_bits != batch.word
    columns: dict[str, Any] = {"frame": done + 1 + np.arange(count), "valid": batch.valid}
    columns["changed_bits"] = changed[:, getattr(code, "sent", slice(None))].sum(axis=1)
    for name in "iterations", "queries", "p_correct", "p_miss":
        if (values := batch.field(name)) is not None:
            columns[name] = values
    work = columns.get("queries") if unit == "queries" else columns.pop("queries", None)
    columns["trusted"] = trusted
    cells = {
        name: [f"{x:.6g}" if name.startswith("p_") else int(x) for x in np.ravel(values).tolist()]
        for name, values in columns.items()
    }
    if unit and work is not None:
        cells |= {
            "work": np.ravel(work).astype(np.int64).tolist(),
            "work_unit": [as_cell(unit)] * count,
        }
    cells[VERSION_COLUMN] = [_STATUS_VERSION] * count
    header = [] if done else [list(cells)]
    table.write(csv_bytes([*header, *zip(*cells.values(), strict=True)]))
