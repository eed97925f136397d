"""Decoding a file of captured frames."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

import codes
from _tcsogrand.files.account import collecting
from _tcsogrand.files.atomic import FilePath, atomic_writes
from _tcsogrand.notices import silenced, warn
from iterative import CalibrationWarning
from siso._contract import budget_advice, work_unit_of
from tcsogrand._captures import layouts
from tcsogrand._captures.batches import (
    Decoded,
    Given,
    beside,
    decode_frames,
    decode_stream,
    read_priors,
    read_syndromes,
)
from tcsogrand._captures.caveats import caveats
from tcsogrand._captures.confidence import calibrated_on, check_calibrates, doubt_of, summary_of
from tcsogrand._captures.diagnosis import Diagnosis
from tcsogrand._captures.evidence import BIT_ORDERS, Receiver, as_receiver
from tcsogrand._captures.fit import Fit
from tcsogrand._captures.formats import Storage, as_output, check_outputs, output_format
from tcsogrand._captures.framing import Frames
from tcsogrand._captures.reading import read_frames
from tcsogrand._captures.report import CaptureReport, write_status
from tcsogrand._captures.writing import frame_writer
from tcsogrand._channels.base import Channel
from tcsogrand._csv_files import check_csv_name
from tcsogrand._decoders import Decoder, as_decoder, counting_budgets, empty_searches, name_of
from tcsogrand._modulation.constellation import Modulation

_MOSTLY = 0.97  # of the frames of a capture that fits are in stretches that do.

# So many different samples can be in order by chance, and one more hardly ever is.
_MOST_SORTED = 9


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
    message: layouts.Message = None,
    out_dtype: str | None = None,
    calibrated: bool = False,
    calibrate: bool = False,
    midstream: bool = False,
    syndrome: FilePath | None = None,
    words: FilePath | None = None,
    swap_iq: bool = False,
    conjugate: bool = False,
    bit_order: str | None = None,
    skip: int | None = None,
    right_aligned: bool = False,
    message_order: str | None = None,
    decoder: Decoder | str | None = None,
    **options: Any,
) -> CaptureReport:
    """Decode a file with one frame a row, a batch at a time. For arrays, use `make_decoder`.

    A file is .npy, .mat, WAV, SigMF, raw (.f32, .cf32, .bin and the like), .hex or text, as its
    name says; "file:x" picks a variable or a column. Outputs appear together, and only if the whole
    capture was read. The rows of a stream are its periods. A capture that does not fit its code and
    model gives a `CalibrationWarning`, and its frames are not `trusted`.

    Args:
        code: a code or its notation.
        capture: LLRs log P(0)/P(1), or what `model` says, for the bits sent or for all n.
        out: the file for the messages (frames, k); None or "-" is standard output.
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
        calibrate: first fit an iterative decoder's `p_correct` and `calibrated_app` to the first
            frames, by `IterativeDecoder.calibrated`.
        midstream: a stream's capture starts at some later period than the first.
        syndrome: a file of ``H @ word``: one row for each frame, or rows that repeat in turn. A
            capture of one frame serves any number of them.
        words: a file for the decoded words (frames, n).
        swap_iq, conjugate: swap I and Q of complex samples, and then change the sign of Q.
        bit_order: "reversed" if a frame was sent last bit first, "lsb-bytes" if each byte was,
            and "lsb-symbols" if each symbol was.
        skip: the samples before the first frame. With it, an unfinished last frame is dropped.
        right_aligned: each line of hexadecimal text is a frame as an integer, with zeros first.
        message_order: write each message "reversed", or as "lsb-bytes", each byte last bit first.
        decoder, options: as in `simulate`.

    >>> import numpy as np, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.save(f"{folder}/llr.npy", [[-4.0, 3.0, 5.0, -2.5]])
    ...     decode("spc(4)", f"{folder}/llr.npy")
    1,0,0
    CaptureReport(frames=1, valid=1, advice=(), trusted=1)
    """
    out = as_output(out)
    outputs = {
        "the messages": out,
        "the words": words,
        "the soft output": soft,
        "the status": status,
    }
    check_outputs(outputs, [capture, prior, syndrome], code)
    if status is not None:
        check_csv_name(status)
    for path, stored in (out, out_dtype), (words, out_dtype), (soft, None):
        output_format(path, stored, bits=path is not soft)
    with collecting() as read:
        code = layouts.code_with_message(code, message)
    order = layouts.message_order(code.k, message_order)
    notes = layouts.messages_line(code, bit_order, message_order)
    receiver = replace(as_receiver(code, model, sigma, ebn0, modulation), bit_order=bit_order)
    _check_options(receiver, flip_sign, prior, midstream)
    built, sign = as_decoder(code, decoder, options), -1 if flip_sign else 1
    if calibrate:
        check_calibrates(built)
    paired = iq or receiver.symbols.is_complex
    storage = Storage(dtype, offset, gain, paired, columns, bool(swap_iq), bool(conjugate), skip)
    storage = replace(storage, right_aligned=bool(right_aligned))
    syndromes, first_syndromes = read_syndromes(receiver, syndrome, read), None
    if syndromes is not None:
        first_syndromes = next(syndromes)
        syndromes = chain([first_syndromes], syndromes)
    diagnosis = Diagnosis(
        capture, storage, receiver, built, sign, midstream, first_syndromes, syndrome
    )
    with counting_budgets(), _judging_here():
        receiver, advice, batches = _begin(diagnosis, read)
    if receiver.is_stream:
        decoded = decode_stream(receiver, built, batches, midstream)
    else:
        priors = read_priors(receiver, prior, sign, read)
        given = beside(map(Given, batches), "prior", priors, (prior, capture), notes)
        given = beside(given, "syndrome", syndromes, (syndrome, capture), notes)
        if calibrate:
            built, given = calibrated_on(receiver, built, given)
        decoded = decode_frames(receiver, built, given)
    fit = Fit(code, receiver.is_white and prior is None)
    counts, budget = np.zeros(3, int), np.zeros(3)
    unknown: tuple[str, ...] = ()
    doubt = ""
    with counting_budgets(), _judging_here(), atomic_writes() as create, ExitStack() as stack:

        def writer(path: FilePath | None, name: str, dtype: str | None = None) -> Any:
            return stack.enter_context(frame_writer(create, path, name, dtype, bits=name != "app"))

        write_messages = writer(out, "messages", out_dtype)
        write_words = words and writer(words, "codewords", out_dtype)
        write_soft, table = soft and writer(soft, "app"), status and create(status)
        for batch in _naming(decoded, capture, advice):
            done, trusted = fit.frames, fit.trusted(batch.judged)
            if not done:
                unknown = tuple(caveats(receiver, batch.word[trusted]))
                doubt = doubt_of(batch, calibrate)
            if write_soft:
                write_soft(sign * _soft_output(batch, calibrated) + 0.0)
            if write_words:
                write_words(batch.word)
            if table:
                write_status(table, code, done, batch, trusted, work_unit_of(built))
            write_messages(code.extract(batch.word)[:, order])
            counts += [np.sum(x) for x in (batch.valid, trusted, empty_searches(batch.output))]
            budget += _budget_use(batch)
            if batch.missing:
                advice += (
                    f"The stream ends {code.n - batch.missing:,} bits into its last period, which "
                    "is decoded as far as it goes and filled up with zeros.",
                )
    exhausted, lost, errors = budget
    if misfit := _misfit(fit, capture, advice):
        warn(" ".join([misfit, *advice]), CalibrationWarning, stacklevel=2)
    elif shortage := budget_advice(lost, errors, getattr(built, "max_queries", None)):
        advice += (f"By the decoder's estimate, {shortage}.",)
    if doubt and (status or (soft and calibrated)):
        warn(doubt, CalibrationWarning, stacklevel=2)
    unknown += tuple(filter(None, [summary_of(built), doubt]))
    valid, trusted_count, empty = counts.tolist()
    facts = name_of(built), empty, receiver.estimate, int(exhausted)
    said = *(f"Read {line}." for line in read), *notes
    return CaptureReport(fit.frames, valid, advice, *facts, trusted_count, misfit, unknown, said)


def _judging_here() -> AbstractContextManager[Any]:
    """The test of fit speaks for the decoder."""
    return silenced(CalibrationWarning)


def _misfit(fit: Fit, capture: FilePath, advice: tuple[str, ...]) -> str:
    """The warning, if there is to be one."""
    if fit.fitting >= _MOSTLY * fit.frames:
        return ""
    part = f" in {fit.frames - fit.fitting:,} of its frames" if fit.fitting else ""
    start = f"the capture {os.fspath(capture)} does not fit its code and model{part}."
    if advice or fit.fitting > fit.frames / 2:
        return start
    if fit.fitting:
        return f"{start} Those may be a preamble or gaps, or be shifted against the others."
    return (
        f"{start} No other scale, DC offset, sign, type, labelling or bit order makes it fit. Its "
        "frames may start later (--skip), the code or the model may be another, or the noise may "
        "be too strong."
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
    if (order := receiver.bit_order) is not None:
        if order not in BIT_ORDERS:
            raise ValueError(f"the bit order is {', '.join(BIT_ORDERS)} or none; got {order!r:.40}")
        if not receiver.can_order(order):
            raise ValueError(f"the order {order} needs frames of whole groups of several bits")
    if midstream and not receiver.is_stream:
        raise ValueError(f"--midstream is for streams, and {receiver.code} has frames")


def _begin(
    diagnosis: Diagnosis, read: list[str]
) -> tuple[Receiver, tuple[str, ...], Iterator[Frames]]:
    """Look at the first batch. Gives the fitted receiver, the advice, and all signed batches."""
    receiver, capture, sign = diagnosis.receiver, diagnosis.capture, diagnosis.sign
    batches = read_frames(capture, receiver.framing, diagnosis.storage, read)
    try:
        first = next(batches)
        if np.iscomplexobj(first):
            _check_no_time(first, capture)
        if np.iscomplexobj(first) and not (receiver.symbols.is_complex or diagnosis.storage.iq):
            _check_real(first, capture)
        receiver = receiver.fitted(
            sign * first, diagnosis.decoder, refine=diagnosis.syndrome is None
        )
    except ValueError as error:
        place = "" if os.fspath(capture).partition(":")[0] in str(error) else f"{capture}: "
        raise ValueError(f"{place}{error}{diagnosis.for_unreadable()}") from None
    return (
        receiver,
        diagnosis.advice(first, receiver),
        (sign * rows for rows in chain([first], batches)),
    )


def _check_no_time(rows: Frames, capture: FilePath) -> None:
    """Two columns are taken as I and Q, but one of them may count time."""
    for name, part in ("first", rows.real.ravel()), ("second", rows.imag.ravel()):
        if (np.diff(part) >= 0).all() and len(np.unique(part)) > _MOST_SORTED:
            raise ValueError(
                f"the {name} column of {os.fspath(capture)} never falls, so it counts time and is "
                "no signal; save the samples alone, or give that column the heading Time"
            )


def _check_real(rows: Frames, capture: FilePath) -> None:
    """Q may hold noise, but no signal."""
    in_q, in_i = np.sum(rows.imag**2), np.sum(rows.real**2)
    if in_q > 0.7 * in_i:
        found, advice = "about as much in Q as in I", "--iq to use I alone"
        if 0.7 * in_q > in_i:
            found, advice = "more in Q than in I", "--iq --swap-iq to use Q alone"
        raise ValueError(
            f"{os.fspath(capture)} is complex, with {found}; give its --modulation, or add {advice}"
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
