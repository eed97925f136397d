"""Fitting a decoder's `p_correct` to a capture, and what the report says of it."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

from iterative import IterativeDecoder, WindowDecoder
from tcsogrand._captures.batches import Decoded, Given
from tcsogrand._captures.evidence import Receiver
from tcsogrand._decoders import name_of


def check_calibrates(decoder: Any) -> None:
    """Refuse a decoder that has nothing to fit."""
    if isinstance(decoder, IterativeDecoder):
        return
    reason = f"{name_of(decoder)} has no fitted law that could be off"
    if isinstance(decoder, WindowDecoder):
        reason = "a stream has no p_correct"
    raise ValueError(f"--calibrate is for iterative decoding of frames, and {reason}; leave it out")


def calibrated_on(
    receiver: Receiver, decoder: IterativeDecoder, batches: Iterator[Given]
) -> tuple[IterativeDecoder, Iterator[Given]]:
    """The decoder fitted to the first frames, and all the batches again."""
    first, rows = next(batches), slice(receiver.rows_at_once)
    prior = None if first.prior is None else first.prior[rows]
    return decoder.calibrated(receiver.evidence(first.rows[rows]), prior), chain([first], batches)


def doubt_of(batch: Decoded, calibrate: bool) -> str:
    """Why the batch's `p_correct` may be off, with the remedy in the terms of `decode`."""
    reason = (batch.field("caveat") or "").partition(";")[0]
    return reason and reason + ("." if calibrate else "; --calibrate fits it to this capture.")


def summary_of(decoder: Any) -> str:
    """What a calibration has found, if there was one."""
    if not (isinstance(decoder, IterativeDecoder) and (found := decoder.calibration)):
        return ""
    return (
        f"p_correct was calibrated on {found.frames:,} drawn frames. {found.wrong:,} ended on a "
        f"wrong codeword, where the law had predicted {found.predicted:,.0f}."
    )
