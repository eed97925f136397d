"""Drawing, decoding and counting frames.

The frames of a point form one endless sequence, cut into chunks at places that depend on the code
length alone. A chunk's random stream comes from the seed, the point and the chunk's first frame,
and a chunk is always decoded whole. So frame i has one outcome, whoever computes it and when.
"""

import hashlib
from dataclasses import dataclass
from functools import cache
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import codes
from _tcsogrand.bits import Bits, as_bits
from _tcsogrand.threads import serial
from tcsogrand._channels.base import Channel, Received
from tcsogrand._decoders import Decoder
from tcsogrand._sent_bits import in_code_order

# A change to these two, or to how a chunk is drawn, gives every seed other frames. Older result
# files still continue soundly, and their release column tells.
_CHUNK_BITS = 1 << 18
_FIRST_CHUNK, _LARGEST_CHUNK = 16, 1024

# Log-likelihoods this close, relative to their size, differ by rounding alone.
_TIE_TOLERANCE = 1e-10

#: The fields of a `Point` that add up over frames.
TALLY = np.dtype(
    [
        ("frames", np.int64),
        ("frame_errors", np.int64),
        ("bit_errors", np.int64),
        ("message_errors", np.int64),
        ("undetected_errors", np.int64),
        ("ml_errors", np.int64),
        ("ml_ties", np.int64),
        ("total_iterations", np.int64),
        ("total_queries", np.int64),
        ("worker_seconds", np.float64),
        ("decoder_seconds", np.float64),
    ]
)
Tally = NDArray[np.void]


def chunk_around(frame: int, n: int) -> range:
    """The chunk that holds `frame`. Early chunks double in size, so that short runs are short."""
    largest = min(max(_CHUNK_BITS >> (n - 1).bit_length(), 1), _LARGEST_CHUNK)
    size = min(max(1 << frame.bit_length() >> 1, _FIRST_CHUNK), largest)
    start = frame - frame % size
    return range(start, start + size)


class Condition(NamedTuple):
    """The noise at one point, and what the receiver takes it for."""

    name: str
    channel: Channel
    model: Channel
    sigma: float | None


@dataclass(frozen=True, eq=False)
class Link:
    """All of a run but its noise. ``positions[t]`` is the code bit sent at t, if not bit t."""

    code: codes.Code
    decoder: Decoder
    positions: NDArray[np.intp] | None
    seed: int


def count_frames(link: Link, condition: Condition, frames: range, errors: int | None) -> Tally:
    """Running totals over `frames`: at each frame error if `errors` is given, and at the end.

    The work ends early once it has met that many errors.
    """
    _keep_freed_memory()
    pieces, position, seen = [], frames.start, 0
    while position < frames.stop and (errors is None or seen < errors):
        chunk = chunk_around(position, link.code.n)
        with serial():
            tally = run_chunk(link, condition, chunk)
        pieces.append(tally[position - chunk.start : frames.stop - chunk.start])
        seen += pieces[-1]["frame_errors"].sum()
        position = chunk.stop
    tally = np.concatenate(pieces)
    kept = np.append(np.flatnonzero(tally["frame_errors"])[: errors or 0], len(tally) - 1)
    totals = np.empty(len(kept), TALLY)
    for name in TALLY.names or ():
        totals[name] = tally[name].cumsum()[kept]
    return totals


def run_chunk(link: Link, condition: Condition, chunk: range) -> Tally:
    """Send random messages through the link, and tally each frame."""
    began = perf_counter()
    code, count = link.code, len(chunk)
    key = f"{link.seed}/{condition.name}/{chunk.start}".encode()
    generator = np.random.default_rng(int.from_bytes(hashlib.sha256(key).digest()))
    octets = np.frombuffer(generator.bytes((count * code.k + 7) // 8), np.uint8)
    messages = np.unpackbits(octets, count=count * code.k).reshape(count, code.k)
    words = code.encode(messages)
    received = condition.channel.transmit(_sent(link, words), condition.sigma, seed=generator)
    evidence = in_code_order(condition.model.energy(received), link.positions, code.n)

    before = perf_counter()
    output = link.decoder.decode(evidence)
    decoder_seconds = perf_counter() - before

    decoded = _decoded_words(output, words.shape)
    wrong = np.flatnonzero((decoded != words).any(axis=1))
    tally = np.zeros(count, TALLY)
    if wrong.size:
        bit_errors = np.count_nonzero(code.extract(decoded[wrong]) != messages[wrong], axis=1)
        tally["frame_errors"][wrong] = 1
        tally["bit_errors"][wrong] = bit_errors
        tally["message_errors"][wrong] = bit_errors > 0
        valid = wrong[code.contains(decoded[wrong])]
        tally["undetected_errors"][valid] = 1
        if valid.size:
            rivals = _sent(link, decoded[valid]), _sent(link, words[valid])
            better, tied = _compare_likelihoods(condition.channel, received[valid], *rivals)
            tally["ml_errors"][valid] = better | tied
            tally["ml_ties"][valid] = tied
    tally["frames"] = 1
    for name in "iterations", "queries":
        if getattr(output, name, None) is not None:
            tally[f"total_{name}"] = getattr(output, name)
    tally["decoder_seconds"] = decoder_seconds / count
    tally["worker_seconds"] = (perf_counter() - began) / count
    return tally


@cache
def _keep_freed_memory() -> None:
    """Stop glibc from returning a chunk's arrays to the system, to fault them in again at once.

    It keeps up to twice the largest block that it has seen freed. Untouched, this one is free.
    """
    np.empty(30 << 20, np.uint8)


def _sent(link: Link, words: Bits) -> Bits:
    return words if link.positions is None else words.take(link.positions, -1)


def _decoded_words(output: Any, shape: tuple[int, ...]) -> Bits:
    found = np.shape(output.word) if hasattr(output, "word") else "none"
    if found != shape:
        raise ValueError(f"the decoder's result needs a .word of shape {shape}; got {found}")
    return as_bits(output.word, "the decoder's word")


def _compare_likelihoods(
    channel: Channel, received: Received, decoded: Bits, sent: Bits
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Where the decoded word is more likely than the sent one, and where it is as likely."""
    rival, truth = channel.log_likelihood(received, np.stack([decoded, sent]))
    return rival > truth, np.isclose(rival, truth, rtol=_TIE_TOLERANCE, atol=_TIE_TOLERANCE)
