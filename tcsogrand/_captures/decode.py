"""Decoding a file of captured frames."""

import os
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import chain
from typing import Any

import numpy as np

import codes
from _tcsogrand.files.atomic import FilePath, atomic_writes
from siso._contract import budget_advice
from tcsogrand._captures.batches import Decoded, decode_frames, decode_stream, with_priors
from tcsogrand._captures.diagnosis import Diagnosis
from tcsogrand._captures.evidence import Receiver, as_receiver
from tcsogrand._captures.formats import Storage, check_outputs
from tcsogrand._captures.framing import Frames
from tcsogrand._captures.layouts import Message, code_with_message
from tcsogrand._captures.reading import read_frames
from tcsogrand._captures.report import CaptureReport, write_status
from tcsogrand._captures.writing import frame_writer
from tcsogrand._channels.base import Channel
from tcsogrand._csv_files import check_csv_name
from tcsogrand._decoders import Decoder, as_decoder, counting_budgets, empty_searches, name_of
from tcsogrand._modulation.constellation import Modulation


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
    modulation: Modulation | str | None = None,
    flip_sign: bool = False,
    dtype: str | None = None,
    offset: float | None = None,
    gain: float = 1,
    iq: bool = False,
    columns: bool | None = None,
    message: Message = None,
    out_dtype: str | None = None,
    calibrated: bool = False,
    midstream: bool = False,
    decoder: Decoder | str | None = None,
    **options: Any,
) -> CaptureReport:
    """Decode a file with one frame a row, a batch at a time. For arrays, use `make_decoder`.

    A file is .npy, .mat ("file.mat:name" picks a variable), raw (.f32, .bin, .raw) or text, as its
    name says. Outputs appear together, and only if the whole capture was read. The rows of a stream
    are its periods.

    Args:
        code: a code or its notation.
        capture: LLRs log P(0)/P(1), or what `model` says, for the bits sent or for all n.
        out: the file for the messages (frames, k); None is standard output.
        soft: a file for the a posteriori LLRs (frames, n).
        status: a CSV file for each frame's outcome.
        prior: a file of a priori LLRs: one row for each frame, or one for all.
        model: the channel that `capture` holds samples of, with 0 sent as +1. For a channel that
            flips bits, it holds bits. Numbers that are not given are found by `estimate_channel`.
        sigma, ebn0: the noise deviation of samples of unit amplitude, or their Eb/N0 in dB.
        modulation: of the samples. If it is complex, real values are I and Q in turn.
        flip_sign: positive means 1 in `capture`, `prior` and `soft`, as in Sionna.
        dtype: of a raw capture, such as "int8"; by default "float32". "packed" is bits.
        offset, gain: a value is ``(stored - offset) * gain``. Unsigned raw types are centred.
        iq: real values are I and Q in turn, of which BPSK and PAM use I.
        columns: frames are columns. False says that they are certainly rows.
        message: where the encoder put the message: "first", "last", or a list of bits.
        out_dtype: write the messages raw, as "uint8" (a bit a byte) or "packed".
        calibrated: `soft` gets an iterative decoder's `calibrated_app`, not its `app`.
        midstream: a stream's capture starts at some later period than the first.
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
    code = code_with_message(code, message)
    receiver = as_receiver(code, model, sigma, ebn0, modulation)
    _check_options(receiver, flip_sign, prior, midstream)
    built, sign = as_decoder(code, decoder, options), -1 if flip_sign else 1
    storage = Storage(dtype, offset, gain, iq or receiver.symbols.is_complex, columns)
    with counting_budgets():
        receiver, advice, batches = _begin(Diagnosis(capture, storage, receiver, built, sign))
    if receiver.is_stream:
        decoded = decode_stream(receiver, built, batches, midstream)
    else:
        decoded = decode_frames(
            receiver, built, with_priors(receiver, batches, capture, prior, sign)
        )
    frames = valid = empty = 0
    budget = np.zeros(3)
    with counting_budgets(), atomic_writes() as create, ExitStack() as stack:
        write_messages = stack.enter_context(frame_writer(create, out, "messages", out_dtype))
        write_soft = (
            None if soft is None else stack.enter_context(frame_writer(create, soft, "app"))
        )
        table = None if status is None else create(status)
        for batch in _naming(decoded, capture, advice):
            if write_soft is not None:
                write_soft(sign * _soft_output(batch, calibrated) + 0.0)
            if table is not None:
                write_status(table, code, frames, batch)
            write_messages(code.extract(batch.word))
            frames, valid = frames + len(batch.valid), valid + int(batch.valid.sum())
            empty += int(np.sum(empty_searches(batch.output)))
            budget += _budget_use(batch)
            if batch.missing:
                advice += (
                    f"The stream ends {code.n - batch.missing:,} bits into its last period, which "
                    "is decoded as far as it goes and filled up with zeros.",
                )
    exhausted, lost, errors = budget
    if shortage := budget_advice(lost, errors, getattr(built, "max_queries", None)):
        advice += (f"By the decoder's estimate, {shortage}.",)
    return CaptureReport(
        frames, valid, advice, name_of(built), empty, receiver.estimate, int(exhausted)
    )


def _budget_use(batch: Decoded) -> tuple[int, float, float]:
    """The searches that ran out of budget, the errors that they predict, and all such errors."""
    exhausted, p_miss, p_correct = map(batch.field, ("exhausted", "p_miss", "p_correct"))
    if exhausted is None or p_miss is None or p_correct is None:
        return 0, 0.0, 0.0
    return np.sum(exhausted), np.sum(p_miss, where=exhausted), np.sum(1 - p_correct)


def _check_options(receiver: Receiver, flip_sign: bool, prior: Any, midstream: bool) -> None:
    if flip_sign and receiver.takes_bits:
        raise ValueError(f"a capture from {receiver.model} holds bits, which have no sign to flip")
    if prior is not None and receiver.is_stream:
        raise ValueError("a stream takes no prior; add it to the capture's LLRs")
    if midstream and not receiver.is_stream:
        raise ValueError(f"--midstream is for streams, and {receiver.code} has frames")


def _begin(diagnosis: Diagnosis) -> tuple[Receiver, tuple[str, ...], Iterator[Frames]]:
    """Look at the first batch. Gives the fitted receiver, the advice, and all signed batches."""
    receiver, capture, sign = diagnosis.receiver, diagnosis.capture, diagnosis.sign
    batches = read_frames(capture, receiver.framing, diagnosis.storage)
    try:
        first = next(batches)
        if np.iscomplexobj(first) and not (receiver.symbols.is_complex or diagnosis.storage.iq):
            _check_real(first, capture)
        receiver = receiver.fitted(sign * first, diagnosis.decoder)
    except ValueError as error:
        place = "" if os.fspath(capture).partition(":")[0] in str(error) else f"{capture}: "
        raise ValueError(f"{place}{error}{diagnosis.for_unreadable()}") from None
    return (
        receiver,
        diagnosis.advice(first, receiver),
        (sign * rows for rows in chain([first], batches)),
    )


def _check_real(rows: Frames, capture: FilePath) -> None:
    """Q may hold noise, but no signal."""
    if np.sum(rows.imag**2) > 0.7 * np.sum(rows.real**2):
        raise ValueError(
            f"{os.fspath(capture)} is complex, with about as much in Q as in I; give its "
            "--modulation, or add --iq to use I alone"
        )


def _naming(
    decoded: Iterator[Decoded], capture: FilePath, advice: tuple[str, ...]
) -> Iterator[Decoded]:
    """Make sure that an error names the file."""
    done = 0
    try:
        for batch in decoded:
            done += len(batch.valid)
            yield batch
    except ValueError as error:
        if os.fspath(capture).partition(":")[0] in str(error):
            raise
        place = f"{os.fspath(capture)}, from frame {done + 1}"
        raise ValueError(" ".join([f"{place}: {error}", *advice])) from None


def _soft_output(batch: Decoded, calibrated: bool) -> Frames:
    llr = batch.field("calibrated_app" if calibrated else "app")
    if llr is None and calibrated:
        raise ValueError("only iterative decoding of frames needs --calibrated; leave it out")
    if llr is None:
        raise ValueError("this decoder gives no soft output; choose another, or leave out --soft")
    return np.asarray(llr, np.float64)
