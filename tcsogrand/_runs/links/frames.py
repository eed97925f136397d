"""Sending, decoding and counting a chunk of frames."""

from time import perf_counter

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.bits import Bits
from siso import Energy
from tcsogrand._channels.base import Channel, Received
from tcsogrand._decoders import empty_searches
from tcsogrand._modulation.channel import bits_at_once
from tcsogrand._runs.links.link import (
    TALLY,
    Condition,
    Link,
    Tally,
    count_raw_errors,
    decoded_words,
    differences,
    raw_rows,
)
from tcsogrand._sent_bits import in_code_order

# Log-likelihoods this close, relative to their size, differ by rounding alone.
_TIE_TOLERANCE = 1e-10


def run_frames(link: Link, condition: Condition, chunk: range) -> Tally:
    """Send random messages through the link, and tally each frame."""
    code, tally = link.code, np.zeros(len(chunk), TALLY)
    messages, generator = link.draw(condition, chunk, (len(chunk), code.k))
    words = code.encode(messages)
    received = condition.channel.transmit(link.sent(words), condition.sigma, seed=generator)
    step = max(bits_at_once(condition.model, stream=False) // code.n, 1)
    for first in range(0, len(chunk), step):
        part = slice(first, first + step)
        given = received if step >= len(chunk) else received[part]
        _decode(link, condition, chunk[part], messages[part], words[part], given, tally[part])
    return tally


def _decode(
    link: Link,
    condition: Condition,
    frames: range,
    messages: Bits,
    words: Bits,
    received: Received,
    tally: Tally,
) -> None:
    code, evidence = link.code, condition.model.energy(received)
    if not isinstance(evidence, Energy):
        count_raw_errors(evidence, link.sent(words), tally)
    elif frames[rows := raw_rows(frames, code.n) if evidence.order else slice(None)]:
        count_raw_errors(evidence[rows].marginals(), link.sent(words[rows]), tally[rows])
    evidence = in_code_order(evidence, link.positions, code.n)

    before = perf_counter()
    output = link.decoder.decode(evidence)
    tally["decoder_seconds"] = (perf_counter() - before) / len(tally)

    decoded = decoded_words(output, words.shape)
    wrong = np.flatnonzero((decoded != words).any(axis=1))
    if wrong.size:
        bit_errors = differences(code.extract(decoded[wrong]), messages[wrong])
        tally["frame_errors"][wrong] = 1
        tally["bit_errors"][wrong] = bit_errors
        tally["message_errors"][wrong] = bit_errors > 0
        valid = wrong[code.contains(decoded[wrong])]
        tally["undetected_errors"][valid] = 1
        if valid.size:
            rivals = link.sent(decoded[valid]), link.sent(words[valid])
            better, tied = _compare_likelihoods(condition.channel, received[valid], *rivals)
            tally["ml_errors"][valid] = better | tied
            tally["ml_ties"][valid] = tied
    for name in "iterations", "queries":
        if getattr(output, name, None) is not None:
            tally[f"total_{name}"] = getattr(output, name)
    tally["empty_searches"] = empty_searches(output)
    if getattr(output, "exhausted", None) is not None:
        tally["exhausted"] = output.exhausted
        tally["exhausted_errors"] = tally["exhausted"] * (
            tally["frame_errors"] - tally["ml_errors"]
        )
    chance = None if getattr(output, "caveat", "") else getattr(output, "p_correct", None)
    tally["predicted_errors"] = np.nan if chance is None else np.where(chance, 1 - chance, 0)


def _compare_likelihoods(
    channel: Channel, received: Received, decoded: Bits, sent: Bits
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Where the decoded word is more likely than the sent one, and where it is as likely."""
    rival, truth = channel.log_likelihood(received, np.stack([decoded, sent]))
    return rival > truth, np.isclose(rival, truth, rtol=_TIE_TOLERANCE, atol=_TIE_TOLERANCE)
