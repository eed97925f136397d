"""Decoding a file of captured frames."""

import os
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import chain
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

import codes
from _tcsogrand.files.atomic import atomic_write
from siso._contract import as_energy
from tcsogrand._captures.evidence import Receiver, as_receiver, sign_looks_wrong
from tcsogrand._captures.formats import FilePath, check_outputs
from tcsogrand._captures.reading import Frames, batch_size, read_frames
from tcsogrand._captures.writing import frame_writer
from tcsogrand._channels.base import Channel
from tcsogrand._csv_files import VERSION_COLUMN, check_csv_name
from tcsogrand._decoders import Decoder, as_decoder, as_message_code

_STATUS_VERSION = 1


@dataclass(frozen=True)
class CaptureReport:
    """How a capture decoded.

    Attributes:
        frames, valid: the number of frames, and of those that decoded to a codeword.
        advice: signs that the capture is not what it was said to be, such as a flipped LLR sign.
    """

    frames: int
    valid: int
    advice: tuple[str, ...] = ()

    def __str__(self) -> str:
        summary = f"{self.valid:,} of {self.frames:,} frames decoded to a codeword."
        return "\n".join([summary, *self.advice])


def decode(
    code: codes.Code | str,
    capture: FilePath,
    out: FilePath | None = None,
    *,
    soft: FilePath | None = None,
    status: FilePath | None = None,
    prior: FilePath | None = None,
    model: Channel | str | None = None,
    sigma: float | None = None,
    ebn0: float | None = None,
    flip_sign: bool = False,
    decoder: Decoder | str | None = None,
    **options: Any,
) -> CaptureReport:
    """Decode a file with one frame a row, a batch at a time. For arrays, use `make_decoder`.

    A file is .npy, .mat ("file.mat:name" picks a variable), raw float32 (.f32, .bin, .raw) or
    text, as its name says. Outputs appear only if the whole capture was read.

    Args:
        code: a code or its notation.
        capture: LLRs log P(0)/P(1), or what `model` says, for the bits sent or for all n.
        out: the file for the messages (frames, k); None is standard output.
        soft: a file for the a posteriori LLRs (frames, n).
        status: a CSV file for each frame's outcome.
        prior: a file of a priori LLRs: one row for each frame, or one for all.
        model: the channel that `capture` holds samples of, with 0 sent as +1. For a channel
            without an Eb/N0, it holds bits.
        sigma, ebn0: the noise deviation of the samples, or their Eb/N0 in dB.
        flip_sign: positive means 1 in `capture`, `prior` and `soft`, as in Sionna.
        decoder, options: as in `simulate`.

    >>> import numpy as np, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.save(f"{folder}/llr.npy", [[-4.0, 3.0, 5.0, 0.5]])
    ...     decode("spc(4)", f"{folder}/llr.npy")
    1,0,0
    CaptureReport(frames=1, valid=1, advice=())
    """
    outputs = {"the messages": out, "the soft output": soft, "the status": status}
    check_outputs(outputs, [capture, prior], code)
    if status is not None:
        check_csv_name(status)
    code = as_message_code(code)
    receiver = as_receiver(code, model, sigma, ebn0)
    if flip_sign and receiver.takes_bits:
        raise ValueError(f"a capture from {model} holds bits, which have no sign to flip")
    built = as_decoder(code, decoder, options)
    sign = -1 if flip_sign else 1
    frames = valid = 0
    advice: tuple[str, ...] = ()
    with ExitStack() as stack:
        write_messages = stack.enter_context(frame_writer(out, "messages"))
        write_soft = None if soft is None else stack.enter_context(frame_writer(soft, "app"))
        table = None if status is None else stack.enter_context(atomic_write(status))
        for rows, a_priori in _with_priors(receiver, capture, prior):
            try:
                if not frames:
                    advice = _advice(receiver, built, sign * rows, flip_sign)
                evidence = receiver.evidence(sign * rows)
                output = built.decode(evidence, *([] if a_priori is None else [sign * a_priori]))
            except ValueError as error:
                place = f"{os.fspath(capture)}, frames {frames + 1} to {frames + len(rows)}"
                raise ValueError(" ".join([f"{place}: {error}", *advice])) from None
            is_codeword = code.contains(output.word)
            if write_soft is not None:
                write_soft(sign * _soft_output(output) + 0.0)
            if table is not None:
                changed = _changed_bits(receiver, evidence, output.word)
                _write_status(table, frames, is_codeword, changed, output)
            write_messages(code.extract(output.word))
            frames, valid = frames + len(rows), valid + int(is_codeword.sum())
    return CaptureReport(frames, valid, advice)


def _with_priors(
    receiver: Receiver, capture: FilePath, prior: FilePath | None
) -> Iterator[tuple[Frames, Frames | None]]:
    """Batches of the capture, each with its a priori LLRs over all n bits."""
    size = batch_size(receiver.code.n)
    batches = read_frames(capture, receiver.widths, size, bits=receiver.takes_bits)
    if prior is None:
        yield from ((rows, None) for rows in batches)
        return
    llrs = Receiver(receiver.code)
    priors = (np.asarray(llrs.evidence(rows)) for rows in read_frames(prior, llrs.widths, size))
    first = next(priors)
    if len(first) == 1:
        yield from ((rows, first.repeat(len(rows), axis=0)) for rows in batches)
        return
    nothing = [np.empty(0)]
    for rows, a_priori in zip(
        chain(batches, nothing), chain([first], priors, nothing), strict=True
    ):
        if len(rows) != len(a_priori):
            raise ValueError(
                f"{os.fspath(prior)} has {'more' if len(a_priori) > len(rows) else 'fewer'} frames "
                f"than {os.fspath(capture)}; give one row for each frame, or one for all"
            )
        if len(rows):
            yield rows, a_priori


def _advice(receiver: Receiver, decoder: Any, rows: Frames, flip_sign: bool) -> tuple[str, ...]:
    if receiver.takes_bits:
        return ()
    if np.unique(-rows if flip_sign else rows).tolist() == [0, 1]:
        return ("The capture has only 0 and 1. If those are bits, add a model: --model bsc:0.01.",)
    if sign_looks_wrong(receiver, decoder, rows):
        remedy = "leave out" if flip_sign else "if positive means 1, as in Sionna, add"
        return (f"The frames decode better with the opposite sign: {remedy} --flip-sign.",)
    return ()


def _soft_output(output: Any) -> Frames:
    if getattr(output, "app", None) is None:
        raise ValueError("this decoder gives no soft output; choose another, or leave out --soft")
    return np.asarray(output.app, np.float64)


def _changed_bits(receiver: Receiver, evidence: Any, word: NDArray[np.uint8]) -> NDArray[np.intp]:
    changed = as_energy(evidence, receiver.code.n).hard_bits != word
    return np.count_nonzero(changed[:, getattr(receiver.code, "sent", slice(None))], axis=1)


def _write_status(
    table: BinaryIO, done: int, valid: NDArray[np.bool_], changed: NDArray[np.intp], output: Any
) -> None:
    count = len(valid)
    columns: dict[str, Any] = {"frame": done + 1 + np.arange(count), "valid": valid}
    columns["changed_bits"] = changed
    for name in "iterations", "queries", "p_correct", "p_miss":
        if getattr(output, name, None) is not None:
            columns[name] = getattr(output, name)
    columns[VERSION_COLUMN] = np.full(count, _STATUS_VERSION)
    formats = ["%.6g" if name.startswith("p_") else "%d" for name in columns]
    header = "" if done else ",".join(columns)
    np.savetxt(
        table, np.column_stack([*columns.values()]), formats, ",", header=header, comments=""
    )
