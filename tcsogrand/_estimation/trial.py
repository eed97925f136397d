"""Decoding a few frames, to see whether they are words of the code at all."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import codes
from _tcsogrand.arguments import Reals
from _tcsogrand.bits import Bits
from _tcsogrand.notices import silenced
from iterative import CalibrationWarning
from siso._contract import as_energy
from tcsogrand._channels.base import Evidence
from tcsogrand._sent_bits import in_code_order, sent_positions

_TRIAL_BITS, _FEWEST_FRAMES = 1 << 15, 8
_STREAM_WINDOWS = 3
_FAILED = -3.0  # nats: the score of a frame without a codeword, and the least of any
_SURE = 1e4  # an LLR that settles a bit


class Trial(NamedTuple):
    """For each frame, or each period of a stream that is not near its end.

    A `score` is the log of how much likelier the decoded word makes the samples than bits without
    a code would. On such bits, scores add up to x with a chance of about e^-x at most.
    """

    sent: Bits
    valid: NDArray[np.bool_]
    score: Reals


def trial_frames(code: codes.Code, decoder: Any) -> int:
    """How many frames or periods a trial wants."""
    window = getattr(decoder, "delay", 0) + 1
    return max(_TRIAL_BITS // code.n, _FEWEST_FRAMES, _STREAM_WINDOWS * window)


def try_decoding(code: codes.Code, decoder: Any, evidence: Evidence) -> Trial:
    """Decode evidence on the sent bits of frames (count, bits), or of a stream (1, bits)."""
    positions, length = sent_positions(code), getattr(evidence, "n", None) or np.shape(evidence)[-1]
    energy = as_energy(evidence, length)
    with silenced(CalibrationWarning):  # It is a guess.
        word = np.asarray(decoder.decode(in_code_order(evidence, positions, code.n)).word, np.uint8)
    sent = word if positions is None else word[:, positions]
    signs, llr = 1 - 2.0 * sent, energy.marginals()
    loss = np.logaddexp(0, -signs * llr)
    if energy.order:  # Given the bits before it, a bit lies between given none and given all.
        with np.errstate(invalid="ignore"):
            given_all = energy.marginals(_SURE * signs) - _SURE * signs
        loss = (loss + np.logaddexp(0, -signs * given_all)) / 2
    if isinstance(code, codes.CoupledCode):
        periods = length // code.n
        kept = max(periods - getattr(decoder, "delay", 0), periods // 2) * code.n
        sent, loss = (each[:, :kept].reshape(-1, code.n) for each in (sent, loss))
        valid = code.satisfied(sent.ravel())
    else:
        valid = code.contains(word)
    score = (sent.shape[1] - code.k) * np.log(2) - loss.sum(axis=1)
    return Trial(sent, valid, np.where(valid, np.maximum(score, _FAILED), _FAILED))
